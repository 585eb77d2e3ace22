"""The errors of running a study. Those of bad input are in `lmpdrive.analysis.errors`."""

from lmpdrive.analysis.errors import LmpdriveError


class SimulationError(LmpdriveError, RuntimeError):
    """LAMMPS failed, or did something other than what it was asked."""


class WorkerDiedError(SimulationError):
    """A process ended from outside in the middle of a task, which may well work a second time."""


class StorageError(LmpdriveError, OSError):
    """The run folder cannot be written to, as when the disk is full."""
