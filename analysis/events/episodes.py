"""Yielding as it happens in the flow, which puts the rules of the Hébraud–Lequeux model to a test.

A block is active in a lag if the D²min over exactly that lag makes one of its particles active. An
*episode* is a run of such lags. The model has episodes start only above a threshold and end at
zero stress, with Gaussian kicks in between.
"""

from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..blocks import Grid, grid_index
from ..errors import InsufficientDataError
from ..frame import Floats
from ..resampling import require_groups
from .clusters import Activity
from .diffusion import Bins
from .window import Window

KICK_LAGS = 8
"""A kick is the change of a block's stress over this many lags, in all of which it is quiet."""
MOST_STRESSED = 0.1
"""The share of the quiet blocks whose rate of yielding is set against that of all."""

Flags = NDArray[np.bool_]


def active_blocks(window: Window, activity: Activity, grid: Grid, blocks: str, lag: int) -> Flags:
    """(n, b) whether each ``material`` or ``lab`` block is active in each whole lag of a window."""
    ends_a_lag = activity.frame % lag == 0
    frame = activity.frame[ends_a_lag]
    positions = window.position[activity.rows[ends_a_lag]].astype(float)
    if blocks == "material":  # back along the flow, to where the blocks were laid out
        positions[:, 0] -= (window.strain[frame] - window.strain[0]) * positions[:, 1]
        if window.periodic[0]:
            positions[:, 0] %= window.lengths[0]
    active = np.zeros(((len(window.time) - 1) // lag, prod(grid)), dtype=bool)
    active[frame // lag - 1, grid_index(positions, window.lengths, grid)] = True
    return active


@dataclass(frozen=True)
class KickBins:
    """Bins that widen away from zero, since kicks span decades. The outermost take all beyond."""

    scale: float
    step: float = 0.15
    count: int = 140

    @classmethod
    def beside(cls, bins: Bins) -> "KickBins":
        """From a thousandth of the spread of the block stresses, to all of their range."""
        return cls(bins.width / 128)

    @property
    def edges(self) -> Floats:
        return self.scale * np.sinh(self.step * (np.arange(self.count + 1) - self.count / 2))

    def counts(self, kicks: Floats) -> Floats:
        index = (np.arcsinh(kicks / self.scale) / self.step + self.count / 2).clip(
            0, self.count - 1
        )
        return np.bincount(index.astype(np.int64), minlength=self.count).astype(float)


class EpisodeSums(NamedTuple):
    """Sums over blocks and lags. The methods take their jackknife samples, and give samples.

    Attributes:
        starts: (3,) the lags of a block that follow a known one, the episodes that start in them,
            and Σ of their first stresses.
        whole: (5,) of the episodes that were seen from first stress x to last stress y: their
            number, Σx, Σy, Σx² and Σxy.
        kicks: (5,) Σ of the powers 0 to 4.
        quiet_counts: In `Bins`, the stress of each block that has just been quiet for a lag.
        onset_counts: The same for those that then start an episode.
        kick_counts: The kicks in `KickBins`.
    """

    starts: Floats
    whole: Floats
    kicks: Floats
    quiet_counts: Floats
    onset_counts: Floats
    kick_counts: Floats

    def onsets_per_lag(self) -> Floats:
        lags, onsets, _ = self.starts.T
        return onsets / lags

    def onset_stress(self) -> Floats:
        _, onsets, stress = self.starts.T
        return stress / onsets

    def drop(self) -> Floats:
        first, last, _, _ = self._whole_means()
        return first - last

    def retained(self) -> Floats:
        first, last, square, product = self._whole_means()
        if not (square > (1 + 1e-9) * first**2).all():
            raise InsufficientDataError("all episodes start at one stress. Measure for longer")
        return (product - first * last) / (square - first**2)

    def contrast(self, bins: Bins) -> Floats:
        """The rate of yielding at the largest |σ^m| over the mean rate."""
        order = np.argsort(-abs(np.pad(bins.centers, 1, "reflect", reflect_type="odd")))
        quiet, onsets = (
            np.pad(counts[:, order].cumsum(axis=1), ((0, 0), (1, 0)))
            for counts in (self.quiet_counts, self.onset_counts)
        )
        pairs = zip(quiet / quiet[:, -1:], onsets / onsets[:, -1:], strict=True)
        return np.array([np.interp(MOST_STRESSED, *pair) for pair in pairs]) / MOST_STRESSED

    def kick_moments(self) -> tuple[Floats, Floats, Floats]:
        """Their mean, variance and kurtosis."""
        require_groups(
            self.kicks[:, 0],
            f"blocks seldom stay quiet for {KICK_LAGS} lags. Shear more slowly or for longer",
        )
        mean, second, third, fourth = self.kicks.T[1:] / self.kicks.T[0]
        variance = second - mean**2
        if not (variance > 1e-6 * second).all():
            raise InsufficientDataError("the block stresses do not fluctuate. Shear for longer")
        central = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
        return mean, variance, central / variance**2

    def _whole_means(self) -> Floats:
        require_groups(self.whole[:, 0], "too few episodes are seen to end. Measure for longer")
        return self.whole.T[1:] / self.whole.T[0]


class EpisodeTally:
    """The sums over the consecutive windows of one trajectory.

    Blocks are laid out afresh in each window, which makes their stresses jump. Only changes within
    a window are added up, so an episode or a kick may span windows and does not feel the jump.
    """

    def __init__(self, blocks: int) -> None:
        # Before the first frame nothing is known: as if in an episode whose start was not seen.
        self._active = np.ones((KICK_LAGS, blocks), dtype=bool)
        self._stress = np.zeros((KICK_LAGS, blocks))  # at the ends of those lags
        self._onset = np.full((2, blocks), np.nan)  # as it was, and moved along with the jumps
        self._has_begun = False

    def add(self, active: Flags, stress: Floats, bins: Bins) -> EpisodeSums:
        """Take the activity (n, b) of n lags, and the stresses (n + 1, b) around them."""
        lags, blocks = active.shape
        jump = stress[0] - self._stress[-1]
        all_active = np.vstack([self._active, active])
        all_stress = np.vstack([self._stress + jump, stress[1:]])
        was_active, before = all_active[KICK_LAGS - 1 : -1], stress[:-1]
        starts, ends = active & ~was_active, was_active & ~active

        # Row 0 is the episode that was open before this window, and row i one that starts in lag i.
        self._onset[1] += jump
        onsets = np.concatenate([self._onset[:, None], [before, before]], axis=1)
        started = np.vstack([np.ones(blocks, dtype=bool), starts])
        latest = np.maximum.accumulate(started * np.arange(lags + 1)[:, None])
        lag, block = np.nonzero(ends)
        first, moved = onsets[:, latest[lag, block], block]
        last = first - moved + before[lag, block]
        first, last = first[~np.isnan(first)], last[~np.isnan(first)]

        busy = all_active.cumsum(axis=0)
        quiet = busy[KICK_LAGS:] == busy[:-KICK_LAGS]
        kicks = (all_stress[KICK_LAGS:] - all_stress[:-KICK_LAGS])[quiet]
        squares = kicks * kicks

        known = max(lags - (not self._has_begun), 0) * blocks
        self._has_begun |= lags > 0
        self._active, self._stress = all_active[-KICK_LAGS:], all_stress[-KICK_LAGS:]
        self._onset = onsets[:, latest[-1], np.arange(blocks)]
        return EpisodeSums(
            np.array([known, starts.sum(), before[starts].sum()]),
            np.array([len(first), first.sum(), last.sum(), first @ first, first @ last]),
            np.array([len(kicks), kicks.sum(), squares.sum(), kicks @ squares, squares @ squares]),
            bins.counts(before[~was_active]),
            bins.counts(before[starts]),
            KickBins.beside(bins).counts(kicks),
        )
