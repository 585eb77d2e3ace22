"""Holding a newly compiled plugin to stock LAMMPS, before it is trusted."""

import tempfile
from pathlib import Path
from string import digits

import numpy as np

from lmpdrive.engine import decks
from lmpdrive.engine.command import LOG, Command, own_lammps, run_command, stage_deck
from lmpdrive.errors import SimulationError, WorkerDiedError

from .coverage import UnavailableError

# How far each column may differ, relative to its largest value.
_TOLERANCES = {"sheared": 1e-4, "minimized": 1e-9}


def check_plugin(library: Path, command: Command | None) -> None:
    """Shear and minimise small samples both ways, in a process that may crash without harm."""
    command = command or own_lammps()
    with tempfile.TemporaryDirectory(dir=library.parent) as name:
        stock = _tables(Path(name, "stock"), command, None)
        ours = _tables(Path(name, "ours"), command, library)
    for name, expected in stock.items():
        limit = _TOLERANCES[name.rstrip(digits)] * np.abs(expected).max(axis=0)
        if ours[name].shape != expected.shape or not (abs(ours[name] - expected) <= limit).all():
            raise UnavailableError("it failed its check: its forces differ from stock LAMMPS's")


def _tables(folder: Path, command: Command, library: Path | None) -> dict[str, np.ndarray]:
    folder.mkdir()
    try:
        run_command(command, stage_deck(decks.check_deck(), folder, library), folder)
    except WorkerDiedError:
        raise
    except SimulationError as error:
        raise UnavailableError(f"it failed its check: {str(error).splitlines()[0]}") from None
    if library and "Accelerator:" not in (folder / LOG).read_text(errors="replace"):
        raise UnavailableError("it failed its check: LAMMPS does not load it")
    paths = (path for kind in _TOLERANCES for path in folder.glob(f"{kind}*.txt"))
    return {path.stem: np.loadtxt(path, skiprows=9) for path in paths}
