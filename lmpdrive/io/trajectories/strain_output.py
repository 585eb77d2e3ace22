"""Writing D²min pair by pair, in memory that does not grow with the number of frames."""

import gzip
import io
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Box, Frame
from lmpdrive.analysis.nonaffine import LocalStrain
from lmpdrive.io.output import check_output_path, replacing

from .snapshot import overhang

_FIELDS = {"d2min": "<f8", "shear_strain": "<f8", "neighbors": "<i4"}


@dataclass(frozen=True)
class FittedPair:
    """Two frames and the local strain between them."""

    earlier: Frame
    later: Frame
    strain: LocalStrain


def writer_for(path: Path, inputs: Iterable[Path]) -> Callable[[Path, Iterable[FittedPair]], None]:
    """The function that writes the format that a file's name asks for, if the name is free."""
    check_output_path(path, inputs)
    name = path.name.lower()
    if name.endswith(".npz"):
        return write_npz
    if name.removesuffix(".gz").endswith((".dump", ".lammpstrj")):
        return write_dump
    raise InputError(f"{path}: end the name in .npz, .dump or .lammpstrj, or a dump's in .gz")


def write_npz(path: Path, pairs: Iterable[FittedPair]) -> None:
    """Write ``ids``, the steps of each pair, and each field of `LocalStrain` with a row a pair."""
    steps, ids = [], np.empty(0, np.int64)
    with replacing(path) as temporary, ExitStack() as stack:
        # An array's header holds its shape, which is known only at the end: the rows wait on disk.
        rows = {
            key: stack.enter_context(tempfile.TemporaryFile(dir=path.parent)) for key in _FIELDS
        }
        for pair in pairs:
            ids = pair.later.ids
            steps.append((pair.earlier.timestep, pair.later.timestep))
            for key, dtype in _FIELDS.items():
                rows[key].write(getattr(pair.strain, key).astype(dtype, copy=False))
        earlier, later = np.array(steps, np.int64).reshape(-1, 2).T
        with temporary.open("wb") as file:
            np.savez(file, ids=ids, timesteps=later, reference_timesteps=earlier)
        with zipfile.ZipFile(temporary, "a") as archive:
            for key, dtype in _FIELDS.items():
                with archive.open(f"{key}.npy", "w", force_zip64=True) as member, rows[key]:
                    header = {
                        "descr": dtype,
                        "fortran_order": False,
                        "shape": (len(steps), len(ids)),
                    }
                    np.lib.format.write_array_header_1_0(member, header)
                    rows[key].seek(0)
                    shutil.copyfileobj(rows[key], member)


def write_dump(path: Path, pairs: Iterable[FittedPair]) -> None:
    """Write the later frames as a LAMMPS text dump, with a column for each field."""
    with replacing(path) as temporary, ExitStack() as stack:
        file: io.BufferedIOBase = stack.enter_context(temporary.open("wb"))
        if path.suffix.lower() == ".gz":
            file = stack.enter_context(gzip.GzipFile("", "wb", compresslevel=1, fileobj=file))
        for pair in pairs:
            file.write("".join(_frame_lines(pair.later, pair.strain)).encode())


def _frame_lines(frame: Frame, strain: LocalStrain) -> Iterator[str]:
    columns: dict[str, np.ndarray] = {"id": frame.ids}
    if frame.types is not None:
        columns["type"] = frame.types
    columns |= dict(zip("xyz", frame.positions.T, strict=False))
    columns |= {key: getattr(strain, key) for key in _FIELDS}
    if frame.time is not None:
        yield f"ITEM: TIME\n{frame.time!r}\n"
    yield f"ITEM: TIMESTEP\n{frame.timestep}\nITEM: NUMBER OF ATOMS\n{len(frame.ids)}\n"
    yield _box_item(frame.box)
    yield f"ITEM: ATOMS {' '.join(columns)}\n"
    line = " ".join("%d" if column.dtype.kind == "i" else "%.9g" for column in columns.values())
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
