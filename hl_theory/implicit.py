"""One implicit step: solve  width × P − step × (∂ₜP in each cell) = masses  for P, with D = α r² Γ.

At a given rate and D the matrix is tridiagonal, with columns that sum to the cell's width plus
its loss, and no positive entry off the diagonal. So the solution is positive, and conserves
probability, for a step of any length.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgttrf, dgttrs

from .errors import Array
from .grid import Grid

FLOOR = 1e-100  # of P: keeps ratios finite, and slow subnormal numbers away

_QUIET = 1e-30  # added to D, so that its relative changes stay meaningful
_NEWTON_TOLERANCE = 2e-3  # the last correction is applied, so the error is about its square
_NEWTON_ITERATIONS = 15


@dataclass(frozen=True, eq=False)
class State:
    """The unknowns at one time.

    Attributes:
        density: P at the nodes of the grid.
        landings: Where yielding sites land: probabilities at ``grid.landing_sigma``.
        activity: Γ.
        rate: γ̇.
        smearing: How fast the flux limiter adds variance to P.
    """

    density: Array
    landings: Array
    activity: float
    rate: float
    smearing: float = 0.0

    @staticmethod
    def of(grid: Grid, density: Array, rate: float, smearing: float = 0.0) -> "State":
        events = grid.collect @ density
        return State(density, events / events.sum(), float(events.sum()), rate, smearing)


class Transport:
    """The flux γ̇ P − D ∂P between neighbouring nodes, as ``right`` × P[i] − ``left`` × P[i + 1].

    It is the upwind flux plus (|γ̇| gap / 2 − D) × slope. Where diffusion dominates, the slope is
    the true one, which gives central differences and no numerical diffusion. Elsewhere that would
    make P negative, and the slope is a limited one, written as a multiple of the upwind P.
    """

    def __init__(self, grid: Grid, rate: float, diffusion: float, steepness: Array) -> None:
        self._grid, self._forward = grid, rate >= 0
        self._steepness = steepness[:-1] if self._forward else steepness[1:]
        excess = abs(rate) * grid.gap / 2 - diffusion
        self._antidiffusion = np.maximum(excess, 0) * grid.joined
        exchange = np.maximum(-excess, 0) / grid.gap * grid.joined
        drift = rate * grid.joined + self._antidiffusion * self._steepness
        self.right = exchange + drift if self._forward else exchange
        self.left = exchange if self._forward else exchange - drift

    def flux(self, density: Array) -> Array:
        return self.right * density[:-1] - self.left * density[1:]

    def derivatives(self, density: Array) -> tuple[Array, Array]:
        """Of the flux, with respect to D and to the rate."""
        grid, upwind = self._grid, self._upwind(density)
        slope = np.where(
            self._antidiffusion > 0, self._steepness * upwind, np.diff(density) / grid.gap
        )
        shift = grid.gap * (0.5 if self._forward else -0.5)
        return -slope * grid.joined, (upwind + shift * slope) * grid.joined

    def smearing(self, density: Array) -> float:
        """The variance that the limiter adds in unit time."""
        grid = self._grid
        departure = self._steepness * self._upwind(density) * grid.gap - np.diff(density)
        offset = grid.sigma[1:] - grid.gap / 2 - grid.mean_stress(density)
        return float(2 * (self._antidiffusion * departure) @ offset)

    def _upwind(self, density: Array) -> Array:
        return density[:-1] if self._forward else density[1:]


def solve(
    grid: Grid,
    coupling: float,
    masses: Array,
    step: float,
    guess: State,
    tolerance: float,
    stress: float | None = None,
) -> State | None:
    """The state at the end of the step, or None if Newton's method needs a shorter one.

    Args:
        grid: The cells.
        coupling: D / Γ.
        masses: The right-hand side, positive.
        step: Its factor in the equation above.
        guess: An extrapolation to the end of the step. It also sets the limiter.
        tolerance: The stress by which inexact landings may displace the average site.
        stress: If given, the rate is an unknown that holds the mean stress at this value.
    """
    steepness = _limited_steepness(grid, guess.density)
    diffusion, rate, landings = coupling * guess.activity + _QUIET, guess.rate, guess.landings
    for _ in range(_NEWTON_ITERATIONS):
        transport = Transport(grid, rate, diffusion, steepness)
        system = _System(grid, transport, step, grid.spread @ landings)
        density = system.solve(masses)
        activity = grid.activity(density)

        # To first order, changing D by `change` × D adds fixed + change × tangent to P,
        # and speedup + change × follows to the rate.
        by_diffusion, by_rate = transport.derivatives(density)
        tangent = system.solve(step * diffusion * _inflow(by_diffusion))
        fixed, speedup, follows = np.zeros_like(density), 0.0, 0.0
        if stress is not None:
            response = system.solve(step * _inflow(by_rate))
            stiffness = grid.mean_stress(response)
            speedup = (stress - grid.mean_stress(density)) / stiffness
            follows = -grid.mean_stress(tangent) / stiffness
            fixed, tangent = speedup * response, tangent + follows * response
        mismatch = (coupling * (activity + grid.activity(fixed)) + _QUIET) / diffusion - 1
        feedback = coupling * grid.activity(tangent) / diffusion
        # With feedback above 1 the activity feeds itself, and the root is further up.
        change = max(mismatch / (1 - feedback), 1e-8 - 1) if feedback < 1 else max(mismatch, 1.0)
        speedup += follows * change
        diffusion, rate = min(diffusion * (1 + change), 2 * coupling), rate + speedup

        events = grid.collect @ density
        moved = np.cumsum(events / activity - landings)[:-1]
        displacement = min(activity * step, 1) * (np.abs(moved) @ np.diff(grid.landing_sigma))
        landings = events / activity
        settled = abs(speedup) <= _NEWTON_TOLERANCE * abs(rate) + 1e-9 / step
        if settled and abs(change) < _NEWTON_TOLERANCE and displacement < tolerance:
            density = system.refined(density, masses) + fixed + change * tangent
            return State.of(grid, np.maximum(density, FLOOR), rate, transport.smearing(density))
    return None


class _System:
    """The linear equations at one rate, one D and one distribution of landings."""

    def __init__(self, grid: Grid, transport: Transport, step: float, source: Array) -> None:
        self._grid, self._transport, self._step, self._source = grid, transport, step, source
        self._retained = grid.width + step * grid.overstressed
        right, left = step * transport.right, step * transport.left
        diagonal = self._retained.copy()
        diagonal[:-1] += right
        diagonal[1:] += left
        self._factors = dgttrf(-right, diagonal, -left)[:-1]
        # The sites that yield during the step come back within it (Sherman–Morrison).
        returned = dgttrs(*self._factors, source + FLOOR)[0]
        self._returned = returned * (step / (grid.width @ returned))

    def solve(self, masses: Array) -> Array:
        survivors = dgttrs(*self._factors, masses)[0]
        return survivors + self._grid.activity(survivors) * self._returned

    def refined(self, density: Array, masses: Array) -> Array:
        """Remove the rounding error of a long step, which would otherwise leak probability."""
        gain = self._source * self._grid.activity(density)
        gain += _inflow(self._transport.flux(density))
        residual = masses + self._step * gain - self._retained * density
        # The large terms only move probability about, so their sum is rounding error too.
        residual += self._source * (masses.sum() - self._grid.width @ density - residual.sum())
        return density + self.solve(residual)


def _inflow(flux: Array) -> Array:
    inflow = np.zeros(flux.size + 1)
    inflow[1:] = flux
    inflow[:-1] -= flux
    return inflow


def _limited_steepness(grid: Grid, density: Array) -> Array:
    """∂P / P at the nodes, with van Leer's limiter."""
    slope = np.diff(density) / grid.gap * grid.joined
    before, after = slope[:-1], slope[1:]
    limited = 2 * np.maximum(before * after, 0) / (np.abs(before + after) + FLOOR)
    bound = 2 / np.maximum(grid.gap[:-1], grid.gap[1:])  # keeps the flux downwind
    steepness = np.zeros_like(density)
    steepness[1:-1] = np.copysign(np.minimum(limited / density[1:-1], bound), after)
    return steepness
