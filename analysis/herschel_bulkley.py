"""Weighted fits of the Herschel–Bulkley law, σ = σ_Y + A γ̇ⁿ.

At a given n the law is linear in σ_Y and A. The fit is therefore a scan over n alone, which needs
no starting guess and finds the global minimum in any units.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc, ndtr, stdtrit

from .errors import InputError, InsufficientDataError
from .estimate import Estimate
from .frame import Floats

Weights = Literal["errors", "relative", "uniform"]

_EXPONENTS = np.geomspace(0.02, 5.0, 40)
_POWER_LAW_EXPONENTS = np.geomspace(1e-4, 5.0, 20)
_ROUNDING = 1e-7  # the least relative scatter assumed, so that exact data prove no trifles
_FEW_DEGREES_OF_FREEDOM = 5
_POOR_FIT = 0.15  # relative scatter
_POINTS_NAMED = 8


@dataclass(frozen=True)
class HerschelBulkley:
    """A fit of σ = σ_Y + A γ̇ⁿ, in the units of the data.

    Attributes:
        yield_stress: σ_Y, or None if the data, at two standard errors, allow zero.
        prefactor: A, or None if the data cannot fix it.
        exponent: n, or None if the data cannot fix it. A fixed exponent has error 0.
        parameters: (σ_Y, A, n) of the best curve, withheld ones included.
        covariance: Their 3 × 3 covariance.
        reduced_chi_squared: χ² per degree of freedom, or None if there is none. With relative
            or uniform weights it is the variance of the relative or absolute residuals.
        weights: The weights used.
        points: How many points were fitted.
        left_out: Indices of the points that were not.
        warnings: Why anything was withheld or left out, and what else to beware of.
    """

    yield_stress: Estimate | None
    prefactor: Estimate | None
    exponent: Estimate | None
    parameters: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]
    reduced_chi_squared: float | None
    weights: Weights
    points: int
    left_out: tuple[int, ...]
    warnings: tuple[str, ...]

    def stress(self, rate: ArrayLike) -> Floats:
        """The stress of the best curve at these shear rates."""
        yield_stress, prefactor, exponent = self.parameters
        return yield_stress + prefactor * np.asarray(rate, dtype=float) ** exponent


def fit_herschel_bulkley(
    rate: ArrayLike,
    stress: ArrayLike,
    error: ArrayLike | None = None,
    *,
    exponent: float | None = None,
    weights: Weights | None = None,
) -> HerschelBulkley:
    """Fit σ = σ_Y + A γ̇ⁿ with σ_Y ≥ 0 by weighted least squares.

    Points whose rate or stress is not a positive number are left out, and named in the warnings.

    Args:
        rate: Shear rates, shape (points,), in any order.
        stress: Shear stresses, shape (points,).
        error: Standard errors of the stresses, shape (points,).
        exponent: A value to hold n at. By default n is fitted.
        weights: What each residual is divided by: its ``"errors"`` (the default if there are
            any), its stress (``"relative"``, the default otherwise) or 1 (``"uniform"``).
            Given errors are absolute; the other two take their scale from the residuals.

    Raises:
        InsufficientDataError: There are too few points, or the stress falls with the rate.
    """
    weights = weights or ("relative" if error is None else "errors")
    if exponent is not None and not 0 < exponent <= _EXPONENTS[-1]:
        raise InputError(f"The exponent must be above 0 and at most 5, not {exponent:g}.")
    points, left_out, notes = _usable_points(rate, stress, error, weights)
    points.require(parameters=3 if exponent is None else 2)
    try:
        with np.errstate(all="raise", under="ignore"):
            fit, reasons = _best_fit(points, exponent)
    except (FloatingPointError, np.linalg.LinAlgError):
        raise InsufficientDataError(
            "The rates are too close together, or the numbers too extreme, to be fitted. "
            "Check the columns and their units."
        ) from None
    estimates = {
        name: None if name in reasons else Estimate(float(value), float(error))
        for name, value, error in zip(
            ("yield_stress", "prefactor", "exponent"), fit.parameters, fit.errors, strict=True
        )
    }
    return HerschelBulkley(
        **estimates,
        parameters=tuple(fit.parameters.tolist()),
        covariance=tuple(map(tuple, fit.covariance.tolist())),
        reduced_chi_squared=fit.chi_squared / fit.freedom if fit.freedom else None,
        weights=weights,
        points=len(points.rate),
        left_out=left_out,
        warnings=(*notes, *dict.fromkeys(reasons.values()), *_cautions(points, fit, weights)),
    )


@dataclass(frozen=True)
class _Fit:
    parameters: Floats
    covariance: Floats
    chi_squared: float
    freedom: int
    one_sigma: float  # the rise in χ² that one standard error stands for

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def allows(self, chi_squared: float, sigmas: int) -> bool:
        """Whether a rival curve with this χ² is within so many standard errors of the best."""
        return chi_squared <= self.chi_squared + sigmas**2 * self.one_sigma


@dataclass(frozen=True)
class _Points:
    """A flow curve, what its residuals are divided by, and whether that is a true error."""

    rate: Floats
    stress: Floats
    scale: Floats
    absolute: bool

    def require(self, parameters: int) -> None:
        rates = len(np.unique(self.rate))
        needed = parameters + (not self.absolute)
        if rates < parameters or len(self.rate) < needed:
            raise InsufficientDataError(
                f"A fit of {parameters} parameters with errors needs at least {needed} points at "
                f"{parameters} different rates, with positive rate and stress; found "
                f"{len(self.rate)} at {rates}. Add rates"
                + (", or fix the exponent." if parameters == 3 else ".")
            )

    def solve(self, exponent: float, *, power_law: bool = False) -> tuple[float, float, float]:
        """The best σ_Y ≥ 0 (0 for a power law) and A at one exponent, and their χ²."""
        weight = (self.scale.min() / self.scale) ** 2
        weight /= weight.sum()
        power = (self.rate / self.rate.max()) ** exponent
        centred = weight * (power - weight @ power)
        slope = centred @ (self.stress - weight @ self.stress) / (centred @ power)
        intercept = weight @ (self.stress - slope * power)
        if power_law or intercept < 0:
            intercept, slope = 0.0, weight @ (power * self.stress) / (weight @ power**2)
        residual = (self.stress - intercept - slope * power) / self.scale
        return intercept, slope / self.rate.max() ** exponent, float(residual @ residual)

    def best_exponent(self, exponents: Floats, *, power_law: bool = False) -> float:
        """Scan these exponents, and refine the best between its neighbours."""

        def chi_squared(exponent: float) -> float:
            return self.solve(exponent, power_law=power_law)[2]

        best = int(np.argmin([chi_squared(exponent) for exponent in exponents]))
        bounds = exponents[[max(best - 1, 0), min(best + 1, len(exponents) - 1)]]
        return minimize_scalar(chi_squared, bounds=bounds, options={"xatol": 1e-12}).x

    def fit(self, exponent: float, *, free: bool) -> _Fit:
        """The fit at one exponent, which counts as a fitted parameter if it is ``free``."""
        yield_stress, prefactor, chi_squared = self.solve(exponent)
        count = 2 + free
        freedom = len(self.rate) - count
        one_sigma = 1.0
        if not self.absolute:
            rounding = float(np.mean((_ROUNDING * self.stress / self.scale) ** 2))
            one_sigma = max(chi_squared / freedom, rounding) * _student_factor(freedom) ** 2
        power = self.rate**exponent
        slopes = [np.ones_like(power), power, prefactor * power * np.log(self.rate)][:count]
        jacobian = np.column_stack(slopes) / self.scale[:, None]
        norms = np.linalg.norm(jacobian, axis=0)
        inverse = np.linalg.inv(np.linalg.qr(jacobian / norms, mode="r")) / norms[:, None]
        covariance = np.pad(one_sigma * inverse @ inverse.T, (0, 3 - count))
        parameters = np.array([yield_stress, prefactor, exponent])
        return _Fit(parameters, covariance, chi_squared, freedom, one_sigma)


def _usable_points(
    rate: ArrayLike, stress: ArrayLike, error: ArrayLike | None, weights: Weights
) -> tuple[_Points, tuple[int, ...], list[str]]:
    """The points to fit, the indices of the others, and a note that names those."""
    if weights not in get_args(Weights):
        raise InputError(f"Unknown weights {weights!r}. Choose errors, relative or uniform.")
    if weights == "errors" and error is None:
        raise InputError("There are no errors to weigh by. Give some, or choose relative weights.")
    x, y = np.asarray(rate, dtype=float), np.asarray(stress, dtype=float)
    scales = {"errors": error, "relative": y, "uniform": np.ones_like(y)}
    scale = np.asarray(scales[weights], dtype=float)
    if x.ndim != 1 or not x.shape == y.shape == scale.shape:
        raise InputError("Rate, stress and error must be one-dimensional and equally long.")
    usable = np.isfinite(x) & np.isfinite(y) & (x > 0) & (y > 0)
    if (bad := usable & ~(np.isfinite(scale) & (scale > 0))).any():
        raise InsufficientDataError(
            f"The error at rate {x[bad][0]:g} is {scale[bad][0]:g}, not a positive number. "
            "Correct it, or choose relative weights."
        )
    left_out = tuple(np.flatnonzero(~usable).tolist())
    notes = []
    if left_out:
        named = ", ".join(f"({x[i]:.4g}, {y[i]:.4g})" for i in left_out[:_POINTS_NAMED])
        notes.append(
            f"Left out {len(left_out)} of {len(x)} points, whose rate or stress is not a positive "
            f"number: (rate, stress) = {named}{', …' if left_out[_POINTS_NAMED:] else '.'}"
        )
    return _Points(x[usable], y[usable], scale[usable], weights == "errors"), left_out, notes


def _best_fit(points: _Points, exponent: float | None) -> tuple[_Fit, dict[str, str]]:
    """The fit, and for each parameter that the data do not support the reason."""
    if exponent is None and (fit := _free_fit(points)):
        reasons = _left_open(points, fit)
    else:
        fit = points.fit(exponent or 0.5, free=False)
        reasons = _left_flat(fit, assumed=exponent is None)
    value, error = fit.parameters[0], fit.errors[0]
    if value <= 2 * error:
        reasons["yield_stress"] = (
            f"The data show no yield stress: the best fit, {value:.3g} ± {error:.2g}, is within "
            "two standard errors of zero. If there is one, lower rates would show it."
        )
    return fit, reasons


def _left_flat(fit: _Fit, *, assumed: bool) -> dict[str, str]:
    """What a fit at one exponent leaves open; that is ``assumed`` if the data gave none."""
    prefactor, error = fit.parameters[1], fit.errors[1]
    if prefactor < -3 * error:
        raise InsufficientDataError(
            "The stress falls as the rate rises, which the Herschel–Bulkley law cannot "
            "describe. Check the columns, or fit only the rising part."
        )
    flat = "The stress does not rise clearly with the rate, so the data cannot fix the prefactor"
    if assumed:
        reason = f"{flat} or the exponent, and the yield stress assumes n = 1/2. Add higher rates."
        return {"prefactor": reason, "exponent": reason}
    return {"prefactor": f"{flat}. Add higher rates."} if prefactor <= error else {}


def _free_fit(points: _Points) -> _Fit | None:
    """The fit with n free, or None if it is no better than a constant."""
    exponent = points.best_exponent(_EXPONENTS)
    if points.solve(exponent)[1] <= 0:
        return None
    fit = points.fit(exponent, free=True)
    level = np.average(points.stress, weights=(points.scale.min() / points.scale) ** 2)
    return None if fit.allows(np.sum(((points.stress - level) / points.scale) ** 2), 2) else fit


def _left_open(points: _Points, fit: _Fit) -> dict[str, str]:
    """What a fit with n free leaves open. Where it does, χ² is far from a parabola, so ask χ²."""
    reasons = {}
    (_, prefactor, exponent), (_, prefactor_error, exponent_error) = fit.parameters, fit.errors
    unbounded = any(fit.allows(points.solve(end)[2], 1) for end in _EXPONENTS[[0, -1]])
    if unbounded or exponent_error > exponent:
        reasons["exponent"] = reasons["prefactor"] = (
            "The data cannot fix the exponent, nor with it the prefactor: the best fit has "
            f"n = {exponent:.2g} ± {exponent_error:.2g}, and very different values fit as well. "
            "Widen the range of rates, or fix the exponent."
        )
    elif prefactor_error > prefactor:
        reasons["prefactor"] = (
            f"The data cannot fix the prefactor while the exponent is free: {prefactor:.3g} ± "
            f"{prefactor_error:.2g}. Widen the range of rates, or fix the exponent."
        )
    power = points.best_exponent(_POWER_LAW_EXPONENTS, power_law=True)
    if fit.allows(points.solve(power, power_law=True)[2], 2):
        reasons["yield_stress"] = (
            f"The data show no yield stress: a power law with n = {power:.2g} fits within two "
            "standard errors of the best curve. Add lower rates, or fix the exponent."
        )
    return reasons


def _student_factor(freedom: int) -> float:
    """How much to widen errors, to keep them at 68%, when few residuals set their scale."""
    return float(stdtrit(freedom, ndtr(1.0))) if freedom < _FEW_DEGREES_OF_FREEDOM else 1.0


def _cautions(points: _Points, fit: _Fit, weights: Weights) -> list[str]:
    if points.absolute and fit.freedom and chdtrc(fit.freedom, fit.chi_squared) < 0.01:
        return [
            f"The curve misses the points by more than their errors (χ² = {fit.chi_squared:.3g} "
            f"for {fit.freedom} degrees of freedom), so the fit's errors are too small. Check "
            "the errors, or narrow the range of rates."
        ]
    if weights == "relative" and (scatter := np.sqrt(fit.chi_squared / fit.freedom)) > _POOR_FIT:
        return [
            f"The curve misses the points by {scatter:.0%} on average, so the law describes them "
            "poorly. Narrow the range of rates."
        ]
    return []
