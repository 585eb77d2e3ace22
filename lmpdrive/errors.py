"""The errors of running a study. Those of bad input are in `lmpdrive.analysis.errors`."""

import sys

from lmpdrive.analysis.errors import InputError, LmpdriveError

USE_WSL = "Install and run it in WSL, the Windows Subsystem for Linux (`wsl --install`)."


class SimulationError(LmpdriveError, RuntimeError):
    """LAMMPS failed, or did something other than what it was asked."""


class WorkerDiedError(SimulationError):
    """A process ended from outside in the middle of a task, which may well work a second time."""


class StorageError(LmpdriveError, OSError):
    """The run folder cannot be written to, as when the disk is full."""


def require_posix() -> None:
    """Workers and the lock of a folder need process groups and ``flock``."""
    if sys.platform == "win32":
        raise InputError(f"lmpdrive cannot do this on native Windows. {USE_WSL}")
