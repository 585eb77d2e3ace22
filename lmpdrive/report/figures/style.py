"""How figures look, and how they become bytes: the same bytes for the same data."""

import io
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from PIL import Image

from lmpdrive.io.output import replacing

#: Okabe and Ito's colours, without the yellow that is lost on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^DvP<X>p*h"
GREY = "0.45"
DPI = 150

_STYLE = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.linewidth": 0.7,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "mathtext.default": "regular",
    "pdf.fonttype": 42,  # journals refuse the default, type 3
    "xtick.direction": "in",
    "ytick.direction": "in",
}


class Look(NamedTuple):
    """The colour and the marker of a series, and the density and the run that they stand for."""

    colour: str
    marker: str = "o"
    density: float | None = None
    run: str | None = None

    @property
    def label(self) -> str:
        """For matplotlib, which would take a $ in a run's name for the start of a formula."""
        return f"ρ = {self.density:g}" + (f", {self.run}".replace("$", r"\$") if self.run else "")


def nth_look(index: int, density: float | None = None) -> Look:
    return Look(COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)], density)


def house_style() -> AbstractContextManager[None]:
    """Draw and save inside this block. The user's own settings neither count nor change."""
    return matplotlib.style.context(["default", _STYLE])


@contextmanager
def any_script() -> Iterator[None]:
    """A user's name for something may hold letters that the font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def plain_log_ticks(axis: Axis, largest_ratio: float = 50) -> None:
    """Label a short logarithmic axis 0.2, 0.5, 1: powers of ten would be too few, or collide."""
    low, high = axis.get_view_interval()
    powers = np.floor(np.log10(high)) - np.ceil(np.log10(low)) + 1
    if high < largest_ratio * low or powers < 2:
        steps = (1, 2, 5) if high > 4 * low else range(1, 10)
        axis.set_major_locator(LogLocator(subs=steps))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def pixels(canvas: FigureCanvasAgg) -> Image.Image:
    """A copy of what has been drawn."""
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def png_bytes(figure: Figure) -> bytes:
    """In 256 colours, which look the same and take a third of the space."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    buffer = io.BytesIO()
    image = pixels(canvas).quantize(256, Image.Quantize.MAXCOVERAGE)
    image.save(buffer, "png", dpi=(figure.dpi, figure.dpi))
    return buffer.getvalue()


def pdf_bytes(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="pdf", dpi=300, metadata={"CreationDate": None})
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    """Save a command's ``--plot`` in the format that its name ends in."""
    with replacing(path) as temporary, any_script():
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=200, bbox_inches="tight")
