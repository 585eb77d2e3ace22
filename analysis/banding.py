"""A check that the strain spreads over the whole sample, and not over one lasting band."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from .errors import InputError
from .estimate import Check
from .frame import Floats, Frame
from .strain import strain_increment

SLABS = 16
"""Layers of the displacement profile. Only a band along the flow lasts: shear turns the others."""
MIN_STRAIN = 0.1
"""The strain that it takes to call a profile even."""
LASTING_STRAIN = 0.5
"""The strain that it takes to call a band lasting. Slips in a healthy glass recur for less."""
MAX_EXCESS = 0.5
"""How far a layer's share of the strain may exceed its share of the height."""
PERIODS = 4
"""A lasting band keeps half of that excess in each of so many equal periods of strain."""


def check_shear_band(frames: Iterable[Frame]) -> Check:
    """Whether the sample flows without a band that lasts in one place.

    Args:
        frames: Successive snapshots of one trajectory in xy shear, 1–5% of strain apart.
            They are read once, two at a time.
    """
    name = "no_shear_band"
    steps = [_step(earlier, later) for earlier, later in pairwise(frames)]
    strains = np.array([strain for strain, _ in steps])
    total = float(abs(strains.sum()))
    longer = f"Raise flow.strain or micro.strain to {LASTING_STRAIN} or more."
    if round(total, 6) < MIN_STRAIN:
        message = f"A strain of {total:.2g} is too short to show a shear band. {longer}"
        return Check(name, "unknown", message)

    # The non-affine displacement rises across a band by the strain that it takes in excess.
    profiles = np.array([profile for _, profile in steps]) / strains.sum()
    overall = profiles.sum(axis=0)
    bottom, top = overall.argmin(), overall.argmax()
    excesses = profiles[:, top] - profiles[:, bottom]
    excess = excesses.sum()
    if excess <= MAX_EXCESS:
        message = (
            f"Over a strain of {total:.2g} no layer takes more than {excess:.0%} of the strain "
            f"beyond its share (limit {MAX_EXCESS:.0%})."
        )
        return Check(name, "passed", message)

    width = (top - bottom) % SLABS / SLABS
    centre = ((bottom + 0.5) / SLABS + width / 2) % 1
    found = (
        f"{width:.0%} of the height, around y/Ly = {centre:.2f}, takes {width + excess:.0%} "
        f"of a strain of {total:.2g}"
    )
    if round(total, 6) < LASTING_STRAIN:
        return Check(name, "unknown", f"{found}, too short to tell whether that lasts. {longer}")
    if _least_excess(strains, excesses) < MAX_EXCESS / 2:
        return Check(name, "passed", f"{found}, but the band does not last throughout.")
    message = (
        f"A shear band lasts: {found}, so averages mix flowing and still glass. "
        "Raise flow.transient, or for the recording micro.transient; if the band stays, raise "
        "system.densities or change mixture.fractions."
    )
    return Check(name, "failed", message)


def _step(earlier: Frame, later: Frame) -> tuple[float, Floats]:
    """The strain between two frames, and each slab's non-affine displacement along x over Ly."""
    if not np.array_equal(earlier.ids, later.ids):
        raise InputError(
            f"the frames at steps {earlier.timestep} and {later.timestep} hold different "
            "particles: give snapshots of one trajectory"
        )
    box = later.box
    strain = strain_increment(earlier.box, box)
    flow = box.vectors[0] / np.linalg.norm(box.vectors[0])
    ly = np.linalg.norm(box.vectors[1] - (box.vectors[1] @ flow) * flow)
    height = earlier.box.fractional(earlier.positions)[:, 1]
    moved = later.positions - earlier.positions - np.outer(strain * ly * height, flow)
    moved -= (np.round(moved @ np.linalg.inv(box.vectors)) * box.periodic) @ box.vectors
    along = (moved - moved.mean(axis=0)) @ flow / ly
    slab = np.floor(height * SLABS).astype(int) % SLABS
    counts = np.bincount(slab, minlength=SLABS)
    return strain, np.bincount(slab, along, SLABS) / np.maximum(counts, 1)


def _least_excess(strains: Floats, excesses: Floats) -> float:
    """The band's excess in its weakest period, from each step's part of the overall excess."""
    elapsed = np.append(0, np.abs(strains).cumsum())
    borders = np.linspace(0, elapsed[-1], PERIODS + 1)
    gathered = np.interp(borders, elapsed, np.append(0, excesses.cumsum()))
    return float(PERIODS * np.diff(gathered).min())
