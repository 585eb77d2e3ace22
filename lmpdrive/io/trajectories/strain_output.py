"""Writing D²min pair by pair, in memory that does not grow with the number of frames."""

import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Frame
from lmpdrive.analysis.nonaffine import LocalStrain
from lmpdrive.io.output import check_output_path, replacing

from .writer import is_dump_name, write_columns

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
    if path.name.lower().endswith(".npz"):
        return write_npz
    if is_dump_name(path):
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
    write_columns(
        path, ((pair.later, {key: getattr(pair.strain, key) for key in _FIELDS}) for pair in pairs)
    )
