"""The finite volumes on which P(σ, θ, t) is advanced in time."""

import numpy as np
from scipy import sparse

from .errors import Array
from .mesh import sharing, widening
from .model import Model, Thresholds

_CLASSES = 24  # of thresholds
_GROWTH = 0.2  # from one gap to the next, away from a threshold
_TAIL_GROWTH = 0.03  # the same, beyond the highest threshold


class Grid:
    """One stress axis for each class of thresholds, laid end to end in flat arrays.

    Each axis has nodes at 0 and at ±θ, and is refined towards ±θ, where the boundary layers are.

    Args:
        model: The parameters.
        reach: How far the axes extend beyond the highest threshold.
        fine: Whether to resolve the very thin layers of dying activity, where √D ∝ 1 / t.
        resolution: Divides every gap, and multiplies the number of classes.

    Attributes:
        classes: The thresholds of the axes, and the chance of drawing each.
        parts: The slice of the flat arrays that each axis takes.
        spacing: The usual gap between nodes.
        finest: The gap next to a threshold.
        sigma: The stress at each node, shape (n,).
        width: The length of the cell around each node, shape (n,).
        overstressed: The part of that length which lies beyond the threshold, shape (n,).
        gap: The distance to the next node, shape (n − 1,).
        joined: Whether the next node is on the same axis, shape (n − 1,).
        landing_sigma: The nodes, common to all axes, at which sites land, shape (m,).
        collect: Takes a density to the rate of landing at those nodes, shape (m, n).
        spread: Takes masses at those nodes to the cells of all axes, shape (n, m).
        axis: The nodes of the highest threshold, on which P(σ) is reported.
        marginal: Takes a density to P(σ) on that axis.
    """

    def __init__(self, model: Model, reach: float, fine: bool, resolution: float) -> None:
        scale, kept = model.stress_scale, 1 - model.drop_fraction
        self.classes = _classes(model.thresholds, round(_CLASSES * resolution))
        thresholds = self.classes.values
        # In slow flow D / γ̇ ≈ α r, and central differences need gaps below twice that.
        length = model.coupling / (model.drop_fraction * scale**2)
        coarsest = 0.005 if thresholds.size == 1 else 0.0125
        usual = scale * min(coarsest, max(length, 0.0025))
        finest = 1e-9 * scale if fine else usual / 50
        self.fine, self.resolution = fine, resolution
        self.spacing, self.finest = usual / resolution, finest / resolution

        top = thresholds[-1] + usual * 6 / _GROWTH
        tail = widening(top, reach, self.spacing, _TAIL_GROWTH / resolution)
        axes = []
        for theta in thresholds:
            inner = theta - _distances(theta, finest, usual, resolution)[::-1]
            outer = theta + _distances(top - theta, finest, usual, resolution)
            axes.append(_mirrored(np.concatenate([inner[1:], outer[1:], tail])))
        ends = np.cumsum([axis.size for axis in axes])
        self.parts = [slice(end - axis.size, end) for end, axis in zip(ends, axes, strict=True)]

        self.sigma = np.concatenate(axes)
        self.joined = np.diff(self.sigma) > 0
        self.gap = np.where(self.joined, np.diff(self.sigma), self.spacing)
        middle = np.abs(self.sigma[1:] + self.sigma[:-1]) / 2
        beyond = middle > np.repeat(thresholds, [axis.size for axis in axes])[1:]
        self.width = np.convolve(self.gap * self.joined, [0.5, 0.5])
        self.overstressed = np.convolve(self.gap * self.joined * beyond, [0.5, 0.5])

        core = np.linspace(0, top, int(2 * top / self.spacing))[1:]
        self.landing_sigma = np.unique(kept * _mirrored(np.append(core, tail)))
        yielding = sparse.diags_array(self.overstressed)
        self.collect = (sharing(self.landing_sigma, kept * self.sigma) @ yielding).tocsr()
        weighted = zip(self.classes.weights, axes, strict=True)
        self.spread = sparse.vstack(
            [w * sharing(x, self.landing_sigma) for w, x in weighted], "csr"
        )
        self.axis = axes[-1]
        self.marginal = sparse.hstack([sharing(axis, self.axis).T for axis in axes], "csr")

    def activity(self, density: Array) -> float:
        return float(self.overstressed @ density)

    def mean_stress(self, density: Array) -> float:
        return float((self.width * self.sigma) @ density)

    def overflows(self, density: Array) -> bool:
        """Whether a noticeable share of the sites has come to the ends of the axes."""
        return (self.width * density)[np.abs(self.sigma) >= self.axis[-2]].sum() > 1e-8


def _classes(thresholds: Thresholds, count: int) -> Thresholds:
    """At most ``count`` thresholds: the means within bins of equal width."""
    values, weights = thresholds.values, thresholds.weights
    if values.size <= count:
        bins = np.unique(np.round(values / values[-1], 5), return_inverse=True)[1]
    else:
        low, high = np.interp([1e-4, 1 - 1e-4], np.cumsum(weights), values)
        bins = np.digitize(values, np.linspace(low, high, count + 1)[1:-1])
    mass, moment = np.bincount(bins, weights), np.bincount(bins, weights * values)
    return Thresholds(moment[mass > 0] / mass[mass > 0], mass[mass > 0])


def _distances(length: float, finest: float, usual: float, resolution: float) -> Array:
    """Distances of nodes from a threshold, from 0 to ``length``; the gaps widen smoothly."""
    zone, ratio = usual / _GROWTH, finest / usual
    end = length / zone + np.log((1 - (1 - ratio) * np.exp(-length / zone)) / ratio)
    steps = np.linspace(0, end, int(np.ceil(end / _GROWTH * resolution)) + 1)
    return np.append(0, zone * np.logaddexp(np.log1p(-ratio), np.log(ratio) + steps[1:]))


def _mirrored(positive: Array) -> Array:
    return np.concatenate([-positive[::-1], [0], positive])
