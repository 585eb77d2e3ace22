"""The diffusion of block stresses, and their distribution.

The paper's mean-square stress difference is ⟨(Δσ^m − G₀γ̇t)²⟩. In a steady state Δσ^m averages
to zero, so that this is the variance of Δσ^m plus (G₀γ̇t)². Only the variance is diffusion, and
D_σ is its slope.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..blocks import Grid
from ..compiled import compiled
from ..errors import InsufficientDataError
from ..frame import Floats, Integers
from ..resampling import MIN_GROUPS, contributing_groups
from .window import Window

MAX_SEPARATIONS = 64
"""Times at which the stress differences are taken."""


def stresses_of_grid(window: Window, grid: Grid, blocks: str) -> np.ndarray:
    """The ``material`` or ``lab`` block stresses (s, b) of one of the window's grids."""
    counts = window.grids.prod(axis=1)
    row = window.grids.tolist().index(list(grid))
    start = counts[:row].sum()
    stresses = window.material_stress if blocks == "material" else window.lab_stress
    return np.ascontiguousarray(stresses[:, start : start + counts[row]])


def separations(lag_time: float, longest_time: float, window_lags: int) -> Integers:
    """Numbers of lags from 1 to twice the longest time of the fit, as far as a window reaches."""
    longest = np.clip(round(2 * longest_time / lag_time), 1, window_lags)
    return np.unique(np.linspace(1, longest, MAX_SEPARATIONS).round().astype(np.int64))


@partial(compiled, fastmath=True)
def difference_sums(stresses: np.ndarray, lags: Integers) -> Floats:
    """The count, sum and sum of squares (3, t) of the changes of stresses (s, b) over the lags."""
    samples, blocks = stresses.shape
    sums = np.zeros((3, len(lags)))
    for column, lag in enumerate(lags):
        for origin in range(samples - lag):
            earlier, later = stresses[origin], stresses[origin + lag]
            total = squares = 0.0
            for block in range(blocks):
                change = np.float64(later[block]) - np.float64(earlier[block])
                total += change
                squares += change * change
            sums[0, column] += blocks
            sums[1, column] += total
            sums[2, column] += squares
    return sums


@dataclass(frozen=True, eq=False)
class StressChanges:
    """The times (t,), and samples (1 + g, t) of the mean and variance of Δσ^m after them."""

    time: Floats
    mean: Floats
    variance: Floats

    @classmethod
    def from_sums(cls, time: Floats, sums: Floats) -> "StressChanges":
        """From samples of `difference_sums`, at the times that enough groups reach."""
        reached = contributing_groups(sums[:, 0]) >= MIN_GROUPS
        if not reached.any():
            raise InsufficientDataError("too few windows are as long as a lag. Measure for longer")
        count, total, squares = sums[:, :, reached].swapaxes(0, 1)
        return cls(time[reached], total / count, squares / count - (total / count) ** 2)

    def between(self, start: float, stop: float) -> "StressChanges":
        """The part that a line is fitted to."""
        inside = (self.time > start * (1 - 1e-3)) & (self.time < stop * (1 + 1e-3))
        if inside.sum() < 2:
            raise InsufficientDataError(
                f"a slope needs two times between {start:g} and {stop:g}, and block stresses were "
                f"compared at {self.time[0]:g} to {self.time[-1]:g} only. Take frames more often, "
                "or change diffusion_times"
            )
        if not (self.variance[:, inside] > 0).all():
            raise InsufficientDataError("the block stresses do not fluctuate. Shear for longer")
        return StressChanges(self.time[inside], self.mean[:, inside], self.variance[:, inside])

    def line(self) -> Floats:
        """Samples (2, 1 + g) of the slope and intercept of the variance against time."""
        return np.polyfit(self.time, self.variance.T, 1)

    def exponent(self) -> Floats:
        """Samples of the slope on logarithmic axes."""
        return np.polyfit(np.log(self.time), np.log(self.variance.T), 1)[0]


@dataclass(frozen=True)
class Bins:
    """Equal bins for a stream of block stresses, with one more at each end for outliers."""

    start: float
    width: float
    count: int = 192

    @classmethod
    def around(cls, stresses: np.ndarray) -> "Bins":
        """Bins that reach twelve standard deviations each way from the mean of a first sample."""
        width = (float(stresses.std()) or 1.0) / 8
        return cls(float(stresses.mean()) - width * cls.count / 2, width)

    @property
    def centers(self) -> Floats:
        return self.start + self.width * (np.arange(self.count) + 0.5)

    def counts(self, stresses: np.ndarray) -> Floats:
        """The number of stresses below the bins, in each of them, and above them."""
        index = ((stresses.ravel() - self.start) / self.width + 1).clip(0, self.count + 1)
        return np.bincount(index.astype(np.int64), minlength=self.count + 2).astype(float)
