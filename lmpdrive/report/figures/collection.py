"""Drawing every figure that the results allow, and keeping the folder of figures in step."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from lmpdrive.io.output import write_file
from lmpdrive.results.frozen_matrix import YieldMap
from lmpdrive.results.model import ResultSet
from lmpdrive.results.scene import Scene

from . import animation, flow, maps, micro
from .plot import Plot
from .sensitivity import sensitivity
from .style import house_style, nth_look, pdf_bytes, png_bytes

_FORMATS = ("pdf", "png", "csv", "gif")

T = TypeVar("T")


@dataclass(frozen=True)
class SavedFigure:
    """A figure's words, and the content of its file in each format."""

    name: str
    title: str
    caption: str
    alt_text: str
    files: dict[str, bytes]


def write_figures(
    results: ResultSet,
    folder: Path,
    scenes: Mapping[float, Scene],
    yield_maps: Mapping[float, YieldMap],
) -> list[SavedFigure]:
    """Write the figures that have data, and remove the files of those that have none."""
    densities = [(d, nth_look(i, d.density)) for i, d in enumerate(results.densities)]
    painters: dict[str, Callable[[], Plot | None]] = {
        "flow_curves": partial(flow.flow_curves, densities),
        "prefactor": partial(flow.prefactor, densities),
        "predictions": partial(flow.predictions, densities),
        "block_stress": partial(flow.block_stress, densities),
        "activity": partial(_of_first, maps.activity, scenes),
        "events": partial(_of_first, animation.events, scenes),
        "d2min_map": partial(_of_first, maps.d2min_map, scenes),
        "stress_diffusion": partial(micro.stress_diffusion, densities),
        "event_duration": partial(micro.event_duration, densities),
        "local_yield": partial(micro.local_yield, densities),
        "frozen_matrix": partial(_of_first, maps.frozen_matrix, yield_maps),
        "sensitivity": partial(sensitivity, densities),
    }
    with house_style():
        figures = [_rendered(name, plot) for name, paint in painters.items() if (plot := paint())]
    contents = {figure.name: figure.files for figure in figures}
    for name in painters:
        for suffix in _FORMATS:
            path = folder / f"{name}.{suffix}"
            if content := contents.get(name, {}).get(suffix):
                write_file(path, content)
            else:
                path.unlink(missing_ok=True)
    return figures


def _of_first(paint: Callable[[T, float], Plot | None], samples: Mapping[float, T]) -> Plot | None:
    """Pictures of a single sample show the first density that has one."""
    return next((paint(sample, density) for density, sample in samples.items()), None)


def _rendered(name: str, plot: Plot) -> SavedFigure:
    files = {
        "pdf": pdf_bytes(plot.figure),
        "png": png_bytes(plot.figure),
        "csv": plot.csv().encode(),
    }
    if plot.gif:
        files["gif"] = plot.gif
    return SavedFigure(name, plot.title, plot.caption, plot.alt_text, files)
