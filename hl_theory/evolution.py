"""A history of flow, computed on a grid that is chosen to suit it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .errors import Array, HLError, HLWarning, checked_resolution, numbers
from .grid import Grid
from .initial import Initial, place, shifted
from .integrator import Integrator
from .model import Model
from .steady import SteadyState

Drive = Callable[[float], float] | float
"""A history of rate, or a stress to hold."""


@dataclass(frozen=True, eq=False)
class Evolution:
    """A history of flow. Each quantity has one value for each output time.

    Attributes:
        model: The parameters.
        time: The output times.
        strain: γ. In creep it includes the elastic jump at time 0.
        rate: γ̇.
        stress: ⟨σ⟩.
        activity: Γ.
        diffusion: D.
        probability: ∫ P dσ as computed, which shows the rounding error.
    """

    model: Model
    time: Array
    strain: Array
    rate: Array
    stress: Array
    activity: Array
    diffusion: Array
    probability: Array
    _nodes: Array = field(repr=False)
    _densities: Array = field(repr=False)

    def pdf(self, sigma: ArrayLike, index: int = -1) -> Array:
        """P(σ) at ``time[index]``, by default the last."""
        sigma = numbers("sigma", sigma, -np.inf, np.inf)
        return np.interp(sigma, self._nodes, self._densities[index], left=0, right=0)


class _TooNarrow(Exception):
    """P reached the ends of the grid."""


class _TooCoarse(Exception):
    """The boundary layer became too thin for the grid."""


def simulate(
    model: Model, drive: Drive, times: Array, initial: Initial, resolution: float
) -> Evolution:
    """Integrate, and start again on a wider or finer grid if the solution outgrows this one."""
    resolution = checked_resolution(resolution)
    fastest = max(abs(drive(t)) for t in times) if callable(drive) else abs(drive)
    if isinstance(initial, SteadyState):
        fastest = max(fastest, np.abs(initial.rate).max(initial=0))
    reach = model.stress_scale + (fastest + model.coupling**0.5) * (20 + 2 / model.drop_fraction)
    fine = False
    while reach < 1e8:
        grid = Grid(model, reach, fine, resolution)
        try:
            return _record(model, grid, place(initial, model, grid), drive, times)
        except _TooNarrow:
            reach *= 30
        except _TooCoarse:
            fine = True
    raise HLError("P(sigma) does not fall off at large stress; check the initial distribution")


def _record(model: Model, grid: Grid, density: Array, drive: Drive, times: Array) -> Evolution:
    if grid.overflows(density):
        raise _TooNarrow
    history, jump = drive if callable(drive) else None, 0.0
    if not callable(drive):
        jump = drive - grid.mean_stress(density)
        density = shifted(grid, density, drive)
    integrator = Integrator(model, grid, density, history)
    rows, densities, unresolved = [], [], []
    peak_activity = grid.activity(density)
    for time in times:
        _, strain, state = integrator.advance(time)
        if grid.overflows(state.density):
            raise _TooNarrow
        diffusion = model.coupling * state.activity
        peak_activity = max(peak_activity, state.activity)
        may_age = peak_activity > 1e-12 and (history is None or state.rate == 0)
        if may_age and diffusion**0.5 < 5 * grid.finest:
            if not grid.fine:
                raise _TooCoarse
            unresolved.append(time)
        stress, total = grid.mean_stress(state.density), grid.width @ state.density
        rows.append((strain + jump, state.rate, stress, state.activity, diffusion, total))
        densities.append(grid.marginal @ state.density)

    if unresolved:
        _warn(
            f"from time {unresolved[0]:.3g} the activity is too small to resolve; take it as "
            "zero there, and the stress and strain as final"
        )
    if integrator.smearing > 0.02:
        _warn(
            f"numerical diffusion made up to {min(integrator.smearing, 1):.0%} of the variance of "
            "P(sigma), so sharp features are rounded; start from a wider distribution or raise "
            "the resolution"
        )
    strains, rates, stresses, activity, noise, totals = np.array(rows).T
    return Evolution(
        model,
        times,
        strains,
        rates,
        stresses,
        activity,
        noise,
        totals,
        grid.axis,
        np.array(densities),
    )


def _warn(message: str) -> None:
    warnings.warn(message, HLWarning, stacklevel=5)
