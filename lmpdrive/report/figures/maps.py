"""Pictures of one sample: its stress–strain curve, its D²min, and its frozen-matrix blocks."""

from collections.abc import Callable, Sequence
from functools import partial
from math import ceil, log10
from typing import Any, NamedTuple, TypeVar

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm
from matplotlib.ticker import NullFormatter

from lmpdrive.analysis.blocks import block_index, cube_side, grid_index
from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Floats
from lmpdrive.io.trajectories.writer import dump_bytes
from lmpdrive.report.results import Pictures
from lmpdrive.results.frozen_matrix import YieldMap
from lmpdrive.results.scene import TELLING_SHARE, Scene

from .function import plot_function
from .panels import Canvas, Panel, Plot
from .style import COLOURS, Look, nth_look

ACTIVE = "active particles"
QUIET = "0.88"
_CURVES_SHOWN = 5

T = TypeVar("T")


class View(NamedTuple):
    """What a flat map shows of a 3D box, for its title and its caption. In 2D both are empty."""

    title: str = ""
    caption: str = ""


def _layer(lengths: tuple[float, ...], layer: int, layers: int, holding: str) -> View:
    if len(lengths) == 2:
        return View()
    low, high = lengths[2] * np.array([layer, layer + 1]) / layers
    return View(
        f"slice from z = {low:.3g} to {high:.3g}",
        f" The map is a slice: the layer of blocks, one of {layers}, that holds {holding}.",
    )


@plot_function
def activity(canvas: Canvas) -> Plot | None:
    """The stress and the number of active particles along the recording of one sample."""
    if not (
        scenes := samples(canvas, lambda p: p.scene if p.scene and len(p.scene.time) > 1 else None)
    ):
        return None
    plot = Plot(canvas, titled("Activity", scenes), (len(scenes), 2), row_height=2.8)
    for scene, look in scenes:
        _draw_activity(plot, scene, look)
    return plot


def _draw_activity(plot: Plot, scene: Scene, look: Look) -> None:
    label, x = progress(scene)
    if not has_stress(scene):
        reading = f"The number of particles whose D²min is above {scene.threshold:g}."
        panel = plot.panel(label, ACTIVE, reading, title=heading(look), span=2)
        axes = panel.axes
    else:
        reading = (
            "The stress (line) climbs with the slope G₀ while no particle is active, and falls "
            f"with each burst of particles whose D²min is above {scene.threshold:g} (shaded)."
        )
        panel = plot.panel(
            label, "shear stress σ", reading, title=heading(look), span=2, right=0.68
        )
        panel.line("stress", Look(COLOURS[0], run=look.run), x, scene.stress, lw=0.9)
        low, high = panel.axes.get_ylim()
        panel.axes.set_ylim(low - 0.6 * (high - low), high)
        axes = panel.axes.twinx()
        axes.set_ylabel(ACTIVE, color=COLOURS[1])
    axes.fill_between(x, scene.active, color=COLOURS[1], lw=0.4)
    axes.set_ylim(0, max(scene.active.max(), 1) * (2.4 if has_stress(scene) else 1.05))
    axes.set_xlim(x.min(), x.max())
    panel.axes.tick_params(axis="x", pad=6)
    panel.note(ACTIVE, look._replace(density=None), x=x, y=scene.active.astype(int))


@plot_function
def d2min_map(canvas: Canvas) -> Plot | None:
    """The particles of one frame, coloured by their D²min, under the grid of blocks."""
    if not (scenes := samples(canvas, lambda pictures: pictures.scene)):
        return None
    shape = ceil(len(scenes) / 2), min(len(scenes), 2)
    plot = Plot(canvas, titled("D²min", scenes), shape, row_height=3.0 if scenes[1:] else 3.7)
    for scene, look in scenes:
        _draw_d2min(plot, scene, look)
    return plot


