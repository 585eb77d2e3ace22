"""The figure of ``lmpdrive fit``: flow curves with their fits, above the residuals."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lmpdrive.report.fit_summary import CurveFit

from .style import COLOURS, MARKERS, plain_log_ticks

_MOST_IN_LEGEND = 20


def fit_figure(fits: Sequence[CurveFit]) -> Figure:
    """All curves on logarithmic axes. Open symbols are points that were not fitted."""
    figure = Figure(figsize=(6, 5.5))
    top, bottom = figure.subplots(
        2, sharex=True, height_ratios=(3, 1), gridspec_kw={"hspace": 0.06}
    )
    top.set(xscale="log", yscale="log")
    handles = []
    for result, colour, marker in zip(fits, cycle(COLOURS), cycle(MARKERS)):
        _draw(result, top, bottom, colour, marker)
        handles.append(Line2D([], [], color=colour, marker=marker, markersize=4))
    plain_log_ticks(top.yaxis)  # a simulated curve spans less than a decade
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
