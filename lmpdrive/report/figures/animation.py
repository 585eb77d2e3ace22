"""Plastic events as they happen, beside the stress–strain curve."""

import io
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from PIL import Image

from lmpdrive.results.scene import MAX_SHOT_PARTICLES, Scene

from .function import plot_function
from .maps import (
    ACTIVE,
    QUIET,
    View,
    add_discs,
    box_panel,
    colour_bar,
    draw_blocks,
    has_stress,
    note_particles,
    progress,
    samples,
    two_panels_each,
)
from .panels import Canvas, Plot
from .style import COLOURS, Look, pixels

_TRAIL = 3  # pictures for which an event stays, in grey
_MILLISECONDS = 200
_DPI = 110
_GIF_COLOURS = 96
_PROJECTION = View(
    "projection along z", " The map is a projection of the whole box, with the largest in front."
)


@plot_function
def events(canvas: Canvas) -> Plot | None:
    """The busiest picture of the report's animation of events; and its place on the curve."""
    if not (scenes := samples(canvas, lambda p: p.scene if p.scene and _moves(p.scene) else None)):
        return None
    plot = two_panels_each(canvas, "Plastic events", scenes)
    for scene, look in scenes:
        _draw_events(plot, scene, look, canvas.animate)
    return plot


def _moves(scene: Scene) -> bool:
    return len(scene.shots) > 1 and bool(scene.active.any())


def _draw_events(plot: Plot, scene: Scene, look: Look, animate: bool) -> None:
    shots = scene.shots
    sizes = [len(shot.particle) for shot in shots]
    capped = f" (the strongest {MAX_SHOT_PARTICLES:,})" if max(sizes) == MAX_SHOT_PARTICLES else ""
    box = box_panel(
        plot,
        look,
        scene.lengths,
        "an animated map of the active particles",
        f"The particles that were active since the last picture{capped}, at their largest D²min. "
        f"Those of the {_TRAIL} pictures before are grey.",
        _PROJECTION if len(scene.lengths) == 3 else View(),
    )
    largest = max(float(shot.d2min.max(initial=10 * scene.threshold)) for shot in shots)
    norm = LogNorm(scene.threshold / 5, largest)  # the palest colours would be lost on white
    draw_blocks(box, scene, color=QUIET, zorder=1)
    trail, discs = add_discs(box, scene, norm), add_discs(box, scene, norm)
    trail.set_facecolor("0.78")
    colour_bar(box, discs, "D²min").ax.set_ylim(bottom=scene.threshold)

    label, x = progress(scene)
    name, y = ("shear stress σ", scene.stress) if has_stress(scene) else (ACTIVE, scene.active)
    curve = plot.panel(label, name, "The marker shows where the sample is on its curve.")
    curve.line("curve", Look(COLOURS[0]), x, y, lw=0.7)
    (passed,) = curve.axes.plot([], [], color=COLOURS[1], lw=1.4)
    (marker,) = curve.axes.plot([], [], "o", color=COLOURS[1], mec="black", ms=6)
    for number, shot in enumerate(shots, 1):
        note_particles(box, f"#{number}", scene, shot.position, shot.d2min)
        curve.note(f"#{number}", None, x=x[shot.end], y=y[shot.end])

    def show(index: int) -> None:
        shot, before = shots[index], shots[max(index - _TRAIL, 0) : index]
        trail.set_offsets(np.concatenate([np.empty((0, 2)), *(s.position[:, :2] for s in before)]))
        discs.set(offsets=shot.position[:, :2], array=shot.d2min)
        trail.set_visible(any(len(s.particle) for s in before))
        discs.set_visible(len(shot.particle) > 0)
        span = slice(before[-1].end if before else 0, shot.end + 1)
        passed.set_data(x[span], y[span])
        marker.set_data([x[shot.end]], [y[shot.end]])

    busiest = int(np.argmax(sizes))
    if animate:
        plot.gif = _gif(plot.figure, [trail, discs, passed, marker], show, len(shots), busiest)
    show(busiest)


def _gif(
    figure: Figure, moving: Sequence[Artist], show: Callable[[int], None], count: int, richest: int
) -> bytes:
    """Draw what stands still once, and what moves on a copy of that for each picture."""
    dpi, figure.dpi = figure.dpi, _DPI
    canvas = FigureCanvasAgg(figure)
    for artist in moving:
        artist.set_visible(False)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    def picture(index: int) -> Image.Image:
        canvas.restore_region(background)
        for artist in moving:
            artist.set_visible(True)
        show(index)
        for artist in moving:
            figure.draw_artist(artist)
        return pixels(canvas)

    # With one palette for all pictures, only the pixels that change are stored.
    palette = picture(richest).quantize(_GIF_COLOURS, Image.Quantize.MAXCOVERAGE)
    first, *others = (
        picture(index).quantize(palette=palette, dither=Image.Dither.NONE) for index in range(count)
    )
    figure.dpi = dpi
    buffer = io.BytesIO()
    first.save(buffer, "gif", save_all=True, append_images=others, duration=_MILLISECONDS, loop=0)
    return buffer.getvalue()
