"""Figures of the flow curves, and of what the HL model says about them."""

from math import ceil

import numpy as np

import hl_theory
from lmpdrive.analysis.frame import Floats
from lmpdrive.results.model import DensityResults, Prediction

from .plot import Densities, Panel, Plot
from .style import COLOURS, GREY, Look, plain_log_ticks

_RATE, _STRESS = "shear rate γ̇", "shear stress σ"
_SIMULATED = "black"
_MODELS = {"plain": (COLOURS[0], "--"), "extended": (COLOURS[1], "-")}


def flow_curves(densities: Densities) -> Plot | None:
    """The paper's figure 2."""
    measured = [(d, look) for d, look in densities if _flow_points(d).size]
    if not measured:
        return None
    scaled = [(d, look, units) for d, look in measured if (units := _units(d))]
    plot = Plot("Flow curves", (1, 2 if scaled else 1), measured)
    reading = "The steady stress at each rate."
    if any(results.yield_stress and results.prefactor for results, _ in measured):
        reading += " Lines are fits of σ_Y + A√γ̇, which level off at the yield stress."
    raw = plot.panel(_RATE, _STRESS, reading)
    for results, look in measured:
        _draw_flow(raw, results, look)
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


def prefactor(densities: Densities) -> Plot | None:
    """The paper's figure 3."""
    reduced = [(d, look) for d, look in densities if d.reduced_yield_stress and d.reduced_prefactor]
    if not reduced:
        return None
    plot = Plot("Prefactor against yield stress", (1, 2), reduced)
    panel = plot.panel(
        "σ_Y / σ_c",
        "A / √(G₀ τ_p σ_c)",
        "In the HL model the coupling α fixes both constants of the flow curve, which gives the "
        "line. A point on it agrees with the model, and its place along it is α_flow.",
    )
    raw = plot.panel("yield stress σ_Y", "prefactor A", "The same fits in simulation units.")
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


def predictions(densities: Densities) -> Plot | None:
    shown = [(d, look) for d, look in densities if d.predictions and _flow_points(d).size]
    if not shown:
        return None
    plot = _one_panel_each(
        "Predicted flow curves",
        shown,
        "The models take G₀, τ_p, σ_c and α_micro as measured, and the extended one also Δσ/σ_c "
        "and the distribution of σ_c: nothing is fitted to the simulated points. Bands carry one "
        "standard error of those inputs. The misfit is the root mean square of predicted over "
        "simulated, less 1.",
    )
    for results, look in shown:
        panel = plot.panel(_RATE, _STRESS, title=f"ρ = {results.density:g}")
        panel.points("simulated", look._replace(colour=_SIMULATED), *_flow_points(results))
        entries = {"simulated": {"color": _SIMULATED, "marker": look.marker, "ls": ""}}
        for prediction in results.predictions:
            (colour, dashes), curve = _MODELS[prediction.model], prediction.flow_curve
            panel.line(prediction.model, look._replace(colour=colour), curve.x, curve.y, ls=dashes)
            _draw_band(panel, results, prediction, colour)
            misfit = f", misfit {prediction.misfit}" if prediction.misfit else ""
            entries[prediction.model + misfit] = {"color": colour, "ls": dashes}
        _log_rates(panel)
        panel.axes.set_ylim(0, 1.3 * panel.axes.get_ylim()[1])
        panel.legend(entries, loc="upper left", fontsize=7)
    return plot


def block_stress(densities: Densities) -> Plot | None:
    shown = [(d, look) for d, look in densities if "block_stress_density" in d.curves]
    if not shown:
        return None
    reading = (
        "The distribution of the stress of a block, at the rate at which events were measured."
    )
    if any(results.predictions for results, _ in shown):
        reading += " Lines are the steady states of the two models, with no free parameter."
    plot = _one_panel_each("Block stresses", shown, reading)
    for results, look in shown:
        panel = plot.panel("block stress σ^m", "P(σ^m)", title=f"ρ = {results.density:g}")
        curve = results.curves["block_stress_density"]
        panel.points(
            "measured", look._replace(colour=_SIMULATED), curve.x, curve.y, curve.error, ms=2
        )
        entries = {"measured": {"color": _SIMULATED, "marker": look.marker, "ls": ""}}
        for prediction in results.predictions:
            (colour, dashes), curve = _MODELS[prediction.model], prediction.block_stress_density
            panel.line(prediction.model, look._replace(colour=colour), curve.x, curve.y, ls=dashes)
            entries[prediction.model] = {"color": colour, "ls": dashes}
        panel.axes.set_ylim(0, 1.15 * panel.axes.get_ylim()[1])
        panel.legend(entries, loc="upper left", fontsize=7)
    return plot


def _one_panel_each(title: str, densities: Densities, reading: str) -> Plot:
    columns = min(len(densities), 2)
    return Plot(title, (ceil(len(densities) / columns), columns), row_height=2.5, reading=reading)


def _draw_band(panel: Panel, results: DensityResults, prediction: Prediction, colour: str) -> None:
    """Errors are known at the simulated rates. Between them the relative error is interpolated."""
    known = np.array([(s.value, s.error) for s in prediction.stresses])
    rates = np.array([point.rate for point in results.flow_curve])
    series = f"{prediction.model} at the simulated rates"
    panel.note(series, results.density, x=rates, y=known[:, 0], y_error=known[:, 1])
    x, y, order = prediction.flow_curve.x, np.array(prediction.flow_curve.y), np.argsort(rates)
    relative = np.interp(np.log(x), np.log(rates[order]), (known[:, 1] / known[:, 0])[order])
    panel.axes.fill_between(
        x, y * (1 - relative), y * (1 + relative), color=colour, alpha=0.2, lw=0
    )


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
