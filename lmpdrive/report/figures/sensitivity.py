"""How the couplings move when one definition at a time is changed."""

import numpy as np

from lmpdrive.report import paper
from lmpdrive.report.text_tables import CHOSEN, QUANTITIES, by_definition

from .function import plot_function
from .panels import Canvas, Densities, Panel, Plot
from .style import plain_log_ticks

_SPREAD, _PAPER = "spread over the definitions", "paper"
_READING = (
    "Each row changes one definition. Thin bars are statistical errors. The thick bars span all "
    "the rows above them: that is a matter of choice, and more data will not narrow it."
)
_BESIDE = (
    " The grey band is the paper's mean over its densities, and open symbols are its value at each."
)


@plot_function
def sensitivity(canvas: Canvas) -> Plot | None:
    """α_micro and α_flow under each definition; for the paper's glass, beside its values."""
    shown = [(d, look) for d, look in canvas.densities if d.alpha_micro_range]
    if not shown:
        return None
    known = (label for d, _ in shown for label, row in by_definition(d).items() if row.alpha_micro)
    labels = list(dict.fromkeys([CHOSEN, *known, _SPREAD]))
    beside, reading = canvas.beside_paper, _READING + _BESIDE * canvas.beside_paper
    if beside and any(results.density in paper.COUPLINGS["alpha_micro"] for results, _ in shown):
        labels.append(_PAPER)
    height = 0.75 + len(labels) * max(0.2, 0.07 * min(len(shown), 7))
    plot = Plot(
        canvas, "Sensitivity to definitions", (1, 4), shown, row_height=height, reading=reading
    )
    with_flow = any(results.alpha_flow for results, _ in shown)

    panel = _coupling_panel(
        plot, "alpha_micro", shown, labels, beside, span=4 - with_flow, left=1.85
    )
    values = [row["x"] for row in panel.rows]  # not their bars, which may reach below zero
    panel.axes.set(xscale="log", xlim=(min(values) / 1.6, max(values) * 1.6))
    plain_log_ticks(panel.axes.xaxis, largest_ratio=1000)
    panel.axes.set_yticks(range(len(labels)), labels, parse_math=False)
    if with_flow:
        panel = _coupling_panel(plot, "alpha_flow", shown, labels, beside, span=1, left=0.25)
        panel.axes.set_yticks([])
    return plot


def _coupling_panel(
    plot: Plot,
    key: str,
    densities: Densities,
    labels: list[str],
    beside: bool,
    span: int,
    left: float,
) -> Panel:
    panel = plot.panel(QUANTITIES[key][0], "", span=span, left=left)
    panel.description = f"{QUANTITIES[key][0]} under each definition"
    axes, mean = panel.axes, paper.MEAN_COUPLINGS[key]
    for stripe in range(0, len(labels), 2):
        axes.axhspan(stripe - 0.5, stripe + 0.5, color="0.96", lw=0, zorder=0)
    axes.axhline(labels.index(_SPREAD) - 0.5, color="black", lw=0.7)
    if beside:
        band = mean.value - mean.error, mean.value + mean.error
        axes.axvspan(*band, color="0.82", lw=0, zorder=0.5)
        axes.set_title(f"paper: {mean}")
        panel.note("paper's mean", None, x=mean.value, x_error=mean.error)

    offsets = np.linspace(-0.5, 0.5, len(densities) + 2)[1:-1]
    for (results, look), offset in zip(densities, offsets, strict=True):
        rows = {label: getattr(row, key) for label, row in by_definition(results).items()}
        ours = {label: value for label, value in rows.items() if value and label in labels}
        theirs = paper.COUPLINGS[key].get(results.density) if beside else None
        for group, face in ((ours, look.colour), ({_PAPER: theirs} if theirs else {}, "white")):
            if group:
                x, error = [e.value for e in group.values()], [e.error for e in group.values()]
                y = [labels.index(label) + offset for label in group]
                axes.errorbar(x, y, None, error, look.marker, c=look.colour, mfc=face, lw=0.7)
            for label, estimate in group.items():
                panel.note(label, look, x=estimate.value, x_error=estimate.error)
        if ours:
            ends = [pick(estimate.value for estimate in ours.values()) for pick in (min, max)]
            y = [labels.index(_SPREAD) + offset] * 2
            axes.plot(ends, y, color=look.colour, lw=2.5, solid_capstyle="projecting")
            panel.note(_SPREAD, look, x=ends)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    return panel
