"""Steady flow of the plain and the extended model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import exact
from .errors import Array, numbers
from .model import Model


@dataclass(frozen=True, eq=False)
class SteadyState:
    """Steady flow in reduced units. Each quantity is a number, or an array shaped like the rates.

    Attributes:
        model: The parameters.
        rate: The shear rate γ̇.
        stress: The mean stress ⟨σ⟩.
        activity: The rate of plastic events Γ.
        diffusion: The stress diffusion coefficient D.
    """

    model: Model
    rate: Any
    stress: Any
    activity: Any
    diffusion: Any
    _density: Callable[[int, Array], Array] = field(repr=False)  # of the i-th rate, made positive

    def pdf(self, sigma: ArrayLike) -> Any:
        """The density P(σ) of local stress, with shape ``rate.shape + sigma.shape``."""
        sigma = numbers("sigma", sigma, -np.inf, np.inf).clip(-1e50, 1e50)
        rows = [
            self._density(i, sigma.ravel() * (-1 if rate < 0 else 1))
            for i, rate in enumerate(np.ravel(self.rate))
        ]
        return np.reshape(rows, np.shape(self.rate) + sigma.shape)[()]


def steady_state(alpha: float, rate: ArrayLike) -> SteadyState:
    """The exact steady state of the plain model.

    Args:
        alpha: The coupling α in D = α Γ.
        rate: The shear rate in units of σ_c / (G₀ τ): a number or an array, of either sign.
            Zero gives the limit of slow forward shear.
    """
    model = Model(alpha)
    rate = numbers("rate", rate)
    stress, diffusion, u = exact.solve(model.alpha, np.abs(rate))
    return _state(model, rate, stress, diffusion, partial(_plain_density, model, u, diffusion))


def _state(
    model: Model,
    rate: Array,
    stress: Array,
    diffusion: Array,
    density: Callable[[int, Array], Array],
) -> SteadyState:
    signed = np.where(rate < 0, -stress, stress)
    activity = diffusion / model.coupling
    return SteadyState(model, rate[()], signed[()], activity[()], diffusion[()], density)


def _plain_density(model: Model, u: Array, diffusion: Array, i: int, sigma: Array) -> Array:
    return exact.density(model.alpha, np.ravel(u)[i], np.ravel(diffusion)[i], sigma)
