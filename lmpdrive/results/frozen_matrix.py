"""Frozen-matrix curves under a study's definitions."""

from dataclasses import dataclass

import numpy as np

from lmpdrive.analysis.blocks import Grid
from lmpdrive.analysis.frame import Floats, Frame
from lmpdrive.analysis.local_yield import LocalYield, find_yield, measure_local_yield
from lmpdrive.study import Study


@dataclass(frozen=True, eq=False)
class YieldMap:
    """The blocks of one snapshot.

    Attributes:
        lengths: Lx, Ly and in 3D Lz of the box.
        yield_stress: (my, mx) or (mz, my, mx) σ_c^m; NaN where a block never yields.
        curves: Each block's stress at the multiples of `strain_step`, x fastest.
        frame: The relaxed snapshot, if it is at hand.
    """

    lengths: tuple[float, ...]
    yield_stress: Floats
    curves: list[Floats]
    strain_step: float
    frame: Frame | None = None


def yield_map(
    study: Study,
    lengths: tuple[float, ...],
    grid: Grid,
    curves: list[Floats],
    frame: Frame | None = None,
) -> YieldMap:
    step = study.local_yield.strain_step
    events = (find_yield(curve, step, study.analysis.yield_fall) for curve in curves)
    stresses = [event.yield_stress if event else np.nan for event in events]
    return YieldMap(lengths, np.reshape(stresses, grid[::-1]), curves, step, frame)


def measure_yield(
    study: Study, curves: list[list[Floats]], replicas: list[int], grid: Grid = ()
) -> LocalYield:
    """A 2D grid counts as square whatever its shape, so that a stored run keeps its errors."""
    return measure_local_yield(
        curves,
        study.local_yield.strain_step,
        fall=study.analysis.yield_fall,
        drop=study.analysis.drop,
        drop_fraction=study.analysis.drop_fraction,
        replicas=replicas,
        grid=grid if len(grid) == 3 else None,
    )
