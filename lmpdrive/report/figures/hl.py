"""The tables and figures of ``lmpdrive hl``, in the user's units."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import cycle
from typing import Any, Self

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from hl_theory import Evolution, FlowFit, Model, Oscillation, SteadyState, Thresholds, Units
from hl_theory.units import Quantity
from lmpdrive.io.flow_curves.curve import FlowCurve

from .style import COLOURS

# For each column: its label, its dimension, and its reduced unit.
_COLUMNS: dict[str, tuple[str, Quantity, str]] = {
    "time": ("time", "time", "τ"),
    "strain": ("strain", "strain", "σ_c / G₀"),
    "amplitude": ("strain amplitude", "strain", "σ_c / G₀"),
    "rate": ("shear rate", "rate", "σ_c / G₀τ"),
    "frequency": ("angular frequency", "frequency", "1 / τ"),
    "stress": ("stress", "stress", "σ_c"),
    "sigma": ("local stress", "stress", "σ_c"),
    "threshold": ("threshold", "stress", "σ_c"),
    "yield_stress": ("yield stress σ_Y", "stress", "σ_c"),
    "prefactor": ("prefactor A", "prefactor", "√(G₀τσ_c)"),
    "activity": ("activity Γ", "activity", "1 / τ"),
    "diffusion": ("diffusion D", "diffusion", "σ_c² / τ"),
    "pdf": ("P(σ)", "pdf", "1 / σ_c"),
    "drawn": ("drawn density", "pdf", "1 / σ_c"),
    "observed": ("observed density", "pdf", "1 / σ_c"),
    "storage": ("G′", "modulus", "G₀"),
    "loss": ("G″", "modulus", "G₀"),
}
_REDUCED = Units()


@dataclass(frozen=True)
class Table:
    """Columns of results, and how to draw them.

    Attributes:
        columns: In reduced units.
        x: The column along the horizontal axis.
        panels: The columns that each panel shows.
        model: What was solved, if it was one model.
        units: In which the columns are shown.
        logarithmic: Whether the horizontal axis is, and each vertical one that spans decades.
    """

    columns: dict[str, NDArray[np.float64]]
    x: str
    panels: Sequence[Sequence[str]]
    model: Model | None = None
    units: Units = _REDUCED
    logarithmic: bool = False

    @classmethod
    def of(
        cls, result: SteadyState | Evolution, names: Sequence[str], units: Units, **layout: Any
    ) -> Self:
        """The named attributes of a result, by default against the first."""
        columns = {name: getattr(result, name) for name in names}
        layout.setdefault("x", names[0])
        return cls(columns, model=result.model, units=units, **layout)

    def shown(self) -> dict[str, NDArray[np.float64]]:
        return {
            name: self.units.to_physical(_COLUMNS[name][1], values) if name in _COLUMNS else values
            for name, values in self.columns.items()
        }

    def text(self) -> str:
        rows = zip(*self.shown().values(), strict=True)
        header = " ".join(f"{name:>15}" for name in self.columns)
        return "\n".join([header, *(" ".join(f"{x:15.8g}" for x in row) for row in rows)])

    def summary(self) -> dict[str, object]:
        columns: dict[str, object] = {name: x.tolist() for name, x in self.shown().items()}
        if self.model is None:
            return columns
        drawn, stress = self.model.thresholds, self.units.yield_stress
        model = {
            "alpha": self.model.alpha,
            "drop_fraction": self.model.drop_fraction,
            "threshold_mean": drawn.mean * stress,
            "threshold_std": drawn.std * stress,
        }
        return {"model": model, "units": asdict(self.units)} | columns

    def figure(self) -> Figure:
        figure = Figure(figsize=(5.5, 1.6 + 2.2 * len(self.panels)), layout="constrained")
        stack = figure.subplots(len(self.panels), sharex=True, squeeze=False)[:, 0]
        shown = self.shown()
        x = shown[self.x]
        logarithmic = self.logarithmic and x.min() >= 0 and x.max() > 0
        order = np.argsort(x)[np.count_nonzero(x == 0) if logarithmic else 0 :]
        for axes, names in zip(stack, self.panels, strict=True):
            ys = np.array([shown[name][order] for name in names])
            for name, y, colour, style in zip(names, ys, COLOURS, ("-", "--"), strict=False):
                marker = "o" if x.size < 15 else ""
                axes.plot(x[order], y, style + marker, color=colour, label=_COLUMNS[name][0])
            if logarithmic and ys.min() > 0 and ys.max() > 20 * ys.min():
                axes.set_yscale("log")
            axes.set_ylabel(self._label(*names))
            if len(names) > 1:
                axes.legend(frameon=False)
        stack[-1].set(xlabel=self._label(self.x), xscale="log" if logarithmic else "linear")
        if self.model:
            stack[0].set_title(_describe(self.model), fontsize=10)
        return figure

    def _label(self, *names: str) -> str:
        label = ", ".join(_COLUMNS[name][0] for name in names)
        return f"{label} ({_COLUMNS[names[0]][2]})" if self.units == _REDUCED else label


def history_table(
    history: Evolution, units: Units, x: str, drawn: Sequence[str], logarithmic: bool = False
) -> Table:
    names = ("time", "strain", "rate", "stress", "activity", "diffusion")
    panels = [[name] for name in drawn]
    return Table.of(history, names, units, x=x, panels=panels, logarithmic=logarithmic)


def distribution_table(state: SteadyState, units: Units, points: int) -> Table:
    """P(σ) over the range in which it is above 1e-4 of its peak."""
    reach = state.model.thresholds.values[-1] + 12 * (abs(state.stress) + state.diffusion**0.5)
    survey = np.linspace(-reach, reach, 601)
    density = state.pdf(survey)
    low, high = survey[density > 1e-4 * density.max()][[0, -1]]
    margin = survey[1] - survey[0]
    sigma = np.linspace(low - margin, high + margin, points)
    return Table({"sigma": sigma, "pdf": state.pdf(sigma)}, "sigma", [["pdf"]], state.model, units)


def threshold_table(model: Model, observed: Thresholds, units: Units, bins: int) -> Table:
    """Histograms of the drawn and the observed thresholds."""
    edges = np.histogram_bin_edges(observed.values, bins)
    columns = {"threshold": (edges[1:] + edges[:-1]) / 2}
    for name, part in ("drawn", model.thresholds), ("observed", observed):
        columns[name] = np.histogram(part.values, edges, weights=part.weights, density=True)[0]
    return Table(columns, "threshold", [["drawn", "observed"]], model, units)


def moduli_table(runs: Sequence[Oscillation], units: Units, x: str) -> Table:
    names = ("amplitude", "frequency", "storage", "loss", "drift")
    columns = {name: np.array([getattr(run, name) for run in runs]) for name in names}
    return Table(columns, x, [["storage", "loss"]], runs[0].evolution.model, units, True)


def fit_figure(fits: Sequence[tuple[FlowCurve, FlowFit]]) -> Figure:
    """Measured flow curves with their fits, above the residuals."""
    figure = Figure(figsize=(6, 5.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    lines = []
    for (curve, fit), colour in zip(fits, cycle(COLOURS)):
        rate = np.geomspace(curve.rate.min(), curve.rate.max(), 200)
        lines += top.loglog(rate, fit.stress(rate), color=colour)
        top.errorbar(curve.rate, curve.stress, curve.error, fmt="o", color=colour, ms=4)
        excess = 100 * (curve.stress / fit.stress(curve.rate) - 1)
        bottom.plot(curve.rate, excess, "o", color=colour, ms=4)
    bottom.axhline(0, color="0.5", linewidth=0.8, zorder=0)
    top.set_ylabel("shear stress")
    bottom.set(xlabel="shear rate", ylabel="data / HL − 1 (%)")
    if len(fits) <= len(COLOURS):
        names = [curve.name[:60] for curve, _ in fits]
        for text in top.legend(lines, names, frameon=False, fontsize=8).get_texts():
            text.set_parse_math(False)
    return figure


def _describe(model: Model) -> str:
    text = f"HL model, α = {model.alpha:g}"
    if model.is_plain:
        return text
    drawn = model.thresholds
    return f"{text}, r = {model.drop_fraction:g}, thresholds {drawn.mean:.2f} ± {drawn.std:.2f} σ_c"
