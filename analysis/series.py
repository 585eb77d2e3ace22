"""Means of correlated time series with their errors, and checks for drift and length.

The variance of a mean is the series' spectrum at zero frequency over its length. The slowest
cosine modes of a series are nearly independent draws from that spectrum, so they give the error
together with its degrees of freedom, also for a series only a few correlation times long.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from .errors import InputError, InsufficientDataError
from .estimate import Check, Estimate
from .frame import Floats

MIN_LENGTH = 8
"""Samples that one replica at least must have."""
MEAN_MODES, DRIFT_MODES = 16, 24
"""Cosine modes of the longest replica that a spectrum is fitted to."""
DRIFT_SAMPLES = 5
"""Independent samples that it takes to tell a drift from a fluctuation."""
ENOUGH_SAMPLES = 10
"""Independent samples below which an error is itself rough."""
FALSE_ALARMS = 0.01
"""The chance that `check_steady` fails although all the series are steady."""
SCATTER_LEVEL = 0.1
"""Significance at which groups count as scattered beyond their own errors."""


@dataclass(frozen=True)
class _Spectrum:
    """The spectrum of an exponential correlation, fitted at low frequency.

    Attributes:
        height: Its value at zero frequency: a mean of n samples has the variance height / n.
        inefficiency: Samples for each independent one, twice the correlation time.
        freedom: Degrees of freedom of ``height``.
    """

    height: float
    inefficiency: float
    freedom: float


def series_mean(replicas: Sequence[ArrayLike]) -> Estimate:
    """The mean of a correlated time series over all its replicas.

    The error allows for correlation in time and for scatter between replicas, and is widened by
    Student's factor so that it remains a 68% interval for short series.

    Args:
        replicas: One evenly sampled series for each replica. Lengths may differ.

    Raises:
        InsufficientDataError: The series are too short to show their correlation time.
    """
    series = _as_series(replicas)
    lengths = np.array([len(values) for values in series])
    means = np.array([values.mean() for values in series])
    mean = float(np.average(means, weights=lengths))
    spectrum = _fit_spectrum(series)
    resolved = spectrum.inefficiency < lengths.max()
    if not resolved and len(series) < 3:
        raise InsufficientDataError(
            f"the series of {lengths.max()} samples drifts, or is no longer than its correlation "
            "time, so its mean has no error: measure over more strain or add replicas"
        )
    height, freedom = spectrum.height, spectrum.freedom
    if contrasts := len(series) - 1:
        scatter = float(lengths @ (means - mean) ** 2) / contrasts
        if not resolved or exceeds_noise(scatter, contrasts, height, freedom):
            height, freedom = scatter, contrasts
        else:
            height = (height * freedom + scatter * contrasts) / (freedom + contrasts)
            freedom += contrasts
    return Estimate(mean, student_error(height / lengths.sum(), freedom))


def check_steady(series: Mapping[str, Sequence[ArrayLike]]) -> Check:
    """Whether any series drifts by more than its fluctuations explain.

    The outcome is ``unknown`` if none does, but one is too short for a drift to stand out.

    Args:
        series: For each label, such as "stress at rate 1e-3", one series for each replica.
    """
    if not series:
        return Check("steady_state", "unknown", "There is no series to look for drift in.")
    drifting, short = [], []
    for label, replicas in series.items():
        try:
            drift, chance = _drift(_as_series(replicas, label))
        except InsufficientDataError:
            short.append(label)
            continue
        if chance < FALSE_ALARMS / len(series):
            drifting.append(f"{label} changes by {drift:+.2g} from start to end")
        elif _independent_samples(replicas, label) < DRIFT_SAMPLES:
            short.append(label)
    if drifting:
        message = (
            f"Not steady: {'; '.join(drifting)}. "
            "Raise flow.transient, or for the recording micro.transient."
        )
        return Check("steady_state", "failed", message)
    if short:
        message = (
            f"No drift in {len(series) - len(short)} of {len(series)} series. Too short to tell a "
            f"drift from a fluctuation: {'; '.join(short)}. Raise flow.strain or micro.strain."
        )
        return Check("steady_state", "unknown", message)
    message = f"No drift beyond the fluctuations in {len(series)} series."
    return Check("steady_state", "passed", message)


def check_samples(series: Mapping[str, Sequence[ArrayLike]]) -> Check:
    """Whether each labelled series holds `ENOUGH_SAMPLES` independent samples over its replicas."""
    if not series:
        return Check("enough_samples", "unknown", "There is no series to count samples in.")
    counts = {label: _independent_samples(replicas, label) for label, replicas in series.items()}
    if few := [f"{label} has about {n}" for label, n in counts.items() if n < ENOUGH_SAMPLES]:
        message = (
            f"Fewer than {ENOUGH_SAMPLES} independent samples, so the errors are themselves rough: "
            f"{'; '.join(few)}. Raise flow.strain, micro.strain or system.replicas."
        )
        return Check("enough_samples", "failed", message)
    label = min(counts, key=counts.__getitem__)
    message = f"The fewest independent samples are about {counts[label]}, in {label}."
    return Check("enough_samples", "passed", message)


def student_error(variance: float, freedom: float) -> float:
    """Half the 68% interval, from a variance estimated with ``freedom`` degrees of freedom."""
    return float(np.sqrt(variance) * special.stdtrit(freedom, special.ndtr(1.0)))


def exceeds_noise(
    scatter: float, freedom: float, noise: float, noise_freedom: float, tests: int = 1
) -> bool:
    """Whether one variance is significantly above another, in one of ``tests`` F tests."""
    return bool(scatter > noise * special.fdtri(freedom, noise_freedom, 1 - SCATTER_LEVEL / tests))


def _as_series(replicas: Sequence[ArrayLike], label: str = "the series") -> list[Floats]:
    series = [np.asarray(values, dtype=float) for values in replicas]
    for index, values in enumerate(series):
        if values.ndim != 1:
            raise InputError(
                f"replica {index} of {label} has the shape {values.shape}: give a list with one "
                "one-dimensional series for each replica, or [values] for a single series"
            )
        if not np.isfinite(values).all():
            raise InputError(f"replica {index} of {label} holds NaN or infinity: leave it out")
    longest = max(map(len, series), default=0)
    if longest < MIN_LENGTH:
        raise InsufficientDataError(
            f"{label} has {longest} samples, and an error needs {MIN_LENGTH}: "
            "measure over more strain"
        )
    return [values for values in series if len(values)]


def _relative_power(frequency: Floats, inefficiency: float | Floats) -> Floats:
    """The spectrum of an AR(1) process over its value at zero frequency."""
    return 1 / (1 + (inefficiency**2 - 1) * np.sin(frequency / 2) ** 2)


def _slow_modes(series: list[Floats], first: int, last: int) -> tuple[Floats, Floats]:
    """Frequency and power of all replicas' cosine modes, up to the longest one's mode ``last``."""
    longest = max(map(len, series))
    frequency, power = [], []
    for values in series:
        modes = np.arange(first, min(len(values), last * len(values) // longest + 1))
        frequency.append(np.pi * modes / len(values))
        power.append(fft.dct(values - values[0], norm="ortho")[modes] ** 2)
    return np.concatenate(frequency), np.concatenate(power)


def _try_spectra(frequency: Floats, power: Floats, trials: Floats) -> tuple[Floats, Floats]:
    """For each trial inefficiency, the best height and the probability given the modes."""
    shapes = _relative_power(frequency, trials[:, None])
    heights = (power / shapes).mean(axis=1)
    return heights, special.softmax(-0.5 * np.log(heights[:, None] * shapes).sum(axis=1))


def _fit_spectrum(series: list[Floats]) -> _Spectrum:
    """The likeliest spectrum of all replicas, with its height taken from the slowest modes."""
    frequency, power = _slow_modes(series, 1, MEAN_MODES)
    if not power.any():
        return _Spectrum(0.0, 1.0, len(power))
    trials = np.geomspace(1, max(map(len, series)), 200)
    inefficiency = float(trials[_try_spectra(frequency, power, trials)[1].argmax()])
    shape = _relative_power(frequency, inefficiency)
    return _Spectrum(power.sum() / shape.sum(), inefficiency, shape.sum() ** 2 / (shape @ shape))


def _independent_samples(replicas: Sequence[ArrayLike], label: str) -> int:
    """How many uncorrelated samples would give as good a mean. Each replica gives one at least."""
    try:
        series = _as_series(replicas, label)
    except InsufficientDataError:
        return sum(np.size(values) > 0 for values in replicas)
    samples = np.concatenate(series)
    height = _fit_spectrum(series).height
    count = len(samples) * min(1.0, samples.var() / height) if height else len(samples)
    return max(len(series), round(count))


def _drift(series: list[Floats]) -> tuple[float, float]:
    """The replicas' common linear change from start to end, and its chance in a steady state.

    A transient would pass for slow noise, so the noise is fitted to the later two thirds, less
    their own trend. The chance is averaged over the correlation times that they allow, up to a
    third of the series.

    Raises:
        InsufficientDataError: That noise is too slow for the length of the series.
    """
    series = [values - values[0] for values in series if len(values) >= MIN_LENGTH]
    lengths = np.array([len(values) for values in series])
    ramps = [np.linspace(-0.5, 0.5, n) for n in lengths]
    weights = np.array([ramp @ ramp for ramp in ramps])
    change = float(sum(map(np.dot, ramps, series)) / weights.sum())

    # A ramp is 99% the first cosine mode: removing a trend empties that mode alone.
    later = [_detrended(values[len(values) // 3 :]) for values in series]
    frequency, power = _slow_modes(later, 2, DRIFT_MODES)
    if not power.any():
        return change, float(change == 0)
    trials = np.geomspace(1, lengths.max() / 3, 60)
    heights, probability = _try_spectra(frequency, power, trials)
    if DRIFT_SAMPLES * trials[probability.argmax()] > lengths.max():
        raise InsufficientDataError("the fluctuations are as slow as a drift")
    noise = heights * (_relative_power(np.pi / lengths, trials[:, None]) @ weights)
    scores = abs(change) * weights.sum() / np.sqrt(noise)
    return change, float(probability @ (2 * special.stdtr(len(power), -scores)))


def _detrended(values: Floats) -> Floats:
    """Less their least-squares line. ``scipy.signal`` does this too, but is slow to import."""
    ramp = np.linspace(-0.5, 0.5, len(values))
    return values - values.mean() - ramp * (ramp @ values) / (ramp @ ramp)
