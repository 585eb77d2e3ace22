"""The verdict on the HL model, computed from the numbers by fixed rules.

A claim holds if a measured ratio is inside its tolerance by two standard errors at every density,
and fails if it is outside by two standard errors at any. Otherwise it is undecided, as are all
claims if the study's scales do not suit the material.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Literal

import hl_theory
from lmpdrive.analysis.estimate import Estimate

from .couplings import product
from .model import DensityResults, Finding
from .suitability import SUITABLE_SCALES

Status = Literal["holds", "fails", "undecided"]
Measure = Callable[[DensityResults], Estimate | None]


@dataclass(frozen=True)
class _Rule:
    key: str
    claim: str
    quantity: str
    measure: Measure
    low: float = -inf
    high: float = inf

    def values(self, densities: Sequence[DensityResults]) -> list[Estimate]:
        return [value for density in densities if (value := self.measure(density))]

    def finding(self, densities: Sequence[DensityResults]) -> Finding | None:
        if not (values := self.values(densities)):
            return None
        statuses = {self._status(value) for value in values}
        status = next(worst for worst in _WORST_FIRST if worst in statuses)
        evidence = f"{self.quantity} is {_span(values)}; the model needs it {self._range()}."
        return Finding(self.key, self.claim, status, evidence)

    def _range(self) -> str:
        if self.low == -inf:
            return f"below {self.high:g}"
        return f"from {self.low:g} to {self.high:g}" if self.high < inf else f"above {self.low:g}"

    def _status(self, estimate: Estimate) -> Status:
        least, most = estimate.value - 2 * estimate.error, estimate.value + 2 * estimate.error
        if most < self.low or least > self.high:
            return "fails"
        return "holds" if self.low <= least and most <= self.high else "undecided"


def verdict(densities: Sequence[DensityResults]) -> tuple[Finding, ...]:
    """The model's assumptions and its predictions of the flow curve, as far as they were tested."""
    findings = tuple(finding for rule in _RULES if (finding := rule.finding(densities)))
    checks = {(check.name, check.status) for density in densities for check in density.checks}
    if (SUITABLE_SCALES, "failed") not in checks:
        return findings
    caveat = "But the study's scales do not suit the material."
    return tuple(
        replace(f, status="undecided", evidence=f"{f.evidence} {caveat}") for f in findings
    )


def measured(key: str, densities: Sequence[DensityResults]) -> list[Estimate]:
    """The measure behind one claim, at each density that has it."""
    return [value for rule in _RULES if rule.key == key for value in rule.values(densities)]


def _span(values: list[Estimate]) -> str:
    ordered = sorted(values, key=lambda estimate: estimate.value)
    return str(ordered[0]) if len(values) == 1 else f"{ordered[0]} to {ordered[-1]}"


def _relative_spread(density: DensityResults) -> Estimate | None:
    spread, mean = density.threshold_spread, density.local_yield_stress
    if not (spread and mean and min(spread.value, mean.value) > 0):
        return None
    return product((spread, 1), (mean, -1))


def _prefactor_ratio(density: DensityResults) -> Estimate | None:
    """The measured prefactor over the one that HL ties to the measured yield stress."""
    if not (density.reduced_prefactor and density.alpha_flow):
        return None
    alpha = density.alpha_flow
    value, nearby = (float(hl_theory.prefactor(alpha.value * f)) for f in (1, 1 - 1e-6))
    predicted = Estimate(value, abs(value - nearby) * 1e6 * alpha.error / alpha.value)
    return product((density.reduced_prefactor, 1), (predicted, -1))


def _misfit(model: str) -> Measure:
    return lambda density: next((p.misfit for p in density.predictions if p.model == model), None)


_WORST_FIRST: tuple[Status, ...] = ("fails", "undecided", "holds")
_RULES = (
    _Rule(
        "single_threshold",
        "Every block yields at the same stress",
        "The spread of σ_c over its mean",
        _relative_spread,
        high=0.1,
    ),
    _Rule(
        "stress_diffusion",
        "Block stresses diffuse",
        "The exponent of their mean-square change in time",
        lambda density: density.diffusion_exponent,
        low=0.75,
        high=1.25,
    ),
    _Rule(
        "full_relaxation",
        "An event relaxes all of a block's stress",
        "Δσ/σ_c",
        lambda density: density.relative_drop,
        low=0.8,
        high=1.2,
    ),
    _Rule(
        "prefactor_relation",
        "The yield stress fixes the prefactor of the flow curve",
        "The measured A over the predicted",
        _prefactor_ratio,
        low=0.75,
        high=1.25,
    ),
    _Rule(
        "plain_flow_curve",
        "The plain model at α_micro predicts the flow curve",
        "Its relative misfit",
        _misfit("plain"),
        high=0.2,
    ),
    _Rule(
        "extended_flow_curve",
        "The extended model predicts the flow curve",
        "Its relative misfit",
        _misfit("extended"),
        high=0.2,
    ),
    _Rule(
        "stress_activation",
        "High stress makes a block yield",
        "In the flow, the yield rate of the most stressed tenth of the blocks over the mean rate",
        lambda density: density.onset_contrast,
        low=2,
    ),
    _Rule(
        "gaussian_kicks",
        "Stress kicks are Gaussian",
        "The kurtosis of the changes of a quiet block's stress",
        lambda density: density.kick_kurtosis,
        low=2,
        high=4,
    ),
)
