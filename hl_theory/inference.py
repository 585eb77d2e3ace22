"""Between the thresholds that sites draw and those seen in a snapshot of steady flow.

A snapshot favours long-lived sites: observed(θ) = Γ drawn(θ) T(θ), where T is the mean life of a
site with threshold θ. T depends in turn on the drawn distribution, through D and through the
stress at which sites land.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import root

from . import chain
from .errors import Array, HLError, HLWarning, checked_resolution, number
from .mesh import sharing
from .model import Model, Thresholds

_FEWEST_EFFECTIVE = 10


def observed_thresholds(
    drawn: ArrayLike | Thresholds,
    alpha: float,
    rate: float,
    drop_fraction: float = 1.0,
    *,
    resolution: float = 1.0,
) -> Thresholds:
    """The thresholds present in steady flow, when sites draw theirs from ``drawn``."""
    model = Model(alpha, drop_fraction, Thresholds.of(drawn))
    rate, resolution = _checked(model, rate, resolution)
    state = chain.Chain.at(model, rate, chain.solve(model, rate, resolution)[1], resolution)
    values, weights = model.thresholds.values, model.thresholds.weights
    return Thresholds(values, weights * np.interp(values, state.nodes.thresholds, state.durations))


def infer_thresholds(
    observed: ArrayLike | Thresholds,
    alpha: float,
    rate: float,
    drop_fraction: float = 1.0,
    *,
    resolution: float = 1.0,
) -> Thresholds:
    """The distribution to draw from so that steady flow shows the ``observed`` thresholds.

    The result holds the observed values, in their units, weighted by 1 / T. Its mean is lower than
    theirs. A threshold below the stress at which sites land lives only about τ, so at slow rates a
    few low values can take most of the weight; a warning says when they do.

    Args:
        observed: Thresholds of the sites present in steady flow, in reduced units, such as
            frozen-matrix values over their mean. Any that are not positive are left out, with
            a warning.
        alpha: The coupling in D = α r² Γ, in the same units.
        rate: The reduced shear rate at which they were observed.
        drop_fraction: r.
        resolution: Divides the spacing of the grid.
    """
    model = Model(alpha, drop_fraction, Thresholds.of(observed))
    rate, resolution = _checked(model, rate, resolution)
    seen = model.thresholds
    nodes = chain.Nodes.choose(model, rate, resolution)
    share = sharing(nodes.thresholds, seen.values)

    def event_rates(log_durations: Array) -> Array:
        return seen.weights / (share.T @ np.exp(log_durations))

    def mismatch(log_durations: Array) -> Array:
        rates = event_rates(log_durations.clip(-1, 100))
        lives = chain.lives_at(model, nodes, rate, model.coupling * rates.sum())
        state = chain.Chain(nodes, lives, share @ rates / rates.sum())
        return np.log(np.maximum(state.durations, 1)) - log_durations

    guess = np.log1p(model.drop_fraction * nodes.thresholds / rate)
    for _ in range(15):
        guess += 0.3 * mismatch(guess)
    solution = root(mismatch, guess, method="hybr", options={"xtol": 1e-9})
    if not np.abs(solution.fun).max() < 1e-5:
        raise HLError(
            "found no distribution that gives the observed thresholds; "
            "leave out the lowest, or use those of a faster rate"
        )
    drawn = Thresholds(seen.values, event_rates(solution.x))
    if drawn.effective_size < min(_FEWEST_EFFECTIVE, seen.effective_size / 3):
        heaviest = drawn.weights.argmax()
        warnings.warn(
            f"the drawn distribution rests on about {drawn.effective_size:.0f} of the "
            f"{seen.values.size} observed thresholds ({drawn.weights[heaviest]:.0%} of its weight "
            f"is at {drawn.values[heaviest]:.3g}), so it is uncertain; measure more of them",
            HLWarning,
            stacklevel=2,
        )
    return drawn


def _checked(model: Model, rate: float, resolution: float) -> tuple[float, float]:
    resolution = checked_resolution(resolution)
    chain.warn_if_unresolved(model, resolution)
    return number("rate", rate, 1e-10, 1e6), resolution
