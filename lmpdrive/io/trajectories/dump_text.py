"""LAMMPS's text dumps, of the styles ``atom`` and ``custom``."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from lmpdrive.analysis.errors import InputError, warn
from lmpdrive.analysis.frame import Box, Floats

from .atom_lines import AtomLines, filled_lines
from .snapshot import (
    PERIODIC,
    CutShortError,
    Snapshot,
    damaged,
    dumped_box,
    general_box,
    require_atom_count,
)

_MARK = b"ITEM:"
_BOUNDARY = re.compile(r"pp|[fsm]{2}")


@dataclass(frozen=True)
class _Item:
    """A line that starts with ``ITEM:``, and what follows up to the next.

    Attributes:
        name: The file.
        line: The number of that line.
        words: The rest of it.
        body: The whole lines after it.
        lines: How many they are.
        torn: Whether an unfinished line follows, which may hold half a number.
    """

    name: str
    line: int
    words: list[str]
    body: bytes
    lines: int
    torn: bool

    @property
    def place(self) -> str:
        return f"{self.name}, line {self.line}"

    def numbers(self, rows: int, width: int) -> Floats:
        try:
            table = [list(map(float, line.split())) for line in self.body.splitlines()]
            values = np.array([row for row in table if row]).reshape(-1, width)
            if len(values) == rows and all(len(row) in (0, width) for row in table):
                return values
        except ValueError:
            pass
        raise self._unexpected("one number" if rows == 1 else f"{rows} lines of {width} numbers")

    def integer(self) -> int:
        if not re.fullmatch(rb"\s*-?\d{1,18}\s*", self.body):
            raise self._unexpected("one whole number")
        return int(self.body)

    def _unexpected(self, expected: str) -> InputError:
        found = self.body[:60].decode(errors="replace").strip()
        return damaged(self.place, f"{expected} should follow, not {found!r}")


def is_text_dump(head: bytes) -> bool:
    """Whether a text's first bytes are those of a dump."""
    return bool(re.search(rb"^\s*ITEM: (TIME|UNITS)", head, re.MULTILINE))


def text_snapshots(chunks: Iterable[bytes], name: str) -> Iterator[Snapshot]:
    """The frames of a text dump that comes in pieces."""
    header: dict[str, _Item] = {}
    short: tuple[int, str, str] | None = None  # step, place and problem of a frame that lacks atoms
    for item in _items(chunks, name):
        if item.words[:1] != ["ATOMS"]:
            header["BOX BOUNDS" if item.words[:1] == ["BOX"] else " ".join(item.words)] = item
            if item.words == ["NUMBER", "OF", "ENTRIES"]:
                raise InputError(f"{item.place}: a dump of style local has no atoms; use custom")
            continue
        step = _required(header, "TIMESTEP", item).integer()
        if short:
            # A run that was killed while writing, then restarted, writes that frame again.
            if step > short[0]:
                raise damaged(*short[1:])
            warn(f"{short[1]}: {short[2]}; left out, as the run restarts after it")
        count_item = _required(header, "NUMBER OF ATOMS", item)
        count = count_item.integer()
        require_atom_count(count, count_item.place)
        found = count if item.lines == count else len(filled_lines(item.body))
        problem = f"step {step} has {found:,} whole lines for the {count:,} atoms of its header"
        if item.torn and found == count - 1:
            problem += " (the last has no line end, so it may be cut)"
        if found > count:
            raise damaged(item.place, problem)
        short = (step, item.place, problem) if found < count else None
        if not short:
            yield _snapshot(header, item, step, count)
        header = {"": item} if item.torn and not short else {}
    if short:
        raise CutShortError(f"{short[1]}: {short[2]}")
    if header:
        last = max(item.line + item.lines for item in header.values())
        raise CutShortError(f"{name}, line {last}: the file ends in the middle of a frame")


def _snapshot(header: dict[str, _Item], atoms: _Item, step: int, count: int) -> Snapshot:
    columns = tuple(atoms.words[1:])
    if not columns:
        raise InputError(f"{atoms.place}: no column names; write them after 'ITEM: ATOMS'")
    time = float(header["TIME"].numbers(1, 1)[0, 0]) if "TIME" in header else None
    if time is not None and not np.isfinite(time):
        raise damaged(header["TIME"].place, "the time is not finite")
    box = _box(_required(header, "BOX BOUNDS", atoms))
    lines = AtomLines(atoms.name, atoms.line + 1, atoms.body, count, len(columns))
    return Snapshot(header["TIMESTEP"].place, step, time, box, columns, lines.read, lines.locate)


def _required(header: dict[str, _Item], title: str, atoms: _Item) -> _Item:
    if title not in header:
        raise damaged(atoms.place, f"no 'ITEM: {title}' comes before these atoms")
    return header[title]


def _box(item: _Item) -> Box:
    flags = [word for word in item.words if _BOUNDARY.fullmatch(word)]
    shape = [word for word in item.words[2:] if word not in flags]
    if len(flags) not in (0, 3) or shape not in ([], ["xy", "xz", "yz"], ["abc", "origin"]):
        raise damaged(item.place, f"unknown kind of box {' '.join(item.words)[:60]!r}")
    periodic = tuple(flag == "pp" for flag in flags) or PERIODIC
    if "abc" in shape:
        table = item.numbers(3, 4)
        return general_box(table[:, :3], table[:, 3], periodic, item.place)
    table = item.numbers(3, 3 if shape else 2)
    tilts = table[:, 2].tolist() if shape else (0.0, 0.0, 0.0)
    return dumped_box(table[:, :2], tilts, periodic, item.place)


def _items(chunks: Iterable[bytes], name: str) -> Iterator[_Item]:
    """The items of a file. Whatever stands before the first is passed over."""
    line = 1
    for index, piece in enumerate(_split(chunks)):
        lines = piece.count(b"\n")
        if index:
            start, end = piece.find(b"\n") + 1, piece.rfind(b"\n") + 1
            words = piece[:start].decode(errors="replace").split()
            torn = bool(piece[end:].strip(b" \t\r\x1a"))
            yield _Item(name, line, words, piece[start:end], max(lines - 1, 0), torn)
        line += lines


def _split(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """As ``bytes.split`` at each ``ITEM:``, for a text that comes in pieces."""
    buffer = bytearray()
    try:
        for chunk in chunks:
            searched = max(len(buffer) - len(_MARK), 0)
            buffer += chunk
            while (found := buffer.find(_MARK, searched)) >= 0:
                yield bytes(buffer[:found])
                del buffer[: found + len(_MARK)]
                searched = 0
    except EOFError:  # compressed data that end early: the frame in hand may be whole
        yield bytes(buffer)
        raise
    yield bytes(buffer)
