"""From the curves of quasistatic shear to its stresses and the statistics of its avalanches."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError, InsufficientDataError
from ..estimate import Check, Estimate
from ..events.results import Curve
from ..frame import Floats
from ..resampling import Piles, require_groups
from ..series import check_steady, series_mean, student_error
from .events import MIN_DISSIPATION, Event, Loading, Steps, classify_steps
from .sizes import fit_sizes, size_distribution

T = TypeVar("T")

PEAK_STRAIN = 0.3
"""The peak is sought up to this strain. Later maxima are fluctuations of the flow."""
_GROUPS = 16
_CURVE_POINTS = 500
_COMPLETE = 0.99  # the share of the drops above the resolved size that must be events
_IMBALANCE = 0.05
_SIZEABLE = 0.1  # a fall, relative to the mean drop
_CROWDED = 0.25  # the share of steps that are events, at which one event in eight is two
_NO_ENERGY = (
    "There is no energy, so an event is a step in which the stress falls. That misses the smallest "
    "events, and those that raise the stress."
)
_NO_PARTICLES = (
    "The number of particles is not known, so nothing keeps out the false events of a force that "
    "jumps at its cutoff. They can outnumber the true ones: give that number, or a least drop."
)


@dataclass(frozen=True, kw_only=True)
class Avalanches:
    """What quasistatic shear shows. Estimates but the peak are of the strain past the transient.

    Attributes:
        flow_stress: The mean stress.
        peak_stress: The maximum of the replicas' mean curve, up to the strain `PEAK_STRAIN`.
        peak_strain: Where that is.
        shear_modulus: The mean slope of the elastic steps; of all, if none is past the transient.
        events: How many there are in all.
        steady_events: How many of them are past the transient.
        mean_drop: The mean Δσ of those.
        event_spacing: The mean strain from one to the next.
        avalanche_exponent: τ of P(S) ∝ S^−τ exp(−S/S_c), fitted above the resolved size.
        resolved_size: The least size S = V Δσ that the step tells from elasticity.
        transient: The strain up to which the curves are left out.
        steady_strain: The strain past it, summed over replicas.
        size_distribution: P(S), with the fit.
        stress_strain: The curve of each replica, thinned between its events.
        event_table: Every event.
        checks: Whether the conditions that the numbers rest on are met.
        warnings: Why each withheld value is withheld.
    """

    flow_stress: Estimate | None = None
    peak_stress: Estimate | None = None
    peak_strain: float | None = None
    shear_modulus: Estimate | None = None
    events: int = 0
    steady_events: int = 0
    mean_drop: Estimate | None = None
    event_spacing: Estimate | None = None
    avalanche_exponent: Estimate | None = None
    resolved_size: float | None = None
    transient: float = 0.0
    steady_strain: float = 0.0
    size_distribution: Curve | None = field(default=None, repr=False)
    stress_strain: tuple[Curve, ...] = field(default=(), repr=False)
    event_table: tuple[Event, ...] = field(default=(), repr=False)
    checks: tuple[Check, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Stretch:
    """The k steps of one replica that start at or past some strain."""

    step: Floats
    rise: Floats
    drop: Floats
    is_event: np.ndarray
    even_stress: Floats

    @classmethod
    def past(cls, strain: float, steps: Steps) -> "_Stretch | None":
        loading = steps.loading
        first = int(np.searchsorted(loading.strain, strain * (1 - 1e-9)))
        x, y = loading.strain[first:], loading.stress[first:]
        if len(x) < 2:
            return None
        even = np.interp(np.linspace(x[0], x[-1], len(x)), x, y)
        return cls(np.diff(x), np.diff(y), steps.drop[first:], steps.is_event[first:], even)


def measure_avalanches(
    replicas: Loading | Sequence[Loading],
    *,
    transient: float = 0.3,
    min_dissipation: float = MIN_DISSIPATION,
    min_drop: float | None = None,
) -> Avalanches:
    """The flow stress, the modulus and the events of quasistatic shear, with their errors.

    Args:
        replicas: One `Loading`, or several of the same system.
        transient: The strain up to which the curves are left out of the steady-state numbers.
        min_dissipation: An event dissipates more than this × the modulus × a particle's volume.
        min_drop: An event also has a drop above this. By default there is no such limit, or
            without an energy the drop of the size 0.2 × the modulus × a particle's volume.
    """
    loadings = [replicas] if isinstance(replicas, Loading) else list(replicas)
    limits = {"transient": transient, "min_dissipation": min_dissipation, "min_drop": min_drop}
    _check_arguments(loadings, limits)
    steps = [classify_steps(loading, min_dissipation, min_drop) for loading in loadings]
    steady = [stretch for each in steps if (stretch := _Stretch.past(transient, each))]
    table = tuple(event for n, each in enumerate(steps, 1) for event in each.events(n))
    notes = _Notes()
    if any(loading.energy is None for loading in loadings):
        notes.append(_NO_ENERGY)
    if min_drop is None and not all(loading.particles for loading in loadings):
        notes.append(_NO_PARTICLES)

    values = notes.attempt("peak_stress", lambda: _peak(steps, steady)) or {}
    whole = [stretch for each in steps if (stretch := _Stretch.past(-np.inf, each))]
    values["shear_modulus"] = notes.attempt("shear_modulus", lambda: _modulus(steady or whole))
    if steady:
        values |= _steady_state(steady, loadings[0].volume or 1.0, notes)
    else:
        notes.append(
            "No flow_stress, mean_drop, event_spacing or avalanche_exponent: the shear ends within "
            f"the transient of {transient:g}. Shear further, or shorten the transient."
        )
    return Avalanches(
        **values,
        events=len(table),
        transient=transient,
        stress_strain=tuple(map(_thinned, steps)),
        event_table=table,
        checks=tuple(_checks(steady or whole, is_steady=bool(steady))),
        warnings=tuple(notes),
    )


class _Notes(list[str]):
    def attempt(self, names: str, estimate: Callable[[], T]) -> T | None:
        try:
            return estimate()
        except InsufficientDataError as reason:
            self.append(f"No {names}: {reason}.")
            return None


def _check_arguments(loadings: list[Loading], limits: dict[str, float | None]) -> None:
    for name, value in limits.items():
        if value is not None and not 0 <= value < np.inf:
            raise InputError(f"{name} is {value}. Give a number from 0 up.")
    if not loadings:
        raise InputError("there is no curve to measure.")
    volumes = [loading.volume or 1.0 for loading in loadings]
    if max(volumes) > 1.05 * min(volumes):
        raise InputError(
            f"the volumes range from {min(volumes):g} to {max(volumes):g}, so these are no "
            "replicas of one system. Measure them one by one."
        )


def _steady_state(steady: list[_Stretch], volume: float, notes: _Notes) -> dict[str, Any]:
    groups = [volume * each.drop[part][each.is_event[part]] for each, part in _groups(steady)]
    sizes, least = np.concatenate(groups), volume * _resolved_drop(steady)
    stresses = [each.even_stress for each in steady]
    values = {
        "flow_stress": notes.attempt("flow_stress", lambda: series_mean(stresses)),
        "steady_events": len(sizes),
        "steady_strain": float(f"{sum(each.step.sum() for each in steady):.9g}"),
        **(notes.attempt("mean_drop or event_spacing", lambda: _event_means(steady)) or {}),
    }
    if not least > 0:
        notes.append("No avalanche_exponent: the stress never rises, so no step is elastic.")
        return values
    fit = notes.attempt("avalanche_exponent", lambda: fit_sizes(groups, least))
    return values | {
        "avalanche_exponent": fit and fit.exponent,
        "resolved_size": least,
        "size_distribution": size_distribution(sizes, least, fit),
    }


def _groups(stretches: list[_Stretch]) -> Iterator[tuple[_Stretch, np.ndarray]]:
    """Runs of consecutive steps, which are taken as independent. None spans two replicas."""
    for each in stretches:
        count = min(ceil(_GROUPS / len(stretches)), len(each.step))
        yield from ((each, part) for part in np.array_split(np.arange(len(each.step)), count))


def _ratio(
    stretches: list[_Stretch],
    top: Callable[[_Stretch], Floats],
    bottom: Callable[[_Stretch], Floats],
    few: str,
) -> Estimate:
    """The ratio of two sums over the steps, with the error of a jackknife over their groups."""
    piles, groups = Piles(), list(_groups(stretches))
    for each, part in groups:
        terms = {"top": top(each), "bottom": bottom(each), "strain": each.step}
        piles.add({name: np.array(values[part].sum(), float) for name, values in terms.items()})
    jackknife = piles.jackknife(len(groups), "strain")
    require_groups(jackknife.samples["bottom"], few)
    return jackknife.estimate(jackknife.samples["top"] / jackknife.samples["bottom"])


def _modulus(stretches: list[_Stretch]) -> Estimate:
    few = "too few steps are elastic. Take smaller steps"
    return _ratio(stretches, lambda s: s.rise * ~s.is_event, lambda s: s.step * ~s.is_event, few)


def _event_means(steady: list[_Stretch]) -> dict[str, Estimate]:
    few = "too few events lie past the transient. Shear further"
    return {
        "mean_drop": _ratio(steady, lambda s: s.drop * s.is_event, lambda s: s.is_event, few),
        "event_spacing": _ratio(steady, lambda s: s.step, lambda s: s.is_event, few),
    }


def _resolved_drop(steady: list[_Stretch]) -> float:
    """The loading of one step, or the drop above which nearly all are events if that is more."""
    rise, drop, is_event = (
        np.concatenate([getattr(each, name) for each in steady])
        for name in ("rise", "drop", "is_event")
    )
    if not (rise > 0).any():
        return 0.0
    order = np.argsort(-drop, kind="stable")
    complete = np.cumsum(is_event[order]) >= _COMPLETE * np.arange(1, len(drop) + 1)
    least = drop[order][complete].min() if complete.any() else 0.0
    return float(max(np.median(rise[rise > 0]), least))


def _peak(steps: list[Steps], steady: list[_Stretch]) -> dict[str, Any]:
    """Its error is the scatter of three replicas or more, or else that of the flowing stress."""
    loadings = [each.loading for each in steps]
    strain = loadings[0].strain
    strain = strain[strain <= min(PEAK_STRAIN, *(loading.strain[-1] for loading in loadings))]
    if not len(strain):
        raise InsufficientDataError(f"the curve starts past the strain {PEAK_STRAIN:g}")
    stresses = np.array([np.interp(strain, each.strain, each.stress) for each in loadings])
    peak, count = int(stresses.mean(axis=0).argmax()), len(loadings)
    if strain[peak] == loadings[0].strain[-1]:
        raise InsufficientDataError("the stress is still rising at the end. Shear further")
    if count >= 3:
        error = student_error(stresses[:, peak].var(ddof=1) / count, count - 1)
    elif steady:
        error = float(np.sqrt(np.concatenate([each.even_stress for each in steady]).var() / count))
    else:
        raise InsufficientDataError("its error needs three replicas, or strain past the transient")
    value = float(stresses[:, peak].mean())
    return {"peak_stress": Estimate(value, error), "peak_strain": float(strain[peak])}


def _thinned(steps: Steps) -> Curve:
    strain, stress = steps.loading.strain, steps.loading.stress
    events = np.flatnonzero(steps.is_event)
    even = np.linspace(0, len(strain) - 1, _CURVE_POINTS).round().astype(int)
    kept = np.unique(np.concatenate([even, events, events + 1]))
    return Curve(tuple(strain[kept].tolist()), tuple(stress[kept].tolist()), ())


def _checks(stretches: list[_Stretch], *, is_steady: bool) -> Iterator[Check]:
    step, rise, drop, is_event = (
        np.concatenate([getattr(each, name) for each in stretches])
        for name in ("step", "rise", "drop", "is_event")
    )
    share = float(is_event.mean())
    found = f"{share:.1%} of the quasistatic steps are events"
    if share > _CROWDED:
        yield Check(
            "events_resolved", "failed", f"{found}, so many hold several. Take smaller steps."
        )
    else:
        yield Check("events_resolved", "passed", f"{found}.")

    # The loading is that of the steps with no sizeable fall, so a missed event upsets the balance.
    sizeable = _SIZEABLE * np.abs(drop[is_event]).mean() if is_event.any() else 0.0
    elastic = ~is_event & (rise > -sizeable)
    if rise[elastic].sum() > 0:
        loading = rise[elastic].sum() / step[elastic].sum() * step.sum()
        balance = (drop[is_event].sum() + rise.sum()) / loading
        found = f"The drops and the change of stress make up {balance:.1%} of the elastic loading"
        if abs(balance - 1) <= _IMBALANCE:
            yield Check("drop_balance", "passed", f"{found}.")
        else:
            cause = "the stress also falls outside the events, or the steps are too long"
            advice = "Lower the least dissipation or drop of an event, or take smaller steps."
            yield Check("drop_balance", "failed", f"{found}: {cause}. {advice}")

    if is_steady:
        drift = check_steady({"quasistatic stress": [each.even_stress for each in stretches]})
        cures = {"failed": " Lengthen the transient.", "unknown": " Shear further.", "passed": ""}
        message = drift.message.partition(" Raise ")[0] + cures[drift.status]
        yield Check("quasistatic_steady", drift.status, message)