def _draw_d2min(plot: Plot, scene: Scene, look: Look) -> None:
    still = scene.still
    order = np.argsort(np.nan_to_num(still.d2min), kind="stable")  # the largest are drawn last
    layer = grid_index(still.position[:, 2:], np.array(scene.lengths[2:]), scene.grid[2:])
    shown = layer == layer[order[-1]]
    order = order[shown[order]]
    active = np.count_nonzero(still.d2min[shown] > scene.threshold)
    carried = "" if still.exact else ", and are sheared back from the next full frame"
    panel = box_panel(
        plot,
        look,
        scene.lengths,
        "a map of the particles, coloured by D²min, under the grid of blocks",
        f"The particles at the strain {still.strain:.4g}, under the blocks whose stress is "
        f"measured. The {active} above the mark on the colour bar are active; grey ones are below "
        f"the floor of the recording{carried}. A block should be about as wide as one dark patch. "
        f"The frame is not typical: it was picked for an active share near to {TELLING_SHARE:.0%}.",
        _layer(scene.lengths, layer[order[0]], scene.grid[-1], "the largest D²min"),
    )
    largest = float(np.nanmax(still.d2min, initial=10 * scene.threshold))
    discs = add_discs(panel, scene, LogNorm(scene.threshold / 50, largest))
    discs.set(offsets=still.position[order, :2], array=still.d2min[order])
    draw_blocks(panel, scene, color="0.25")
    colour_bar(panel, discs, "D²min").ax.axhline(scene.threshold, color=COLOURS[5], lw=2)
    note_particles(panel, "particle", scene, still.position[shown], still.d2min[shown])
    plot.dump = partial(dump_bytes, still.frame, {"d2min": np.nan_to_num(still.d2min)})


@plot_function
def frozen_matrix(canvas: Canvas) -> Plot | None:
    """The map of local yield stresses in one snapshot; and the loading of five of its blocks."""
    if not (maps := samples(canvas, lambda pictures: pictures.yield_map)):
        return None
    plot = two_panels_each(canvas, "Frozen matrix", maps)
    for blocks, look in maps:
        _draw_frozen_matrix(plot, blocks, look)
    return plot


