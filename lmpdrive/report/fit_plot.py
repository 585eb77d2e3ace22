"""The figure of ``lmpdrive fit``: flow curves with their fits, above the residuals."""

import warnings
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter

from lmpdrive.analysis.errors import InputError
from lmpdrive.io.output import replacing

from .fit_summary import CurveFit

_FORMATS = (".png", ".pdf", ".svg")
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^Dv"
_MOST_IN_LEGEND = 20


def check_plot_path(path: Path, inputs: Sequence[Path]) -> None:
    """Refuse a name that the figure cannot or must not be saved under."""
    if path.suffix.lower() not in _FORMATS or path.is_dir():
        raise InputError(f"--plot {path}: give a file name that ends in .png, .pdf or .svg.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"--plot {path} would overwrite an input. Choose another name.")


def save_fit_plot(fits: Sequence[CurveFit], path: Path) -> None:
    with replacing(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # from a name in another script
        fit_figure(fits).savefig(
            temporary, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight"
        )


def fit_figure(fits: Sequence[CurveFit]) -> Figure:
    """All curves on logarithmic axes. Open symbols are points that were not fitted."""
    figure = Figure(figsize=(6, 5.5))
    top, bottom = figure.subplots(
        2, sharex=True, height_ratios=(3, 1), gridspec_kw={"hspace": 0.06}
    )
    top.set(xscale="log", yscale="log")
    handles = []
    for result, colour, marker in zip(fits, cycle(_COLOURS), cycle(_MARKERS)):
        _draw(result, top, bottom, colour, marker)
        handles.append(Line2D([], [], color=colour, marker=marker, markersize=4))
    low, high = top.get_ylim()
    if high < 20 * low:  # a simulated curve spans less than a decade
        top.yaxis.set_major_formatter("{x:g}")
        top.yaxis.set_minor_formatter(_PlainMinorTicks(minor_thresholds=(2, 0.7)))
    bottom.axhline(0, color="0.5", linewidth=0.8, zorder=0)
    rate_units = {result.curve.rate_unit for result in fits}
    stress_units = {result.curve.stress_unit for result in fits}
    bottom.set_xlabel(_with_unit("shear rate", rate_units), parse_math=False)
    top.set_ylabel(_with_unit("shear stress", stress_units), parse_math=False)
    bottom.set_ylabel("data / fit − 1 (%)")
    if len(fits) > _MOST_IN_LEGEND:
        top.set_title(f"{len(fits)} curves; choose some with --curve to get a legend", fontsize=10)
        return figure
    beside = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)} if len(fits) > 1 else {}
    legend = top.legend(handles, map(_label, fits), frameon=False, fontsize=8, **beside)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


class _PlainMinorTicks(LogFormatter):
    """Label the ticks that matplotlib would, as 0.6 and not as 6e−01."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def _draw(result: CurveFit, top: Axes, bottom: Axes, colour: str, marker: str) -> None:
    curve, fit = result.curve, result.fit
    drawable = (curve.rate > 0) & (curve.stress > 0)
    for keep, face in ((result.used, colour), (drawable & ~result.used, "none")):
        if not keep.any():
            continue
        part = curve.select(keep)
        error = None if part.error is None else np.abs(part.error)
        panels = [(top, part.stress, error)]
        if fit and keep is result.used:
            percent = 100 / fit.stress(part.rate)
            panels.append(
                (bottom, part.stress * percent - 100, None if error is None else error * percent)
            )
        for axes, y, bars in panels:
            axes.errorbar(part.rate, y, bars, fmt=marker, color=colour, mfc=face, ms=4, lw=0.8)
    if fit:
        rate = np.geomspace(curve.rate[result.used].min(), curve.rate[result.used].max(), 200)
        top.plot(rate, fit.stress(rate), color=colour, linewidth=1.2)


def _with_unit(quantity: str, units: set[str]) -> str:
    if len(units - {""}) > 1:
        return f"{quantity} (each curve in its own unit)"
    return f"{quantity} ({max(units)})" if max(units) else quantity


def _label(result: CurveFit) -> str:
    name, fit = result.curve.name, result.fit
    name = name if len(name) <= 50 else f"{name[:24]}…{name[-25:]}"
    if fit is None:
        return f"{name}: not fitted"
    yield_stress = f"σ_Y = {fit.yield_stress}" if fit.yield_stress else "no σ_Y"
    return f"{name}: {yield_stress}, n = {fit.exponent or '?'}"
