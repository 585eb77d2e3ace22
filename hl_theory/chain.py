"""The steady state of the extended model, as a Markov chain from one event to the next.

A site lands at stress s with threshold θ, then drifts and diffuses until it yields. At a given D
the length of that life, the integral of the stress over it and the distribution of the stress at
its end are known in closed form, boundary layers included. The only approximation is that the
stress at yielding and the threshold are rounded to nodes, without bias. The error is of second
order in the spacing of the nodes, whatever the rate. The notation is that of ``exact``.
"""

import warnings
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from scipy.optimize import brentq

from .errors import Array, HLWarning
from .exact import decay_lengths
from .mesh import sharing, subdivided, widening
from .model import Model

SLOWEST_RATE = 1e-20

# The stress loses digits as 1 / u². Below this u the response is linear, and is scaled from here.
_SMALLEST_U = 1e-3


@dataclass(frozen=True, eq=False)
class Nodes:
    """Where the chain lives at one rate.

    Attributes:
        stresses: The stresses at which a site may yield, ascending, shape (m,).
        thresholds: Those of them that serve as thresholds, shape (k,).
    """

    stresses: Array
    thresholds: Array

    @staticmethod
    def spacing(model: Model, resolution: float) -> float:
        return model.stress_scale * min(max(model.drop_fraction / 12, 0.008), 0.025) / resolution

    @classmethod
    def choose(cls, model: Model, rate: float, resolution: float) -> Self:
        values, scale, drop = model.thresholds.values, model.stress_scale, model.drop_fraction
        spacing = cls.spacing(model, resolution)
        levels = np.unique(np.maximum(np.round(values / scale, 7), 1e-7)) * scale
        few = levels.size <= 32 * resolution  # then each is a node, and none is rounded
        marks = np.arcsinh((levels if few else levels[[0, -1]]) / (2 * scale))  # sparse outliers
        parts = np.ceil(np.diff(marks) * 2 * scale / spacing)
        core = 2 * scale * np.sinh(subdivided(marks, parts))

        def side(length: float) -> Array:
            reach = length * (20 + 2 / drop)
            return np.append(core, widening(core[-1], reach, spacing / 2, 0.12 / resolution))

        a, b = decay_lengths(rate, model.coupling)  # Γ ≤ 1 bounds D
        thresholds = core[np.append(0, np.cumsum(parts)).astype(int)] if few else core
        return cls(np.append(-side(b)[::-1], side(a)), thresholds)

    def weights(self, model: Model) -> Array:
        """The model's drawn distribution, rounded to the thresholds."""
        return sharing(self.thresholds, model.thresholds.values) @ model.thresholds.weights


