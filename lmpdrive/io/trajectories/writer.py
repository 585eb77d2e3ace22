"""Writing frames as a LAMMPS text dump."""

import gzip
import io
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Box, Frame
from lmpdrive.io.output import check_output_path, replacing

from .snapshot import overhang

Columns = Mapping[str, np.ndarray | None]
"""Values (n,) for each particle, by the name of their column. None leaves a column out."""


def write_frames(path: str | os.PathLike[str], frames: Frame | Iterable[Frame]) -> None:
    """Write frames, one at a time, as a LAMMPS text dump that OVITO and `read_frames` open.

    Numbers keep all their digits. The per-particle stress, if there is one, is the column
    ``c_stress[4]``. An earlier file is replaced only once the new one is whole.

    Args:
        path: A name that ends in ``.dump`` or ``.lammpstrj``, and then in ``.gz`` to compress it.
        frames: One `Frame` or many, in 2D or 3D.
    """
    path = Path(path)
    if not is_dump_name(path):
        raise InputError(f"{path}: end the name in .dump or .lammpstrj, with or without .gz")
    check_output_path(path, ())

    def with_stress(frame: Frame) -> tuple[Frame, Columns]:
        if not isinstance(frame, Frame):
            raise InputError(f"only Frames can be written, not {type(frame).__name__}.")
        return frame, {"c_stress[4]": frame.stress}

    write_columns(
        path, map(with_stress, frames if isinstance(frames, Iterable) else [frames]), "%r"
    )


def is_dump_name(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith((".dump", ".lammpstrj"))


def write_columns(
    path: Path, frames: Iterable[tuple[Frame, Columns]], float_format: str = "%.9g"
) -> None:
    """Write a text dump, in which further columns follow each frame's ids, types and positions."""
    with replacing(path) as temporary, ExitStack() as stack:
        file: io.BufferedIOBase = stack.enter_context(temporary.open("wb"))
        if path.suffix.lower() == ".gz":
            file = stack.enter_context(gzip.GzipFile("", "wb", compresslevel=1, fileobj=file))
        for frame, columns in frames:
            file.write(dump_bytes(frame, columns, float_format))
        if not file.tell():
            raise InputError(f"there are no frames to write to {path}.")


def dump_bytes(frame: Frame, columns: Columns, float_format: str = "%.9g") -> bytes:
    """One frame of `write_columns`."""
    return "".join(_frame_lines(frame, columns, float_format)).encode()


def _frame_lines(frame: Frame, further: Columns, float_format: str) -> Iterator[str]:
    positions = dict(zip("xyz", frame.positions.T, strict=False))
    given = {"id": frame.ids, "type": frame.types, **positions, **further}
    columns = {name: np.asarray(c) for name, c in given.items() if c is not None}
    if frame.time is not None:
        yield f"ITEM: TIME\n{float(frame.time)!r}\n"
    yield f"ITEM: TIMESTEP\n{frame.timestep}\nITEM: NUMBER OF ATOMS\n{len(frame.ids)}\n"
    yield _box_item(frame.box)
    yield f"ITEM: ATOMS {' '.join(columns)}\n"
    line = " ".join("%d" if c.dtype.kind in "iu" else float_format for c in columns.values())
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    yield from map(f"{line}\n".__mod__, rows)


def _box_item(box: Box) -> str:
    d = box.dimension
    vectors, origin = np.eye(3), np.array([0, 0, -0.5])
    vectors[:d, :d], origin[:d] = box.vectors, box.origin
    flags = " ".join("pp" if periodic else "ff" for periodic in (*box.periodic, True)[:3])
    if np.triu(vectors, 1).any() or (np.diag(vectors) < 0).any():
        shape, table = "abc origin", np.column_stack([vectors, origin])
    else:
        tilts = vectors[[1, 2, 2], [0, 0, 1]].tolist()
        bounds = np.column_stack([origin, origin + np.diag(vectors)]) + overhang(tilts)
        shape, table = "xy xz yz", np.column_stack([bounds, tilts])
    lines = "".join(" ".join(map(repr, row)) + "\n" for row in table.tolist())
    return f"ITEM: BOX BOUNDS {shape} {flags}\n{lines}"
