"""The duration τ_p of an event, from the correlation of D²min in time.

C_p(t) = ⟨D²min(t₀) D²min(t₀ + t)⟩ / ⟨D²min(t₀)²⟩, over the particles that are active at t₀.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..compiled import compiled
from ..errors import InsufficientDataError
from ..frame import Floats
from ..resampling import MIN_GROUPS, contributing_groups
from .clusters import Activity
from .window import Window


class CorrelationTally:
    """The sums of C_p over the consecutive windows of one trajectory.

    A pair of frames counts for the window of the later one. The active particles of the last
    frames are carried along, so the result does not depend on where the windows are cut.
    """

    def __init__(self, lag_frames: int) -> None:
        self._reach = max(8 * lag_frames, 32)
        self._frame = np.empty(0, np.int32)
        self._particle = np.empty(0, np.int32)
        self._d2min = np.empty(0)

    def add(self, window: Window, activity: Activity) -> Floats:
        """Sums (3, t) over pairs of frames that are 0, 1, 2 … frames apart.

        They are the numerator of C_p, its denominator, and the particles active in both frames.
        """
        reach, last = self._reach, len(window.time) - 1
        frame = np.concatenate([self._frame, activity.frame])
        particle = np.concatenate([self._particle, window.particle[activity.rows]])
        d2min = np.concatenate([self._d2min, activity.d2min[activity.rows]])
        products = _products(
            (frame, particle, d2min), (window.frame, window.particle, activity.d2min), reach
        )
        both_active = _products(
            (frame, particle, np.ones_like(d2min)),
            (activity.frame, window.particle[activity.rows], np.ones(len(activity.rows), "f4")),
            reach,
        )
        squares = np.bincount(frame + reach, weights=d2min**2, minlength=reach + last + 1)
        norms = np.correlate(squares, window.measured.astype(float))[::-1]
        carried = slice(np.searchsorted(frame, last - reach, side="right"), None)
        self._frame = frame[carried] - last
        self._particle, self._d2min = particle[carried], d2min[carried]
        return np.array([products, norms, both_active])


@compiled
def _products(origins: tuple[np.ndarray, ...], rows: tuple[np.ndarray, ...], reach: int) -> Floats:
    """Σ D²min(t₀) D²min(t₀ + t). Both tuples are (frame, particle, D²min) in order of frame."""
    origin_frame, origin_particle, origin_d2min = origins
    frame, particle, d2min = rows
    sums = np.zeros(reach + 1)
    if len(frame) == 0 or len(origin_frame) == 0:
        return sums
    # Each particle's origins form a chain, from the latest one backwards.
    latest = np.full(max(particle.max(), origin_particle.max()) + 1, -1)
    previous = np.empty(len(origin_frame), np.int64)
    chained = 0
    for row in range(len(frame)):
        while chained < len(origin_frame) and origin_frame[chained] <= frame[row]:
            previous[chained] = latest[origin_particle[chained]]
            latest[origin_particle[chained]] = chained
            chained += 1
        origin = latest[particle[row]]
        while origin >= 0 and frame[row] - origin_frame[origin] <= reach:
            sums[frame[row] - origin_frame[origin]] += origin_d2min[origin] * d2min[row]
            origin = previous[origin]
    return sums


def correlation(sums: Floats) -> Floats:
    """Samples (1 + g, t) of C_p from those of its sums, as far as enough groups reach."""
    products, norms = sums[:, 0], sums[:, 1]
    reached = np.logical_and.accumulate(contributing_groups(norms) >= MIN_GROUPS)
    if reached.sum() < 3:
        raise InsufficientDataError("too few events can be followed in time. Measure for longer")
    return products[:, reached] / norms[:, reached]


def active_frames(sums: Floats) -> float:
    """For how many frames in a row a particle is active on average, from samples of the sums."""
    active, still_active = sums[0, 2, :2]
    return active / (active - still_active)


class Decay(NamedTuple):
    """Samples of the exponential amplitude × exp(−(k − start)/frames) in the frame count k."""

    start: int
    amplitude: Floats
    frames: Floats


def fit_decay(values: Floats) -> Decay:
    """The least-squares fit of exp(−t/τ_p) to samples (1 + g, t) of C_p."""
    if values[0].min() > 1 / np.e:
        raise InsufficientDataError(
            f"C_p is still {values[0, -1]:.2f} after {values.shape[1] - 1} frames. "
            "Take frames further apart, or shear more slowly"
        )
    if not values[:, 1].all():
        raise InsufficientDataError("C_p falls to zero within one frame. Take frames more often")
    k = np.arange(values.shape[1])
    frames = _decay_frames(lambda model: ((model - values) * model) @ k, values)
    return Decay(0, np.ones(len(values)), frames)


def fit_tail(values: Floats, lag_frames: int) -> Decay:
    """The least-squares fit of an exponential of free height to C_p beyond the lag.

    It spans one more lag, and three frames at least. Later C_p levels off, at the chance that
    the same particle takes part in another event.
    """
    tail = values[:, lag_frames + 1 :][:, : max(lag_frames, 3)]
    if tail.shape[1] < 3 or not tail[:, :2].all():
        raise InsufficientDataError(
            "C_p has no tail beyond the lag. Take frames more often, or define the duration by "
            "the fit to all of C_p"
        )
    k = np.arange(tail.shape[1])

    def amplitude(model: Floats) -> Floats:
        return (model * tail).sum(axis=1, keepdims=True) / (model**2).sum(axis=1, keepdims=True)

    frames = _decay_frames(lambda model: ((amplitude(model) * model - tail) * model) @ k, tail)
    if frames.max() > 10 * len(k):
        raise InsufficientDataError(
            "the tail of C_p hardly decays. Measure for longer, or shear more slowly"
        )
    return Decay(lag_frames + 1, amplitude(np.exp(-k / frames[:, None]))[:, 0], frames)


def _decay_frames(gradient: Callable[[Floats], Floats], values: Floats) -> Floats:
    """The decay times at which the misfit stops falling, by bisection on all samples at once.

    ``gradient`` takes exponentials of the shape of ``values``, and is positive where they decay
    too slowly. The unknown is the factor by which they fall in a frame, between 0 and 1.
    """
    k = np.arange(values.shape[1])
    factor = np.full(len(values), 0.5)
    for step in 0.5 ** np.arange(2, 36):
        factor -= np.copysign(step, gradient(factor[:, None] ** k))
    return -1 / np.log(factor)
