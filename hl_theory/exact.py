"""The steady state of the plain model in closed form, in units σ_c = τ = G₀ = 1.

At a given diffusion coefficient D the density is a sum of exponentials, with the notation

    u = γ̇ / D           the inverse length of the exponentials between the thresholds,
    a, b = m ± γ̇ / 2    the decay lengths above +1 and below −1, where m² = D + γ̇² / 4.

Every formula is arranged as a sum of positive terms divided by cosh u, so that nothing
overflows at large u or cancels at small u.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy.special import exprel, factorial

from .errors import Array, HLError, numbers

ALPHA_RANGE = (1e-6, 1e6)

_SINH_SERIES = 1 / factorial(np.arange(3, 21, 2))
_COSH_SERIES = 2 / factorial(np.arange(4, 22, 2))


def yield_stress(alpha: ArrayLike) -> Any:
    """The dynamic yield stress σ_Y / σ_c: the stress as the rate goes to 0. It is 0 for α ≥ 1/2.

    A number gives a number, and an array an array of its shape.
    """
    return _yield_stress(_slow_limit(numbers("alpha", alpha, *ALPHA_RANGE)))[()]


def prefactor(alpha: ArrayLike) -> Any:
    """A / √(G₀ τ σ_c) in the law σ = σ_Y + A √γ̇ of slow flow, which holds for α < 1/2."""
    alpha = numbers("alpha", alpha, *ALPHA_RANGE)
    if np.any(alpha >= 0.5):
        raise HLError(f"the square-root law needs alpha below 1/2, not {alpha.max():g}")
    u = _slow_limit(alpha)
    h = _hyperbolic(u)
    return ((h.c + 2 * h.s - 6 * h.sech * _yield_stress(u) / u) / (2 * u**1.5 * h.s))[()]


def alpha_from_yield_stress(stress: ArrayLike) -> Any:
    """The coupling α whose yield stress is ``stress`` = σ_Y / σ_c, between 0 and 1/2."""
    stress = numbers("the yield stress over the local yield stress", stress, 0, 0.5 - 1e-6)
    stress = np.maximum(stress, 1e-20)
    u = _bisect(lambda u: _yield_stress(u) - stress, 6 * stress, 2 / (0.5 - stress))
    return (np.tanh(u / 2) / u)[()]


def solve(alpha: ArrayLike, rate: ArrayLike) -> tuple[Array, Array, Array]:
    """The stress, D and u of the steady state, broadcast over α and rates ≥ 0."""
    alpha, rate = np.broadcast_arrays(np.asarray(alpha, float), np.asarray(rate, float))
    at_rest = rate < 1e-200
    moving = np.where(at_rest, 1.0, rate)
    lowest = alpha * moving / (1 + np.sqrt(alpha) + moving)
    diffusion = _bisect(lambda d: _excess_coupling(alpha, moving / d, d), lowest / 2, alpha)
    u = moving / diffusion
    if at_rest.any():
        excess = np.maximum(alpha - 0.5, 0)
        layer = 2 * excess / (1 + np.sqrt(1 + 4 * excess))  # solves α = 1/2 + √D + D
        diffusion = np.where(at_rest, layer**2, diffusion)
        u = np.where(at_rest, _slow_limit(alpha), u)
    m, bias, spread = _moments(u, diffusion)
    stress = u * (spread + diffusion * (diffusion + bias * (1 + 2 * m))) / (2 * alpha)
    return stress, diffusion, u


def density(alpha: float, u: float, diffusion: float, sigma: Array) -> Array:
    """P(σ) of the steady state with these u and D."""
    a, b = decay_lengths(u * diffusion, diffusion) if diffusion > 0 else (1e-200, 1e-200)
    right = a + exprel(-u)
    left = b * np.exp(-u) + exprel(-u)
    x = np.clip(1 - sigma, 0, 1)
    y = np.clip(1 + sigma, 0, 1)
    beyond = np.maximum(np.abs(sigma) - 1, 0)
    above = right * (b * np.exp(-u * x) + x * exprel(-u * x)) * np.exp(-beyond / a)
    below = left * (a + y * exprel(-u * y)) * np.exp(-u * (1 - y) - beyond / b)
    return np.where(sigma >= 0, above, below) / (alpha * (right + left * np.exp(-u)))


def decay_lengths(rate: float, diffusion: float) -> tuple[float, float]:
    """The lengths a and b over which P falls off above and below the thresholds."""
    a = rate / 2 + np.sqrt(diffusion + rate**2 / 4)
    return a, diffusion / a


class _Hyperbolic(NamedTuple):
    """Remainders of the Taylor series of cosh and sinh, each divided by cosh u."""

    sech: Array  # 1
    tanhc: Array  # sinh u / u
    c: Array  # (cosh u − 1) / u²
    s: Array  # (sinh u − u) / u³
    t: Array  # (2 cosh u − 2 − u²) / u⁴


def _hyperbolic(u: Array) -> _Hyperbolic:
    u = np.maximum(u, 1e-100)
    sech = 2 * np.exp(-u) / (1 + np.exp(-2 * u))
    tanhc = np.tanh(u) / u
    c = tanhc * np.tanh(u / 2) / u
    small, large = np.minimum(u, 1) ** 2, np.maximum(u, 1) ** 2
    s = np.where(u < 1, sech * polyval(small, _SINH_SERIES), (tanhc - sech) / large)
    t = np.where(u < 1, sech * polyval(small, _COSH_SERIES), (2 * c - sech) / large)
    return _Hyperbolic(sech, tanhc, c, s, t)


def _moments(u: Array, d: Array) -> tuple[Array, Array, Array]:
    """m, and the two ratios in which the balances of ⟨σ⟩ and ⟨σ²⟩ are written.

    ``bias`` × u is the share of events at positive stress less that at negative stress, and
    ``spread`` × u² = 1 + 2m + D − 2 (1 + m) ``bias``.
    """
    h = _hyperbolic(u)
    rate = u * d
    m = np.sqrt(d + rate**2 / 4)
    norm = m + (1 + rate * u / 2) * h.tanhc
    bias = m * h.tanhc + d / 2 + h.c
    spread = (d + rate**2 / 2) * (h.c - h.s) + m * (h.c - h.t) + (h.s - h.t)
    spread += (1 + 2 * m + d) * d * h.tanhc / 2
    return m, bias / norm, spread / norm


def _excess_coupling(alpha: Array, u: Array, d: Array) -> Array:
    """D / Γ − α, which rises with D. At small u it is measured from the critical α = 1/2."""
    m, bias, spread = _moments(u, d)
    near_critical = m + d - spread * u**2 / 2 - (alpha - 0.5)
    return np.where(u < 1, near_critical, (1 + m) * bias + d / 2 - alpha)


def _slow_limit(alpha: Array) -> Array:
    """u as the rate goes to 0: the root of α = tanh(u/2) / u, or 0 for α ≥ 1/2."""
    zero = np.zeros_like(alpha)
    u = _bisect(lambda u: -_excess_coupling(alpha, u, zero), zero + 1e-9, 2 / alpha)
    return np.where(alpha < 0.5, u, 0.0)


def _yield_stress(u: Array) -> Array:
    """coth(u/2) / 2 − 1 / u."""
    h = _hyperbolic(u / 2)
    return u * (h.c - h.s) / (4 * h.tanhc)


def _bisect(rising: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Positive roots of a rising function, to rounding error, by halving in the logarithm."""
    for _ in range(62):
        middle = np.sqrt(low) * np.sqrt(high)
        above = rising(middle) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.asarray(middle)