def _draw_frozen_matrix(plot: Plot, blocks: YieldMap, whose: Look) -> None:
    field = blocks.yield_stress
    if frame := blocks.frame:
        owner = block_index(frame.positions, frame.box, field.shape[::-1])
        columns = {"block": owner, "local_yield_stress": field.ravel()[owner]}
        plot.dump = partial(dump_bytes, frame, columns)
    layers = field.reshape(-1, *field.shape[-2:])
    layer = int(np.nan_to_num(layers, nan=np.inf).min(axis=(1, 2)).argmin())
    stress, first = layers[layer], layer * layers[layer].size
    panel = box_panel(
        plot,
        whose,
        blocks.lengths,
        "a map of the blocks, coloured by their local yield stress",
        "The local yield stress of each block in one snapshot. Dark blocks are weak, and grey "
        "ones never yielded.",
        _layer(blocks.lengths, layer, len(layers), "the weakest block"),
    )
    x, y = (np.linspace(0, blocks.lengths[i], stress.shape[1 - i] + 1) for i in (0, 1))
    mesh = panel.axes.pcolormesh(x, y, stress, cmap=colormaps["viridis"].with_extremes(bad=QUIET))
    colour_bar(panel, mesh, "local yield stress σ_c^m")
    centres = np.reshape(np.meshgrid((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2), (2, -1))
    panel.note("block", whose, x=centres[0], y=centres[1], value=stress.ravel())

    curves = plot.panel(
        "strain of the frozen matrix",
        "block stress σ^m",
        "The loading of the marked blocks, from the weakest to the strongest. A symbol is at "
        "σ_c^m, and the fall after it is the stress drop.",
    )
    ranked = np.argsort(stress, axis=None, kind="stable")[: np.isfinite(stress).sum() or None]
    ranks = np.unique(np.linspace(0, len(ranked) - 1, _CURVES_SHOWN).round().astype(int))
    for index, block in enumerate(ranked[ranks]):
        look, curve = nth_look(index, whose.density), blocks.curves[first + block]
        strain = blocks.strain_step * np.arange(len(curve))
        curves.line(f"block {first + block}", look, strain, curve)
        peak = np.flatnonzero(curve == stress.flat[block])[:1]
        for target, point in ((curves, (strain[peak], curve[peak])), (panel, centres[:, block])):
            target.axes.plot(*point, look.marker, color=look.colour, mec="white", ms=7)


def samples(canvas: Canvas, pick: Callable[[Pictures], T | None]) -> list[tuple[T, Look]]:
    """Of each run, the first density that has what is picked."""
    found: dict[str | None, tuple[T, Look]] = {}
    for look, pictures in canvas.pictures.items():
        if look.run not in found and (sample := pick(pictures)):
            found[look.run] = sample, look
    if 0 < len(canvas.axes) < len(found):
        raise InputError(f"each of the {len(found)} runs needs its own axes: give a list as ax.")
    return list(found.values())


def titled(title: str, shown: Sequence[tuple[object, Look]]) -> str:
    return title if shown[1:] else f"{title} at density {shown[0][1].density:g}"


def heading(look: Look) -> str:
    return look.label if look.run else ""


def two_panels_each(canvas: Canvas, title: str, shown: Sequence[tuple[object, Look]]) -> Plot:
    """A row for each sample. If the user's axes are too few for that, each gets a first panel."""
    if len(canvas.axes) < 2 * len(shown):
        canvas = canvas._replace(axes=[each for axes in canvas.axes for each in (axes, None)])
    return Plot(canvas, titled(title, shown), (len(shown), 2), row_height=3.0)


def has_stress(scene: Scene) -> bool:
    return bool(np.isfinite(scene.stress).all())


def progress(scene: Scene) -> tuple[str, Floats]:
    """What to plot a trajectory against: the strain, unless the box stands still."""
    return ("strain γ", scene.strain) if np.ptp(scene.strain) else ("time t", scene.time)


def box_panel(
    plot: Plot,
    look: Look,
    lengths: tuple[float, ...],
    description: str,
    reading: str,
    view: View,
) -> Panel:
    """The rectangle Lx × Ly, with room for a colour bar."""
    title = ", ".join(filter(None, [heading(look), view.title]))
    panel = plot.panel("x", "y", reading + view.caption, title=title, left=0.52, right=0.88)
    panel.description = description
    panel.axes.set(xlim=(0, lengths[0]), ylim=(0, lengths[1]), aspect="equal")
    panel.axes.tick_params(direction="out")
    panel.axes.locator_params(integer=True)
    return panel


def _spacing(scene: Scene) -> float:
    return float(cube_side(np.prod(scene.lengths) / len(scene.still.position), len(scene.lengths)))


def add_discs(panel: Panel, scene: Scene, norm: LogNorm) -> EllipseCollection:
    """An empty collection of particles, each as wide as their mean spacing."""
    size = _spacing(scene)
    discs = EllipseCollection(
        size, size, 0, units="xy", offsets=np.empty((0, 2)), offset_transform=panel.axes.transData
    )
    # Few colours and hard edges keep the pictures of many thousand particles small.
    colours = colormaps["magma_r"].resampled(24).with_extremes(bad=QUIET)
    discs.set(cmap=colours, norm=norm, lw=0, antialiased=False, rasterized=True, zorder=1.5)
    panel.axes.add_collection(discs, autolim=False)
    return discs


def draw_blocks(panel: Panel, scene: Scene, **style: Any) -> None:
    (lx, ly), (mx, my) = scene.lengths[:2], scene.grid[:2]
    panel.axes.vlines(np.arange(1, mx) * lx / mx, 0, ly, lw=0.35, **style)
    panel.axes.hlines(np.arange(1, my) * ly / my, 0, lx, lw=0.35, **style)


def colour_bar(panel: Panel, colours: ScalarMappable, label: str) -> Colorbar:
    bar = panel.axes.inset_axes((1.04, 0, 0.045, 1))
    bar.tick_params(which="both", direction="out")
    drawn = Colorbar(bar, colours, label=panel.label(label), format="{x:g}")
    drawn.minorformatter = NullFormatter()
    return drawn


def note_particles(
    panel: Panel, series: str, scene: Scene, position: np.ndarray, d2min: np.ndarray
) -> None:
    """Particles are many, so they get no more digits than a picture can show."""
    x, y = position[:, :2].astype(float).round(2 - round(log10(_spacing(scene)))).T
    panel.note(series, None, x=x, y=y, value=[float(f"{value:.3g}") for value in d2min])
