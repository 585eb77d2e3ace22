"""The stored data of one stage, and of the frozen matrix on its snapshots."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import ceil, prod
from pathlib import Path
from typing import Any

import numpy as np

from lmpdrive.analysis.blocks import block_grid
from lmpdrive.analysis.events.window import Window
from lmpdrive.analysis.frame import Floats, Frame
from lmpdrive.analysis.quasistatic.rearrangements import Rearrangements
from lmpdrive.study import Study
from lmpdrive.study.plan import Stage, snapshot_steps

from .sealed_hdf5 import arrays, frame_tree, open_archive, read_frame, write_archive

#: Blocks in one task of the frozen matrix. It is part of the folder format.
BATCH_BLOCKS = 32
_SEGMENT_NAME = re.compile(r"steps(\d+)-(\d+)\.h5")


@dataclass(frozen=True)
class Checkpoint:
    """What a segment needs to go on from a step.

    Attributes:
        restart: LAMMPS's restart file.
        history: The last lag of recorded frames, oldest first.
        strain: The recorded strain at the last of them.
        origin: The stage and step that this stage started from.
    """

    restart: bytes
    origin: str
    history: tuple[Frame, ...] = ()
    strain: float = 0.0


@dataclass(frozen=True)
class StageStore:
    """The folder of a stage. A segment exists once its ``.h5`` file does, which is written last."""

    root: Path
    stage: Stage

    @property
    def path(self) -> Path:
        return self.root / self.stage.path

    @property
    def failure(self) -> Path:
        """Where the deck, log and message of a failed segment are kept."""
        return self.path / "failed"

    def segment_path(self, start: int, stop: int, suffix: str = ".h5") -> Path:
        return self.path / f"steps{start:09d}-{stop:09d}{suffix}"

    def checkpoint_path(self, step: int) -> Path:
        return self.path / f"checkpoint{step:09d}.h5"

    def stored(self) -> list[tuple[int, int]]:
        """The unbroken chain of stored segments from step 0."""
        stops = self._stops()
        chain, step = [], 0
        while step in stops:
            chain.append((step, stops[step]))
            step = stops[step]
        return chain

    def position(self) -> int:
        """The step that the simulation can go on from."""
        stops = (stop for _, stop in reversed(self.stored()))
        return next((stop for stop in stops if self.checkpoint_path(stop).exists()), 0)

    def remaining(self) -> list[tuple[int, int]]:
        """The segments that are still to run. Lost ones are cut as they were before."""
        stops = self._stops()
        return self.stage.segments(self.position(), cuts=[*stops, *stops.values()])

    def has_begun(self) -> bool:
        """Whether it has a state of its own to go on from, and so no need of its parent."""
        return self.position() > 0 or self.checkpoint_path(0).exists()

    def is_complete(self) -> bool:
        """Whether all that the study asks for is there to be read."""
        stored = self.stored()
        return bool(stored) and stored[-1][1] >= self.stage.steps

    def write_checkpoint(self, step: int, checkpoint: Checkpoint) -> None:
        tree = {
            "restart": np.frombuffer(checkpoint.restart, np.uint8),
            "origin": checkpoint.origin,
            "strain": checkpoint.strain,
            "history": {str(i): frame_tree(frame) for i, frame in enumerate(checkpoint.history)},
        }
        write_archive(self.checkpoint_path(step), tree)

    def checkpoint(self, step: int) -> Checkpoint:
        with open_archive(self.checkpoint_path(step)) as file:
            history = file["history"]
            return Checkpoint(
                restart=file["restart"][()].tobytes(),
                origin=file["origin"].asstr()[()],
                history=tuple(read_frame(history[str(i)]) for i in range(len(history))),
                strain=float(file["strain"][()]),
            )

    def write_segment(
        self,
        segment: tuple[int, int],
        thermo: Mapping[str, Floats],
        snapshot: Frame,
        reduced: Window | Rearrangements | None,
    ) -> None:
        tree: dict[str, Any] = {"thermo": thermo, "snapshot": frame_tree(snapshot)}
        if isinstance(reduced, Window):
            tree["window"] = vars(reduced)
        elif reduced is not None:
            tree["rearrangements"] = vars(reduced).copy()
            tree["largest_frame"] = frame_tree(tree["rearrangements"].pop("largest_frame"))
        write_archive(self.segment_path(*segment), tree)

    def thermo(self) -> dict[str, Floats]:
        """``step``, ``strain``, ``stress`` and ``energy`` (per particle) at each sample.

        A quasistatic stage starts with step 0, and has the largest ``force`` too.
        """
        pieces = [arrays(file["thermo"]) for file in self._files()]
        series = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
        wanted = series["step"] <= self.stage.steps
        return {name: values[wanted] for name, values in series.items()}

    def windows(self) -> Iterator[Window]:
        return (Window(**arrays(file["window"])) for file in self._files())

    def rearrangements(self) -> Iterator[Rearrangements]:
        """Those of each quasistatic segment."""
        for file in self._files():
            frame = read_frame(file["largest_frame"])
            yield Rearrangements(**arrays(file["rearrangements"]), largest_frame=frame)

    def snapshots(self) -> Iterator[Frame]:
        """The last frame of each segment."""
        return (read_frame(file["snapshot"]) for file in self._files())

    def snapshot(self, step: int) -> Frame:
        """The last frame of the segment that holds this step."""
        segment = next(segment for segment in self.stored() if segment[1] >= step)
        with open_archive(self.segment_path(*segment)) as file:
            return read_frame(file["snapshot"])

    def _files(self) -> Iterator[Any]:
        for start, stop in self.stored():
            if start < self.stage.steps:
                with open_archive(self.segment_path(start, stop)) as file:
                    yield file

    def _stops(self) -> dict[int, int]:
        matches = (_SEGMENT_NAME.fullmatch(path.name) for path in self.path.glob("steps*.h5"))
        return {int(match[1]): int(match[2]) for match in matches if match}


@dataclass(frozen=True)
class SnapshotStore:
    """The folder of one relaxed snapshot and the stress–strain curves of its blocks."""

    path: Path

    @property
    def relaxed_path(self) -> Path:
        return self.path / "relaxed.h5"

    @property
    def failure(self) -> Path:
        return self.path / "failed"

    def batch_path(self, grid: tuple[int, ...], blocks: range) -> Path:
        return (
            self.path / f"grid{'x'.join(map(str, grid))}-blocks{blocks[0]:04d}-{blocks[-1]:04d}.h5"
        )

    def is_complete(self, grid: tuple[int, ...]) -> bool:
        return not self.remaining(grid)

    def remaining(self, grid: tuple[int, ...]) -> list[range]:
        """The batches of blocks that are still to load."""
        return [blocks for blocks in batches(grid) if not self.batch_path(grid, blocks).exists()]

    def write_relaxed(self, frame: Frame, interaction_range: float) -> None:
        write_archive(self.relaxed_path, {"frame": frame_tree(frame), "range": interaction_range})

    def relaxed(self) -> tuple[Frame, float]:
        """The minimised configuration, and the range of its forces."""
        with open_archive(self.relaxed_path) as file:
            return read_frame(file["frame"]), float(file["range"][()])

    def relaxed_frame(self) -> Frame | None:
        """The minimised configuration, unless its file has been deleted."""
        return self.relaxed()[0] if self.relaxed_path.exists() else None

    def write_batch(self, grid: tuple[int, ...], blocks: range, curves: list[Floats]) -> None:
        tree = {"lengths": [len(curve) for curve in curves], "stress": np.concatenate(curves)}
        write_archive(self.batch_path(grid, blocks), tree)

    def curves(self, grid: tuple[int, ...]) -> list[Floats]:
        """Each block's stress at every strain step, in the order of the `Grid`."""
        return [curve for blocks in batches(grid) for curve in self.batch_curves(grid, blocks)]

    def batch_curves(self, grid: tuple[int, ...], blocks: range) -> list[Floats]:
        with open_archive(self.batch_path(grid, blocks)) as file:
            return np.split(file["stress"][()], np.cumsum(file["lengths"][()])[:-1])


