"""A figure that notes what is drawn on it, so that its CSV and its caption cannot drift from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isnan
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from lmpdrive.io.output import csv_text
from lmpdrive.report.content import quantity_name
from lmpdrive.report.symbols import as_mathtext
from lmpdrive.results.model import DensityResults

from .style import DPI, GREY, Look

#: Results at some of the densities, each with the look that it has in every figure.
Densities = Sequence[tuple[DensityResults, Look]]

WIDTH = 7.0  # inches: two columns of a journal
_COLUMNS = ("panel", "series", "density", "x", "x_error", "y", "y_error", "value")
_MARGINS = {"left": 0.68, "right": 0.14, "bottom": 0.48, "top": 0.27}
_LEGEND_COLUMNS = 6
_LEGEND_ROW = 0.2


@dataclass
class Panel:
    """One pair of axes. ``reading`` is its part of the caption."""

    axes: Axes
    letter: str
    description: str
    reading: str
    rows: list[dict[str, Any]] = field(default_factory=list)

    def note(self, series: str, density: float | None, **columns: ArrayLike | None) -> None:
        """Add rows to the CSV. The keywords are its columns."""
        given = {
            key: np.atleast_1d(column) for key, column in columns.items() if column is not None
        }
        for cells in zip(*(c.tolist() for c in np.broadcast_arrays(*given.values())), strict=True):
            row = dict(zip(given, cells, strict=True))
            self.rows.append({"series": series, "density": density, **row})

    def points(
        self,
        series: str,
        look: Look,
        x: ArrayLike,
        y: ArrayLike,
        y_error: ArrayLike | None = None,
        x_error: ArrayLike | None = None,
        **style: Any,
    ) -> None:
        self.note(series, look.density, x=x, x_error=x_error, y=y, y_error=y_error)
        self.axes.errorbar(x, y, y_error, x_error, look.marker, c=look.colour, lw=0.7, **style)

    def line(self, series: str, look: Look, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        self.note(series, look.density, x=x, y=y)
        self.axes.plot(x, y, color=look.colour, **style)

    def against_density(self, key: str, densities: Densities, **style: Any) -> None:
        for results, look in densities:
            if estimate := getattr(results, key):
                self.points(key, look, results.density, estimate.value, estimate.error, **style)

    def legend(self, entries: dict[str, dict[str, Any]], **options: Any) -> None:
        """Explain kinds of line and marker, given as label and style; grey unless told."""
        handles = [Line2D([], [], color=GREY) for _ in entries]
        for handle, style in zip(handles, entries.values(), strict=True):
            handle.set(**style)
        self.axes.legend(handles, [as_mathtext(label) for label in entries], **options)


class Plot:
    """A figure of lettered panels on a grid, under a legend of the densities.

    Margins are fixed in inches, which takes half the time of a layout engine.

    Args:
        title: The first words of the caption.
        shape: The rows and columns of the grid.
        legend: The densities to name above the panels.
        row_height: In inches.
        reading: The part of the caption that is about all panels.
    """

    def __init__(
        self,
        title: str,
        shape: tuple[int, int],
        legend: Densities = (),
        *,
        row_height: float = 2.75,
        reading: str = "",
    ) -> None:
        self.title, self.reading = title, reading
        self.panels: list[Panel] = []
        self.gif: bytes | None = None
        rows, columns = shape
        width = WIDTH if columns > 1 else 0.6 * WIDTH
        per_row = _LEGEND_COLUMNS if columns > 1 else _LEGEND_COLUMNS // 2
        height = rows * row_height + _LEGEND_ROW * -(-len(legend) // per_row)
        self.figure = Figure(figsize=(width, height), dpi=DPI)
        self._shape, self._cell, self._taken = shape, (width / columns, row_height), 0
        if legend:
            self.figure.legend(
                [Line2D([], [], color=x.colour, marker=x.marker, ls="") for _, x in legend],
                [f"ρ = {results.density:g}" for results, _ in legend],
                loc="upper center",
                ncols=per_row,
                handletextpad=0,
                columnspacing=1,
                borderaxespad=0.2,
            )

    def panel(
        self, x: str, y: str, reading: str = "", *, title: str = "", span: int = 1, **margins: float
    ) -> Panel:
        """The next free place on the grid, ``span`` columns wide, with these labels on its axes."""
        (rows, columns), (width, height) = self._shape, self._cell
        row, column = divmod(self._taken, columns)
        self._taken += span
        margins = _MARGINS | margins
        box = (
            column * width + margins["left"],
            (rows - 1 - row) * height + margins["bottom"],
            span * width - margins["left"] - margins["right"],
            height - margins["bottom"] - margins["top"],
        )
        axes = self.figure.add_axes(tuple(box / np.tile(self.figure.get_size_inches(), 2)))
        axes.set(xlabel=as_mathtext(x), ylabel=as_mathtext(y))
        index = len(self.panels)
        letter = ascii_lowercase[index % 26] * (1 + index // 26)
        if span < rows * columns:
            axes.annotate(f"({letter})", (0, 1), (-22, 6), "axes fraction", "offset points")
        axes.set_title(as_mathtext(title))
        self.panels.append(Panel(axes, letter, f"{y} against {x}", reading))
        return self.panels[-1]

    def density_panel(self, key: str, densities: Densities, reading: str) -> Panel:
        """A panel of one quantity against the density."""
        panel = self.panel("density ρ", quantity_name(key), reading)
        panel.against_density(key, densities)
        panel.axes.margins(x=0.1)
        low, high = panel.axes.get_ylim()
        panel.axes.set_ylim(min(low, 0), 1.15 * abs(high))
        return panel

    @property
    def caption(self) -> str:
        lead = "({}) " if len(self.panels) > 1 else ""
        parts = (lead.format(p.letter) + p.reading for p in self.panels if p.reading)
        return " ".join([self.reading, *parts]).strip()

    @property
    def alt_text(self) -> str:
        return f"{self.title}: {'; '.join(dict.fromkeys(p.description for p in self.panels))}."

    def csv(self) -> str:
        """All that is drawn, a point to a row. Columns that would be empty are left out."""
        rows = [
            row | {"panel": panel.letter if len(self.panels) > 1 else None}
            for panel in self.panels
            for row in panel.rows
        ]
        header = [key for key in _COLUMNS if any(row.get(key) is not None for row in rows)]
        return csv_text(header, ([_rounded(row.get(key)) for key in header] for row in rows))


def _rounded(cell: object) -> object:
    if not isinstance(cell, float):
        return cell
    return None if isnan(cell) else float(f"{cell:.7g}")
