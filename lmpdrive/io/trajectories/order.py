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

    Without an ``order``, two kinds of list count as nobody's choice. Names that differ only in
    their numbers and stand as a shell sorts them (1, 10, 2) go by those numbers. Unlike names
    that one pattern matches go by their steps.
    """
    found = _matches(names)
    if order == "steps":
        paths = [path for matches in found for path in matches]
        for path in paths:
            if first_step(path) is None:
                raise InputError(f"{path} holds no step to order it by. Leave out --order")
        return _by_step(_by_number(paths), first_step)
    paths = []
    for matches in found:
        unlike = len(set(map(_stem, matches))) > 1
        paths += _by_step(_by_number(matches), first_step) if unlike and not order else matches
    return paths if order else _by_number(paths)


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


def _by_number(paths: list[Path]) -> list[Path]:
    ordered: list[Path] = []
    for _, alike in itertools.groupby(paths, _stem):
        names = list(map(str, alike))
        if _as_a_shell_sorts(names):
            number = _DECIMAL if _have_decimals(names) else _WHOLE
            names.sort(key=lambda name: list(map(float, number.findall(name))))
        ordered += map(Path, names)
    return ordered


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
