"""LAMMPS's binary dumps, of the styles ``atom`` and ``custom``."""

import struct
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Box

from .snapshot import CutShortError, Snapshot, damaged, dumped_box, general_box, require_atom_count

_MAGIC = (b"DUMPATOM", b"DUMPCUSTOM")
_LONGEST_TEXT = 1 << 20
_PIECE = 1 << 24


def is_binary_dump(head: bytes) -> bool:
    """Whether a file's first bytes are those of a binary dump."""
    return head[8:].startswith(_MAGIC)


def binary_snapshots(stream: IO[bytes], name: str) -> Iterator[Snapshot]:
    """The frames of an open binary dump."""
    number = 0
    while start := stream.read(8):
        yield _Record(stream, f"{name}, frame {number}").snapshot(start)
        number += 1


class _Record:
    """One frame: a header, then a chunk of doubles from each MPI rank."""

    def __init__(self, stream: IO[bytes], place: str) -> None:
        self._stream = stream
        self._place = place
        self._byte_order = "<"

    def snapshot(self, start: bytes) -> Snapshot:
        place = self._place
        revision = self._signature(start)
        timestep, atoms, shape = self._unpack("qqi")
        require_atom_count(atoms, place)
        box = self._box(shape)
        (width,) = self._unpack("i")
        if revision < 2:
            raise InputError(f"{place}: this old binary format has no column names; dump as text")
        self._text()  # the unit style
        time = self._unpack("d")[0] if self._unpack("?")[0] else None
        columns = tuple(self._text().split())
        if not columns or len(columns) != width:
            raise damaged(self._place, f"{len(columns)} names for {width} columns")
        table = self._values(atoms * width).reshape(atoms, width)
        return Snapshot(
            place,
            timestep,
            time,
            box,
            columns,
            read=lambda wanted: table.T[list(wanted)].astype(float, copy=False).T,
            locate=lambda row: f"{place}, atom {row + 1}",
            kind="a binary LAMMPS dump",
            has_boundaries=True,
        )

    def _signature(self, start: bytes) -> int:
        """Check the magic string, learn the byte order, and give the format's revision."""
        start += self._bytes(8 - len(start))
        for self._byte_order in "<>":
            length = -struct.unpack(self._byte_order + "q", start)[0]
            if length in map(len, _MAGIC) and self._bytes(length) in _MAGIC:
                return self._unpack("ii")[1]
        raise damaged(self._place, "no frame starts here")

    def _box(self, shape: int) -> Box:
        periodic = tuple(code == 0 for code in self._unpack("6i")[::2])
        if shape == 2:
            rows = np.reshape(self._unpack("12d"), (4, 3))
            return general_box(rows[:3], rows[3], periodic, self._place)
        if shape not in (0, 1):
            raise damaged(self._place, f"unknown kind of box {shape}")
        bounds = np.reshape(self._unpack("6d"), (3, 2))
        tilts = self._unpack("3d") if shape else (0.0, 0.0, 0.0)
        return dumped_box(bounds, tilts, periodic, self._place)

    def _values(self, expected: int) -> np.ndarray:
        chunks, left = [], expected
        for _ in range(self._unpack("i")[0]):
            (count,) = self._unpack("i")
            if not 0 <= count <= left:
                raise damaged(self._place, "more values than the header announces")
            chunks.append(self._bytes(8 * count))
            left -= count
        if left:
            raise damaged(
                self._place, f"{expected - left:,} values where the header has {expected:,}"
            )
        return np.frombuffer(b"".join(chunks), self._byte_order + "f8")

    def _text(self) -> str:
        (length,) = self._unpack("i")
        if not 0 <= length <= _LONGEST_TEXT:
            raise damaged(self._place, f"a text of {length:,} bytes in the header")
        return self._bytes(length).decode(errors="replace")

    def _unpack(self, layout: str) -> tuple[Any, ...]:
        layout = self._byte_order + layout
        return struct.unpack(layout, self._bytes(struct.calcsize(layout)))

    def _bytes(self, count: int) -> bytes:
        """Read in pieces, so that a false count cannot claim more memory than the file holds."""
        pieces = []
        while count:
            pieces.append(self._stream.read(min(count, _PIECE)))
            if not pieces[-1]:
                raise CutShortError(f"{self._place}: the file ends in the middle of this frame")
            count -= len(pieces[-1])
        return b"".join(pieces)
