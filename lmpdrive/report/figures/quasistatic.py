"""Figures of quasistatic shear: its curve, the sizes of its avalanches, and one of them."""

from collections.abc import Sequence
from functools import partial
from math import ceil

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from lmpdrive.analysis.quasistatic.measure import Avalanches
from lmpdrive.io.trajectories.writer import dump_bytes
from lmpdrive.results.scene import Scene

from . import maps
from .function import plot_function
from .panels import Canvas, Panel, Plot
from .style import COLOURS, GREY, Look, nth_look, plain_log_ticks

Shown = Sequence[tuple[Avalanches, Look]]

_PROJECTION = maps.View("projection along z", " The largest values are drawn in front.")


@plot_function
def quasistatic(canvas: Canvas) -> Plot | None:
    """The stress–strain curve of quasistatic shear, with its peak and its flow stress."""
    densities = [(d, look) for d, look in canvas.densities if d.quasistatic]
    if not densities:
        return None
    plot = Plot(canvas, "Quasistatic shear", (1, 2), densities)
    _draw_curves(plot, [(d.quasistatic, look) for d, look in densities if d.quasistatic], span=2)
    return plot


@plot_function
def avalanche_sizes(canvas: Canvas) -> Plot | None:
    """The distribution of the sizes of quasistatic events, with its fit."""
    densities = [
        (d, look)
        for d, look in canvas.densities
        if d.quasistatic and d.quasistatic.size_distribution
    ]
    if not densities:
        return None
    plot = Plot(canvas, "Avalanche sizes", (1, 1), densities, row_height=3.2)
    _draw_sizes(plot, [(d.quasistatic, look) for d, look in densities if d.quasistatic])
    return plot


@plot_function
def avalanche_map(canvas: Canvas) -> Plot | None:
    """The particles before one quasistatic event, coloured by their D²min over it."""
    if not (scenes := maps.samples(canvas, lambda pictures: pictures.avalanche)):
        return None
    shape = ceil(len(scenes) / 2), min(len(scenes), 2)
    title = maps.titled("One avalanche", scenes)
    plot = Plot(canvas, title, shape, row_height=3.0 if scenes[1:] else 3.7)
    for scene, look in scenes:
        _draw_map(plot, scene, look)
    return plot


def avalanche_figure(measured: Avalanches) -> Figure:
    """The curves and the sizes, for ``lmpdrive avalanches --plot``."""
    plot = Plot(Canvas((), {}, Figure()), "", (1, 2 if measured.size_distribution else 1))
    _draw_curves(plot, [(measured, nth_look(0))], span=1)
    if measured.size_distribution:
        _draw_sizes(plot, [(measured, nth_look(0))])
    return plot.figure


def _draw_curves(plot: Plot, shown: Shown, span: int) -> None:
    panel = plot.panel(
        "strain γ",
        "shear stress σ",
        "The stress at rest after each step. It climbs along elastic branches and falls in events. "
        "A dashed line is the flow stress, over the strain that it is measured on, and a symbol "
        "the peak of the mean curve. Replicas after the first are pale.",
        span=span,
    )
    for measured, look in shown:
        for index, curve in enumerate(measured.stress_strain):
            alpha = 0.25 if index else 1.0
            panel.line(f"replica {index + 1}", look, curve.x, curve.y, lw=0.6, alpha=alpha)
        if flow := measured.flow_stress:
            x = measured.stress_strain[0].x
            ends, dark = (max(measured.transient, x[0]), x[-1]), look._replace(colour="black")
            panel.line("flow stress", dark, ends, [flow.value] * 2, ls="--", lw=0.9)
        if (peak := measured.peak_stress) and measured.peak_strain is not None:
            point = measured.peak_strain, peak.value, peak.error
            panel.points("peak", look, *point, ms=6, mec="black", zorder=4)
    panel.axes.margins(x=0)


def _draw_sizes(plot: Plot, shown: Shown) -> None:
    panel = plot.panel(
        "size S = V Δσ",
        "P(S)",
        "The events past the transient, in logarithmic bins. Hollow symbols are below the size "
        "that the step resolves. Lines are the likeliest power laws with an exponential cutoff "
        "above that size, where the data support one.",
    )
    panel.axes.set(xscale="log", yscale="log")
    entries = {}
    for measured, look in shown:
        _draw_distribution(panel, measured, look)
        if exponent := measured.avalanche_exponent:
            entries[f"τ = {exponent}"] = {"color": look.colour}
    plain_log_ticks(panel.axes.xaxis)
    if entries:
        panel.legend(entries, loc="lower left")


def _draw_distribution(panel: Panel, measured: Avalanches, look: Look) -> None:
    curve = measured.size_distribution
    assert curve
    assert measured.resolved_size
    points = np.array([curve.x, curve.y, curve.error])
    resolved = points[0] > measured.resolved_size
    panel.points("resolved", look, *points[:, resolved])
    panel.points("unresolved", look, *points[:, ~resolved], mfc="white", ecolor=GREY)
    if curve.fit_x:
        panel.line("fit", look, curve.fit_x, curve.fit_y, lw=0.9)


def _draw_map(plot: Plot, scene: Scene, look: Look) -> None:
    still = scene.still
    panel = maps.box_panel(
        plot,
        look,
        scene.lengths,
        "a map of the particles, coloured by their D²min over one event",
        f"The quasistatic step that ends at the strain {still.strain:.6g}. The "
        f"{np.count_nonzero(still.d2min > scene.threshold)} particles above the mark on the colour "
        "bar are active. The event is not typical: it is the largest in its stretch of strain.",
        _PROJECTION if len(scene.lengths) == 3 else maps.View(),
    )
    d2min = np.nan_to_num(still.d2min)
    order = np.argsort(d2min, kind="stable")
    norm = LogNorm(scene.threshold / 50, max(float(d2min.max()), 10 * scene.threshold))
    discs = maps.add_discs(panel, scene, norm)
    discs.set(offsets=still.position[order, :2], array=d2min[order])
    maps.colour_bar(panel, discs, "D²min").ax.axhline(scene.threshold, color=COLOURS[5], lw=2)
    maps.note_particles(panel, "particle", scene, still.position, still.d2min)
    plot.dump = partial(dump_bytes, still.frame, {"d2min": d2min})
