"""The distribution of avalanche sizes, and its fit by P(S) ∝ S^−τ exp(−S/S_c) above a least size.

With x = S/S_min the likelihood depends on the sizes only through the means of ln x and x, and is
concave in τ and 1/S_c. So it has one maximum, and a jackknife needs only sums.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import integrate, optimize

from ..errors import InsufficientDataError
from ..estimate import Estimate
from ..events.results import Curve
from ..frame import Floats
from ..resampling import Piles, require_groups

FEWEST_SIZES = 50
LEAST_RANGE = 10.0
"""The cutoff must be this far above the least size, or no power law shows between them."""
LARGEST_ERROR = 0.25
LARGEST_MISFIT = 0.05
"""By how much the fit's cumulative distribution may miss, where chance does not explain more."""
_KOLMOGOROV_1_PERCENT = 1.63
_BINS_PER_DECADE = 4
_POINTS = 2001


@dataclass(frozen=True, eq=False)
class SizeFit:
    """τ, and the fitted probability density at some sizes from the least upwards."""

    exponent: Estimate
    size: Floats
    density: Floats


def fit_sizes(groups: Sequence[Floats], least: float) -> SizeFit:
    """Maximum likelihood, with the error of a jackknife over groups of consecutive events.

    Raises:
        InsufficientDataError: The sizes are too few, too close together, or follow another law.
    """
    scaled = [group[group >= least] / least for group in groups]
    x = np.sort(np.concatenate(scaled))
    if len(x) < FEWEST_SIZES:
        raise InsufficientDataError(
            f"{len(x)} events are above the size {least:.3g} that the step resolves, and it takes "
            f"{FEWEST_SIZES}. Shear further"
        )
    piles = Piles()
    for group in scaled:
        piles.add({"sums": np.array([np.log(group).sum(), group.sum()]), "n": np.array(len(group))})
    jackknife = piles.jackknife(len(scaled), "n")
    require_groups(jackknife.samples["n"], "the events come in too few bursts. Shear further")
    log_x = np.linspace(0, np.log(100 * x[-1]), _POINTS)
    means = jackknife.samples["sums"] / jackknife.samples["n"][:, None]
    exponents, decays = np.transpose([_likeliest(log_x, *each) for each in means])
    exponent, density = jackknife.estimate(exponents), _density(log_x, exponents[0], decays[0])

    reach = min(x[-1], 1 / decays[0]) if decays[0] else x[-1]
    if reach < LEAST_RANGE:
        raise InsufficientDataError(
            f"the sizes are cut off at {reach:.2g} times the least that the step resolves, and a "
            f"power law needs {LEAST_RANGE:g}. Take smaller steps, or a larger system"
        )
    below = np.interp(np.log(x), log_x, integrate.cumulative_trapezoid(density, log_x, initial=0))
    misfit = np.abs(below - (np.arange(len(x)) + 0.5) / len(x)).max()
    if misfit > max(LARGEST_MISFIT, _KOLMOGOROV_1_PERCENT / np.sqrt(len(x))):
        raise InsufficientDataError(
            "the sizes follow no power law with a cutoff: the best misses their cumulative "
            f"distribution by {misfit:.0%}"
        )
    if exponent.error > LARGEST_ERROR:
        raise InsufficientDataError(f"its error would be {exponent.error:.2f}. Shear further")
    size = np.geomspace(1, x[-1], 40)
    return SizeFit(exponent, least * size, np.interp(np.log(size), log_x, density) / (least * size))


def size_distribution(sizes: Floats, least: float, fit: SizeFit | None) -> Curve | None:
    """P(S) of the positive sizes in logarithmic bins, with counting errors, and the fit."""
    sizes = sizes[sizes > 0]
    if not len(sizes):
        return None
    bins = np.floor(_BINS_PER_DECADE * np.log10(sizes / least))
    index, counts = np.unique(bins, return_counts=True)
    low, high = (least * 10 ** (edge / _BINS_PER_DECADE) for edge in (index, index + 1))
    each = 1 / (len(sizes) * (high - low))
    columns = [np.sqrt(low * high), counts * each, np.sqrt(counts) * each]
    if fit:
        columns += [fit.size, fit.density * np.mean(sizes >= least)]
    return Curve(*(tuple(column.tolist()) for column in columns))


def _density(log_x: Floats, exponent: float, decay: float) -> Floats:
    """The probability density of ln x."""
    weight = np.exp(_log_weight(log_x, exponent, decay)[0])
    return weight / float(integrate.simpson(weight, x=log_x))


def _log_weight(log_x: Floats, exponent: float, decay: float) -> tuple[Floats, float]:
    """The logarithm of x^(1 − τ) exp(−λx) less its maximum, and that maximum."""
    values = (1 - exponent) * log_x - decay * np.exp(log_x)
    return values - values.max(), float(values.max())


def _likeliest(log_x: Floats, mean_log: float, mean: float) -> tuple[float, float]:
    """τ and λ = S_min/S_c, at which the model has the sample's means of ln x and of x."""
    moments = np.array([np.ones_like(log_x), log_x, np.exp(log_x) / mean])
    observed = np.array([mean_log, 1.0])

    def cost(parameters: Floats) -> tuple[float, Floats]:
        weight, peak = _log_weight(log_x, parameters[0], parameters[1] / mean)
        total, *sums = integrate.simpson(moments * np.exp(weight), dx=log_x[1])
        return parameters @ observed + peak + np.log(total), observed - np.array(sums) / total

    best = optimize.minimize(
        cost,
        [1.0, 0.3],
        jac=True,
        method="L-BFGS-B",
        bounds=[(-20, 20), (0, 50)],
        options={"ftol": 1e-14, "gtol": 1e-8},
    )
    return float(best.x[0]), float(best.x[1] / mean)
