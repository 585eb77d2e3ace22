"""What makes a painter one of the functions of `lmpdrive.plot`."""

from collections.abc import Callable, Iterable, Mapping
from math import isclose
from typing import Protocol, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lmpdrive.analysis.errors import InputError, InsufficientDataError
from lmpdrive.report import paper
from lmpdrive.report.results import pictures_of
from lmpdrive.report.runs import Runs, Source, labelled
from lmpdrive.results.unit_labels import unit_labels

from .panels import Canvas, Plot
from .style import house_style, nth_look

Painter = Callable[[Canvas], Plot | None]

_ARGUMENTS = """

Args:
    results: `Results`, or a run from `open_run`. A list of them is drawn side by side, labelled
        by the keys in which they differ. A dict gives labels of your own.
    ax: Axes for the first panel, or a list of them for as many panels. By default the whole
        figure is drawn on a new figure of pyplot's.
    density: Draw this density alone. Pictures of one sample otherwise show the first.

Returns:
    The axes of the first panel.

Raises:
    InsufficientDataError: The results hold nothing that this figure shows.
"""


class PlotFunction(Protocol):
    """``paint`` draws the figure, and gives it with the caption and CSV that the report needs."""

    __name__: str
    paint: Painter

    def __call__(
        self,
        results: Source | Iterable[Source] | Mapping[str, Source],
        ax: Axes | Iterable[Axes] | None = None,
        *,
        density: float | None = None,
    ) -> Axes: ...


def plot_function(paint: Painter) -> PlotFunction:
    def draw(
        results: Source | Iterable[Source] | Mapping[str, Source],
        ax: Axes | Iterable[Axes] | None = None,
        *,
        density: float | None = None,
    ) -> Axes:
        canvas = canvas_for(labelled(results), Figure(), density)
        plot = (
            _on_new_figure(paint, canvas) if ax is None else paint(canvas._replace(axes=_each(ax)))
        )
        if plot is None:
            raise InsufficientDataError(
                f"these results hold nothing for {paint.__name__}: see their warnings and missing. "
                "Pictures of one sample need a run folder's stored data, or the results as analyze "
                "or local_yield returns them."
            )
        return plot.panels[0].axes

    draw.__name__ = draw.__qualname__ = paint.__name__
    draw.__module__, draw.__doc__ = "lmpdrive.plot", f"{paint.__doc__}{_ARGUMENTS}"
    function = cast(PlotFunction, draw)
    function.paint = paint
    return function


def canvas_for(runs: Runs, figure: Figure, density: float | None = None) -> Canvas:
    """Markers tell the densities. So do colours, unless there are several runs to tell."""
    known = list(dict.fromkeys(d.density for results in runs.values() for d in results.densities))
    densities, pictures = [], {}
    for index, (label, results) in enumerate(runs.items()):
        for d in results.densities:
            if density is None or isclose(d.density, density, rel_tol=1e-5):
                look = nth_look(known.index(d.density), d.density)._replace(run=label or None)
                if len(runs) > 1:
                    own = nth_look(index)
                    marker = look.marker if known[1:] else own.marker
                    look = look._replace(colour=own.colour, marker=marker)
                densities.append((d, look))
                if found := pictures_of(results, d.density):
                    pictures[look] = found
    if density is not None and not densities:
        choices = ", ".join(f"{each:g}" for each in known)
        raise InputError(f"density is {density:g}: the results have {choices}.")
    theirs = all(map(paper.is_its_glass, runs.values()))
    return Canvas(
        densities, pictures, figure, units=unit_labels(runs.values()), beside_paper=theirs
    )


def _each(ax: Axes | Iterable[Axes]) -> list[Axes]:
    axes = np.ravel(np.array(list(ax) if isinstance(ax, Iterable) else [ax], object)).tolist()
    if not (axes and all(isinstance(each, Axes) for each in axes)):
        raise InputError(
            "ax takes matplotlib Axes, or a list of them. Give several runs as a list."
        )
    return axes


def _on_new_figure(paint: Painter, canvas: Canvas) -> Plot | None:
    from matplotlib import pyplot  # which chooses a backend, and only a user's own call needs one

    # Outside the house style, whose end would undo the settings that a notebook's backend makes.
    figure, plot = pyplot.figure(layout="none"), None
    try:
        with house_style():
            plot = paint(canvas._replace(figure=figure))
    finally:
        if plot is None:
            pyplot.close(figure)
    return plot
