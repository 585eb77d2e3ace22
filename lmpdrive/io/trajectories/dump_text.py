"""LAMMPS's text dumps, of the styles ``atom`` and ``custom``."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lmpdrive.analysis.errors import InputError, warn
from lmpdrive.analysis.frame import Box, Floats

from .atom_lines import NO_LINE_END, AtomLines, filled_lines, may_be_whole, without_comments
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
        torn: An unfinished line that follows, which may hold half a number.
        skipped: Whether comments or other foreign lines were taken out.
    """

    name: str
    line: int
    words: list[str]
    body: bytes
    lines: int
    torn: bytes
    skipped: bool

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
    # A frame that lacks atoms: its step, place and problem, and itself if it lacks only a line end.
    short: tuple[int, str, str, Snapshot | None] | None = None
    for item in _items(chunks, name):
        if item.words[:1] != ["ATOMS"]:
            header["BOX BOUNDS" if item.words[:1] == ["BOX"] else " ".join(item.words)] = item
            if item.words == ["NUMBER", "OF", "ENTRIES"]:
                raise InputError(f"{item.place}: a dump of style local has no atoms; use custom")
            continue
        step = _required(header, "TIMESTEP", item).integer()
        # A run that was killed while writing, then restarted, writes that frame again.
        if short and step <= short[0]:
            warn(f"{short[1]}: {short[2]}; left out, as the run restarts after it")
        elif short:
            yield _unfinished(short[3], damaged(*short[1:3]))
        count_item = _required(header, "NUMBER OF ATOMS", item)
        count = count_item.integer()
        require_atom_count(count, count_item.place)
        found = count if item.lines == count else len(filled_lines(item.body))
        problem = f"step {step} has {found:,} whole lines for the {count:,} atoms of its header"
        short = None
        if found > count:
            item = _without_foreign_lines(item, count, problem)
        if found >= count:
            yield _snapshot(header, item, step, count)
        elif found == count - 1 and may_be_whole(item.torn, item.body, len(item.words) - 1):
            ended = replace(item, body=item.body + item.torn + b"\n")
            short = step, item.place, problem, _snapshot(header, ended, step, count)
        else:
            short = step, item.place, problem, None
        header = {"": item} if item.torn and not short else {}
    if short:
        yield _unfinished(short[3], CutShortError(f"{short[1]}: {short[2]}"))
    if header:
        last = max(item.line + item.lines for item in header.values())
        raise CutShortError(f"{name}, line {last}: the file ends in the middle of a frame")


def _unfinished(snapshot: Snapshot | None, otherwise: Exception) -> Snapshot:
    if snapshot is None:
        raise otherwise
    warn(f"{snapshot.place}: in step {snapshot.timestep} {NO_LINE_END}")
    return snapshot


def _without_foreign_lines(atoms: _Item, count: int, problem: str) -> _Item:
    """Drop what follows the last atom, such as a job script's words, unless it may be an atom."""
    lines = atoms.body.split(b"\n")
    end = filled_lines(atoms.body)[count]
    if any(re.match(rb"\s*([-+.\d]|\S+\s+[-+.\d]\S*\s+[-+.\d])", line) for line in lines[end:]):
        raise damaged(atoms.place, problem)
    return replace(atoms, body=b"\n".join([*lines[:end], b""]), skipped=True)


def _snapshot(header: dict[str, _Item], atoms: _Item, step: int, count: int) -> Snapshot:
    columns = tuple(atoms.words[1:])
    if not columns:
        raise InputError(f"{atoms.place}: no column names; write them after 'ITEM: ATOMS'")
    time = float(header["TIME"].numbers(1, 1)[0, 0]) if "TIME" in header else None
    if time is not None and not np.isfinite(time):
        raise damaged(header["TIME"].place, "the time is not finite")
    bounds = _required(header, "BOX BOUNDS", atoms)
    skipped = any(item.skipped for item in (atoms, *header.values()))
    lines = AtomLines(atoms.name, atoms.line + 1, atoms.body, count, len(columns))
    return Snapshot(
        header["TIMESTEP"].place,
        step,
        time,
        _box(bounds),
        columns,
        lines.read,
        lines.locate,
        kind="a LAMMPS dump",
        has_boundaries=any(map(_BOUNDARY.fullmatch, bounds.words)),
        remarks=("comments skipped",) if skipped else (),
    )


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
    for index, raw in enumerate(_split(chunks)):
        lines = raw.count(b"\n")
        if index:
            piece = without_comments(raw)
            start, end = piece.find(b"\n") + 1, piece.rfind(b"\n") + 1
            words = piece[:start].decode(errors="replace").split()
            torn = piece[end:].strip(b" \t\r\x1a").removesuffix(codecs.BOM_UTF8)
            body = piece[start:end]
            yield _Item(name, line, words, body, max(lines - 1, 0), torn, piece is not raw)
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
