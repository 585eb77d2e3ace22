"""The stress–strain curve of each fresh glass, with its overshoot."""

from .function import plot_function
from .panels import Canvas, Plot


@plot_function
def start_up(canvas: Canvas) -> Plot | None:
    """The stress of each fresh glass during the pre-shear, with its peak and its steady level."""
    found = {look: pictures.start_ups for look, pictures in canvas.pictures.items()}
    shown = [(d, look) for d, look in canvas.densities if found.get(look)]
    if not shown:
        return None
    plot = Plot(canvas, "Start-up", (1, 2), shown)
    panel = plot.panel(
        "strain γ",
        "shear stress σ",
        "The first shear of each sample. A symbol marks its peak, and a dashed line the stress of "
        "steady flow. The bar between them is the overshoot, which grows as a glass is cooled "
        "more slowly or sheared faster.",
        span=2,
    )
    for _, look in shown:
        for sample in found[look]:
            name, peak = f"replica {sample.replica}", (sample.peak_strain, sample.peak_stress)
            panel.line(name, look, sample.strain, sample.stress, lw=0.7, alpha=0.8)
            panel.points(f"{name}, peak", look, *peak, ms=6, mec="black", zorder=4)
            if steady := sample.steady_stress:
                ends = sample.peak_strain, sample.strain[-1]
                panel.line(f"{name}, steady", look, ends, [steady.value] * 2, ls="--", lw=0.9)
                panel.axes.plot([peak[0]] * 2, [steady.value, peak[1]], color=look.colour, lw=2)
    panel.axes.margins(x=0)
    panel.axes.set_xlim(left=0)
    return plot
