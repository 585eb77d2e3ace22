"""Figures of the flow curves, and of what the HL model says about them."""

from math import ceil
from typing import Any

import numpy as np

import hl_theory
from lmpdrive.analysis.frame import Floats
from lmpdrive.results.model import DensityResults, Prediction

from .function import plot_function
from .panels import Canvas, Densities, Panel, Plot
from .style import COLOURS, GREY, Look, plain_log_ticks

_RATE, _STRESS = "shear rate γ̇", "shear stress σ"
_KINDS = {"simulated": ("black", ""), "plain": (COLOURS[0], "--"), "extended": (COLOURS[1], "-")}


@plot_function
def flow_curves(canvas: Canvas) -> Plot | None:
    """Steady stress against rate, with its fit; and the same in the units of the HL model."""
    measured = [(d, look) for d, look in canvas.densities if _flow_points(d).size]
    if not measured:
        return None
    scaled = [(d, look, units) for d, look in measured if (units := _units(d))]
    plot = Plot(canvas, "Flow curves", (1, 2 if scaled else 1), measured)
    reading = "The steady stress at each rate."
    if any(results.yield_stress and results.prefactor for results, _ in measured):
        reading += " Lines are fits of σ_Y + A√γ̇, which level off at the yield stress."
    limits = [(d, look) for d, look in measured if d.quasistatic and d.quasistatic.flow_stress]
    if limits:
        reading += " A band is the quasistatic flow stress, the limit at rate zero."
        checks = (check for d, _ in limits for check in d.checks)
        reading += "".join(f" {c.message}" for c in checks if c.name == "quasistatic_limit")
    raw = plot.panel(_RATE, _STRESS, reading)
    for results, look in measured:
        _draw_flow(raw, results, look)
    for results, look in limits:
        _draw_limit(raw, results, look)
    _log_rates(raw)
    if scaled:
        reduced = plot.panel(
            "γ̇ G₀ τ_p / σ_c",
            "σ / σ_c",
            "The same in the units of the HL model. If one coupling describes all densities, they "
            "fall on one curve. The bars leave out the errors of the units, which move a curve as "
            "a whole.",
        )
        for results, look, units in scaled:
            _draw_flow(reduced, results, look, *units)
        _log_rates(reduced)
    return plot


@plot_function
def prefactor(canvas: Canvas) -> Plot | None:
    """Reduced prefactor against reduced yield stress on the HL line; and both unreduced."""
    reduced = [
        (d, look) for d, look in canvas.densities if d.reduced_yield_stress and d.reduced_prefactor
    ]
    if not reduced:
        return None
    plot = Plot(canvas, "Prefactor against yield stress", (1, 2), reduced)
    panel = plot.panel(
        "σ_Y / σ_c",
        "A / √(G₀ τ_p σ_c)",
        "In the HL model the coupling α fixes both constants of the flow curve, which gives the "
        "line. A point on it agrees with the model, and its place along it is α_flow.",
    )
    raw = plot.panel("yield stress σ_Y", "prefactor A", "The same fits, not reduced.")
    alphas = np.linspace(0.03, 0.495, 156)
    panel.line(
        "HL model",
        Look(GREY),
        hl_theory.yield_stress(alphas),
        hl_theory.prefactor(alphas),
        zorder=1,
    )
    for alpha in (0.1, 0.2, 0.3, 0.4):
        point = hl_theory.yield_stress(alpha), hl_theory.prefactor(alpha)
        panel.axes.plot(*point, "|", color=GREY, ms=6)
        panel.axes.annotate(f"α = {alpha}", point, (3, 4), "data", "offset points", c=GREY, size=7)
    highest = 0.0
    for d, look in reduced:
        assert d.reduced_prefactor
        highest = max(highest, d.reduced_prefactor.value + d.reduced_prefactor.error)
        for target, x, y in (
            (panel, d.reduced_yield_stress, d.reduced_prefactor),
            (raw, d.yield_stress, d.prefactor),
        ):
            if x and y:
                target.points("fit with n = 1/2", look, x.value, y.value, y.error, x.error)
    panel.legend({"HL model": {}}, loc="upper right")
    panel.axes.set(xlim=(0, None), ylim=(0, max(1.0, 1.25 * highest)))
    raw.axes.margins(0.1)
    return plot


@plot_function
def predictions(canvas: Canvas) -> Plot | None:
    """The simulated flow curve beside those of the plain and the extended HL model."""
    shown = [(d, look) for d, look in canvas.densities if d.predictions and _flow_points(d).size]
    if not shown:
        return None
    plot, panels = _one_panel_each(
        canvas,
        "Predicted flow curves",
        shown,
        (_RATE, _STRESS),
        "The models take G₀, τ_p, σ_c and α_micro as measured, and the extended one also Δσ/σ_c "
        "and the distribution of σ_c: nothing is fitted to the simulated points. Bands carry one "
        "standard error of those inputs. The misfit is the root mean square of predicted over "
        "simulated, less 1.",
    )
    for panel, group in panels:
        entries: dict[str, dict[str, Any]] = {}
        for results, look in group:
            drawn, entries["simulated"] = _styled("simulated", look, group)
            panel.points("simulated", drawn, *_flow_points(results))
            for prediction in results.predictions:
                (drawn, style), curve = (
                    _styled(prediction.model, look, group),
                    prediction.flow_curve,
                )
                panel.line(prediction.model, drawn, curve.x, curve.y, ls=style["ls"])
                _draw_band(panel, results, prediction, drawn)
                misfit = prediction.misfit if len(group) == 1 else None
                entries[prediction.model + (f", misfit {misfit}" if misfit else "")] = style
        _log_rates(panel)
        panel.axes.set_ylim(0, 1.3 * panel.axes.get_ylim()[1])
        panel.legend(entries, loc="upper left", fontsize=7)
    return plot


