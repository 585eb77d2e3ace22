"""What the HL models predict from the microscopic measurements, with no free parameter."""

import warnings
from dataclasses import dataclass, fields, replace
from typing import Literal, Self, get_args

import numpy as np

import hl_theory
from lmpdrive.analysis.estimate import Estimate
from lmpdrive.analysis.events.measure import Curve, EventMeasurements
from lmpdrive.analysis.frame import Floats

from .couplings import product
from .model import DensityResults, Prediction

ModelName = Literal["plain", "extended"]
_NEEDED = (
    "stress_diffusion",
    "activity_rate",
    "local_yield_stress",
    "relative_drop",
    "shear_modulus",
    "event_duration",
)
_STEP = 0.02  # relative change of an input, for the derivatives that carry its error
_GROUPS = 6  # parts of the sample of thresholds, each left out in turn for its error


@dataclass(frozen=True)
class _Inputs:
    """Measurements whose errors are close to independent. α_micro follows from the first three."""

    diffusion_per_event: float
    local_yield_stress: float
    relative_drop: float
    viscosity: float  # G₀τ_p: a steady state depends on nothing but their product

    @property
    def alpha(self) -> float:
        return self.diffusion_per_event / (self.relative_drop * self.local_yield_stress) ** 2

    @property
    def units(self) -> hl_theory.Units:
        return hl_theory.Units(self.local_yield_stress, modulus=self.viscosity)


@dataclass(frozen=True)
class _Material:
    """A model with its physical units."""

    model: hl_theory.Model
    units: hl_theory.Units

    @classmethod
    def of(cls, name: ModelName, inputs: _Inputs, sample: Floats, micro_rate: float) -> Self:
        if name == "plain":
            return cls(hl_theory.Model(inputs.alpha), inputs.units)
        # The frozen matrix sees the thresholds that are present, which favours long-lived ones.
        rate = inputs.units.to_reduced("rate", micro_rate)
        drawn = hl_theory.infer_thresholds(sample, inputs.alpha, rate, inputs.relative_drop)
        return cls(hl_theory.Model(inputs.alpha, inputs.relative_drop, drawn), inputs.units)

    def state(self, rate: Floats | float) -> hl_theory.SteadyState:
        return hl_theory.flow_curve(self.model, self.units.to_reduced("rate", rate))

    def stress(self, rates: Floats) -> Floats:
        return np.asarray(self.units.to_physical("stress", self.state(rates).stress))


def predictions(
    results: DensityResults, events: EventMeasurements, notes: list[str]
) -> tuple[Prediction, ...]:
    """The plain and the extended model. What stands in the way is added to the notes."""
    known = {
        name: value for name in _NEEDED if (value := getattr(results, name)) and value.value > 0
    }
    lacking = ", ".join(name for name in _NEEDED if name not in known)
    if lacking or not events.diffusion_per_event:
        notes.append(f"No predictions: they need {lacking or 'more events'}.")
        return ()
    estimates = [
        events.diffusion_per_event,
        known["local_yield_stress"],
        known["relative_drop"],
        product((known["shear_modulus"], 1), (known["event_duration"], 1)),
    ]
    found = []
    for model in get_args(ModelName):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", hl_theory.HLWarning)
            try:
                found.append(_predict(model, estimates, results, abs(events.rate)))
            except hl_theory.HLError as reason:
                notes.append(f"No prediction of the {model} model: {reason}.")
        notes += [f"The {model} model: {warning.message}." for warning in caught]
    return tuple(found)


def _predict(
    name: ModelName, estimates: list[Estimate], results: DensityResults, micro_rate: float
) -> Prediction:
    best = _Inputs(*(estimate.value for estimate in estimates))
    sample = np.array(results.local_yield_stresses) / best.local_yield_stress
    material = _Material.of(name, best, sample, micro_rate)
    rates = np.array([point.rate for point in results.flow_curve])
    stresses = material.stress(rates)

    def stresses_from(inputs: _Inputs, sample: Floats) -> Floats:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", hl_theory.HLWarning)  # the best inputs gave them
            return _Material.of(name, inputs, sample, micro_rate).stress(rates)

    shifts = []
    for field, estimate in zip(fields(best), estimates, strict=True):
        other = replace(best, **{field.name: estimate.value * (1 - _STEP)})
        change = stresses - stresses_from(other, sample)
        shifts.append(change / _STEP * estimate.error / estimate.value)
    if name == "extended":  # a few low thresholds can rule the inference, so the sample matters
        parts = (np.delete(sample, np.s_[group::_GROUPS]) for group in range(_GROUPS))
        jackknife = np.array([stresses_from(best, part / part.mean()) for part in parts])
        shifts += list((jackknife - jackknife.mean(axis=0)) * np.sqrt(1 - 1 / _GROUPS))

    ends = np.append(rates, micro_rate)
    fine = np.geomspace(ends.min() / 2, ends.max() * 2, 24)
    sigma = np.linspace(-1.5, max(2, 1.1 * sample.max()), 141)
    return Prediction(
        model=name,
        stresses=tuple(map(Estimate, stresses.tolist(), np.linalg.norm(shifts, axis=0).tolist())),
        misfit=_misfit(results, stresses, np.array(shifts)),
        flow_curve=_curve(fine, material.stress(fine)),
        block_stress_density=_curve(
            best.units.to_physical("stress", sigma),
            best.units.to_physical("pdf", material.state(micro_rate).pdf(sigma)),
        ),
    )


def _misfit(results: DensityResults, predicted: Floats, shifts: Floats) -> Estimate | None:
    """``shifts`` (sources, rates) is how far each independent error moves the prediction."""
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
