"""Whether the measurements of plastic events can be trusted.

An assumption fails only if the data depart from it both by enough to matter and by more than
their errors explain. It passes only if the errors are small enough to have shown such a departure.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from ..errors import InsufficientDataError
from ..estimate import Check, Estimate
from .duration import fit_decay
from .estimators import Estimators
from .sums import ENOUGH_GROUPS

Verdict = tuple[Literal["passed", "failed", "unknown"], str]

SIGNIFICANCE = 3.0
"""Standard errors by which a departure must differ from zero."""
EXPONENT_TOLERANCE = 0.25
CORRELATION_TOLERANCE = 0.1
ENOUGH_EVENTS = 25
"""Independent events, which fix the activity to 20%."""
SHORTEST_GROUP_STRAIN = 0.01

_MORE_DATA = "Measure over more strain, or add replicas."


def check_events(estimators: Estimators) -> tuple[Check, ...]:
    return (
        _check("enough_events", _enough_events, estimators, without_data="failed"),
        _check("diffusive_stress", _diffusive_stress, estimators),
        _check("exponential_correlation", _exponential_correlation, estimators),
    )


def _check(
    name: str,
    judge: Callable[[Estimators], Verdict],
    estimators: Estimators,
    without_data: Literal["failed", "unknown"] = "unknown",
) -> Check:
    try:
        return Check(name, *judge(estimators))
    except InsufficientDataError as error:
        return Check(name, without_data, f"Too little to go on: {error}.")


def _enough_events(estimators: Estimators) -> Verdict:
    """Events come in avalanches, so count the independent ones that would scatter as much."""
    jackknife = estimators.jackknife
    events = estimators.event_count()
    mean = jackknife.estimate(estimators.clusters().clusters / jackknife.samples["frames"])
    independent = min(events, (mean.value / mean.error) ** 2) if mean.error else events
    groups, strain = len(jackknife.shares), abs(jackknife.samples["shear"][0, 1])
    found = f"About {events:.0f} events, worth {independent:.0f} independent ones"
    if independent < ENOUGH_EVENTS:
        return "failed", f"{found}; {ENOUGH_EVENTS} are needed. {_MORE_DATA}"
    if groups < ENOUGH_GROUPS:
        return "failed", (
            f"{found}, but in only {groups} windows, so the errors are themselves rough. "
            f"Measure for longer, or record shorter windows: {ENOUGH_GROUPS} are needed."
        )
    if 0 < round(strain / groups, 6) < SHORTEST_GROUP_STRAIN:
        return "failed", (
            f"{found}, but within a strain of {strain:.2g}, too little for the sample to forget "
            f"its state, so the errors may be too small. Measure over a strain of "
            f"{ENOUGH_GROUPS * SHORTEST_GROUP_STRAIN:g} at least."
        )
    return "passed", f"{found}, in {groups} groups of windows."


def _diffusive_stress(estimators: Estimators) -> Verdict:
    exponent = estimators.jackknife.estimate(estimators.diffusion_exponent())
    time = estimators.fitted_changes.time
    found = (
        f"Between the times {time[0]:g} and {time[-1]:g} the mean-square stress difference grows "
        f"with the exponent {exponent}; diffusion gives 1."
    )
    cure = (
        "The stress changes are still correlated: move diffusion_times to later times."
        if exponent.value > 1
        else "The growth levels off or sits on noise: shear more slowly, use blocks that keep "
        "their particles, or change diffusion_times."
    )
    return _judge(Estimate(exponent.value - 1, exponent.error), EXPONENT_TOLERANCE, found, cure)


def _exponential_correlation(estimators: Estimators) -> Verdict:
    values = estimators.correlation()
    frames = np.arange(values.shape[1])
    residuals = values - np.exp(-frames / fit_decay(values).frames[:, None])
    worst = np.argmax(abs(residuals[0]))
    departure = estimators.jackknife.estimate(residuals[:, worst])
    found = (
        f"C_p is furthest from its exponential fit at the time "
        f"{worst * estimators.layout.interval:g}, by {departure}."
    )
    lag = estimators.layout.lag_time
    cure = (
        f"Even an instantaneous event gives a triangle as wide as the lag, {lag:g}, so τ_p may "
        "reflect the lag. Compare the other definitions of the duration, or shorten the lag."
    )
    return _judge(departure, CORRELATION_TOLERANCE, found, cure)


def _judge(departure: Estimate, tolerance: float, found: str, cure: str) -> Verdict:
    size = abs(departure.value)
    if size > max(tolerance, SIGNIFICANCE * departure.error):
        return "failed", f"{found} {cure}"
    if max(size, 2 * departure.error) <= tolerance:
        return "passed", found
    return "unknown", f"{found} The error is too large to tell. {_MORE_DATA}"
