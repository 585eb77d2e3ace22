"""The events of a quasistatic stress–strain curve: the steps that dissipate.

Along an elastic branch the energy rises by the work σ δγ, so the work less that rise is what a step
has dissipated. Its drop is Δσ = σ_before + G δγ − σ_after, with the slope G of the branch before.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..frame import Floats, Integers

MIN_DISSIPATION = 1e-4
"""The least that an event dissipates, in units of the modulus times the volume of a particle."""
MIN_SIZE = 0.2
"""The least size of an event in the same units, where there is no energy to tell it by."""
_SHORTEST_BRANCH = 3  # steps that give a branch a slope of its own


@dataclass(frozen=True, eq=False)
class Loading:
    """One sample in quasistatic shear, at rest after each of k steps and before the first.

    Attributes:
        strain: (k + 1,) rising.
        stress: (k + 1,) the shear stress, which rises along an elastic branch.
        energy: (k + 1,) the energy per volume, in the unit of the stress, if known.
        volume: The volume, or in 2D the area. Without it, sizes and energies are per volume.
        particles: Their number, if known.
        active: (k,) the particles that rearranged in each step, if known.
        place: (k, d) where they did so most, if known.
        reading: What a file was taken to hold, in words.
    """

    strain: Floats
    stress: Floats
    energy: Floats | None = None
    volume: float | None = None
    particles: int | None = None
    active: Integers | None = None
    place: Floats | None = None
    reading: str = ""

    def __post_init__(self) -> None:
        for name in ("strain", "stress", "energy"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, values := np.asarray(given, dtype=float))
                if values.shape != (self.strain.size,) or not np.isfinite(values).all():
                    raise InputError(f"{name} must be a finite number for each strain")
        if len(self.strain) < 2 or not (np.diff(self.strain) > 0).all():
            raise InputError("strain must have two values or more, each above the one before")
        for name in ("volume", "particles"):
            if (value := getattr(self, name)) is not None and not 0 < value < np.inf:
                raise InputError(f"{name} is {value}. Give a positive number.")


@dataclass(frozen=True)
class Event:
    """One step that dissipates. What the data do not hold is None.

    Attributes:
        replica: Counted from 1.
        strain: At the end of the step.
        stress: At its start.
        drop: Δσ. It can be negative, since an event may also raise the stress.
        size: S = V Δσ.
        dissipated_energy: The work less the rise of the energy.
        active_particles: Those whose D²min over the step is above the threshold.
        x, y, z: Where the particle with the largest D²min was.
    """

    replica: int
    strain: float
    stress: float
    drop: float
    size: float
    dissipated_energy: float | None = None
    active_particles: int | None = None
    x: float | None = None
    y: float | None = None
    z: float | None = None


@dataclass(frozen=True, eq=False)
class Steps:
    """What each of the k steps of a loading did.

    Attributes:
        is_event: (k,) whether it dissipated.
        drop: (k,) Δσ, also for the steps that did not.
        dissipation: (k,) per volume, if the energy is known.
    """

    loading: Loading
    is_event: NDArray[np.bool_]
    drop: Floats
    dissipation: Floats | None

    def events(self, replica: int) -> list[Event]:
        loading, volume = self.loading, self.loading.volume or 1.0
        return [
            Event(
                replica,
                float(loading.strain[i + 1]),
                float(loading.stress[i]),
                float(self.drop[i]),
                float(volume * self.drop[i]),
                None if self.dissipation is None else float(volume * self.dissipation[i]),
                None if loading.active is None else int(loading.active[i]),
                *(() if loading.place is None else loading.place[i].tolist()),
            )
            for i in np.flatnonzero(self.is_event)
        ]


def classify_steps(
    loading: Loading, min_dissipation: float = MIN_DISSIPATION, min_drop: float | None = None
) -> Steps:
    """Tell the events from the elastic steps. Without an energy they are the stress's falls."""
    step, rise = np.diff(loading.strain), np.diff(loading.stress)
    slope = rise / step
    typical = float(np.median(slope[slope > 0])) if (slope > 0).any() else 0.0
    per_particle = typical / loading.particles if loading.particles else 0.0
    if loading.energy is None:
        dissipation, is_event = None, rise < 0
        min_drop = MIN_SIZE * per_particle if min_drop is None else min_drop
    else:
        work = step * (loading.stress[:-1] + loading.stress[1:]) / 2
        dissipation = work - np.diff(loading.energy)
        # A step knows its work to G δγ². Pairs that cross the cutoff dissipate far less than any
        # rearrangement. And no step gains energy, so those that seem to show the rounding.
        floor = min_dissipation * per_particle
        rounding = -3 * float(np.quantile(dissipation, 0.01))
        is_event = dissipation > np.maximum(typical * step**2, max(floor, rounding))
    if min_drop:
        is_event &= typical * step - rise > min_drop
    drop = _branch_slopes(step, rise, is_event, typical) * step - rise
    return Steps(loading, is_event, drop, dissipation)


def _branch_slopes(
    step: Floats, rise: Floats, is_event: NDArray[np.bool_], typical: float
) -> Floats:
    """(k,) the mean slope of the branch that each step is on, or that it ends."""
    branch: Integers = np.cumsum(is_event) - is_event
    count, strain, stress = (
        np.bincount(branch, weights=values * ~is_event) for values in (1.0, step, rise)
    )
    slopes = np.full(len(count), stress.sum() / strain.sum() if count.any() else typical)
    np.divide(stress, strain, out=slopes, where=count >= _SHORTEST_BRANCH)
    return slopes[branch]
