"""Writing frames as a LAMMPS text dump."""

import gzip
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Frame
from lmpdrive.io.output import check_output_path, replacing

from .strain_output import _box_item


def write_frames(path: str | os.PathLike[str], frames: Frame | Iterable[Frame]) -> None:
    """Write frames, one at a time, as a LAMMPS text dump that OVITO and `read_frames` open.

    Numbers keep all their digits. The per-particle stress, if there is one, is the column
    ``c_stress[4]``. An earlier file is replaced only once the new one is whole.

    Args:
        path: A name that ends in ``.dump`` or ``.lammpstrj``, and then in ``.gz`` to compress it.
        frames: One `Frame` or many, in 2D or 3D.
    """
    path = Path(path)
    if not path.name.lower().removesuffix(".gz").endswith((".dump", ".lammpstrj")):
        raise InputError(f"{path}: end the name in .dump or .lammpstrj, with or without .gz")
    check_output_path(path, ())
    with replacing(path) as temporary, ExitStack() as stack:
        file: io.BufferedIOBase = stack.enter_context(temporary.open("wb"))
        if path.suffix.lower() == ".gz":
            file = stack.enter_context(gzip.GzipFile("", "wb", compresslevel=1, fileobj=file))
        for frame in frames if isinstance(frames, Iterable) else [frames]:
            if not isinstance(frame, Frame):
                raise InputError(f"only Frames can be written, not {type(frame).__name__}.")
            file.write("".join(_frame_lines(frame)).encode())
        if not file.tell():
            raise InputError(f"there are no frames to write to {path}.")


def _frame_lines(frame: Frame) -> Iterator[str]:
    given = {
        "id": frame.ids,
        "type": frame.types,
        **dict(zip("xyz", frame.positions.T, strict=False)),
        "c_stress[4]": frame.stress,
    }
    columns = {name: np.asarray(c).tolist() for name, c in given.items() if c is not None}
    if frame.time is not None:
        yield f"ITEM: TIME\n{float(frame.time)!r}\n"
    yield f"ITEM: TIMESTEP\n{frame.timestep}\nITEM: NUMBER OF ATOMS\n{len(frame.ids)}\n"
    yield _box_item(frame.box)
    yield f"ITEM: ATOMS {' '.join(columns)}\n"
    line = " ".join(["%r"] * len(columns)) + "\n"
    yield from map(line.__mod__, zip(*columns.values(), strict=True))
