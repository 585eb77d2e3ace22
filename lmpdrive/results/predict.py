"""What the HL models predict from the microscopic measurements, with no free parameter."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

import hl_theory
from lmpdrive.analysis.estimate import Estimate
from lmpdrive.analysis.events import Curve, EventMeasurements
from lmpdrive.analysis.frame import Floats

from .model import DensityResults, Prediction

ModelName = Literal["plain", "extended"]
_STEP = 0.02  # relative change of an input, for the derivatives that carry its error


@dataclass(frozen=True)
class _Inputs:
    """Measurements whose errors are close to independent. α_micro follows from the first three."""

    diffusion_per_event: float
    local_yield_stress: float
    relative_drop: float
    shear_modulus: float
    event_duration: float

    @property
    def alpha(self) -> float:
        return self.diffusion_per_event / (self.relative_drop * self.local_yield_stress) ** 2

    @property
    def units(self) -> hl_theory.Units:
        return hl_theory.Units(self.local_yield_stress, self.shear_modulus, self.event_duration)


def predictions(
    results: DensityResults, events: EventMeasurements, notes: list[str]
) -> tuple[Prediction, ...]:
    """The plain and the extended model. What stands in the way is added to the notes."""
    inputs = {
        name: getattr(results, name, None) or getattr(events, name, None)
        for name in _Inputs.__annotations__
    }
    if lacking := [name for name, value in inputs.items() if not (value and value.value > 0)]:
        notes.append(f"No predictions: they need {' and '.join(lacking)}.")
        return ()
    estimates = {name: value for name, value in inputs.items() if value}
    found = []
    for model in ("plain", "extended"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", hl_theory.HLWarning)
            try:
                found.append(_predict(model, estimates, results, abs(events.rate)))
            except hl_theory.HLError as reason:
                notes.append(f"No prediction of the {model} model: {reason}.")
        notes += [f"The {model} model: {warning.message}." for warning in caught]
    return tuple(found)


def _predict(
    model: ModelName, estimates: dict[str, Estimate], results: DensityResults, micro_rate: float
) -> Prediction:
    best = _Inputs(**{name: estimate.value for name, estimate in estimates.items()})
    solver = partial(_solver, model, np.array(results.local_yield_stresses), micro_rate)
    solve = solver(best)
    rates = np.array([point.rate for point in results.flow_curve])
    stresses = best.local_yield_stress * solve(rates).stress

    shifts = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hl_theory.HLWarning)  # they repeat those of the best inputs
        for name, estimate in estimates.items():
            other = replace(best, **{name: estimate.value * (1 - _STEP)})
            change = stresses - other.local_yield_stress * solver(other)(rates).stress
            shifts.append(change / _STEP * estimate.error / estimate.value)
    errors = np.linalg.norm(shifts, axis=0)

    ends = np.append(rates, micro_rate)
    fine = np.geomspace(ends.min() / 2, ends.max() * 2, 24)
    sigma = np.linspace(-1.5, 2, 141)
    return Prediction(
        model=model,
        stresses=tuple(map(Estimate, stresses.tolist(), errors.tolist())),
        misfit=_misfit(results, stresses, np.array(shifts)),
        flow_curve=_curve(fine, best.local_yield_stress * solve(fine).stress),
        block_stress_density=_curve(
            best.units.to_physical("stress", sigma),
            best.units.to_physical("pdf", solve(micro_rate).pdf(sigma)),
        ),
    )


def _solver(
    model: ModelName, sample: Floats, micro_rate: float, inputs: _Inputs
) -> Callable[[Floats | float], hl_theory.SteadyState]:
    """The steady state, in reduced units, as a function of the physical rate."""
    reduce = partial(inputs.units.to_reduced, "rate")
    if model == "plain":
        return lambda rate: hl_theory.steady_state(inputs.alpha, reduce(rate))
    # The frozen matrix sees the thresholds that are present, which favours the long-lived ones.
    drawn = hl_theory.infer_thresholds(
        sample / sample.mean(), inputs.alpha, reduce(micro_rate), inputs.relative_drop
    )
    return lambda rate: hl_theory.extended_steady_state(
        inputs.alpha, reduce(rate), inputs.relative_drop, thresholds=drawn
    )


def _misfit(results: DensityResults, predicted: Floats, shifts: Floats) -> Estimate | None:
    """``shifts`` (inputs, rates) is how one standard error of each input moves the prediction."""
    measured = {i: point.stress for i, point in enumerate(results.flow_curve) if point.stress}
    if not measured:
        return None
    used = list(measured)
    values, errors = np.array([(stress.value, stress.error) for stress in measured.values()]).T
    ratios = predicted[used] / values
    misfit = np.sqrt(np.mean((ratios - 1) ** 2))
    gradient = (ratios - 1) / (len(used) * (misfit or 1) * values)
    variance = np.sum((shifts[:, used] @ gradient) ** 2) + np.sum((gradient * ratios * errors) ** 2)
    return Estimate(float(misfit), float(np.sqrt(variance)))


def _curve(x: Floats, y: Floats) -> Curve:
    return Curve(tuple(x.tolist()), tuple(y.tolist()), error=())
