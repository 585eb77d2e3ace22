"""Fits of a user's flow curves, and their summary as JSON and in the terminal."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from lmpdrive.analysis.errors import InputError, InsufficientDataError
from lmpdrive.analysis.estimate import Estimate
from lmpdrive.analysis.herschel_bulkley import HerschelBulkley, Weights, fit_herschel_bulkley
from lmpdrive.io.flow_curves.curve import FlowCurve, is_held

_SYMBOLS = {"yield_stress": "σ_Y", "prefactor": "A", "exponent": "n", "alpha_flow": "α_flow"}
_POINTS_LISTED = 12
_DETECTION_LIMIT = 3  # times the instrument's zero offset


@dataclass(frozen=True)
class FitSettings:
    """The choices of ``lmpdrive fit`` that apply to every curve."""

    exponent: float | None = None
    weights: Weights | None = None
    min_rate: float | None = None
    max_rate: float | None = None
    local_yield_stress: float | None = None
    local_yield_stress_error: float = 0.0

    def __post_init__(self) -> None:
        low, high = self.rate_range
        if not low < high:
            raise InputError(f"--min-rate ({low:g}) must be below --max-rate ({high:g}).")
        if self.local_yield_stress is None:
            if self.local_yield_stress_error:
                raise InputError("--local-yield-stress-error needs --local-yield-stress.")
        elif not 0 < self.local_yield_stress < math.inf:
            raise InputError("--local-yield-stress must be a positive number.")
        if not 0 <= self.local_yield_stress_error < math.inf:
            raise InputError("--local-yield-stress-error must be 0 or a positive number.")

    @property
    def rate_range(self) -> tuple[float, float]:
        return (
            -math.inf if self.min_rate is None else self.min_rate,
            math.inf if self.max_rate is None else self.max_rate,
        )


@dataclass(frozen=True)
class CurveFit:
    """A curve, which of its points were fitted, and the outcome; ``fit`` is None if it failed."""

    curve: FlowCurve
    used: NDArray[np.bool_]
    fit: HerschelBulkley | None
    alpha_flow: Estimate | None
    warnings: tuple[str, ...]


def choose_curves(curves: list[FlowCurve], names: Sequence[str]) -> list[FlowCurve]:
    """The curves with these names, or all if no name is given."""
    known = [curve.name for curve in curves]
    for name in names:
        if name not in known:
            nearest = ", ".join(map(repr, get_close_matches(name, known, n=5, cutoff=0)))
            raise InputError(f"--curve: no curve is named {name!r}. The nearest are {nearest}.")
    return [curve for curve in curves if not names or curve.name in names]


def fit_curves(curves: list[FlowCurve], settings: FitSettings, source: str) -> list[CurveFit]:
    """Fit every curve. One that cannot be fitted keeps its reason, unless that befalls all."""
    fits = [_fit_curve(curve, settings) for curve in curves]
    if not any(each.fit for each in fits):
        which = f", curve {fits[0].curve.name!r} and all others" if len(fits) > 1 else ""
        raise InsufficientDataError(f"{source}{which}: {fits[0].warnings[0]}")
    return fits


def check_sweep(curve: FlowCurve) -> None:
    """Refuse a step at one rate, whose scatter would otherwise be fitted as a curve."""
    if len(curve.rate) > 2 and is_held(curve.rate):
        raise InsufficientDataError(
            f"The rate stays near {np.nanmedian(curve.rate):.3g}, and a fit needs a range of rates."
        )


def _fit_curve(curve: FlowCurve, settings: FitSettings) -> CurveFit:
    low, high = settings.rate_range
    used = (low <= curve.rate) & (curve.rate <= high)
    part = curve.select(used)
    try:
        check_sweep(part)
        fit = fit_herschel_bulkley(
            part.rate, part.stress, part.error, exponent=settings.exponent, weights=settings.weights
        )
    except InsufficientDataError as reason:
        outside = "" if used.all() else f" The rate range leaves out {(~used).sum()} points."
        return CurveFit(curve, np.zeros_like(used), None, None, (f"{reason}{outside}",))
    used[np.flatnonzero(used)[list(fit.left_out)]] = False
    if fit.yield_stress and fit.yield_stress.value < _DETECTION_LIMIT * curve.zero_offset:
        doubt = (
            f"The data show no yield stress: the best fit, {fit.yield_stress}, may be the "
            f"instrument's zero, which negative stresses in this file show to be off by about "
            f"{curve.zero_offset:.2g}. To resolve it, measure with a larger geometry."
        )
        fit = replace(fit, yield_stress=None, warnings=(*fit.warnings, doubt))
    try:
        return CurveFit(curve, used, fit, _alpha_flow(fit, settings), fit.warnings)
    except InsufficientDataError as reason:
        return CurveFit(curve, used, fit, None, (*fit.warnings, f"No α_flow: {reason}"))


def _alpha_flow(fit: HerschelBulkley, settings: FitSettings) -> Estimate | None:
    if settings.local_yield_stress is None:
        return None
    if fit.yield_stress is None:
        raise InsufficientDataError("it needs a yield stress.")
    from lmpdrive.results.couplings import alpha_flow

    threshold = Estimate(settings.local_yield_stress, settings.local_yield_stress_error)
    return alpha_flow(fit.yield_stress, threshold)


def _estimates(result: CurveFit, settings: FitSettings) -> dict[str, Estimate | None]:
    fit = result.fit
    estimates = {
        "yield_stress": fit.yield_stress if fit else None,
        "prefactor": fit.prefactor if fit else None,
        "exponent": fit.exponent if fit else None,
    }
    if settings.local_yield_stress is not None:
        estimates["alpha_flow"] = result.alpha_flow
    return estimates


def summary(result: CurveFit, settings: FitSettings) -> dict[str, object]:
    """One entry of ``curves`` in the JSON output."""
    curve, fit = result.curve, result.fit
    errors = np.full(len(curve.rate), np.nan) if curve.error is None else curve.error
    points = zip(curve.rate, curve.stress, errors, result.used.tolist(), strict=True)
    return {
        "name": curve.name,
        "reading": curve.reading,
        **{key: asdict(x) if x else None for key, x in _estimates(result, settings).items()},
        "covariance": fit.covariance if fit else None,
        "reduced_chi_squared": fit.reduced_chi_squared if fit else None,
        "weights": fit.weights if fit else None,
        "rate_unit": curve.rate_unit,
        "stress_unit": curve.stress_unit,
        "warnings": result.warnings,
        "points": [
            {
                "rate": _finite(rate),
                "stress": _finite(stress),
                "error": _finite(error),
                "used": used,
            }
            for rate, stress, error, used in points
        ],
    }


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def table_text(fits: list[CurveFit], settings: FitSettings) -> str:
    """The fits, one a line; before them the points of a lone short curve with errors."""
    symbols = [_SYMBOLS[key] for key in _estimates(fits[0], settings)]
    rows = [["curve", *symbols, "points", "misfit", "unit"]]
    rows += (
        [
            result.curve.name,
            *(str(estimate or "–") for estimate in _estimates(result, settings).values()),
            f"{result.used.sum()}/{len(result.used)}",
            _misfit(result.fit),
            result.curve.stress_unit,
        ]
        for result in fits
    )
    text = _columns(rows if any(row[-1] for row in rows[1:]) else [row[:-1] for row in rows])
    curve = fits[0].curve
    if len(fits) > 1 or curve.error is None or len(curve.rate) > _POINTS_LISTED:
        return text
    stresses = map(Estimate, curve.stress, curve.error)
    points = [[f"{x:g}", str(y)] for x, y in zip(curve.rate, stresses, strict=True)]
    return f"{_columns([['rate', 'stress'], *points])}\n\n{text}"


def _columns(rows: list[list[str]]) -> str:
    """Aligned text that is never folded, so that a long name can be copied to ``--curve``."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _misfit(fit: HerschelBulkley | None) -> str:
    """The reduced χ², or without errors the scatter of the points about the curve."""
    if fit is None or fit.reduced_chi_squared is None:
        return "–"
    if fit.weights == "errors":
        return f"χ²/ν {fit.reduced_chi_squared:.3g}"
    scatter = math.sqrt(fit.reduced_chi_squared)
    return f"{scatter:.1%}" if fit.weights == "relative" else f"{scatter:.2g}"