@plot_function
def block_stress(canvas: Canvas) -> Plot | None:
    """The distribution of block stresses beside those of the two HL models."""
    shown = [(d, look) for d, look in canvas.densities if "block_stress_density" in d.curves]
    if not shown:
        return None
    reading = (
        "The distribution of the stress of a block, at the rate at which events were measured."
    )
    if any(results.predictions for results, _ in shown):
        reading += " Lines are the steady states of the two models, with no free parameter."
    labels = "block stress σ^m", "P(σ^m)"
    plot, panels = _one_panel_each(canvas, "Block stresses", shown, labels, reading)
    for panel, group in panels:
        entries: dict[str, dict[str, Any]] = {}
        for results, look in group:
            curve = results.curves["block_stress_density"]
            drawn, entries["measured"] = _styled("simulated", look, group)
            panel.points("measured", drawn, curve.x, curve.y, curve.error, ms=2)
            for prediction in results.predictions:
                model, curve = prediction.model, prediction.block_stress_density
                drawn, entries[model] = _styled(model, look, group)
                panel.line(model, drawn, curve.x, curve.y, ls=entries[model]["ls"])
        panel.axes.set_ylim(0, 1.15 * panel.axes.get_ylim()[1])
        panel.legend(entries, loc="upper left", fontsize=7)
    return plot


def _one_panel_each(
    canvas: Canvas, title: str, densities: Densities, labels: tuple[str, str], reading: str
) -> tuple[Plot, list[tuple[Panel, Densities]]]:
    """Panels, with the densities on each: all share one if the user's axes are too few."""
    if 0 < len(canvas.axes) < len(densities):
        plot = Plot(canvas, title, (1, 1), densities, reading=reading)
        return plot, [(plot.panel(*labels), densities)]
    columns = min(len(densities), 2)
    shape = ceil(len(densities) / columns), columns
    plot = Plot(canvas, title, shape, row_height=2.5, reading=reading)
    return plot, [(plot.panel(*labels, title=look.label), [(d, look)]) for d, look in densities]


def _styled(kind: str, look: Look, group: Densities) -> tuple[Look, dict[str, Any]]:
    """A look and its legend entry. Colours tell kinds apart, unless densities need them."""
    colour, dashes = _KINDS[kind]
    entry = {"ls": dashes, "marker": "" if dashes else look.marker}
    if len(group) > 1:
        return look, entry
    return look._replace(colour=colour), entry | {"color": colour}


def _draw_band(panel: Panel, results: DensityResults, prediction: Prediction, look: Look) -> None:
    """Errors are known at the simulated rates. Between them the relative error is interpolated."""
    known = np.array([(s.value, s.error) for s in prediction.stresses])
    rates = np.array([point.rate for point in results.flow_curve])
    series = f"{prediction.model} at the simulated rates"
    panel.note(series, look, x=rates, y=known[:, 0], y_error=known[:, 1])
    x, y, order = prediction.flow_curve.x, np.array(prediction.flow_curve.y), np.argsort(rates)
    relative = np.interp(np.log(x), np.log(rates[order]), (known[:, 1] / known[:, 0])[order])
    panel.axes.fill_between(
        x, y * (1 - relative), y * (1 + relative), color=look.colour, alpha=0.2, lw=0
    )


def _draw_limit(panel: Panel, results: DensityResults, look: Look) -> None:
    assert results.quasistatic
    flow = results.quasistatic.flow_stress
    assert flow
    panel.note("quasistatic", look, x=0.0, y=flow.value, y_error=flow.error)
    panel.axes.axhline(flow.value, color=look.colour, ls="--", lw=0.7)
    low, high = flow.value - flow.error, flow.value + flow.error
    panel.axes.axhspan(low, high, color=look.colour, alpha=0.2, lw=0)


def _log_rates(panel: Panel) -> None:
    panel.axes.set_xscale("log")
    plain_log_ticks(panel.axes.xaxis)


def _flow_points(results: DensityResults) -> Floats:
    """Rates, stresses and their errors (3, n)."""
    points = [(p.rate, p.stress.value, p.stress.error) for p in results.flow_curve if p.stress]
    return np.array(points).reshape(-1, 3).T


def _units(results: DensityResults) -> tuple[float, float] | None:
    """The HL model's units of rate and of stress."""
    scales = results.local_yield_stress, results.shear_modulus, results.event_duration
    values = [scale.value for scale in scales if scale and scale.value > 0]
    if len(values) < len(scales):
        return None
    threshold, modulus, duration = values
    return threshold / (modulus * duration), threshold


def _draw_flow(
    panel: Panel, results: DensityResults, look: Look, rate_unit: float = 1, stress_unit: float = 1
) -> None:
    rate, stress, error = _flow_points(results)
    panel.points("simulated", look, rate / rate_unit, stress / stress_unit, error / stress_unit)
    if results.yield_stress and results.prefactor:
        fine = np.geomspace(rate.min() / 3, rate.max() * 1.3, 40)
        fit = results.yield_stress.value + results.prefactor.value * np.sqrt(fine)
        panel.line("fit with n = 1/2", look, fine / rate_unit, fit / stress_unit, lw=0.9)
