"""How figures look, and how they become bytes: the same bytes for the same data."""

import io
from contextlib import AbstractContextManager
from typing import NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter
from PIL import Image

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
    """The colour and the marker of a series, and the density that they stand for, if any."""

    colour: str
    marker: str = "o"
    density: float | None = None


def nth_look(index: int, density: float | None = None) -> Look:
    return Look(COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)], density)


def house_style() -> AbstractContextManager[None]:
    """Draw and save inside this block. The user's own settings neither count nor change."""
    return matplotlib.style.context(["default", _STYLE])


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with 0.6, and not with 6 × 10⁻¹."""
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(_PlainMinorTicks(minor_thresholds=(2, 0.7)))


class _PlainMinorTicks(LogFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def pixels(canvas: FigureCanvasAgg) -> Image.Image:
    """A copy of what has been drawn."""
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def with_palette(image: Image.Image) -> Image.Image:
    """256 colours look the same, and take a third of the space."""
    return image.quantize(method=Image.Quantize.FASTOCTREE)


def png_bytes(figure: Figure) -> bytes:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    buffer = io.BytesIO()
    with_palette(pixels(canvas)).save(buffer, "png", dpi=(figure.dpi, figure.dpi))
    return buffer.getvalue()


def pdf_bytes(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="pdf", dpi=200, metadata={"CreationDate": None})
    return buffer.getvalue()
