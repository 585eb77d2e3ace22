"""Checks of an installation, from its packages up to a sheared glass."""

import importlib
import importlib.util
import platform
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.estimate import Check
from lmpdrive.engine import decks
from lmpdrive.engine.command import parse_command
from lmpdrive.engine.launch import Launcher
from lmpdrive.engine.preflight import probe
from lmpdrive.engine.worker import call_in_worker, lifetime

_PACKAGES = (
    "numpy",
    "scipy",
    "numba",
    "h5py",
    "freud",
    "MDAnalysis",
    "matplotlib",
    "pydantic",
    "python_calamine",
)
_REINSTALL = "Install lmpdrive again, in a new virtual environment."


def examine(lammps: str | None) -> Iterator[Check]:
    """Each check in turn, up to the first that fails."""
    command = parse_command(lammps)
    lammps_cure = (
        "Check that the command runs by itself, and that it is LAMMPS of 2023 or later."
        if command
        else "Run: pip install --force-reinstall 'lammps[mpi]'. Or give your own with --lammps."
    )
    with tempfile.TemporaryDirectory() as name, lifetime(Path(name)) as alive:
        launcher = Launcher(Path(name), command, {})
        steps: list[tuple[str, Callable[[], str | Check], str]] = [
            ("worker", _python, "Check that this Python can import lmpdrive from any folder."),
            ("packages", _packages, _REINSTALL),
            ("lammps", partial(_lammps, launcher), lammps_cure),
            ("accelerator", partial(_accelerator, launcher), lammps_cure),
            ("shear", partial(_shear, launcher), lammps_cure),
            ("analysis", _analysis, _REINSTALL),
        ]
        for step, task, cure in steps:
            try:
                found = call_in_worker(alive, task)
            except InputError as error:  # which names its own cure
                yield Check(step, "failed", str(error))
                return
            except Exception as error:  # whatever is broken, this is the place to say so
                yield Check(step, "failed", f"{error}".partition("\n")[0] + f". {cure}")
                return
            yield found if isinstance(found, Check) else Check(step, "passed", found)
    if importlib.util.find_spec("distributed"):
        yield Check("cluster", "passed", "Dask is installed, for --scheduler")
    else:
        yield Check("cluster", "unknown", "--scheduler would need lmpdrive's extra `cluster`")


def _python() -> str:
    return f"a worker process starts, on Python {platform.python_version()}"


def _packages() -> str:
    modules = [importlib.import_module(name) for name in _PACKAGES]
    return ", ".join(f"{m.__name__} {getattr(m, '__version__', '')}".strip() for m in modules)


def _lammps(launcher: Launcher) -> str:
    ran = probe(launcher)
    if ran.ranks is None:
        raise ValueError("the command ends well, but leaves no log of LAMMPS")
    return f"LAMMPS ({ran.lammps}) on {ran.ranks} rank(s)"


def _accelerator(launcher: Launcher) -> Check:
    """Without it runs are only slower, so that is no failure."""
    with launcher.workspace(launcher.scratch / "failed") as folder:
        ran = launcher.run(decks.check_deck(), folder)
    if ran.accelerator:
        return Check("accelerator", "passed", f"{ran.accelerator}, checked against stock LAMMPS")
    return Check("accelerator", "unknown", f"runs will use stock LAMMPS: {ran.why_stock}")


def _shear(launcher: Launcher) -> str:
    from lmpdrive.engine.segment import run_segment
    from lmpdrive.storage.stages import StageStore
    from lmpdrive.study import Study
    from lmpdrive.study.plan import stages

    study = Study(
        system={"particles": 256, "densities": [1.2]},
        quench={"melt_time": 2, "cooling_time": 2},
        preshear={"rate": 0.03, "strain": 0.6},
    )
    glass, sheared = (StageStore(launcher.scratch, stage) for stage in stages(study)[:2])
    for store, parent in ((glass, None), (sheared, glass)):
        for segment in store.remaining():
            run_segment(launcher, study, store, segment, parent)
    stress = sheared.thermo()["stress"].mean()
    if not 0.5 < stress < 3:
        raise ValueError(f"a small glass flows at the stress {stress:.3g}, far from about 1.3")
    return f"256 particles are quenched and sheared through a box flip, at stress {stress:.2f}"


def _analysis() -> str:
    import numpy as np

    from lmpdrive.analysis import Box, Frame, d2min

    points, ids = np.random.default_rng(0).uniform(0, 10, (200, 2)), np.arange(200)
    earlier = Frame(0, Box.from_lengths(10, 10), ids, points)
    later = Frame(1, Box.from_lengths(10, 10, xy=1), ids, points @ [[1, 0], [0.1, 1]])
    if not (largest := d2min(earlier, later).max()) < 1e-12:
        raise ValueError(f"D²min of an affine shear is {largest:.3g}, not 0")
    return "the compiled D²min is zero under affine shear"
