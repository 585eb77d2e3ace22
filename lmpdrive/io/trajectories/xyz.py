"""XYZ files, plain and extended.

MDAnalysis passes over the comment line, which holds the step and, in extended XYZ, the box and the
order of the columns. Without them bonds across a periodic edge would be lost.
"""

import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from lmpdrive.analysis.errors import warn
from lmpdrive.analysis.frame import Box

from .atom_lines import NO_LINE_END, AtomLines, may_be_whole, without_comments
from .snapshot import (
    BY_ROW,
    PERIODIC,
    CutShortError,
    Snapshot,
    damaged,
    general_box,
    require_atom_count,
)

_COUNT = re.compile(rb"\s*\d{1,18}\s*")
_KEY = re.compile(r'(\w+)\s*[=:]\s*(?:"([^"]*)"|(\S+))')
_PROPERTY = re.compile(r"([^:]+):[SRIL]:(\d{1,3})")


def is_xyz(head: bytes) -> bool:
    """Whether a text's first bytes are those of an XYZ file: a count, a comment and an atom."""
    lines = re.sub(rb"\A(\s*#.*)*\s*", b"", head).split(b"\n", 3)
    return len(lines) > 2 and bool(_COUNT.fullmatch(lines[0])) and len(lines[2].split()) >= 4


def xyz_snapshots(chunks: Iterable[bytes], name: str) -> Iterator[Snapshot]:
    """The frames of an XYZ file that comes in pieces. Without ids, atoms are counted from 1."""
    lines = _lines(chunks)
    number = 0
    for first in lines:
        number += 1
        if not without_comments(first).strip(b" \t\r\n\x1a"):
            continue
        place = f"{name}, line {number}"
        if not _COUNT.fullmatch(first):
            raise damaged(place, f"{first[:60].decode(errors='replace')!r} is not a count of atoms")
        count = int(first)
        require_atom_count(count, place)
        block = list(itertools.islice(lines, count + 1))
        if len(block) > count > 1 and not block[-1].endswith(b"\n"):
            before = b"".join(block[:-1][-100:])
            if may_be_whole(block[-1], before, len(block[1].split())):
                warn(f"{name}, line {number + count + 1}: {NO_LINE_END}")
                block[-1] += b"\n"
        if len(block) <= count or not block[-1].endswith(b"\n"):
            raise CutShortError(f"{place}: the file ends within these {count:,} atoms")
        yield _snapshot(block, name, number)
        number += count + 1


def _snapshot(block: list[bytes], name: str, number: int) -> Snapshot:
    """The frame of a comment line and the atoms' lines, whose count stood in line ``number``."""
    comment, *atoms = block
    place = f"{name}, line {number + 1}"
    found = _KEY.findall(comment.decode(errors="replace"))
    keys = {key.lower(): quoted or bare for key, quoted, bare in found}
    if "properties" in keys:
        columns = _columns(keys["properties"])
    else:
        columns = ["type", "x", "y", "z"]
        columns += ["extra"] * (len(atoms[0].split()) - 4 if atoms else 0)
    lines = AtomLines(name, number + 2, b"".join(atoms), len(atoms), len(columns))

    def read(wanted: Iterable[int]) -> np.ndarray:
        table = np.column_stack([lines.read(range(len(columns))), np.arange(len(atoms)) + 1])
        return table[:, list(wanted)]

    step = re.fullmatch(r"\d{1,18}", keys.get("timestep", keys.get("step", "")))
    time = re.fullmatch(r"\d{1,18}\.?\d*(e[-+]?\d\d?)?", keys.get("time", ""))
    return Snapshot(
        place,
        int(step[0]) if step else None,
        float(time[0]) if time else None,
        _box(keys, place) if "lattice" in keys else None,
        (*columns, "id"),  # the first column of a name is the one read
        read,
        lines.locate,
        kind="extended XYZ" if "lattice" in keys else "XYZ",
        has_boundaries="lattice" in keys and "pbc" in keys,
        remarks=() if "id" in columns else (BY_ROW,),
    )


def _columns(properties: str) -> list[str]:
    columns: list[str] = []
    for key, width in _PROPERTY.findall(properties):
        single = "type" if key == "species" and ":type:" not in properties else key
        columns += list("xyz"[: int(width)]) if key == "pos" else [single] * int(width)
    return columns


def _box(keys: dict[str, str], place: str) -> Box:
    try:
        vectors = np.array(keys["lattice"].split(), float).reshape(3, 3)
        origin = np.array(keys.get("origin", "0 0 0").split(), float).reshape(3)
    except ValueError:
        raise damaged(place, "Lattice needs nine numbers and Origin three") from None
    periodic = tuple(flag[0] in "Tt1" for flag in keys.get("pbc", "").split()) or PERIODIC
    if len(periodic) != 3:
        raise damaged(place, "pbc needs three flags")
    return general_box(vectors, origin, periodic, place)


def _lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        *whole, rest = (rest + chunk).split(b"\n")
        yield from (line + b"\n" for line in whole)
    if rest:
        yield rest
