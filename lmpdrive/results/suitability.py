"""Whether a study's times, rates, lengths and tolerances suit the material that it simulates.

The material's own scales follow from its modulus, its density and its mass. They are 1 for the
Kob–Andersen glass at the density 1.149, for which the presets were made.
"""

from collections.abc import Iterator
from math import inf, sqrt

import numpy as np

from lmpdrive.analysis.blocks import cube_side
from lmpdrive.analysis.estimate import Check
from lmpdrive.analysis.frame import Floats
from lmpdrive.analysis.scales import standard_lengths
from lmpdrive.study import Study
from lmpdrive.study.sections import Scales

SUITABLE_SCALES = "suitable_scales"
_MODULUS, _DENSITY = 13.0, 1.149
_ELASTIC_STRAIN = 0.02
_LOOSEST = 20


def initial_modulus(strain: Floats, stress: Floats) -> float:
    """The median slope at the start of a curve, which needs no choice of time or length."""
    points = max(int(np.searchsorted(strain, _ELASTIC_STRAIN)), 2)
    slopes = np.diff(stress[:points]) / np.diff(strain[:points])
    return float(np.median(slopes)) if slopes.size else 0.0


def own_scales(study: Study, density: float, modulus: float) -> Scales:
    length = float(cube_side(_DENSITY / density, study.system.dimension))
    energy = modulus * study.units.work / density * _DENSITY / _MODULUS
    time = length * sqrt(study.mixture.mean_mass() * study.units.kinetic / energy)
    return Scales.model_construct(length=length, time=time, energy=energy)


def check_scales(study: Study, density: float, modulus: float) -> Check:
    """Fails if a key is far from the value that would do for this material what a preset's does."""
    if not modulus > 0:
        message = "The stress does not rise as the shear begins, so the material has no modulus."
        return Check(SUITABLE_SCALES, "unknown", message)
    own = own_scales(study, density, modulus)
    found = f"With a modulus of about {modulus:.2g} {study.units.stress}".rstrip()
    values = ", ".join(f"scales.{key} = {_rounded(value, 2)}" for key, value in own)
    if not (misfits := list(_misfits(study, own))):
        message = f"{found}, the material has {values}, and the study's keys suit that."
        return Check(SUITABLE_SCALES, "passed", message)
    message = (
        f"{found}, the study's scales do not suit the material: {'; '.join(misfits)}. In a new "
        f"folder, change these keys; or leave out your times, rates and lengths, and set {values}, "
        "which a standard `glass` does by itself."
    )
    return Check(SUITABLE_SCALES, "failed", message)


def loose_tolerance(study: Study, density: float, modulus: float) -> Check | None:
    """The one misfit that matters to ``local-yield``, which has no dynamics."""
    tolerance = study.local_yield.force_tolerance
    suits = _tolerance(study, own_scales(study, density, modulus)) if modulus > 0 else inf
    if tolerance <= _LOOSEST * suits:
        return None
    message = (
        f"The force tolerance {tolerance:g} is too loose for so soft a material, and blocks do not "
        f"relax between steps. Give --force-tolerance {_rounded(suits, 1)}."
    )
    return Check(SUITABLE_SCALES, "failed", message)


def _tolerance(study: Study, own: Scales) -> float:
    """About a hundredth of the force that one step of strain puts on a particle."""
    return 0.1 * study.local_yield.strain_step * own.force


def _rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"


def _misfits(study: Study, own: Scales) -> Iterator[str]:
    # Under a strong drag the material creeps, and takes longer to relax than sound does.
    time = own.time * max(1, own.time / study.dynamics.damping_time)
    lengths = standard_lengths(study.system.dimension, own.length)
    tolerance = study.local_yield.force_tolerance
    # Each row: a key, its value, the value that suits, and the least and the most of their ratio.
    for key, value, suits, least, most in (
        ("micro.lag", study.micro.lag, 4 * time, 1 / 8, 10),
        ("micro.rate", study.micro.rate, 1e-4 / time, 0, 20),
        ("the lowest of flow.rates", min(study.flow.rates), 3e-4 / time, 0, 500),
        ("micro.cutoff", study.micro.cutoff, lengths.cutoff, 0.45, 2.5),
        ("analysis.block_side", study.analysis.block_side, lengths.block_side, 0.3, inf),
        ("local_yield.force_tolerance", tolerance, _tolerance(study, own), 0, _LOOSEST),
    ):
        if not least <= value / suits <= most:
            yield f"{key} is {value:g}, where about {_rounded(suits, 1)} would suit"
