"""What LAMMPS is asked before the work begins, so that a fault shows at once."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from lmpdrive.analysis.errors import warn
from lmpdrive.errors import SimulationError
from lmpdrive.study import Study

from .forces import energy_jump
from .jobs import Job
from .launch import Launcher, Ran
from .progress import Progress
from .schedule import Pool

_EMPTY_BOX = "region box block 0 1 0 1 0 1\ncreate_box 1 box\n"


def preflight(launcher: Launcher, study: Study, pool: Pool, progress: Progress) -> None:
    """Refuse a command whose ranks do not work together, and warn of an energy that jumps."""
    if launcher.command or study.mixture.pair:
        task = partial(_ask, _stock(launcher), study)
        pool.run([Job("the first start of LAMMPS", None, [(task, 0.0)])], progress)


def probe(launcher: Launcher) -> Ran:
    """Start LAMMPS for no more than to see what it is."""
    with launcher.workspace(launcher.scratch / "failed") as folder:
        return _stock(launcher).run(_EMPTY_BOX, folder)


def _stock(launcher: Launcher) -> Launcher:
    return replace(launcher, why_stock="it is not needed yet")


def _ask(launcher: Launcher, study: Study) -> None:
    with suppress(SimulationError):  # the real decks will fail too, and theirs are kept
        if launcher.command:
            probe(launcher)
        if study.mixture.pair and (message := energy_jump(launcher, study)):
            warn(message)
