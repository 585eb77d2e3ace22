"""Drawing every figure that the results allow, and keeping the folder of figures in step."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from lmpdrive.io.output import write_file
from lmpdrive.report.runs import Runs

from . import animation, flow, maps, micro, yielding
from .function import PlotFunction, canvas_for
from .panels import Plot
from .quasistatic import avalanche_map, avalanche_sizes, quasistatic
from .sensitivity import sensitivity
from .start_up import start_up
from .style import DPI, any_script, house_style, pdf_bytes, png_bytes

#: The figures of a report, in its order. Their files have the names of the functions.
FIGURES = (
    start_up,
    flow.flow_curves,
    quasistatic,
    avalanche_sizes,
    avalanche_map,
    yielding.yield_rate,
    yielding.kicks,
    flow.predictions,
    flow.prefactor,
    flow.block_stress,
    maps.activity,
    animation.events,
    maps.d2min_map,
    micro.stress_diffusion,
    micro.event_duration,
    micro.local_yield,
    maps.frozen_matrix,
    sensitivity,
)
#: Those that picture a single sample, which a comparison leaves to the report of each run.
_OF_ONE_SAMPLE = (
    avalanche_map,
    maps.activity,
    animation.events,
    maps.d2min_map,
    maps.frozen_matrix,
)
COMPARED = tuple(figure for figure in FIGURES if figure not in _OF_ONE_SAMPLE)
_FORMATS = ("pdf", "png", "csv", "gif", "dump")


@dataclass(frozen=True)
class SavedFigure:
    """A figure's words, and the content of its file in each format."""

    name: str
    title: str
    caption: str
    alt_text: str
    files: dict[str, bytes]


def write_figures(runs: Runs, folder: Path, functions: Sequence[PlotFunction]) -> list[SavedFigure]:
    """Write the figures that have data, and remove the files of those that have none."""
    figures = []
    for function in functions:
        with house_style(), any_script():
            plot = function.paint(canvas_for(runs, Figure(dpi=DPI))._replace(animate=True))
            figure = plot and _rendered(function.__name__, plot)
        figures += [figure] if figure else []
        for suffix in _FORMATS:
            path = folder / f"{function.__name__}.{suffix}"
            if figure and suffix in figure.files:
                write_file(path, figure.files[suffix])
            else:
                path.unlink(missing_ok=True)
    return figures


def _rendered(name: str, plot: Plot) -> SavedFigure:
    files = {
        "pdf": pdf_bytes(plot.figure),
        "png": png_bytes(plot.figure),
        "csv": plot.csv().encode(),
    }
    if plot.gif:
        files["gif"] = plot.gif
    if plot.dump:
        files["dump"] = plot.dump()
    return SavedFigure(name, plot.title, plot.caption, plot.alt_text, files)
