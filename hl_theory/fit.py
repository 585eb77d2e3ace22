"""Fit of the plain model's exact flow curve, σ = σ_c S(α, γ̇ G₀ τ / σ_c), to measured points."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.optimize import OptimizeResult, least_squares
from scipy.special import chdtrc

from . import exact
from .errors import Array, HLError, number, numbers, positive

_NAMES = ("alpha", "local_yield_stress", "viscosity")
# The α at which χ² is profiled. They crowd at 1/2, where the curve changes fastest.
_ALPHAS = np.concatenate(
    [
        np.geomspace(0.01, 0.08, 5),
        np.linspace(0.1, 0.425, 14),
        0.5 - np.array([0.05, 0.03, 0.015, 0.005, 0]),
        0.5 + np.geomspace(0.003, 1.5, 9),
    ]
)
_LOG_RATES = np.linspace(-35, 15, 201)

_LARGEST_ERROR = 0.2  # relative; beyond it a parameter is withheld


@dataclass(frozen=True)
class Parameter:
    """A fitted value and its standard error, which is 0 for one that was held fixed."""

    value: float
    error: float


@dataclass(frozen=True)
class FlowFit:
    """The best exact flow curve, in the units of the data. What they cannot fix is None.

    Attributes:
        alpha: The coupling α.
        local_yield_stress: σ_c.
        viscosity: The product G₀ τ, the slope of the flow curve at high rates. No flow curve
            separates its factors.
        yield_stress: σ_Y in σ = σ_Y + A √γ̇, which slow flow fixes even when the above are not.
        prefactor: A.
        reduced_chi_squared: None if the data have no errors.
        misfit: The root mean square of the relative residuals.
        notes: Which parameters the data cannot separate, and any other reservations.
    """

    alpha: Parameter | None
    local_yield_stress: Parameter | None
    viscosity: Parameter | None
    yield_stress: Parameter | None
    prefactor: Parameter | None
    reduced_chi_squared: float | None
    misfit: float
    notes: tuple[str, ...]
    _logs: tuple[float, ...] = field(repr=False)

    def stress(self, rate: ArrayLike) -> Any:
        """The fitted curve, which is valid within the data even where parameters are withheld."""
        return _curve(np.array(self._logs), numbers("rate", rate, 0))[()]


def fit_flow_curve(
    rate: ArrayLike,
    stress: ArrayLike,
    error: ArrayLike | None = None,
    *,
    alpha: float | None = None,
    local_yield_stress: float | None = None,
    viscosity: float | None = None,
) -> FlowFit:
    """Fit α (from 0.01 to 2), σ_c and G₀ τ, in any consistent physical units.

    Args:
        rate: Positive shear rates, shape (n,).
        stress: Positive stresses, shape (n,).
        error: Their standard errors; the parameters' errors grow if the scatter is larger. Without
            them, all points have the same relative error, estimated from the scatter.
        alpha: Hold α at this value.
        local_yield_stress: Hold σ_c at this value.
        viscosity: Hold G₀ τ at this value.
    """
    rate, stress = numbers("each rate", rate, 1e-30), numbers("each stress", stress, 1e-30)
    weight = 1 / (stress if error is None else numbers("each error", error, 1e-40))
    if rate.ndim != 1 or not rate.shape == stress.shape == weight.shape:
        raise HLError("rate, stress and error must be lists of the same length")
    if alpha is not None:
        alpha = number("alpha", alpha, *exact.ALPHA_RANGE)
    given = zip(_NAMES, (alpha, local_yield_stress, viscosity), strict=True)
    held = np.array([np.nan if x is None else np.log(positive(name, x)) for name, x in given])
    free = np.isnan(held)
    if not free.any():
        raise HLError("every parameter is held; leave at least one to fit")
    if np.unique(rate).size <= free.sum():
        raise HLError(
            f"{free.sum()} free parameters need at least {free.sum() + 1} different rates, not "
            f"{np.unique(rate).size}; add points or hold a parameter"
        )

    data = _Data(rate, stress, weight)
    profile, profile_chi2 = data.profile(held)
    logs, solution = data.polish(profile[profile_chi2.argmin()], free)
    total, dof = 2 * solution.cost, rate.size - free.sum()
    variance = max(total / dof, 1e-20 if error is None else 1)
    _, singular, directions = np.linalg.svd(solution.jac, full_matrices=False)
    scatter = np.zeros((free.sum(), 3))  # of the logarithms, along each principal direction
    scatter[:, free] = directions * np.sqrt(variance) / np.maximum(singular, 1e-12)[:, None]

    # χ² can level off along α, so an error is at least a third of the reach of three errors.
    rivals = profile[profile_chi2 <= total + 9 * variance]
    errors = np.linalg.norm(scatter, axis=0)
    errors = np.maximum(errors, np.abs(rivals - logs).max(axis=0, initial=0) / 3) * free
    loose = errors > _LARGEST_ERROR
    at_limit = free[0] and not 1.01 * _ALPHAS[0] < np.exp(logs[0]) < 0.99 * _ALPHAS[-1]
    loose[0] |= at_limit
    found = [
        None if unknown else Parameter(float(value), float(value * relative))
        for value, relative, unknown in zip(np.exp(logs), errors, loose, strict=True)
    ]
    slow_flow = _slow_flow(logs, scatter, rivals)
    notes = _notes(loose, at_limit, slow_flow[0] is not None)
    if error is not None and chdtrc(dof, total) < 1e-3:
        notes.append(f"The model does not fit within the errors: reduced χ² is {total / dof:.3g}.")
    ordered = solution.fun[np.argsort(rate)]
    if total > 1e-10 and ordered[1:] @ ordered[:-1] > 3 * total / np.sqrt(rate.size):
        notes.append("The residuals follow a trend, so the errors are too small.")
    return FlowFit(
        alpha=found[0],
        local_yield_stress=found[1],
        viscosity=found[2],
        yield_stress=slow_flow[0],
        prefactor=slow_flow[1],
        reduced_chi_squared=None if error is None else float(total / dof),
        misfit=float(np.sqrt(np.mean((_curve(logs, rate) / stress - 1) ** 2))),
        notes=tuple(notes),
        _logs=tuple(logs),
    )


@dataclass(frozen=True)
class _Data:
    """The points. Parameters are the logarithms of α, σ_c and G₀ τ."""

    rate: Array
    stress: Array
    weight: Array

    def profile(self, held: Array) -> tuple[Array, Array]:
        """The best parameters at each of a range of α, and their χ², on splined curves."""
        alphas = _ALPHAS if np.isnan(held[0]) else np.exp(held[:1])
        curves = np.log(exact.solve(alphas[:, None], np.exp(_LOG_RATES))[0])
        fits = [self._best_scales(CubicSpline(_LOG_RATES, curve), held[1:]) for curve in curves]
        scales, totals = zip(*fits, strict=True)
        return np.column_stack([np.log(alphas), scales]), np.array(totals)

    def polish(self, start: Array, free: Array) -> tuple[Array, OptimizeResult]:
        """The best parameters near ``start``, on the exact curve."""

        def residuals(shift: Array) -> Array:
            return (_curve(_moved(start, free, shift), self.rate) - self.stress) * self.weight

        low = np.array([np.log(_ALPHAS[0]) - start[0] - 1e-9, -20, -20])
        high = np.array([np.log(_ALPHAS[-1]) - start[0] + 1e-9, 20, 20])
        solution = least_squares(
            residuals, np.zeros(free.sum()), bounds=(low[free], high[free]), max_nfev=40, gtol=None
        )
        return _moved(start, free, solution.x), solution

    def _best_scales(self, master: CubicSpline, held: Array) -> tuple[Array, float]:
        log_rate, free = np.log(self.rate), np.isnan(held)

        def log_stress(scales: Array) -> Array:
            reduced = log_rate + scales[1] - scales[0]
            inside = reduced.clip(_LOG_RATES[0], _LOG_RATES[-1])
            return scales[0] + master(inside) + master(inside, 1) * (reduced - inside)

        def residuals(scales: Array) -> Array:
            return (np.exp(log_stress(scales)) - self.stress) * self.weight

        # Slide the data along the master curve to find a start.
        starts = []
        for log_time in np.arange(-20.0, 9.0) - log_rate.mean():
            level = np.mean(np.log(self.stress) - log_stress(np.array([0, log_time])))
            level = level if free[0] else held[0]
            starts.append(np.where(free, [level, level + log_time], held))
        best = min(starts, key=lambda scales: np.linalg.norm(residuals(scales)))
        if free.any():
            start, zero = best, np.zeros(free.sum())
            shift = least_squares(
                lambda x: residuals(_moved(start, free, x)), zero, bounds=(-20, 20)
            )
            best = _moved(start, free, shift.x)
        return best, float(np.sum(residuals(best) ** 2))


def _moved(start: Array, free: Array, shift: Array) -> Array:
    moved = start.copy()
    moved[free] += shift
    return moved


def _curve(logs: Array, rate: Array) -> Array:
    alpha, threshold, viscosity = np.exp(logs)
    return threshold * exact.solve(alpha, rate * viscosity / threshold)[0]


def _slow_flow(logs: Array, scatter: Array, rivals: Array) -> list[Parameter | None]:
    """σ_Y and A, unless the data also allow a fluid or a much different value."""
    size = np.linalg.norm(scatter, axis=1, keepdims=True)
    nudges = 1e-6 * scatter / size
    alpha, threshold, viscosity = np.exp(np.vstack([logs + nudges, logs - nudges, logs, rivals])).T
    if alpha.max() >= 0.5:
        return [None, None]
    results: list[Parameter | None] = []
    for values in (
        threshold * exact.yield_stress(alpha),
        np.sqrt(threshold * viscosity) * exact.prefactor(alpha),
    ):
        up, down, allowed = np.split(np.log(values), [len(size), 2 * len(size)])
        relative = np.linalg.norm((up - down) / 2e-6 * size.ravel())
        relative = np.maximum(relative, np.ptp(allowed) / 6)
        known = relative <= _LARGEST_ERROR
        value = float(np.exp(allowed[0]))
        results.append(Parameter(value, float(value * relative)) if known else None)
    return results


def _notes(loose: Array, at_limit: bool, has_yield_stress: bool) -> list[str]:
    notes = ["G₀ and τ enter a flow curve only as their product, the viscosity."]
    names = [name for name, unknown in zip(_NAMES, loose, strict=True) if unknown]
    if names:
        verb = "separate" if len(names) > 1 else "fix"
        listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
        notes.append(
            f"The data cannot {verb} {listed}. Hold one parameter at a measured value, "
            "or widen the range of rates."
        )
    if at_limit:
        notes.append("The best alpha is at the end of its range, 0.01 to 2.")
    if not has_yield_stress:
        notes.append("The data do not fix a yield stress.")
    return notes