class Lives:
    """What happens to a site between two events, at one rate and one D.

    Args:
        starts: The stresses s at which sites land, shape (m,).
        thresholds: Ascending thresholds θ, shape (k,).

    Attributes:
        duration: The mean time to the next event, shape (m, k).
    """

    def __init__(self, starts: Array, thresholds: Array, rate: float, diffusion: float) -> None:
        self.starts, self.thresholds = starts, thresholds
        self.rate, self.diffusion = rate, diffusion
        self.u = u = rate / diffusion
        self.a, self.b = a, b = decay_lengths(rate, diffusion)
        s, theta = starts[:, None], thresholds

        # A site that lands beyond its threshold must come back to it, or else it yields at once.
        self._entry = z = np.clip(s, -theta, theta)
        self._returns = _decay(np.where(s > z, (s - z) / b, (z - s) / a))
        # From there it ends at θ + Exp(a) with probability `_up`, and otherwise at −θ − Exp(b).
        norm = a + self._ramp(2 * theta) + b * _decay(2 * u * theta)
        self._up = (a + self._ramp(z + theta)) / norm
        self._inner_duration = (self._up * (2 * theta + a + b) - (theta + b) - z) / rate
        self.duration = 1 + self._returns * (self._inner_duration - 1)

    def stress_integral(self) -> Array:
        """The mean of ∫ σ dt over a life, from the balance of σ², shape (m, k)."""
        theta, z, rate = self.thresholds, self._entry, self.rate
        above, below = ((theta + length) ** 2 + length**2 for length in (self.a, self.b))
        gain = below + self._up * (above - below) - z**2
        inner = (gain - 2 * self.diffusion * self._inner_duration) / (2 * rate)
        return self.starts[:, None] + rate + self._returns * (inner - z - rate)

    def transitions(self, weights: Array, nodes: Array) -> Array:
        """The chance of yielding at each node, from each start, shape (m, nodes).

        Thresholds are drawn with ``weights``, and must be among the nodes.
        """
        theta, middle = self.thresholds, (nodes[1:] + nodes[:-1]) / 2
        above, below = self._amplitudes(weights)
        return (
            above @ self._rounded(theta, nodes, middle > theta[:, None])
            + below @ self._rounded(-theta, nodes, middle < -theta[:, None])
            + self._rounded(self.starts, nodes, self._overstressed(weights, middle))
        )

    def density(self, landings: Array, weights: Array, sigma: Array) -> Array:
        """P(σ) / Γ when sites land at the starts with the probabilities ``landings``."""
        theta, s, x = self.thresholds, self.starts, sigma[:, None]
        above, below = (landings @ amplitude for amplitude in self._amplitudes(weights))
        outer = (
            (self._free(x - theta) * (x > theta)) @ above
            + (self._free(x + theta) * (x < -theta)) @ below
            + landings @ (self._free(sigma - s[:, None]) * self._overstressed(weights, sigma))
        )
        # Between the thresholds, integrate flux = γ̇ P − D P′ downwards from +θ.
        beyond = s[:, None] > theta
        edge = above * self._free(np.zeros(1))
        edge += weights * (landings @ (self._free(theta - s[:, None]) * beyond))
        flux = weights * (landings @ (self._returns * (self._up - beyond)))
        depth = np.maximum(theta - x, 0)
        profile = edge * _decay(self.u * depth) + flux * self._ramp(depth) / self.diffusion
        stable = weights.sum() - self._share_below(weights, np.maximum(np.abs(x), s))
        sources = (self._ramp(np.maximum(s - x, 0)) * stable) @ landings / self.diffusion
        inner = (profile * (np.abs(x) <= theta)).sum(axis=1) - sources
        return outer + np.where(np.abs(sigma) <= theta[-1], np.maximum(inner, 0), 0)

    def _amplitudes(self, weights: Array) -> tuple[Array, Array]:
        """The multiples of the free density, centred on ±θ, that the boundaries add beyond them."""
        s, theta, a, b = self.starts[:, None], self.thresholds, self.a, self.b
        z, weight = self._entry, weights * self._returns
        down = self._ramp(theta - z) + b * _decay(self.u * (theta - z))
        down *= _decay(self.u * (theta + z)) * self._up / (a + self._ramp(z + theta))
        return (
            weight * (self._up * (a + b) / a - (s > theta)),
            weight * (down * (a + b) / b - (s < -theta)),
        )

    def _overstressed(self, weights: Array, sigma: Array) -> Array:
        """The chance that a start and σ lie beyond the threshold on one side, shape (m, σ)."""
        s = self.starts[:, None]
        at_start, at_end = (self._share_below(weights, np.abs(x)) for x in (s, sigma))
        return np.minimum(at_start, at_end) * ((s > 0) == (sigma > 0))

    def _share_below(self, weights: Array, stress: Array) -> Array:
        return np.append(0, np.cumsum(weights))[np.searchsorted(self.thresholds, stress)]

    def _free(self, step: Array) -> Array:
        """The density of the change of stress during an exponential wait of mean τ."""
        return _decay(np.where(step > 0, step / self.a, -step / self.b)) / (self.a + self.b)

    def _rounded(self, centres: Array, nodes: Array, factor: Array) -> Array:
        """Free densities, times a factor for each gap, shared out to the nodes."""
        step = nodes - centres[:, None]
        length = np.where(step > 0, self.a, -self.b)
        tail = length * self._free(step)
        survival = tail + (step <= 0)
        integral = length * tail + (step <= 0) * (self.a - self.b - step)  # of survival, to +∞
        mean_survival = -np.diff(integral) / np.diff(nodes)
        masses = np.zeros_like(step)
        masses[:, :-1] = factor * (survival[:, :-1] - mean_survival)
        masses[:, 1:] += factor * (mean_survival - survival[:, 1:])
        return masses

    def _ramp(self, length: Array) -> Array:
        return -np.expm1(-self.u * length) / self.u


