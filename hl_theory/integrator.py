"""Adaptive time stepping with the second-order backward difference formula (BDF2)."""

from collections import deque
from collections.abc import Callable
from math import ceil, prod
from typing import NamedTuple

import numpy as np

from . import implicit
from .errors import Array, HLError
from .grid import Grid
from .implicit import FLOOR, State
from .model import Model

_TOLERANCE = 3e-5  # of probability, in one step
_ACTIVITY_TOLERANCE = 1e-3  # relative, in one step
_MOST_ATTEMPTS = 100_000  # between two output times


class Point(NamedTuple):
    time: float
    strain: float
    state: State


class Integrator:
    """Advances a density on a grid, under an imposed rate or at its initial stress.

    Args:
        model: The parameters.
        grid: The cells.
        density: P at the nodes at time 0.
        rate: γ̇ as a function of time, or None to hold the stress.

    Attributes:
        smearing: The largest share of the variance of P that was due to numerical diffusion.
    """

    def __init__(
        self,
        model: Model,
        grid: Grid,
        density: Array,
        rate: Callable[[float], float] | None,
    ) -> None:
        self._model, self._grid, self._rate = model, grid, rate
        self._strictness = grid.resolution**3  # so that steps shrink with the gaps
        self._stress = None if rate else grid.mean_stress(density)
        release = model.drop_fraction * float((grid.overstressed * grid.sigma) @ density)
        state = State.of(grid, density + FLOOR, rate(0.0) if rate else release)
        self._history = deque([Point(0.0, 0.0, state)], maxlen=3)
        self._step = 1e-4 / (1 + abs(state.rate)) / grid.resolution
        self._added_variance = self.smearing = 0.0

    def advance(self, time: float) -> Point:
        """Step to exactly ``time``."""
        for _ in range(_MOST_ATTEMPTS):
            last = self._history[-1]
            remaining = time - last.time
            if remaining <= 1e-14 * time:
                return last
            step = remaining / ceil(remaining / self._step)
            if step < 1e-15 * last.time:
                break
            point, error = self._attempt(last.time + step)
            if point and error <= 1:
                self._accept(point, step)
            self._step = step * min(2, max(0.2, 0.85 / (error + 1e-9) ** (1 / 3)))
        raise HLError(
            f"cannot resolve the motion near time {last.time:.6g}; "
            "smooth the rate history there, or ask for more output times"
        )

    def _attempt(self, time: float) -> tuple[Point | None, float]:
        """One step, and its estimated error over the tolerance."""
        grid, past = self._grid, list(self._history)
        last, before = past[-1], past[max(len(past) - 2, 0)]
        step = time - last.time
        ratio = step / (last.time - before.time) if len(past) > 1 else 0.0
        memory, implicit_step = ratio**2 / (1 + 2 * ratio), step * (1 + ratio) / (1 + 2 * ratio)

        # BDF2 is a backward Euler step from an extrapolated density. That turns negative only
        # where P is collapsing to nothing, and is cut off there with the total kept.
        new, old = last.state, before.state
        masses = grid.width * np.maximum(new.density + memory * (new.density - old.density), FLOOR)
        masses *= grid.width @ new.density / masses.sum()
        landings = np.maximum(new.landings + ratio * (new.landings - old.landings), 0)
        # The guessed density sets the limiter. Extrapolating it is unstable in cells that the flow
        # sweeps many times in a step, and of no use, because they follow their neighbours.
        sweeps = abs(new.rate) * step / grid.width
        lead = ratio / (1 + (sweeps / 4) ** 2)
        guess = State(
            np.maximum(new.density + lead * (new.density - old.density), FLOOR),
            landings / landings.sum(),
            new.activity * min(max(new.activity / old.activity, 0.1), 10) ** ratio,
            self._rate(time) if self._rate else new.rate + ratio * (new.rate - old.rate),
        )
        tolerance = _TOLERANCE / self._strictness
        state = implicit.solve(
            grid, self._model.coupling, masses, implicit_step, guess, tolerance / 10, self._stress
        )
        if state is None:
            return None, np.inf
        strain = last.strain + memory * (last.strain - before.strain) + implicit_step * state.rate
        point = Point(time, strain, state)
        if len(past) < 3:
            return point, 0.0

        # The error is a known fraction of the distance from the parabola through the past states.
        weights = [
            prod((time - q.time) / (p.time - q.time) for q in past if q is not p) for p in past
        ]
        miss = state.density - sum(w * p.state.density for w, p in zip(weights, past, strict=True))
        activity = abs(grid.activity(miss)) / (state.activity + 0.1 * abs(state.rate) + 1e-10)
        error = max(grid.width @ np.abs(miss) / _TOLERANCE, activity / _ACTIVITY_TOLERANCE)
        return point, float(error * self._strictness * implicit_step / (time - past[0].time))

    def _accept(self, point: Point, step: float) -> None:
        self._history.append(point)
        grid, state = self._grid, point.state
        renewal = 1 + step * state.activity * self._model.drop_fraction
        self._added_variance = (self._added_variance + step * state.smearing) / renewal
        variance = (grid.width * state.density) @ (
            grid.sigma - grid.mean_stress(state.density)
        ) ** 2
        share = abs(self._added_variance) / float(variance + grid.spacing**2)
        self.smearing = max(self.smearing, share)
