"""The stored data of one sample, as the plain arrays that a user gets from a run folder."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Literal, overload

import numpy as np

from lmpdrive.analysis.frame import Floats, Frame, Integers
from lmpdrive.analysis.local_yield import find_yield
from lmpdrive.storage.stages import StageStore, frozen_snapshots
from lmpdrive.study import Study
from lmpdrive.study.plan import recording


@dataclass(frozen=True, eq=False)
class StressStrain:
    """The n samples of one stage.

    Attributes:
        strain: (n,) since the start of the stage.
        stress: (n,) the shear stress.
        energy: (n,) the potential energy per particle.
        transient: The strain up to which the results leave the samples out.
    """

    strain: Floats
    stress: Floats
    energy: Floats
    transient: float


@dataclass(frozen=True, eq=False)
class BlockStresses:
    """The shear stress of each block at n times.

    Attributes:
        time: (n,) since the start of the recording.
        strain: (n,) likewise.
        stress: (n, rows, columns) from the bottom left. The mean over blocks is the box's stress.
        window: (n,) the window of each time. Material blocks take new particles in each, so for
            them the time between two windows is there twice.
    """

    time: Floats
    strain: Floats
    stress: Floats
    window: Integers


@dataclass(frozen=True, eq=False)
class FrozenCurve:
    """The loading of one block in the frozen matrix.

    Attributes:
        timestep: That of the snapshot of ``micro`` that the block is from.
        layer, row, column: Its place along z, y and x, from 0. In 2D the layer is 0.
        strain: (n,) from 0 until the block has yielded.
        stress: (n,) its shear stress.
        yield_stress: σ_c^m, or None if it never yields.
    """

    timestep: int
    layer: int
    row: int
    column: int
    strain: Floats
    stress: Floats
    yield_stress: float | None


class Snapshots(Sequence[Frame]):
    """The frames of a stage. They stay on disk until they are used."""

    def __init__(self, store: StageStore, timestep: float) -> None:
        self._store, self._timestep = store, timestep
        self._steps = [stop for start, stop in store.stored() if start < store.stage.steps]

    def __len__(self) -> int:
        return len(self._steps)

    @overload
    def __getitem__(self, index: int) -> Frame: ...
    @overload
    def __getitem__(self, index: slice) -> list[Frame]: ...
    def __getitem__(self, index: int | slice) -> Frame | list[Frame]:
        if isinstance(index, slice):
            return [self._frame(step) for step in self._steps[index]]
        return self._frame(self._steps[index])

    def _frame(self, step: int) -> Frame:
        time = step * self._timestep if self._store.stage.rate else None
        return replace(self._store.snapshot(step), time=time)

    def __repr__(self) -> str:
        return f"<{len(self)} frames of {self._store.stage.path}>"


def block_stresses(
    study: Study, record: StageStore, grid: tuple[int, ...], blocks: Literal["lab", "material"]
) -> BlockStresses:
    lag = recording(study).lag_frames

    def pieces() -> Iterator[tuple[Floats, Floats, Floats, Integers]]:
        for index, window in enumerate(record.windows()):
            stresses = window.lab_stress if blocks == "lab" else window.material_stress
            by_grid = np.split(stresses, np.cumsum(window.grids.prod(axis=1))[:-1], axis=1)
            stress = by_grid[window.grids.tolist().index(list(grid))].reshape(-1, *grid[::-1])
            new = slice(1 if index and blocks == "lab" else 0, None)
            time = window.time[::lag][new]
            yield (
                time,
                window.strain[::lag][new],
                stress[new].astype(float),
                np.full(len(time), index),
            )

    return BlockStresses(*map(np.concatenate, zip(*pieces(), strict=True)))


def frozen_curves(study: Study, record: StageStore, side: float) -> list[FrozenCurve]:
    """Those of every snapshot whose blocks have all been loaded."""
    grid, snapshots = frozen_snapshots(study, record, side)
    step, curves = study.local_yield.strain_step, []
    for timestep, snapshot in snapshots.items():
        for block, stress in enumerate(snapshot.curves(grid) if snapshot.is_complete(grid) else ()):
            event = find_yield(stress, step, study.analysis.yield_fall)
            layer, (row, column) = block // prod(grid[:2]), divmod(block % prod(grid[:2]), grid[0])
            strain, peak = (
                np.arange(len(stress), dtype=np.float64) * step,
                event.yield_stress if event else None,
            )
            curves.append(FrozenCurve(timestep, layer, row, column, strain, stress, peak))
    return curves
