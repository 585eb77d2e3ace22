"""Measure the plastic events of a sheared glass, as in Puosi, Olivier and Martens (2015)."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from math import isclose
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError, InsufficientDataError
from ..estimate import Estimate
from ..frame import Floats
from ..resampling import Jackknife
from ..series import series_mean
from .checks import check_events
from .definitions import EXTENT, Definitions, Variant, variants
from .estimators import NO_STRESS, Estimators
from .results import Alternative, Curve, EventMeasurements, EventQuantities
from .sums import EventSums, Layout, sum_windows
from .window import Recording, Window

__all__ = [
    "Alternative",
    "Curve",
    "Definitions",
    "EventMeasurements",
    "EventQuantities",
    "measure_events",
]

MAX_WINDOW_STRAIN = 0.01
"""The strain up to which a block that keeps its particles is still a compact region."""

_RESAMPLED = (
    Estimators.active_particles,
    Estimators.active_fraction,
    Estimators.event_size,
    Estimators.event_duration,
    Estimators.shear_modulus,
    Estimators.stress_diffusion,
    Estimators.diffusion_exponent,
    Estimators.activity_rate,
    Estimators.diffusion_per_event,
    Estimators.stress_per_event,
)

T = TypeVar("T")


def measure_events(
    replicas: Iterable[Iterable[Window]],
    recording: Recording,
    definitions: Definitions = Definitions(),  # noqa: B008 (frozen)
    *,
    defaults: Definitions = Definitions(),  # noqa: B008
) -> EventMeasurements:
    """Measure l_pl, τ_p, G₀, D_σ and Γ, with errors, checks and every alternative definition.

    The windows are read once, and memory does not grow with their number.

    Args:
        replicas: For each independent trajectory of one steady state, its windows in order.
        recording: What the windows were recorded with.
        definitions: The definitions of the main results.
        defaults: The usual ones for this material, which are alternatives where they differ.

    Raises:
        InputError: If there are no windows, if they differ in box or frame interval, or if the
            definitions ask for something that was not recorded.
    """
    if reason := _unrecorded(definitions, recording):
        raise InputError(f"The definitions do not fit the recording: {reason}.")
    others, skipped = [], []
    for variant in variants(definitions, defaults):
        if reason := _unrecorded(variant.definitions, recording):
            skipped.append(f"The alternative {variant.key} is left out: {reason}.")
        else:
            others.append(variant)
    # Which side is nearest to l_pl is known only afterwards, so all are summed.
    resized = [replace(definitions, block_side=side) for side in recording.block_sides]
    wanted = [definitions, *resized, *(variant.definitions for variant in others)]
    sums = sum_windows(replicas, recording, wanted)

    time, strain, _ = sums.piles.total("shear").tolist()
    jackknife = sums.jackknife()
    chosen = Estimators(jackknife, sums.layout, definitions)
    stress = _mean_stress(sums)
    main = _quantities(chosen, stress)

    if main["event_size"]:
        others.append(_fitting_blocks(resized, sums.layout, main["event_size"].value))
    alternatives = tuple(
        Alternative(
            key=key,
            label=label.replace("area", EXTENT[sums.layout.dimension]),
            **_quantities(Estimators(jackknife, sums.layout, other), stress),
        )
        for key, label, other in others
    )
    main["warnings"] += (*_caveats(chosen, sums, main), *skipped)
    return EventMeasurements(
        **main,
        rate=strain / time,
        strain=strain,
        stress_difference=_if_supported(_stress_difference, chosen),
        stress_variance=_if_supported(_stress_variance, chosen),
        correlation=_if_supported(_correlation, chosen),
        block_stress_density=_if_supported(_block_stress_density, chosen, sums),
        checks=check_events(chosen),
        alternatives=alternatives,
    )


def _unrecorded(definitions: Definitions, recording: Recording) -> str | None:
    if not any(isclose(definitions.block_side, side) for side in recording.block_sides):
        sides = ", ".join(f"{side:g}" for side in recording.block_sides)
        return f"block_side is {definitions.block_side:g}, and the recorded sides are {sides}"
    if definitions.threshold < recording.floor * (1 - 1e-9):
        return (
            f"the threshold {definitions.threshold:g} is under the floor {recording.floor:g} "
            "down to which D²min was kept; record with a lower floor"
        )
    return None


def _fitting_blocks(resized: list[Definitions], layout: Layout, event_size: float) -> Variant:
    nearest = min(resized, key=lambda other: abs(layout.real_side(other.block_side) - event_size))
    return Variant("event_sized_blocks", "block side = event size", nearest)


def _mean_stress(sums: EventSums) -> Estimate | str:
    """The mean stress, or why it is withheld. It is correlated for longer than a group lasts."""
    if not sums.layout.has_stress:
        return NO_STRESS
    try:
        error = series_mean(sums.stress_series).error
    except InsufficientDataError as reason:
        return str(reason)
    return Estimate(float(sums.piles.total("stress") / sums.piles.total("intervals")), error)


def _quantities(estimators: Estimators, stress: Estimate | str) -> dict[str, Any]:
    """The fields of `EventQuantities`. ``stress`` is the mean stress, or why it is withheld."""
    outcomes = {"stress": stress}
    for quantity in _RESAMPLED:
        try:
            outcomes[quantity.__name__] = estimators.jackknife.estimate(quantity(estimators))
        except InsufficientDataError as error:
            outcomes[quantity.__name__] = str(error)
    withheld = defaultdict(list)
    for name, outcome in outcomes.items():
        if isinstance(outcome, str):
            withheld[outcome].append(name)
    return {
        **{name: None if isinstance(value, str) else value for name, value in outcomes.items()},
        "definitions": estimators.definitions,
        "block_side": estimators.layout.real_side(estimators.definitions.block_side),
        "warnings": tuple(f"No {', '.join(names)}: {why}." for why, names in withheld.items()),
    }


def _caveats(estimators: Estimators, sums: EventSums, main: dict[str, Any]) -> Iterator[str]:
    """What limits the values that were not withheld."""
    layout, definitions = sums.layout, estimators.definitions
    time, strain, squares = sums.piles.total("shear")
    if squares * sums.piles.total("intervals") > 1.01 * strain**2:
        yield (
            "The shear rate is not constant, and the results are averages over all of it. "
            "Select frames of steady shear at one rate."
        )
    fitted = main["event_duration"] and definitions.duration == "fit"
    if fitted and layout.recording.lag_frames == 1:
        yield (
            "The lag is one frame, so C_p is not seen within it, and event_duration and "
            "activity_rate are rough. Take four frames in each lag."
        )
    if not main["stress_diffusion"]:
        return
    longest, asked = estimators.fitted_changes.time[-1], definitions.diffusion_times[1]
    if longest + layout.lag_time <= asked and longest == estimators.changes.time[-1]:
        yield (
            f"stress_diffusion is fitted up to the time {longest:g}, not {asked:g}, because the "
            "windows end there. Shear more slowly, or record longer windows."
        )
    if definitions.blocks == "material" and sums.window_strain > 1.05 * MAX_WINDOW_STRAIN:
        yield (
            f"Blocks keep their particles over a strain of {sums.window_strain:.2g}, which "
            f"distorts them. Record windows of a strain of {MAX_WINDOW_STRAIN:g} at most."
        )
    if main["shear_modulus"]:
        slope = estimators.fitted_changes.line()[0, 0]
        crossover = slope / (main["shear_modulus"].value * strain / time) ** 2
        if longest > crossover:
            yield (
                f"stress_diffusion is fitted up to the time {longest:g}, but elastic loading "
                f"outgrows diffusion after {crossover:.2g}. Shear more slowly, or lower "
                "diffusion_times."
            )


def _if_supported(function: Callable[..., T], *arguments: object) -> T | None:
    """The result, or None if the data are too few; the warnings of the quantities say why."""
    try:
        return function(*arguments)
    except InsufficientDataError:
        return None


def _curve(jackknife: Jackknife, x: Floats, samples: Floats, *fit: Floats) -> Curve:
    """``fit`` is the x and the y of the fitted line, if there is one."""
    columns = x, samples[0], jackknife.errors(samples), *fit
    return Curve(*(tuple(column.tolist()) for column in columns))


def _stress_difference(estimators: Estimators) -> Curve:
    changes = estimators.changes
    elastic = (estimators.shear_modulus() * estimators.rate())[:, None] * changes.time
    mean_square = changes.variance + np.square(changes.mean - elastic)
    return _curve(estimators.jackknife, changes.time, mean_square)


def _stress_variance(estimators: Estimators) -> Curve:
    points = estimators.jackknife, estimators.changes.time, estimators.changes.variance
    try:
        fitted = estimators.fitted_changes
    except InsufficientDataError:
        return _curve(*points)
    slope, intercept = fitted.line()[:, 0]
    return _curve(*points, fitted.time, slope * fitted.time + intercept)


def _correlation(estimators: Estimators) -> Curve:
    values, interval = estimators.correlation(), estimators.layout.interval
    points = estimators.jackknife, interval * np.arange(values.shape[1], dtype=float), values
    try:
        start, amplitude, decay = estimators.decay
    except InsufficientDataError:
        return _curve(*points)
    frames = np.linspace(start, values.shape[1] - 1, 129)
    return _curve(*points, interval * frames, amplitude[0] * np.exp((start - frames) / decay[0]))


def _block_stress_density(estimators: Estimators, sums: EventSums) -> Curve:
    counts = estimators.block_stress_counts()
    density = counts[:, 1:-1] / (counts.sum(axis=1, keepdims=True) * sums.bins.width)
    filled = np.flatnonzero(density[0])
    shown = slice(filled.min(initial=len(density[0])), filled.max(initial=0) + 1)
    return _curve(estimators.jackknife, sums.bins.centers[shown], density[:, shown])
