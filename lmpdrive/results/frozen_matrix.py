"""Frozen-matrix curves under a study's definitions."""

from dataclasses import dataclass

import numpy as np

from lmpdrive.analysis.frame import Floats
from lmpdrive.analysis.local_yield import LocalYield, find_yield, measure_local_yield
from lmpdrive.study import Study


@dataclass(frozen=True, eq=False)
class YieldMap:
    """The blocks of one snapshot.

    Attributes:
        lengths: Lx and Ly of the box.
        yield_stress: (rows, columns) σ_c^m, from the bottom left; NaN where a block never yields.
        curves: Each block's stress at the multiples of `strain_step`, row by row.
    """

    lengths: tuple[float, float]
    yield_stress: Floats
    curves: list[Floats]
    strain_step: float


def yield_map(
    study: Study, lengths: tuple[float, float], grid: tuple[int, int], curves: list[Floats]
) -> YieldMap:
    step = study.local_yield.strain_step
    events = (find_yield(curve, step, study.analysis.yield_fall) for curve in curves)
    stresses = [event.yield_stress if event else np.nan for event in events]
    return YieldMap(lengths, np.reshape(stresses, grid[::-1]), curves, step)


def measure_yield(study: Study, curves: list[list[Floats]], replicas: list[int]) -> LocalYield:
    return measure_local_yield(
        curves,
        study.local_yield.strain_step,
        fall=study.analysis.yield_fall,
        drop=study.analysis.drop,
        drop_fraction=study.analysis.drop_fraction,
        replicas=replicas,
    )
