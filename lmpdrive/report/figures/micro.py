"""Figures of the microscopic measurements: the paper's 4(b) and 5."""

import numpy as np

from lmpdrive.report import paper

from .function import plot_function
from .panels import Canvas, Densities, Panel, Plot
from .style import GREY, Look, plain_log_ticks

_OPEN = {"mfc": "white"}


@plot_function
def stress_diffusion(canvas: Canvas) -> Plot | None:
    """The mean-square change of a block's stress in time; and D_σ against the density."""
    curves = [
        (d, look)
        for d, look in canvas.densities
        if (curve := d.curves.get("stress_variance")) and min(curve.y) > 0
    ]
    if not curves:
        return None
    trend = _trend("stress_diffusion", curves)
    plot = Plot(canvas, "Stress diffusion", (1, 1 + bool(trend)), curves)
    panel = plot.panel(
        "time t",
        "mean-square stress difference",
        "How far the stress of a block moves in a time t. Diffusion has the slope 1 on these "
        "axes. D_σ comes from the black straight-line fit to the variance, which is drawn over "
        "the times that it uses. The paper's form holds the elastic loading (G₀γ̇t)² as well, and "
        "so bends upwards.",
    )
    for results, look in curves:
        curve = results.curves["stress_variance"]
        panel.points("variance", look, curve.x, curve.y, curve.error, ms=2.5)
        panel.line("fit", look._replace(colour="black"), curve.fit_x, curve.fit_y, lw=0.8, zorder=3)
        if whole := results.curves.get("stress_difference"):
            panel.line("with elastic loading", look, whole.x, whole.y, ls=":")
    panel.axes.set(xscale="log", yscale="log")
    plain_log_ticks(panel.axes.xaxis)
    panel.legend(
        {"variance of Δσ^m": {"marker": "o", "ls": "", "ms": 2.5}, "⟨(Δσ^m − G₀γ̇t)²⟩": {"ls": ":"}},
        loc="lower right",
    )
    if trend:
        plot.density_panel("stress_diffusion", trend, "D_σ against the density.")
    return plot


@plot_function
def event_duration(canvas: Canvas) -> Plot | None:
    """The correlation C_p of activity in time; and τ_p against the density."""
    curves = [(d, look) for d, look in canvas.densities if "correlation" in d.curves]
    if not curves:
        return None
    trend = _trend("event_duration", curves)
    plot = Plot(canvas, "Duration of events", (1, 1 + bool(trend)), curves)
    panel = plot.panel(
        "time t",
        "correlation C_p",
        "The correlation in time of the D²min of active particles. Lines are the exponential fits "
        "that give τ_p. A straight fall that ends at the lag of D²min shows the lag, and not the "
        "events.",
    )
    for results, look in curves:
        curve = results.curves["correlation"]
        panel.points("measured", look, curve.x, curve.y, curve.error, ms=3.5)
        panel.line("fit", look, curve.fit_x, curve.fit_y, lw=0.9)
    end = max(results.curves["correlation"].x[-1] for results, _ in curves)
    if decays := [d.event_duration.value for d, _ in curves if d.event_duration]:
        end = min(end, 8 * max(decays))
    panel.axes.set_xlim(-0.03 * end, end)
    if trend:
        plot.density_panel("event_duration", trend, "τ_p against the density.")
    return plot


@plot_function
def local_yield(canvas: Canvas) -> Plot | None:
    """The distribution of local yield stresses; and σ_c and Δσ/σ_c against the density."""
    samples = [(d, look) for d, look in canvas.densities if d.local_yield_stresses]
    if not samples:
        return None
    trend = _trend("local_yield_stress", samples)
    plot = Plot(canvas, "Local yield stress", (2, 2) if trend else (1, 1), samples, row_height=2.5)
    panel = plot.panel(
        "local yield stress σ_c^m",
        "probability density",
        "The stress at which a block first yields in a frozen matrix, with counting errors. Lines "
        "are Gaussians of the measured mean and spread. The HL model assumes a single value.",
        span=2 if trend else 1,
    )
    for results, look in samples:
        _histogram(panel, np.array(results.local_yield_stresses), look)
        mean, spread = results.local_yield_stress, results.threshold_spread
        if mean and spread and spread.value > 0:
            z = np.linspace(-3.5, 3.5, 57)
            height = np.exp(-(z**2) / 2) / (spread.value * np.sqrt(2 * np.pi))
            panel.line("Gaussian", look, mean.value + spread.value * z, height, lw=0.9)
    panel.axes.set_ylim(bottom=0)
    if trend:
        _yield_trends(plot, trend, canvas.beside_paper)
    return plot


def _yield_trends(plot: Plot, densities: Densities, beside_paper: bool) -> None:
    panel = plot.density_panel(
        "local_yield_stress", densities, "The mean over blocks, and their standard deviation."
    )
    panel.against_density("threshold_spread", densities, **_OPEN)
    marker = {"marker": "o", "ls": ""}
    panel.legend({"mean": marker, "standard deviation": marker | _OPEN}, loc="upper left")
    panel = plot.density_panel(
        "relative_drop",
        densities,
        "The share of its stress that a block loses when it yields. The HL model assumes all.",
    )
    if not beside_paper:
        return
    ends = [pick(results.density for results, _ in densities) for pick in (min, max)]
    panel.line("paper", Look(GREY), ends, [paper.RELATIVE_DROP] * 2, ls="--")
    panel.legend({"paper": {"ls": "--"}}, loc="lower right")


def _histogram(panel: Panel, sample: np.ndarray, look: Look) -> None:
    counts, edges = np.histogram(sample, "sturges" if len(sample) < 200 else "rice")
    scale = len(sample) * np.diff(edges)
    centres = (edges[:-1] + edges[1:]) / 2
    panel.points("histogram", look, centres, counts / scale, np.sqrt(counts) / scale)


def _trend(key: str, densities: Densities) -> Densities:
    """The densities that have a quantity, if they are enough to plot it against."""
    known = [(results, look) for results, look in densities if getattr(results, key)]
    return known if len({results.density for results, _ in known}) > 1 else []
