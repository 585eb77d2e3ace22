"""Steady flow of the plain and the extended model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import chain, exact
from .errors import Array, HLError, checked_resolution, numbers
from .model import Model, Thresholds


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


def extended_steady_state(
    alpha: float,
    rate: ArrayLike,
    drop_fraction: float = 1.0,
    threshold_spread: float = 0.0,
    thresholds: ArrayLike | Thresholds | None = None,
    *,
    resolution: float = 1.0,
) -> SteadyState:
    """The steady state with partial relaxation and distributed thresholds.

    Stresses, rates and thresholds share one unit of stress, in which D = α r² Γ. Nothing is
    rescaled to the mean of the thresholds.

    Args:
        alpha: The coupling α.
        rate: The shear rate: a number or an array, as for ``steady_state``.
        drop_fraction: r. On yielding, a site's stress goes from σ to (1 − r) σ.
        threshold_spread: Draw thresholds from a Gaussian of centre 1 and this width, cut at 0.
        thresholds: Or draw them from this sample or distribution. For thresholds that were
            observed during flow, pass what ``infer_thresholds`` makes of them.
        resolution: Divides the spacing of the grid. The error falls as its square.
    """
    if thresholds is None:
        thresholds = Thresholds.gaussian(threshold_spread)
    elif threshold_spread:
        raise HLError("give threshold_spread or thresholds, not both")
    model = Model(alpha, drop_fraction, Thresholds.of(thresholds))
    rate = numbers("rate", rate, -1e6, 1e6)
    resolution = checked_resolution(resolution)
    chain.warn_if_unresolved(model, resolution)
    stress, diffusion = np.empty_like(rate), np.empty_like(rate)
    for i, value in np.ndenumerate(rate):
        stress[i], diffusion[i] = chain.solve(model, abs(value), resolution)
    density = partial(_extended_density, model, rate, resolution)
    return _state(model, rate, stress, diffusion, density)


def flow_curve(model: float | Model, rate: ArrayLike, resolution: float = 1.0) -> SteadyState:
    """The steady state of either model, exact where it can be."""
    model = Model.of(model)
    if model.is_plain:
        return steady_state(model.alpha, rate)
    return extended_steady_state(
        model.alpha, rate, model.drop_fraction, thresholds=model.thresholds, resolution=resolution
    )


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


def _extended_density(model: Model, rate: Array, resolution: float, i: int, sigma: Array) -> Array:
    return chain.Profile(model, abs(np.ravel(rate)[i]), resolution).density(sigma)
