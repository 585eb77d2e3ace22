"""Measure the plastic events of a sheared glass, as in Puosi, Olivier and Martens (2015)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import isclose
from typing import Any

from ..errors import InputError, InsufficientDataError
from ..estimate import Estimate
from ..series import series_mean
from .checks import check_events
from .curves import measure_curves
from .definitions import EXTENT, Definitions, Variant, tenfold, variants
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
    Estimators.onset_rate,
    Estimators.onset_stress,
    Estimators.onset_drop,
    Estimators.onset_contrast,
    Estimators.stress_retained,
    Estimators.kick_kurtosis,
)


def measure_events(
    replicas: Iterable[Iterable[Window]],
    recording: Recording,
    definitions: Definitions = Definitions(),  # noqa: B008 (frozen)
    *,
    defaults: Definitions = Definitions(),  # noqa: B008
) -> EventMeasurements:
    """Measure l_pl, τ_p, G₀, D_σ, Γ and how blocks yield, with errors, checks and alternatives.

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
        **measure_curves(chosen, Estimators(jackknife, sums.layout, tenfold(definitions))),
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
