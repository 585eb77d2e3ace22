"""Starting LAMMPS through its Python module."""

import ctypes
from functools import cache
from importlib import metadata
from typing import Any


def start_lammps(*arguments: str) -> Any:
    """A new ``lammps.lammps`` instance, given its command-line arguments."""
    import lammps

    try:
        return lammps.lammps(cmdargs=list(arguments))
    except OSError as error:
        # The wheel does not find the MPI library that pip puts beside it. A user's own LAMMPS
        # loads at the first try, so it never meets a second MPI.
        if "libmpi" not in str(error) or not _load_wheel_mpi():
            raise
    return lammps.lammps(cmdargs=list(arguments))


@cache
def _load_wheel_mpi() -> bool:
    try:
        files = metadata.files("mpich") or []
    except metadata.PackageNotFoundError:
        return False
    for file in files:
        if file.name in ("libmpi.so.12", "libmpi.12.dylib"):
            ctypes.CDLL(str(file.locate()), ctypes.RTLD_GLOBAL)
            return True
    return False
