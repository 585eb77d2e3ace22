"""Opening a run folder without changing it, and asking it for its results and its data."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isclose
from numbers import Real
from pathlib import Path
from typing import Literal

from lmpdrive.analysis.blocks import block_grid
from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Frame
from lmpdrive.report.results import Results
from lmpdrive.results.model import RESULTS_FILE, read_results, study_of
from lmpdrive.results.raw_data import (
    BlockStresses,
    FrozenCurve,
    Snapshots,
    StressStrain,
    block_stresses,
    frozen_curves,
)
from lmpdrive.results.stored_density import StoredDensity
from lmpdrive.storage.manifest import RunFolder
from lmpdrive.storage.stages import StageStore
from lmpdrive.study import Study
from lmpdrive.study.plan import Kind, stages

from .report import FolderAnalysis

#: The stages that users know, and the kind in the plan that holds the data of each.
_STAGES: dict[str, Kind] = {
    "preshear": "preshear",
    "flow": "flow",
    "micro": "record",
    "quasistatic": "quasistatic",
}


def load(out: str | os.PathLike[str]) -> Results:
    """The results in a run folder, or in the folder that ``analyze`` or ``local-yield`` wrote."""
    root = Path(out).absolute()
    if not (root / RESULTS_FILE).is_file():
        RunFolder(Path(out)).study()  # says so if this is no run folder at all
        raise InputError(
            f"{out} has no {RESULTS_FILE} yet. Finish the run, or use `lmpdrive report` on it."
        )
    numbers = read_results(root / RESULTS_FILE)
    study = study_of(numbers)
    stored = {d: StoredDensity(study, root, d) for d in study.system.densities} if study else {}
    return Results(**vars(numbers), _pictures=stored)


def open_run(path: str | os.PathLike[str]) -> "Run":
    """Open a run folder to read from it. It may be unfinished, or still running."""
    return Run(Path(path).absolute(), RunFolder(Path(path)).study())


@dataclass(frozen=True, repr=False)
class Run:
    """A run folder, as `open_run` gives it. Nothing here writes to it or takes its lock.

    Each method gives what is stored at the time of the call. A stage is ``preshear`` (the
    start-up of the fresh glass), ``flow``, ``micro`` or ``quasistatic``. ``density``, ``rate``
    and ``replica`` (from 1) may be left out where the study has just one.

    Attributes:
        path: The folder.
        study: The study that was last run in it.
    """

    path: Path
    study: Study

    def __repr__(self) -> str:
        return f"lmpdrive.open_run({str(self.path)!r})"

    @cached_property
    def results(self) -> Results:
        """The results as last written, or if there are none yet those of the finished stages."""
        if (self.path / RESULTS_FILE).is_file():
            return load(self.path)
        return FolderAnalysis(self.study, self.path, lambda tasks: [t() for t in tasks]).results()

    def stress_strain(
        self,
        stage: str,
        *,
        density: float | None = None,
        rate: float | None = None,
        replica: int | None = None,
    ) -> StressStrain:
        """The shear stress and the energy against the strain, from the start of a stage."""
        store = self._store(stage, density, rate, replica)
        thermo = store.thermo()
        return StressStrain(
            thermo["strain"], thermo["stress"], thermo["energy"], store.stage.transient
        )

    def snapshots(
        self,
        stage: str,
        *,
        density: float | None = None,
        rate: float | None = None,
        replica: int | None = None,
    ) -> Sequence[Frame]:
        """The last frame of each segment of a stage. Each is read when it is asked for."""
        return Snapshots(self._store(stage, density, rate, replica), self.study.dynamics.timestep)

    def block_stresses(
        self,
        *,
        density: float | None = None,
        replica: int | None = None,
        block_side: float | None = None,
        blocks: Literal["lab", "material"] = "lab",
    ) -> BlockStresses:
        """The shear stress of each block during ``micro``, once in every lag.

        Args:
            block_side: One of ``micro.block_sides``; by default ``analysis.block_side``.
            blocks: Fixed in the ``lab`` frame, or keeping their particles over each window.
        """
        if blocks not in ("lab", "material"):
            raise InputError(f"blocks is {blocks!r}. Choose one of lab, material.")
        store = self._store("micro", density, None, replica)
        lengths = self.study.box_lengths(store.stage.sample.density)
        grid = block_grid(lengths, self._block_side(block_side))
        return block_stresses(self.study, store, grid, blocks)

    def frozen_curves(
        self,
        *,
        density: float | None = None,
        replica: int | None = None,
        block_side: float | None = None,
    ) -> list[FrozenCurve]:
        """The loading of each block in the frozen matrix, by snapshot and then row by row.

        Args:
            block_side: By default ``analysis.block_side``. A run also loads the one of
                ``micro.block_sides`` that is nearest to the size of an event.
        """
        store, side = self._store("micro", density, None, replica), self._block_side(block_side)
        if curves := frozen_curves(self.study, store, side):
            return curves
        raise InputError(f"{self.path} holds no frozen matrix at the block side {side:g}.")

    def _block_side(self, side: float | None) -> float:
        if side is None:
            return self.study.analysis.block_side
        return _choose("block_side", side, self.study.micro.block_sides)

    def _store(
        self, name: str, density: float | None, rate: float | None, replica: int | None
    ) -> StageStore:
        if name not in _STAGES:
            raise InputError(f"stage is {name!r}. Choose one of {', '.join(_STAGES)}.")
        planned = {
            (stage.sample.density, stage.rate, stage.sample.replica): stage
            for stage in stages(self.study)
            if stage.kind == _STAGES[name]
        }
        if not planned:
            raise InputError(f"the study in {self.path} has no stage {name}.")
        wanted = {"density": density, "rate": rate, "replica": replica}
        key = tuple(map(_choose, wanted, wanted.values(), zip(*planned, strict=True)))
        store = StageStore(self.path, next(s for k, s in planned.items() if k == key))
        if not store.stored():
            raise InputError(f"nothing is stored yet in {store.path}. See `lmpdrive status`.")
        return store


def _choose(name: str, wanted: float | None, values: Sequence[float]) -> float:
    """The one of a study's values that the user means."""
    choices = list(dict.fromkeys(values))
    if wanted is None and len(choices) == 1:
        return choices[0]
    for choice in choices:
        if isinstance(wanted, Real) and isclose(wanted, choice, rel_tol=1e-5):
            return choice
    problem = f"give the {name}" if wanted is None else f"{name} is {wanted!r}"
    raise InputError(f"{problem}: the study has {', '.join(f'{c:g}' for c in choices)}.")
