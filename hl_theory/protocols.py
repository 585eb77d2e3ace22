"""Time-dependent flow of the plain and the extended model, in reduced units."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .errors import Array, HLError, number, numbers, positive
from .evolution import Evolution, simulate
from .initial import Initial, gaussian
from .model import Model
from .steady import flow_curve

FASTEST_RATE = 1e4
LONGEST_TIME = 1e10
MOST_POINTS = 20_000


def evolve(
    model: float | Model,
    rate: Callable[[float], float] | ArrayLike,
    times: ArrayLike,
    *,
    initial: Initial = None,
    resolution: float = 1.0,
) -> Evolution:
    """The response to any history of shear rate, from time 0.

    Args:
        model: α for the plain model, or a ``Model``.
        rate: A number, a function of time, or one value for each of ``times``, to be interpolated
            linearly. A function may jump, but a pulse is sure to be seen only if it spans one of
            the ``times``.
        times: When to report, ascending from 0 or later. The solver chooses its own steps.
        initial: P(σ) at time 0: a function of an array of stresses, in any normalisation; a sample
            of local stresses; or a ``SteadyState``. By default ``gaussian(0.25)``.
        resolution: Divides the spacing of the grid and the steps. The error falls as its square.
    """
    times = _checked_times(times)
    return simulate(Model.of(model), _history(rate, times), times, initial, resolution)


def start_up(
    model: float | Model,
    rate: float,
    strain: float = 5.0,
    *,
    points: int = 201,
    initial: Initial = None,
    resolution: float = 1.0,
) -> Evolution:
    """Shear at a constant rate up to ``strain``, reported at evenly spaced ``points``.

    The other arguments are those of ``evolve``.
    """
    if number("rate", rate) == 0:
        raise HLError("a start-up needs a rate other than 0; at rest, use ageing")
    times = np.linspace(0, positive("strain", strain) / abs(rate), _count(points))
    return evolve(model, rate, times, initial=initial, resolution=resolution)


def ageing(
    model: float | Model,
    duration: float,
    *,
    points: int = 101,
    initial: Initial = None,
    resolution: float = 1.0,
) -> Evolution:
    """Rest at fixed strain, reported at time 0 and then at logarithmically spaced times.

    The other arguments are those of ``evolve``, but the default start is a quench from a very
    disordered state, ``gaussian(1)``.
    """
    times = _logarithmic(duration, points)
    if initial is None:
        initial = gaussian(Model.of(model).stress_scale)
    return evolve(model, 0.0, times, initial=initial, resolution=resolution)


def cessation(
    model: float | Model,
    rate: float,
    duration: float,
    *,
    points: int = 101,
    resolution: float = 1.0,
) -> Evolution:
    """Relaxation at fixed strain after steady flow at ``rate`` stops, reported as in ``ageing``."""
    flowing = flow_curve(model, number("rate", rate, -FASTEST_RATE, FASTEST_RATE))
    return ageing(model, duration, points=points, initial=flowing, resolution=resolution)


def creep(
    model: float | Model,
    stress: float,
    duration: float,
    *,
    points: int = 101,
    initial: Initial = None,
    resolution: float = 1.0,
) -> Evolution:
    """Flow under an imposed mean stress, which a sudden elastic strain sets up at time 0.

    It is reported as in ``ageing``. The other arguments are those of ``evolve``.
    """
    stress = number("stress", stress, -FASTEST_RATE, FASTEST_RATE)
    return simulate(Model.of(model), stress, _logarithmic(duration, points), initial, resolution)


def _history(rate: Callable[[float], float] | ArrayLike, times: Array) -> Callable[[float], float]:
    if callable(rate):
        return lambda t: number(f"the rate at time {t:g}", rate(t), -FASTEST_RATE, FASTEST_RATE)
    rates = numbers("rate", rate, -FASTEST_RATE, FASTEST_RATE)
    if rates.ndim == 0:
        return lambda _: float(rates)
    if rates.shape != times.shape:
        raise HLError(f"{times.size} times need as many rates, not shape {rates.shape}")
    return lambda t: float(np.interp(t, times, rates))


def _checked_times(times: ArrayLike) -> Array:
    times = np.atleast_1d(numbers("each time", times, 0, LONGEST_TIME))
    if times.ndim > 1 or not 0 < times.size <= MOST_POINTS or np.any(np.diff(times) <= 0):
        raise HLError(f"times must be a strictly ascending list of 1 to {MOST_POINTS} numbers")
    return times


def _logarithmic(duration: float, points: int) -> Array:
    duration = number("duration", duration, 1e-6, LONGEST_TIME)
    return np.append(0, np.geomspace(duration, min(0.01, duration / 100), _count(points) - 1)[::-1])


def _count(points: int) -> int:
    return int(number("points", points, 2, MOST_POINTS))
