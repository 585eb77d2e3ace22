"""The tasks of the frozen matrix: relax a snapshot, then load its blocks one patch at a time."""

import re
import shutil
from itertools import product
from math import prod
from pathlib import Path

import numpy as np

from lmpdrive.analysis.blocks import block_index, lab_positions
from lmpdrive.analysis.frame import Box, Floats, Frame
from lmpdrive.errors import SimulationError
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.storage.stages import SnapshotStore, StageStore
from lmpdrive.study import Study

from . import decks
from .command import LOG
from .launch import Launcher, Ran
from .outputs import end_state, last_run, own_output


def relax_snapshot(
    launcher: Launcher, study: Study, record: StageStore, step: int, store: SnapshotStore
) -> Ran:
    return relax(launcher, study, record.snapshot(step), store)


def relax(launcher: Launcher, study: Study, frame: Frame, store: SnapshotStore) -> Ran:
    """Minimise a frame, and store it with the range of the forces that LAMMPS reports."""
    with launcher.workspace(store.failure) as folder:
        (folder / "snapshot.data").write_text(data_text(frame, study.mixture.masses))
        ran = launcher.run(decks.relax_deck(study), folder)
        with own_output():
            _check_converged(last_run(folder).columns["Fmax"][-1], study)
            relaxed, _ = end_state(folder, study.system.dimension)
        reach = re.search(r"Communication cutoff = (\S+)", (folder / LOG).read_text())
        if reach is None:
            raise SimulationError("the log does not give the cutoff of the pair style")
        store.write_relaxed(relaxed, float(reach[1]) - decks.resting_skin(study))
    shutil.rmtree(store.failure, ignore_errors=True)
    return ran


def load_blocks(
    launcher: Launcher, study: Study, store: SnapshotStore, grid: tuple[int, ...], blocks: range
) -> Ran | None:
    """Shear each of these blocks in its frozen surroundings, and store its stress curve."""
    frame, interaction_range = store.relaxed()
    cutter = _PatchCutter(frame, grid, decks.shell(study, interaction_range))
    with launcher.workspace(store.failure) as folder:
        members = {}
        for block in blocks:
            patch, count = cutter.patch(block)
            if count:
                members[block] = count
                (folder / f"patch{block}.data").write_text(data_text(patch, study.mixture.masses))
        curves, ran = {}, None
        if members:
            volume = frame.box.volume / prod(grid)
            deck = decks.frozen_patches_deck(study, list(members), list(members.values()), volume)
            ran = launcher.run(deck, folder)
            with own_output():
                curves = read_curves(folder, study)
        if curves.keys() != members.keys():
            raise SimulationError("the frozen matrix did not load every block")
        # An empty block, as in a cavity, carries no stress and never yields.
        store.write_batch(grid, blocks, [curves.get(block, np.zeros(11)) for block in blocks])
    if store.is_complete(grid):
        shutil.rmtree(store.failure, ignore_errors=True)
    return ran


def read_curves(folder: Path, study: Study) -> dict[int, Floats]:
    """The stress of each block at each strain step, from the output of a frozen-matrix deck."""
    text = (folder / "curves.txt").read_text()
    if not text.endswith("\n") or "Total wall time" not in _ending(folder / LOG):
        raise SimulationError("the output of the frozen matrix stops short")
    block, strain, stress, force = np.loadtxt(text.splitlines(), ndmin=2).T
    if not np.isfinite(stress).all():
        raise SimulationError("the stress of a block is not finite")
    _check_converged(force.max(), study)
    steps, stress = strain / study.local_yield.strain_step, stress * study.units.per_pressure
    return {int(b): _at_every_step(steps[block == b], stress[block == b]) for b in np.unique(block)}


def _at_every_step(steps: Floats, stress: Floats) -> Floats:
    """The curve with its elastic strides filled in. ``steps`` is the strain that the box took."""
    whole = np.rint(steps)
    if whole[0] != 0 or (np.diff(whole) < 1).any() or np.abs(steps - whole).max() > 1e-2:
        raise SimulationError("the strains of a block's curve do not rise from 0 by whole steps")
    return np.interp(np.arange(whole[-1] + 1), whole, stress)


def _ending(path: Path) -> str:
    return path.read_bytes()[-200:].decode(errors="replace")


def _check_converged(force: float, study: Study) -> None:
    if not force <= decks.STALL_FACTOR * study.local_yield.force_tolerance:
        raise SimulationError(f"a minimisation did not converge: a force of {force:.2g} is left")


class _PatchCutter:
    """Cuts out a block and its shell, with the periodic images laid out flat."""

    def __init__(self, frame: Frame, grid: tuple[int, ...], shell: tuple[float, ...]) -> None:
        assert frame.types is not None
        lengths = np.diag(frame.box.vectors)
        self.types, self.grid, self.size = frame.types, grid, lengths / grid
        self.half = self.size / 2 + shell
        self.positions = lab_positions(frame.positions, frame.box)
        self.index = block_index(frame.positions, frame.box, grid)
        images = np.ceil(self.half / lengths).astype(int) + 2
        self.shifts = (
            np.array(list(product(*(range(-n, n + 1) for n in images)))) @ frame.box.vectors
        )
        self.lengths = lengths

    def patch(self, block: int) -> tuple[Frame, int]:
        """The patch in an empty box, with the block's particles first, and how many those are."""
        middle = (np.array(np.unravel_index(block, self.grid, order="F")) + 0.5) * self.size
        inside = self.index == block
        positions, types = [self.positions[inside] - middle], [self.types[inside]]
        for shift in self.shifts:
            if np.any(np.abs(shift + self.lengths / 2 - middle) > self.half + self.lengths / 2):
                continue  # this image of the box misses the patch
            offsets = self.positions + (shift - middle)
            near = np.all(np.abs(offsets) < self.half, axis=1) & (shift.any() | ~inside)
            positions.append(offsets[near])
            types.append(self.types[near])
        # A gap as wide as the shell keeps the patch from touching its own images.
        sides = 3 * self.half - self.size / 2
        box = Box(np.diag(sides), -sides / 2, (True,) * len(sides))
        ids = np.arange(1, sum(map(len, types)) + 1)
        return Frame(0, box, ids, np.concatenate(positions), np.concatenate(types)), len(types[0])
