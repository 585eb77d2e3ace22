"""Figures of yielding in the flow, beside the rules of the HL model."""

import numpy as np

from lmpdrive.analysis.events.episodes import KICK_LAGS
from lmpdrive.results.model import DensityResults

from .function import plot_function
from .panels import Canvas, Panel, Plot
from .style import GREY, Look

_MARKER = {"marker": "o", "ls": ""}
_OPEN = {"mfc": "white"}
_TENFOLD = "threshold × 10"


@plot_function
def yield_rate(canvas: Canvas) -> Plot | None:
    """How often a block yields at each stress, beside HL's step and the frozen thresholds."""
    shown = [(d, look) for d, look in canvas.densities if "yield_rate" in d.curves]
    if not shown:
        return None
    scaled = all(_threshold(results) for results, _ in shown)
    stress = "σ^m / σ_c" if scaled else "block stress σ^m"
    reading = "How often a quiet block starts to rearrange, against its stress at that moment."
    if scaled:
        reading += (
            " In the HL model it never does below σ_c, and does at the rate 1/τ_p above (a "
            "count would level off at one for each lag). Thin curves are 1/τ_p times the share of "
            "frozen blocks that have yielded by that stress."
        )
    plot = Plot(canvas, "Yielding in the flow", (1, 2), shown)
    whole = plot.panel(stress, "yield rate", reading)
    near = plot.panel(
        stress,
        "yield rate over its mean",
        "The same rates on a linear scale. Open symbols count only particles above ten times the "
        "threshold of D²min, and so leave out the fringe of an event. A point known to worse "
        "than 25% may lie above this panel.",
    )
    for results, look in shown:
        unit = _threshold(results) if scaled else 1.0
        curve = results.curves["yield_rate"]
        x, y, error = np.array([curve.x, curve.y, curve.error])[:, np.array(curve.y) > 0]
        whole.points("measured", look, x / unit, y, error, ms=3)
        if scaled and results.event_duration:
            _draw_thresholds(whole, results, look, 1 / results.event_duration.value)
        _draw_relative(near, results, look, unit)
    whole.axes.set_yscale("log")
    if scaled:
        whole.legend(
            {"HL model": {"ls": "--"}, "frozen matrix": {"lw": 0.7}, "in the flow": _MARKER},
            loc="best",
        )
    near.axes.axhline(1, color=GREY, lw=0.7, zorder=0)
    near.axes.set_ylim(0, max(2.5, min(near.axes.get_ylim()[1], 1.3 * _highest_sure(near))))
    near.legend({"as defined": _MARKER, _TENFOLD: _MARKER | _OPEN}, loc="upper center")
    return plot


@plot_function
def kicks(canvas: Canvas) -> Plot | None:
    """The distribution of the changes of a quiet block's stress, beside a Gaussian."""
    shown = [(d, look) for d, look in canvas.densities if "kick_density" in d.curves]
    if not shown:
        return None
    plot = Plot(canvas, "Kicks", (1, 2), shown)
    whole = plot.panel(
        "kick, in standard deviations",
        "probability density",
        f"The change of a block's stress over {KICK_LAGS} lags in which it is quiet, less its "
        "mean. The HL model takes it to be the Gaussian of the same variance, which is the line.",
        span=2,
    )
    for results, look in shown:
        curve = results.curves["kick_density"]
        whole.points("measured", look, curve.x, curve.y, curve.error, ms=2.5)
    lowest = min(min(results.curves["kick_density"].y) for results, _ in shown)
    x = np.linspace(-7, 7, 141)
    whole.line("Gaussian", Look("black"), x, np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), zorder=3)
    whole.axes.set_yscale("log")
    whole.axes.set_ylim(bottom=max(lowest / 5, 1e-10))
    whole.legend({"Gaussian": {"color": "black"}}, loc="upper right")
    return plot


def _threshold(results: DensityResults) -> float:
    """σ_c, or 0 if there is none to scale by."""
    return max(results.local_yield_stress.value, 0.0) if results.local_yield_stress else 0.0


def _draw_thresholds(panel: Panel, results: DensityResults, look: Look, rate: float) -> None:
    thresholds = np.sort(results.local_yield_stresses) / _threshold(results)
    share = np.arange(1, len(thresholds) + 1) / len(thresholds)
    end = max(thresholds.max(initial=0), 1.5)
    panel.line("frozen matrix", look, thresholds, rate * share, lw=0.7)
    panel.note("HL model", look, x=[1, 1, end], y=[0, rate, rate])
    panel.axes.plot([1, 1, end], [0, rate, rate], color=look.colour, ls="--")


def _draw_relative(panel: Panel, results: DensityResults, look: Look, unit: float) -> None:
    for series, name, style in (
        ("measured", "yield_rate", {}),
        (_TENFOLD, "tenfold_yield_rate", _OPEN),
    ):
        if curve := results.curves.get(name):
            y, error = np.divide([curve.y, curve.error], curve.fit_y[0])
            panel.points(series, look, np.divide(curve.x, unit), y, error, ms=3, **style)


def _highest_sure(panel: Panel) -> float:
    """The sparse ends of a curve must not set the scale."""
    return max((row["y"] for row in panel.rows if row["y"] > 4 * row["y_error"]), default=0.0)
