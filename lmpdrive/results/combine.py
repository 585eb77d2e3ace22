"""The results at one density, from whichever of its measurements there are."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from lmpdrive.analysis.errors import InsufficientDataError
from lmpdrive.analysis.estimate import Check, Estimate
from lmpdrive.analysis.events.measure import Curve, EventMeasurements, EventQuantities
from lmpdrive.analysis.herschel_bulkley import fit_herschel_bulkley
from lmpdrive.analysis.local_yield import Drop, LocalYield
from lmpdrive.analysis.quasistatic.measure import Avalanches

from .couplings import alpha_flow, alpha_from_noise, product
from .model import DensityResults, FlowPoint, Quantities, Variation
from .predict import predictions
from .quasistatic import check_limit

#: The alternative whose blocks need a frozen matrix of their own.
EVENT_SIZED = "event_sized_blocks"
_CURVES = [f.name for f in fields(EventMeasurements) if f.type == Curve | None]
_FROM_EVENTS = {f.name for f in fields(Quantities)} & {f.name for f in fields(EventQuantities)}
_DROPS = {
    "minimum": "drop: to the next minimum",
    "largest_step": "drop: largest step",
    "fraction": "drop: fixed fraction",
}
_BALANCE_FACTOR = 2.0
_MICRO_STRESS = "micro_stress (the mean stress while events were recorded)"
_FREE_FIT = "The fit with n free, which gives the exponent but not yield_stress or prefactor"


@dataclass(frozen=True, kw_only=True)
class Measurements:
    """What was measured at one density.

    Attributes:
        event_sized_yield: The frozen matrix on blocks of the size of an event.
        checks: Those that belong to none of the other parts.
        notes: Warnings, likewise.
    """

    density: float
    flow_curve: tuple[FlowPoint, ...] = ()
    max_fit_rate: float | None = None
    events: EventMeasurements | None = None
    local_yield: LocalYield | None = None
    event_sized_yield: LocalYield | None = None
    quasistatic: Avalanches | None = None
    checks: tuple[Check, ...] = ()
    notes: tuple[str, ...] = ()


def combine(measured: Measurements) -> tuple[DensityResults, list[str]]:
    """The results, and the warnings that go with them."""
    events, local = measured.events, measured.local_yield
    notes = [*measured.notes, *_event_warnings(events), *(local.warnings if local else ())]
    fits = _fits(measured.flow_curve, measured.max_fit_rate, notes)
    main = _quantities(events, local, local, fits.get("yield_stress"), notes)
    results = DensityResults(
        density=measured.density,
        flow_curve=measured.flow_curve,
        quasistatic=measured.quasistatic,
        sensitivity=tuple(_variations(measured, fits.get("yield_stress"))),
        **(fits | main | _event_details(events) | _yield_details(local)),
    )
    alphas = [row.alpha_micro.value for row in (results, *results.sensitivity) if row.alpha_micro]
    checks = [*measured.checks, *(c for part in (events, local) if part for c in part.checks)]
    if results.stress_balance:
        checks.append(check_balance(results.stress_balance))
    if avalanches := measured.quasistatic:
        notes += [f"Quasistatic shear: {warning}" for warning in avalanches.warnings]
        checks += avalanches.checks
        if results.yield_stress and avalanches.flow_stress:
            checks.append(check_limit(results.yield_stress, avalanches.flow_stress))
    results = replace(
        results,
        **_reduced(results),
        alpha_micro_range=(min(alphas), max(alphas)) if alphas else None,
        checks=tuple(checks),
        predictions=predictions(results, events, notes) if events and local else (),
    )
    notes += [check.message for check in checks if check.status == "failed"]
    return results, list(dict.fromkeys(notes))


def check_balance(balance: Estimate) -> Check:
    """In a steady state events release the stress that elasticity loads: Γ Δσ = G₀ γ̇."""
    found = f"The stress balance G₀γ̇/(ΓΔσ) is {balance}"
    low, high = balance.value - 2 * balance.error, balance.value + 2 * balance.error
    if high > 1 / _BALANCE_FACTOR and low < _BALANCE_FACTOR:
        return Check("stress_balance", "passed", f"{found}, which allows 1 within a factor 2.")
    return Check(
        "stress_balance",
        "failed",
        f"{found}, not 1: the events that Γ counts do not each release Δσ, so α_micro mixes two "
        "kinds of event. See the sensitivity for an analysis.drop or analysis.activity that agree.",
    )


def _event_warnings(events: EventMeasurements | None) -> Iterator[str]:
    """They name what is withheld as the results do, and leave out what the results never hold."""
    public = {name: name for name in _FROM_EVENTS} | {"stress": "micro_stress"}
    for warning in events.warnings if events else ():
        if not (match := re.fullmatch(r"No (\w+(?:, \w+)*): (.*)", warning, re.DOTALL)):
            yield warning
        elif names := [public[name] for name in match[1].split(", ") if name in public]:
            withheld = ", ".join(names).replace("micro_stress", _MICRO_STRESS)
            yield f"No {withheld}: {match[2]}"


def _fits(points: Sequence[FlowPoint], max_rate: float | None, notes: list[str]) -> dict[str, Any]:
    if not points:
        return {}
    used = [(p.rate, p.stress) for p in points if p.stress and p.rate <= (max_rate or p.rate)]
    data = [rate for rate, _ in used], [s.value for _, s in used], [s.error for _, s in used]
    fits: dict[str, Any] = {}
    for names, exponent, label in (
        (("yield_stress", "prefactor"), 0.5, "Fit with n = 1/2"),
        (("exponent",), None, _FREE_FIT),
    ):
        try:
            fit = fit_herschel_bulkley(*data, exponent=exponent)
        except InsufficientDataError as reason:
            notes.append(f"No {', '.join(names)}: {reason} Add to flow.rates or flow.strain.")
        else:
            fits |= {name: getattr(fit, name) for name in names}
            for warning in fit.warnings:
                own = warning.replace("show no yield stress", "do not set this fit's σ_Y above 0")
                notes.append(f"{label}: {own if exponent is None else warning}")
    return fits


def _quantities(
    events: EventQuantities | None,
    local: LocalYield | None,
    drop: LocalYield | Drop | None,
    yield_stress: Estimate | None,
    notes: list[str],
) -> dict[str, Any]:
    """The fields of `Quantities`."""
    values = {name: getattr(events, name) for name in _FROM_EVENTS} if events else {}
    if not (local and drop):
        return values
    threshold, jump = local.local_yield_stress, drop.stress_drop
    values |= {
        "local_yield_stress": threshold,
        "stress_drop": jump,
        "relative_drop": drop.relative_drop,
    }
    if not events:
        return values

    known = values | {"yield_stress": yield_stress}

    def derive(
        name: str, needs: Sequence[str], formula: Callable[..., Estimate], *inputs: Estimate | None
    ) -> None:
        """``needs`` has the public names of the quantities that the inputs are made of."""
        try:
            if not all(inputs):
                lacking = " and ".join(need for need in needs if known[need] is None)
                raise InsufficientDataError(f"it needs {lacking or 'more events'}")
            values[name] = formula(*inputs)
        except InsufficientDataError as reason:
            notes.append(f"No {name}: {reason}.")

    noise, of_noise = events.diffusion_per_event, ("stress_diffusion", "activity_rate")
    load, of_load = events.stress_per_event, ("shear_modulus", "activity_rate")
    derive("alpha_hl", (*of_noise, "local_yield_stress"), alpha_from_noise, noise, threshold)
    derive("alpha_micro", (*of_noise, "stress_drop"), alpha_from_noise, noise, jump)
    derive(
        "alpha_flow", ("yield_stress", "local_yield_stress"), alpha_flow, yield_stress, threshold
    )
    derive("stress_balance", (*of_load, "stress_drop"), _ratio, load, jump)
    return values


def _ratio(numerator: Estimate, denominator: Estimate) -> Estimate:
    return product((numerator, 1), (denominator, -1))


def _variations(measured: Measurements, yield_stress: Estimate | None) -> Iterator[Variation]:
    events, local = measured.events, measured.local_yield
    for other in events.alternatives if events else ():
        assert events
        blocks = local
        if other.block_side != events.block_side:
            blocks = measured.event_sized_yield if other.key == EVENT_SIZED else None
        values = _quantities(other, blocks, blocks, yield_stress, [])
        yield Variation(key=other.key, label=other.label, **values)
    for drop in local.drops if local else ():
        assert local
        if drop.stress_drop != local.stress_drop:
            values = _quantities(events, local, drop, yield_stress, [])
            yield Variation(key=f"drop_{drop.definition}", label=_DROPS[drop.definition], **values)


def _event_details(events: EventMeasurements | None) -> dict[str, Any]:
    if events is None:
        return {}
    return {
        "micro_rate": float(f"{events.rate:.9g}"),
        "micro_strain": float(f"{events.strain:.9g}"),
        "micro_stress": events.stress,
        "curves": {name: curve for name in _CURVES if (curve := getattr(events, name))},
    }


def _yield_details(local: LocalYield | None) -> dict[str, Any]:
    if local is None:
        return {}
    return {
        "threshold_spread": local.spread,
        "local_modulus": local.local_modulus,
        "frozen_blocks": local.blocks,
        "unyielded_blocks": local.unyielded,
        "local_yield_stresses": local.yield_stresses,
        "stress_drops": local.stress_drops,
    }


def _reduced(results: DensityResults) -> dict[str, Any]:
    """The flow curve's two constants in the units of the HL model."""
    scales = results.local_yield_stress, results.shear_modulus, results.event_duration
    positive = [scale for scale in scales if scale and scale.value > 0]
    reduced = {}
    if results.yield_stress and scales[0] in positive:
        reduced["reduced_yield_stress"] = _ratio(results.yield_stress, positive[0])
    if results.prefactor and results.prefactor.value > 0 and len(positive) == 3:
        factors = ((scale, -0.5) for scale in positive)
        reduced["reduced_prefactor"] = product((results.prefactor, 1), *factors)
    return reduced
