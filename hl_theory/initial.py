"""The user's initial distribution of stress, placed on a grid."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from . import chain
from .errors import Array, HLError, HLWarning, numbers, positive
from .grid import Grid
from .mesh import sharing
from .model import Model
from .steady import SteadyState

Initial = Callable[[Array], ArrayLike] | SteadyState | ArrayLike | None

DEFAULT_WIDTH = 0.25


def gaussian(width: float) -> Callable[[Array], Array]:
    """An initial state: Gaussian local stresses with mean 0 and standard deviation ``width``."""
    width = positive("width", width)
    return lambda sigma: np.exp(-((sigma / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))


def place(initial: Initial, model: Model, grid: Grid) -> Array:
    """P at the nodes, normalised.

    A steady state brings its correlation between stress and threshold, if its thresholds are the
    model's. Otherwise every site has just drawn its threshold.
    """
    if isinstance(initial, SteadyState):
        if np.ndim(initial.rate):
            raise HLError("the initial steady state must be at one rate, not an array of rates")
        if grid.classes.values.size > 1 and initial.model.thresholds == model.thresholds:
            return _normalised(grid, _joint_density(initial, grid))
        initial = initial.pdf
    if initial is None:
        initial = gaussian(DEFAULT_WIDTH * model.stress_scale)
    if callable(initial):
        return _drawn(grid, _evaluated(initial, grid))
    bound = 100 * model.stress_scale
    sample = numbers("each initial stress, in reduced units,", initial, -bound, bound).ravel()
    if not sample.size:
        raise HLError("the initial sample of stresses is empty")
    return shifted(grid, _drawn(grid, _smoothed(sample, grid)), sample.mean())


def shifted(grid: Grid, density: Array, stress: float) -> Array:
    """The density after the sudden elastic strain that takes its mean to ``stress``."""
    moved, shift = density, 0.0
    for _ in range(6):  # interpolation moves the mean a little too
        shift += stress - grid.mean_stress(moved)
        axes = ((grid.sigma[part], density[part]) for part in grid.parts)
        moved = _normalised(grid, np.concatenate([np.interp(x - shift, x, p) for x, p in axes]))
    return moved


def _joint_density(state: SteadyState, grid: Grid) -> Array:
    """The state solved again for the grid's thresholds, so that rounding overstresses no site."""
    model = replace(state.model, thresholds=grid.classes)
    profile = chain.Profile(model, abs(state.rate), grid.resolution, smoothing=2)
    sigma = grid.sigma * (-1 if state.rate < 0 else 1)
    parts = enumerate(grid.parts)
    return np.concatenate([profile.density(sigma[part], slice(k, k + 1)) for k, part in parts])


def _evaluated(function: Callable[[Array], ArrayLike], grid: Grid) -> Array:
    points = np.append(grid.sigma, grid.sigma[:-1] + grid.gap / 2)
    values = numbers("the initial P(sigma)", function(points), 0)
    if values.shape != points.shape:
        raise HLError("the initial P(sigma) must return one value for each stress in an array")
    density, between = np.split(values, [grid.sigma.size])
    total = grid.width @ density
    if total > 0 and abs((grid.gap * grid.joined) @ between / total - 1) > 0.05:
        message = f"the initial P(sigma) is too sharp for a grid of spacing {grid.spacing:.2g}"
        warnings.warn(f"{message}; widen it or raise the resolution", HLWarning, stacklevel=2)
    return density


def _smoothed(sample: Array, grid: Grid) -> Array:
    """Cell averages of the sample, each value blurred by a Gaussian as wide as two usual gaps."""
    fine = grid.spacing / 4
    nodes = np.arange(sample.min() - 40 * fine, sample.max() + 40 * fine, fine)
    below = np.cumsum(gaussian_filter1d(sharing(nodes, sample) @ np.ones(sample.size), 8))
    cells = []
    for part in grid.parts:
        edges = np.convolve(grid.sigma[part], [0.5, 0.5], "valid")
        cumulative = np.interp(edges, nodes + fine / 2, below)
        cells.append(np.diff(cumulative, prepend=0, append=below[-1]).clip(0))
    return np.concatenate(cells) / grid.width


def _drawn(grid: Grid, density: Array) -> Array:
    sizes = [part.stop - part.start for part in grid.parts]
    return _normalised(grid, density * np.repeat(grid.classes.weights, sizes))


def _normalised(grid: Grid, density: Array) -> Array:
    total = grid.width @ density
    if not total > 0:
        raise HLError(
            f"the initial P(sigma) is zero at every node (spacing {grid.spacing:.2g}, up to "
            f"±{grid.axis[-1]:.2g}); widen it, and give it in reduced units"
        )
    return density / total
