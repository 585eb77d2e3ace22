"""The curves behind the measurements of plastic events, each point with its error."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import InsufficientDataError
from ..frame import Floats
from ..resampling import MIN_GROUPS, Jackknife, contributing_groups
from .episodes import KickBins
from .estimators import Estimators
from .results import Curve

_MERGED_BINS = 4  # of the block stresses, to one of half a standard deviation
_FEWEST_ONSETS = 5
_NARROWEST_KICKS = 0.25  # standard deviations, to about which narrower bins are merged


def measure_curves(chosen: Estimators, tenfold: Estimators) -> dict[str, Any]:
    """Those of `EventMeasurements` by name; None if the data are too few for one.

    ``tenfold`` has ten times the threshold of activity.
    """
    wanted: dict[str, tuple[Callable[[Estimators], Curve], Estimators]] = {
        "stress_difference": (_stress_difference, chosen),
        "stress_variance": (_stress_variance, chosen),
        "correlation": (_correlation, chosen),
        "block_stress_density": (_block_stress_density, chosen),
        "yield_rate": (_yield_rate, chosen),
        "tenfold_yield_rate": (_yield_rate, tenfold),
        "kick_density": (_kick_density, chosen),
    }
    curves: dict[str, Curve | None] = dict.fromkeys(wanted)
    for name, (measure, estimators) in wanted.items():
        with suppress(InsufficientDataError):
            curves[name] = measure(estimators)
    return curves


def _curve(jackknife: Jackknife, x: Floats, samples: Floats, *fit: Floats) -> Curve:
    """``fit`` is the x and the y of the fitted line, if there is one."""
    return _from_columns(x, samples[0], jackknife.errors(samples), *fit)


def _from_columns(*columns: Floats) -> Curve:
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


def _block_stress_density(estimators: Estimators) -> Curve:
    counts, bins = estimators.block_stress_counts(), estimators.layout.bins
    density = counts[:, 1:-1] / (counts.sum(axis=1, keepdims=True) * bins.width)
    filled = np.flatnonzero(density[0])
    shown = slice(filled.min(initial=len(density[0])), filled.max(initial=0) + 1)
    return _curve(estimators.jackknife, bins.centers[shown], density[:, shown])


def _yield_rate(estimators: Estimators) -> Curve:
    """A bin counts if it holds a few onsets, or would at the mean rate: a zero then has meaning."""

    def merged(counts: Floats) -> Floats:
        return counts[..., 1:-1].reshape(*counts.shape[:-1], -1, _MERGED_BINS).sum(axis=-1)

    sums, layout = estimators.stressed_episodes(), estimators.layout
    quiet, onsets = merged(sums.quiet_counts), merged(sums.onset_counts)
    chance = sums.onset_counts[0].sum() / sums.quiet_counts[0].sum()
    shown = np.maximum(onsets[0], chance * quiet[0]) >= _FEWEST_ONSETS
    shown &= contributing_groups(quiet) >= MIN_GROUPS
    if not shown.any():
        raise InsufficientDataError("there are too few episodes")
    stress = merged(sums.quiet_counts[0] * np.pad(layout.bins.centers, 1))[shown] / quiet[0, shown]
    exposure = quiet[:, shown] * layout.lag_time
    rates = onsets[:, shown] / exposure
    errors = np.maximum(estimators.jackknife.errors(rates), 1 / exposure[0])  # one onset's worth
    return _from_columns(
        stress, rates[0], errors, stress[[0, -1]], np.full(2, chance / layout.lag_time)
    )


def _kick_density(estimators: Estimators) -> Curve:
    sums = estimators.stressed_episodes()
    mean, variance, _ = sums.kick_moments()
    edges = (KickBins.beside(estimators.layout.bins).edges[1:-1] - mean[0]) / np.sqrt(variance[0])
    _, kept = np.unique(np.floor(edges / _NARROWEST_KICKS), return_index=True)
    counts, edges = np.diff(sums.kick_counts.cumsum(axis=1)[:, kept]), edges[kept]
    density = counts / (sums.kicks[:, :1] * np.diff(edges))
    shown = contributing_groups(counts) >= MIN_GROUPS
    if not shown.any():
        raise InsufficientDataError("there are too few kicks")
    return _curve(estimators.jackknife, ((edges[1:] + edges[:-1]) / 2)[shown], density[:, shown])
