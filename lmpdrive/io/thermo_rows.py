"""Telling a run's thermo rows from other lines of as many numbers, such as ``fix print`` writes."""

from bisect import bisect_left
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

_NARROWEST_FIELD = 6  # characters; a number that ends sooner was not aligned to the right


def own_rows(
    columns: dict[str, NDArray[np.float64]], lines: Iterable[str], interval: int | None
) -> NDArray[np.bool_]:
    """Which rows continue the first, which LAMMPS prints together with the header.

    Args:
        columns: The numbers under each word of the header, in two rows or more.
        lines: The text of each row. It is read only if the steps are not evenly spaced.
        interval: The argument of the echoed ``thermo`` command: 0 if it sets no fixed interval,
            None if the log does not show it.
    """
    steps = columns.get("Step")
    clock = columns.get("Time") if steps is None else steps
    if clock is not None and _is_even(clock):
        return np.ones(len(clock), dtype=bool)
    own = _lined_up(list(lines))
    if steps is not None:
        own[1:] &= steps[1:] == np.round(steps[1:])
    if clock is not None:
        own[own] = _rising(clock[own])
    if steps is not None and interval != 0 and own.sum() > 2:
        own[own] = _on_grid(steps[own], interval)
    return own


def _is_even(clock: NDArray[np.float64]) -> bool:
    """Whether a clock rises in equal gaps, of which the first and the last may be shorter."""
    if not np.isfinite(clock).all():
        return False
    gaps = np.diff(clock)
    return bool(gaps.min() > 0 and (gaps[1:-1] > 0.999 * gaps.max()).all())


def _lined_up(lines: list[str]) -> NDArray[np.bool_]:
    """Which lines have their first number where the first line has it, to its left or right."""
    words = [line.split()[0] for line in lines]
    starts = np.array([line.index(word) for line, word in zip(lines, words, strict=True)])
    ends = starts + np.array([len(word) for word in words])
    digits = starts + np.array([word[0] == "-" for word in words])
    # A step may outgrow its field.
    wide = (starts == 0) & (ends > ends[0]) & np.array([word.isdecimal() for word in words])
    right = ((ends == ends[0]) | wide) & (ends[0] >= _NARROWEST_FIELD)
    return np.asarray((starts == starts[0]) | (digits == digits[0]) | right)


def _rising(clock: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The longest rising chain from the first row. Of equals, thermo prints the last."""
    tails: list[float] = []  # the lowest end of a chain of each length
    ends = [0]  # the rows of those ends, after the first row
    before = {}
    for row in np.flatnonzero(np.isfinite(clock) & (clock > clock[0])).tolist():
        length = bisect_left(tails, clock[row])
        before[row] = ends[length]
        tails[length : length + 1], ends[length + 1 : length + 2] = [clock[row]], [row]
    chain = np.arange(len(clock)) == 0
    row = ends[-1]
    while row:
        chain[row], row = True, before[row]
    return chain


def _on_grid(steps: NDArray[np.float64], interval: int | None) -> NDArray[np.bool_]:
    """The two ends, and the multiples of the interval if they are nearly all there."""
    gaps, counts = np.unique(np.diff(steps), return_counts=True)
    for gap in [interval] if interval else gaps[counts > 1]:
        grid = steps % gap == 0
        complete = grid.sum() >= 0.9 * (steps[-1] // gap - (steps[0] - 1) // gap)
        if complete and (interval or grid.mean() >= 2 / 3):
            grid[[0, -1]] = True
            return np.asarray(grid)
    return np.ones(len(steps), dtype=bool)
