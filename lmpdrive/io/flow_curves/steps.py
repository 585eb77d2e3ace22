"""Where one curve ends and the next begins, within one block of rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .columns import Columns, find
from .curve import is_held
from .header import Header
from .table import Block
from .titles import titles

FEWEST_POINTS = 3
NO_GROUPS = "none"


@dataclass(frozen=True)
class Part:
    """The rows of one curve, and the columns whose labels set them apart."""

    name: str
    rows: NDArray[np.intp]
    columns: tuple[int, ...] = ()


def parts(
    block: Block, header: Header, chosen: Columns, rate: NDArray[np.float64], taken: set[int | None]
) -> Iterator[Part]:
    """The curves in a pair of columns: by a column named as labels, by steps, or by gaps.

    ``taken`` holds the columns of rates, stresses and errors, which mark no steps.
    """
    whole = Part("", np.arange(len(rate)))
    if chosen.group == NO_GROUPS:
        yield whole
        return
    groups = [whole]
    for column in find(block, header, "group", chosen.group):
        labels = block.labels(column)
        if chosen.group is not None or 1 < len(set(labels)) <= len(labels) / 2:
            groups = _by_label(block, header, whole, column)
            break
    if chosen.group is None:
        measured = taken | set(header.columns("viscosity"))
        others = [column for column in block.columns if column not in measured]
        groups = [step for group in groups for step in _steps(block, header, group, rate, others)]
    yield from groups if groups[0].columns else _between_gaps(block, rate)


def describe_part(block: Block, header: Header, part: Part, taken: set[int | None]) -> str:
    """Which columns set a curve apart, and which might have parted it further."""
    words = ""
    if part.columns:
        by = " and ".join(map(header.label, part.columns))
        words = f"; parted by column {by} (--group-column {NO_GROUPS} joins them)"
    for column in (column for column in block.columns if column not in taken):
        labels = block.labels(column)[part.rows]
        runs = np.split(labels, np.flatnonzero(labels[1:] != labels[:-1]) + 1)
        if 1 < len(runs) == len(set(labels)) and min(map(len, runs)) >= FEWEST_POINTS:
            return (
                f"{words}; one curve across the changes of column {header.label(column)} "
                f"(--group-column {column + 1} parts it)"
            )
    return words


def _steps(
    block: Block, header: Header, part: Part, rate: NDArray[np.float64], columns: list[int]
) -> list[Part]:
    """Split a part by the column that best marks steps, and each step by the other columns."""
    own_rate, options = rate[part.rows], []
    for column in columns:
        labels = block.labels(column)[part.rows]
        starts = np.flatnonzero(labels[1:] != labels[:-1]) + 1
        if not (len(starts) and labels[0]):
            continue
        if 2 * (len(starts) + 1) > len(labels):  # no runs of rows
            if column not in block.numeric_columns and _interleaves(labels, own_rate):
                options.append((0.0, len(starts), column, _by_label(block, header, part, column)))
            continue
        firsts = [block.rows[row].numbers.get(column, 0.0) for row in part.rows[[0, *starts]]]
        share = float(np.mean([_breaks_off(own_rate, start) for start in starts.tolist()]))
        # Steps that each hold one rate are the points of one curve.
        if (
            share >= 0.5
            and not _jitters(firsts)
            and not all(map(is_held, np.split(own_rate, starts)))
        ):
            steps = [_narrowed(block, header, part, column, r) for r in np.split(part.rows, starts)]
            options.append((-share, len(starts), column, steps))
    if not options:
        return [part]
    *_, best, steps = min(options, key=lambda option: option[:3])
    rest = [column for column in columns if column != best]
    return [each for step in steps for each in _steps(block, header, step, rate, rest)]


def _breaks_off(rate: NDArray[np.float64], start: int) -> bool:
    """Whether the rate turns, jumps back or changes its pace between two rows.

    Where it just sweeps on, a label that changes is a status or a reading, and not a new step.
    """
    near = np.abs(rate[max(start - 2, 0) : start + 2])
    with np.errstate(all="ignore"):
        paces = np.diff(np.log(near))
    if np.isinf(paces).any():  # a sweep may start from rest
        paces = np.sign(np.diff(near))
    sizes = np.abs(paces)
    return not (len(set(np.sign(paces))) == 1 and sizes.max() <= 50 * sizes.min())


def _jitters(values: list[float]) -> bool:
    """Whether a column's numbers are those of a sensor, such as 25.0, 25.1, 25.0."""
    if all(value.is_integer() for value in values):
        return False
    return is_held(np.array(values), 0.005)


def _interleaves(labels: NDArray[np.str_], rate: NDArray[np.float64]) -> bool:
    """Whether each label has a sweep of its own, over rates that other labels have too."""
    if len(set(labels)) * FEWEST_POINTS > len(labels) or 2 * len(set(rate)) > 1.5 * len(rate):
        return False
    sweeps = (rate[labels == label] for label in set(labels))
    return all(len(set(sweep)) == len(sweep) >= FEWEST_POINTS for sweep in sweeps)


def _by_label(block: Block, header: Header, part: Part, column: int) -> list[Part]:
    labels = block.labels(column)[part.rows]
    return [
        _narrowed(block, header, part, column, part.rows[labels == label])
        for label in dict.fromkeys(labels)
    ]


def _narrowed(
    block: Block, header: Header, part: Part, column: int, rows: NDArray[np.intp]
) -> Part:
    """Some rows of a part, named by their label in a column."""
    numeric = column in block.numeric_columns and column in header.names
    words = part.name, header.names[column] if numeric else "", str(block.labels(column)[rows[0]])
    return Part(" ".join(filter(None, words)), rows, (*part.columns, column))


def _between_gaps(block: Block, rate: NDArray[np.float64]) -> Iterator[Part]:
    """A gap ends a curve only if the rates after it go over the same ground again."""
    starts = [0]
    for gap, end in pairwise([*block.gaps, len(rate)]):
        before, after = rate[starts[-1] : gap], rate[gap:end]
        if min(len(before), len(after)) >= FEWEST_POINTS and _overlap(before, after):
            starts.append(gap)
    names = titles([block.gaps.get(start, []) for start in starts], block.sheet.separator)
    for name, (start, end) in zip(names, pairwise([*starts, len(rate)]), strict=True):
        yield Part(name, np.arange(start, end))


def _overlap(first: NDArray[np.float64], second: NDArray[np.float64]) -> bool:
    """Whether two sweeps, each in order of rate, cover a common range."""
    sweeps = [rate[~np.isnan(rate)] for rate in (first, second)]
    if not all(len(r) and ((r[1:] >= r[:-1]).all() or (r[1:] <= r[:-1]).all()) for r in sweeps):
        return False
    return max(r.min() for r in sweeps) < min(r.max() for r in sweeps)
