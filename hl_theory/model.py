"""The parameters of the model: coupling, stress drop and the distribution of thresholds."""

import warnings
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .errors import Array, HLError, HLWarning, number, numbers
from .exact import ALPHA_RANGE


@dataclass(frozen=True, eq=False, init=False)
class Thresholds:
    """A distribution of local yield stresses, in reduced units. It is never rescaled.

    Args:
        values: A sample, or the points of a discrete distribution. Those at or below zero are
            left out with a warning.
        weights: One for each value, in any normalisation. Equal by default.

    Attributes:
        values: Positive and ascending, shape (n,).
        weights: Positive, with sum 1, shape (n,).
    """

    values: Array
    weights: Array

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        values = numbers("thresholds", values).ravel()
        weights = np.ones(values.size) if weights is None else numbers("weights", weights, 0)
        if weights.size != values.size:
            raise HLError(f"{values.size} thresholds need as many weights, not {weights.size}")
        order = np.argsort(values, kind="stable")
        values, weights = values[order], weights.ravel()[order]
        kept = (values > 0) & (weights > 0)
        if not kept.any():
            raise HLError("thresholds must hold at least one positive value of positive weight")
        if unstable := np.count_nonzero(weights[values <= 0]):
            message = f"{unstable} of {values.size} thresholds are not positive and were left out"
            warnings.warn(message, HLWarning, stacklevel=2)
        for name, array in (
            ("values", values[kept]),
            ("weights", weights[kept] / weights[kept].sum()),
        ):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @staticmethod
    def of(sample: "ArrayLike | Thresholds") -> "Thresholds":
        """A sample as a distribution; a distribution as it is."""
        return sample if isinstance(sample, Thresholds) else Thresholds(sample)

    @classmethod
    def gaussian(cls, spread: float) -> Self:
        """A Gaussian of centre 1 and standard deviation ``spread``, cut at 0."""
        spread = number("threshold_spread", spread, 0, 2)
        if spread < 1e-9:
            return cls([1.0])
        edges = np.linspace(max(-5, -1 / spread), 5, 2001)
        z = (edges[1:] + edges[:-1]) / 2
        return cls(1 + spread * z, np.exp(-(z**2) / 2))

    @property
    def mean(self) -> float:
        return float(self.weights @ self.values)

    @property
    def std(self) -> float:
        return float(np.sqrt(self.weights @ (self.values - self.mean) ** 2))

    @property
    def effective_size(self) -> float:
        """The size of an equally weighted sample that is as informative: 1 / Σ weight²."""
        return float(1 / (self.weights @ self.weights))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Thresholds)
            and np.array_equal(self.values, other.values)
            and np.array_equal(self.weights, other.weights)
        )

    def __hash__(self) -> int:
        return hash((self.values.tobytes(), self.weights.tobytes()))

    def __repr__(self) -> str:
        return f"<Thresholds: {self.values.size} values, mean {self.mean:.4g}, std {self.std:.4g}>"


@dataclass(frozen=True)
class Model:
    """An HL model. The defaults give the plain one.

    Attributes:
        alpha: The coupling in D = α r² Γ. It refers to the unit of stress, whatever the mean of
            the thresholds.
        drop_fraction: r. On yielding, a site's stress goes from σ to (1 − r) σ.
        thresholds: The distribution from which a site draws its threshold after each event.
    """

    alpha: float
    drop_fraction: float = 1.0
    thresholds: Thresholds = field(default_factory=lambda: Thresholds([1.0]))

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", number("alpha", self.alpha, *ALPHA_RANGE))
        drop = number("drop_fraction", self.drop_fraction, 0.02, 1)
        object.__setattr__(self, "drop_fraction", drop)
        object.__setattr__(self, "thresholds", Thresholds.of(self.thresholds))
        if not 0.01 <= self.stress_scale <= 100:
            raise HLError(
                f"the thresholds have mean {self.thresholds.mean:g}, but are in reduced units: "
                "divide them by the local yield stress"
            )

    @staticmethod
    def of(model: "float | Model") -> "Model":
        """A coupling α as the plain model; a model as it is."""
        return model if isinstance(model, Model) else Model(model)

    @property
    def coupling(self) -> float:
        """D / Γ = α r²."""
        return self.alpha * self.drop_fraction**2

    @property
    def stress_scale(self) -> float:
        """⟨θ²⟩ / ⟨θ⟩, a typical threshold that many short-lived low ones do not drag down."""
        return self.thresholds.mean + self.thresholds.std**2 / self.thresholds.mean

    @property
    def is_plain(self) -> bool:
        """Whether r = 1 and every threshold is 1."""
        return self.drop_fraction == 1 and bool(np.all(self.thresholds.values == 1))
