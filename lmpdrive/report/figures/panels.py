"""A figure that notes what is drawn on it, so that its CSV and its caption cannot drift from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import isnan
from string import ascii_lowercase
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from lmpdrive.io.output import csv_text
from lmpdrive.report.results import Pictures
from lmpdrive.report.symbols import as_mathtext
from lmpdrive.report.text_tables import QUANTITIES, quantity_name
from lmpdrive.results.model import DensityResults
from lmpdrive.results.unit_labels import UnitLabels

from .style import GREY, Look

#: Results at some of the densities, each with the look that it has in every figure.
Densities = Sequence[tuple[DensityResults, Look]]

WIDTH = 7.0  # inches: two columns of a journal
_COLUMNS = ("panel", "series", "run", "density", "x", "x_error", "y", "y_error", "value")
_MARGINS = {"left": 0.68, "right": 0.14, "bottom": 0.48, "top": 0.27}
_TITLE_LINE = 0.14
_LEGEND_ROW, _LEGEND_ENTRY, _LETTER = 0.2, 0.45, 0.062  # inches: a row, a marker and a letter
#: The labels of the axes that have a unit, each with a result that has the same.
_MEASURES = {quantity_name(key): key for key in QUANTITIES} | {
    "x": "x",
    "y": "y",
    "D²min": "d2min",
    "density ρ": "density",
    "time t": "time",
    "shear rate γ̇": "rate",
    "yield rate": "rate",
    "shear stress σ": "stress",
    "block stress σ^m": "stress",
    "local yield stress σ_c^m": "stress",
    "yield stress σ_Y": "stress",
    "prefactor A": "prefactor",
    "mean-square stress difference": "stress_variance",
    "size S = V Δσ": "size",
}


class Canvas(NamedTuple):
    """What a painter is given.

    Attributes:
        densities: The results to draw, of one run or of several.
        pictures: What else is known of each of them, by its look.
        figure: An empty figure, which takes the panels that get none of the user's axes.
        axes: The user's axes for the first panels; None skips a panel.
        animate: Whether the figure is to be saved as a GIF too, if it can move.
        units: Those of all the results.
        beside_paper: Whether all are of the paper's glass, so that its numbers may be shown.
    """

    densities: Densities
    pictures: Mapping[Look, Pictures]
    figure: Figure
    axes: Sequence[Axes | None] = ()
    animate: bool = False
    units: UnitLabels = UnitLabels()
    beside_paper: bool = False


@dataclass
class Panel:
    """One pair of axes. ``reading`` is its part of the caption."""

    axes: Axes
    letter: str
    description: str
    reading: str
    is_users: bool
    units: UnitLabels
    rows: list[dict[str, Any]] = field(default_factory=list)

    def label(self, text: str) -> str:
        """The label of an axis or a colour bar, with its unit and typeset."""
        return as_mathtext(self.units.label(text, _MEASURES.get(text, "")))

    def note(self, series: str, look: Look | None, **columns: ArrayLike | None) -> None:
        """Add rows to the CSV. The keywords are its columns."""
        given = {
            key: np.atleast_1d(column) for key, column in columns.items() if column is not None
        }
        for cells in zip(*(c.tolist() for c in np.broadcast_arrays(*given.values())), strict=True):
            row = dict(zip(given, cells, strict=True))
            whose = {"run": look.run, "density": look.density} if look else {}
            self.rows.append({"series": series, **whose, **row})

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
        self.note(series, look, x=x, x_error=x_error, y=y, y_error=y_error)
        self.axes.errorbar(x, y, y_error, x_error, look.marker, c=look.colour, lw=0.7, **style)

    def line(self, series: str, look: Look, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        self.note(series, look, x=x, y=y)
        self.axes.plot(x, y, color=look.colour, **style)

    def against_density(self, key: str, densities: Densities, **style: Any) -> None:
        for results, look in densities:
            if estimate := getattr(results, key):
                self.points(key, look, results.density, estimate.value, estimate.error, **style)

    def legend(self, entries: dict[str, dict[str, Any]], **options: Any) -> None:
        """Explain kinds of line and marker, given as label and style; grey unless told."""
        handles = [Line2D([], [], color=GREY) for _ in entries]
        for handle, (label, style) in zip(handles, entries.items(), strict=True):
            handle.set(label=as_mathtext(label), **style)
        self.add_to_legend(handles, **options)

    def add_to_legend(self, handles: list[Line2D], **options: Any) -> None:
        """On a user's axes the entries join theirs, and are there for their own ``legend()``."""
        if not self.is_users:
            self.axes.legend(handles=handles, **options)
            return
        for handle in handles:
            self.axes.add_line(handle)
        self.axes.legend()


class Plot:
    """A figure of lettered panels on a grid, under a legend of the densities.

    Margins are fixed in inches, which takes half the time of a layout engine.

    Args:
        canvas: Where to draw.
        title: The first words of the caption.
        shape: The rows and columns of the grid.
        legend: The densities to name above the panels.
        row_height: In inches.
        reading: The part of the caption that is about all panels.
    """

    def __init__(
        self,
        canvas: Canvas,
        title: str,
        shape: tuple[int, int],
        legend: Densities = (),
        *,
        row_height: float = 2.75,
        reading: str = "",
    ) -> None:
        self.title, self.reading, self._units = title, reading, canvas.units
        self.panels: list[Panel] = []
        self.gif: bytes | None = None
        self.dump: Callable[[], bytes] | None = None  # the whole field of a map, for OVITO
        rows, columns = shape
        width = WIDTH if columns > 1 else 0.6 * WIDTH
        self._looks = [look for _, look in legend]
        longest = max((len(look.label) for look in self._looks), default=0)
        per_row = max(int(width / (_LEGEND_ENTRY + _LETTER * longest)), 1)
        width = max(width, _LEGEND_ENTRY + _LETTER * longest)
        height = rows * row_height + _LEGEND_ROW * -(-len(legend) // per_row)
        self.figure, self._users_axes = canvas.figure, iter(canvas.axes)
        self.figure.set_size_inches(width, height)
        self._shape, self._cell, self._taken = shape, (width / columns, row_height), 0
        if legend:
            self.figure.legend(
                handles=self._markers(),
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
        title = fill(title, int((span * width - margins["left"] - margins["right"]) / _LETTER))
        margins["top"] += _TITLE_LINE * title.count("\n")
        box = (
            column * width + margins["left"],
            (rows - 1 - row) * height + margins["bottom"],
            span * width - margins["left"] - margins["right"],
            height - margins["bottom"] - margins["top"],
        )
        users = next(self._users_axes, None)
        axes = users or self.figure.add_axes(tuple(box / np.tile(self.figure.get_size_inches(), 2)))
        index = len(self.panels)
        letter = ascii_lowercase[index % 26] * (1 + index // 26)
        if span < rows * columns and not users:
            axes.annotate(f"({letter})", (0, 1), (-22, 6), "axes fraction", "offset points")
        if title:
            axes.set_title(title)
        panel = Panel(axes, letter, f"{y} against {x}", reading, bool(users), self._units)
        axes.set(xlabel=panel.label(x), ylabel=panel.label(y))
        self.panels.append(panel)
        if users and self._looks and not index:
            panel.add_to_legend(self._markers())
        return panel

    def _markers(self) -> list[Line2D]:
        return [
            Line2D([], [], c=x.colour, marker=x.marker, ls="", label=x.label) for x in self._looks
        ]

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
