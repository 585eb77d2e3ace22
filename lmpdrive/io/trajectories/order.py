"""Finding a trajectory's files, and the order in which they are read."""

import glob
import itertools
import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Literal

from lmpdrive.analysis.errors import InputError

PathLike = str | os.PathLike[str]
Order = Literal["given", "steps"]

_WHOLE = re.compile(r"\d+")
_DECIMAL = re.compile(r"\d+(?:\.\d+)?(?:e[-+]?\d+)?")


def find_files(names: PathLike | Iterable[PathLike]) -> list[Path]:
    """The files of some names. A name that is not a file's is taken as a pattern."""
    return [path for matches in _matches(names) for path in matches]


def ordered_files(
    names: PathLike | Iterable[PathLike],
    order: Order | None,
    first_step: Callable[[Path], int | None],
) -> list[Path]:
    """The files as they are named, or by their first step.

    Without an ``order``, names that differ only in their numbers go by those numbers, unless they
    were put in the order of their steps. Unlike names in an order that nobody chose go by their
    steps: those of a pattern, a set or `Path.glob`.
    """
    found = _matches(names)
    if not order and not isinstance(names, Sequence):
        found = [sorted(itertools.chain(*found))]

    def by_number(paths: list[Path]) -> list[Path]:
        series = (list(alike) for _, alike in itertools.groupby(paths, _stem))
        return [path for alike in series for path in _in_series(alike, first_step)]

    if order == "steps":
        paths = [path for matches in found for path in matches]
        for path in paths:
            if first_step(path) is None:
                raise InputError(f"{path} holds no step to order it by. Leave out --order")
        return _by_step(by_number(paths), first_step)
    paths = []
    for matches in found:
        unlike = len(set(map(_stem, matches))) > 1
        paths += _by_step(by_number(matches), first_step) if unlike and not order else matches
    return paths if order else by_number(paths)


def _matches(names: PathLike | Iterable[PathLike]) -> list[list[Path]]:
    found = []
    for given in [names] if isinstance(names, str | os.PathLike) else names:
        name = os.fspath(given)
        # LAMMPS puts the rank in place of %. Path.glob cannot take an absolute pattern.
        pattern = name.replace("%", "[0-9]*")
        matches = [name] if os.path.lexists(name) else glob.glob(name) or glob.glob(pattern)  # noqa: PTH207
        if not matches:
            raise InputError(f"{name}: no such file. Check the name and the folder")
        found.append([Path(match) for match in sorted(matches)])
    if not found:
        raise InputError("no trajectory file is named")
    for path in itertools.chain(*found):
        if path.is_dir():
            raise InputError(f"{path} is a folder: name its files, as in '{path / '*.dump'}'")
    return found


def _stem(path: Path) -> str:
    """A name without its numbers and its compression."""
    return _DECIMAL.sub("#", re.sub(r"\.(gz|bz2|xz)$", "", str(path)))


def _by_step(paths: list[Path], first_step: Callable[[Path], int | None]) -> list[Path]:
    """Files without a step come last."""
    steps = {path: first_step(path) for path in paths}
    return sorted(paths, key=lambda path: (steps[path] is None, steps[path] or 0))


def _in_series(paths: list[Path], first_step: Callable[[Path], int | None]) -> list[Path]:
    names = list(map(str, paths))
    if not _as_a_shell_sorts(names):
        steps = [step for step in map(first_step, paths) if step is not None]
        if len(steps) == len(paths) and steps == sorted(set(steps)):
            return paths
    number = _DECIMAL if _have_decimals(names) else _WHOLE
    return sorted(paths, key=lambda path: list(map(float, number.findall(str(path)))))


def _as_a_shell_sorts(names: list[str]) -> bool:
    """By character, or as the locales do that pass over punctuation."""
    return names in (sorted(names), sorted(names, key=lambda name: re.sub(r"[\W_]", "", name)))


def _have_decimals(names: Sequence[str]) -> bool:
    """Whether a point stands within a number, as in 0.05, 0.1, and not between two: 0.5, 0.10."""
    tails = (re.findall(r"\d\.(\d+)", name) for name in names)
    for digits in itertools.zip_longest(*tails, fillvalue="0"):
        padded = any(len(tail) > 1 and tail.endswith("0") for tail in digits)
        if padded and len(set(map(len, digits))) > 1:
            return False
    return True