def pending_segments(root: Path, stages: list[Stage]) -> dict[Stage, list[tuple[int, int]]]:
    """What each stage has left to run.

    One whose data are whole needs its last checkpoint only if another is yet to start from it.
    """
    pending: dict[Stage, list[tuple[int, int]]] = {}
    awaited: set[Stage | None] = set()
    for stage in reversed(stages):
        store = StageStore(root, stage)
        pending[stage] = store.remaining() if stage in awaited or not store.is_complete() else []
        if pending[stage] and not store.has_begun():
            awaited.add(stage.parent)
    return dict(reversed(pending.items()))


def frozen_snapshots(
    study: Study, record: StageStore, side: float
) -> tuple[tuple[int, ...], dict[int, SnapshotStore]]:
    """The grid of blocks of this side, and by step the snapshots that it is laid on.

    A side other than the study's only shows the sensitivity, and gets half as many blocks.
    """
    grid = block_grid(study.box_lengths(record.stage.sample.density), side)
    blocks = study.local_yield.blocks / (1 if side == study.analysis.block_side else 2)
    steps = snapshot_steps(study, record.stage)[: ceil(blocks / prod(grid))]
    folder = record.path.parent / "local-yield"
    return grid, {step: SnapshotStore(folder / f"step{step:09d}") for step in steps}


def batches(grid: tuple[int, ...]) -> list[range]:
    blocks = range(prod(grid))
    return [blocks[first : first + BATCH_BLOCKS] for first in blocks[::BATCH_BLOCKS]]
