"""Reading what a deck wrote, and checking that LAMMPS really did what it was asked."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from lmpdrive.analysis.errors import InputError, LmpdriveWarning
from lmpdrive.analysis.frame import Frame
from lmpdrive.errors import SimulationError
from lmpdrive.io.log import ThermoRun, read_log
from lmpdrive.io.trajectories.reader import read_frames

from .command import LOG

_RESTART_MAGIC = b"LammpS RestartT\0"


@contextmanager
def own_output() -> Iterator[None]:
    """Here a file that does not read, or reads only in part, is the simulation's fault."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", LmpdriveWarning)
        try:
            yield
        except (InputError, LmpdriveWarning, FileNotFoundError) as error:
            raise SimulationError(f"LAMMPS left unusable output: {error}") from None


def last_run(folder: Path) -> ThermoRun:
    with own_output():
        return read_log(folder / LOG)[-1]


def end_state(folder: Path, dimension: int) -> tuple[Frame, bytes]:
    """The last frame and the restart file."""
    restart = (folder / "end.restart").read_bytes()
    if not restart.endswith(_RESTART_MAGIC):
        raise SimulationError("LAMMPS wrote only a part of its last state")
    return next(iter(read_frames(folder / "end.bin", dimension=dimension))), restart


def check_run(run: ThermoRun, particles: int) -> None:
    """The run ended, with all its atoms and a finite stress."""
    if not run.complete:
        raise SimulationError("the log stops before the run does")
    if (atoms := run.columns["Atoms"].min()) != particles:
        raise SimulationError(f"lost atoms: {atoms:.0f} of {particles} are left")
    if not np.isfinite(run.columns["Pxy"]).all():
        raise SimulationError("the stress is not finite")


def check_skin(run: ThermoRun) -> None:
    """For dynamics alone: a minimiser may well move a particle that far at once."""
    if run.dangerous_builds:
        raise SimulationError(
            f"particles crossed the neighbour skin in one step {run.dangerous_builds} times, "
            "which is how lost atoms begin"
        )


def check_strain(run: ThermoRun, lx: float, expected: float) -> None:
    """The box took this strain. ``fix deform`` can stand still without a word."""
    tilt = np.unwrap(run.columns["Xy"], period=lx)
    strain = (tilt[-1] - tilt[0]) / run.columns["Ly"][0]
    if not abs(strain - expected) <= 1e-6 * expected + 1e-13:
        raise SimulationError(f"the box took a strain of {strain:.6g} in place of {expected:.6g}")