class Chain:
    """The stationary chain at one rate and one D, which need not be self-consistent.

    Attributes:
        landings: The probability of landing at each of ``lives.starts``.
        durations: The mean life for each threshold.
        duration: The mean life 1 / Γ.
    """

    def __init__(self, nodes: Nodes, lives: Lives, weights: Array) -> None:
        self.nodes, self.lives, self.weights = nodes, lives, weights
        transitions = lives.transitions(weights, nodes.stresses)
        balance = np.eye(nodes.stresses.size) - transitions.T + 1  # the 1 normalises the solution
        self.landings = np.linalg.solve(balance, np.ones(nodes.stresses.size))
        self.durations = self.landings @ lives.duration
        self.duration = float(self.durations @ weights)

    @classmethod
    def at(cls, model: Model, rate: float, diffusion: float, resolution: float) -> Self:
        nodes = Nodes.choose(model, rate, resolution)
        return cls(nodes, lives_at(model, nodes, rate, diffusion), nodes.weights(model))

    def stress(self) -> float:
        return float(self.landings @ self.lives.stress_integral() @ self.weights) / self.duration


def lives_at(model: Model, nodes: Nodes, rate: float, diffusion: float) -> Lives:
    """The lives that start from the nodes, at a rate raised if need be to keep them accurate."""
    rate = max(rate, SLOWEST_RATE, _SMALLEST_U * diffusion / model.stress_scale)
    return Lives((1 - model.drop_fraction) * nodes.stresses, nodes.thresholds, rate, diffusion)


def solve(model: Model, rate: float, resolution: float) -> tuple[float, float]:
    """The stress and the self-consistent D at a rate ≥ 0."""
    nodes = Nodes.choose(model, rate, resolution)
    weights = nodes.weights(model)

    @cache
    def chain(log_activity: float) -> Chain:
        lives = lives_at(model, nodes, rate, model.coupling * np.exp(log_activity))
        return Chain(nodes, lives, weights)

    # No life is shorter than τ, and the events must release the stress that the shear puts in.
    slow = max(rate, SLOWEST_RATE)
    largest_drop = model.drop_fraction * nodes.thresholds[-1] + slow + model.coupling**0.5
    bracket = np.log(slow / largest_drop) - 0.1, 0.1
    found = chain(brentq(lambda x: x + np.log(chain(x).duration), *bracket, xtol=1e-8))
    stress, diffusion, used_rate = found.stress(), found.lives.diffusion, found.lives.rate
    if used_rate > slow:  # a Newtonian fluid
        return stress * rate / used_rate, diffusion
    return stress, diffusion * rate / used_rate


class Profile:
    """The density of stress in the steady state at a rate ≥ 0."""

    def __init__(self, model: Model, rate: float, resolution: float, smoothing: int = 6) -> None:
        self._model, self._rate = model, max(rate, SLOWEST_RATE)
        self._diffusion = solve(model, self._rate, resolution)[1]
        chain = Chain.at(model, self._rate, self._diffusion, resolution)
        self._thresholds, self._weights = chain.nodes.thresholds, chain.weights
        # One more event, rounded to finer nodes, smooths the kink that each landing point leaves.
        self._stresses = subdivided(chain.nodes.stresses, smoothing)
        self._landings = chain.landings @ chain.lives.transitions(chain.weights, self._stresses)
        self._duration = self._landings @ self._lives(slice(None)).duration @ chain.weights

    def density(self, sigma: Array, which: slice = slice(None)) -> Array:
        """P(σ), or the part of it that some of the thresholds hold."""
        lives, weights = self._lives(which), self._weights[which]

        def evaluate(points: Array) -> Array:
            pieces = np.array_split(points, points.size // 1000 + 1)  # bounds the memory
            parts = [lives.density(self._landings, weights, piece) for piece in pieces]
            return np.concatenate(parts).clip(0) / self._duration

        if lives.rate > self._rate:  # a Newtonian fluid: the odd part is proportional to the rate
            forward = (1 + self._rate / lives.rate) / 2
            return forward * evaluate(sigma) + (1 - forward) * evaluate(-sigma)
        return evaluate(sigma)

    def _lives(self, which: slice) -> Lives:
        nodes = Nodes(self._stresses, self._thresholds[which])
        return lives_at(self._model, nodes, self._rate, self._diffusion)


def warn_if_unresolved(model: Model, resolution: float) -> None:
    """Warn when rounding to nodes stirs the stress by more than 5% of the model's own noise."""
    spacing = Nodes.spacing(model, resolution)
    ratio = ((1 - model.drop_fraction) * spacing) ** 2 / 6 / (2 * model.coupling)
    if ratio > 0.05:
        warnings.warn(
            f"at alpha r² = {model.coupling:.2g} the grid adds about {ratio:.0%} to the stress "
            "diffusion; raise the resolution",
            HLWarning,
            stacklevel=3,
        )


def _decay(exponent: Array) -> Array:
    """exp(−exponent), kept clear of subnormal numbers, on which arithmetic is slow."""
    return np.exp(-np.minimum(exponent, 150))
