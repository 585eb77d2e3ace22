"""The extended model as a stochastic process of many sites. It shares no code with the solvers."""

from typing import NamedTuple

import numba
import numpy as np


class Run(NamedTuple):
    stress: np.ndarray  # after each step
    activity: np.ndarray
    site_stresses: np.ndarray  # at the end
    site_thresholds: np.ndarray


def simulate(alpha, drop, pool, rates, step, sites, width=0.25):
    """Sites start Gaussian of the given width, and draw thresholds from the values in ``pool``."""
    rng = np.random.default_rng(1)
    sigma, theta = rng.normal(0, width, sites), rng.choice(pool, sites)
    stress, activity = _advance(rng, sigma, theta, alpha * drop**2, drop, pool, rates, step)
    return Run(stress, activity, sigma, theta)


def gaussian_pool(spread):
    pool = np.random.default_rng(2).normal(1, spread, 200_000)
    return pool[pool > 0]


@numba.njit(cache=True)
def _advance(rng, sigma, theta, coupling, drop, pool, rates, step):
    stress, activity = np.empty(rates.size), np.empty(rates.size)
    for n, rate in enumerate(rates):
        overstressed = np.mean(np.abs(sigma) > theta)
        kick = np.sqrt(2 * coupling * overstressed * step)
        for i in range(sigma.size):
            if abs(sigma[i]) > theta[i] and rng.random() < step:
                sigma[i] *= 1 - drop
                theta[i] = pool[int(rng.random() * pool.size)]
            sigma[i] += rate * step + kick * rng.standard_normal()
        stress[n], activity[n] = sigma.mean(), overstressed
    return stress, activity
