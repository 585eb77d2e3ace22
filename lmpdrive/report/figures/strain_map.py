"""The figure of ``lmpdrive d2min``: maps of D²min and of the local shear strain."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from lmpdrive.analysis.frame import Floats
from lmpdrive.io.trajectories.strain_output import FittedPair

_DECADES = 4


def strain_map(pair: FittedPair, cutoff: float) -> Figure:
    """The later frame's particles, grey where the fit is singular.

    In 3D it shows a slab as thick as the cutoff, through the largest D²min.
    """
    box, strain = pair.later.box, pair.strain
    positions = box.wrap(pair.later.positions)
    order = np.argsort(np.nan_to_num(strain.d2min))  # the largest are drawn last
    title = f"From step {pair.earlier.timestep:,} to step {pair.later.timestep:,}"
    if box.dimension == 3:
        level = positions[order[-1], 2]
        order = order[np.abs(positions[order, 2] - level) <= cutoff / 2]
        title += f", slab at z = {level:.3g} ± {cutoff / 2:.3g}"
    # Discs as wide as the mean spacing, which the neighbour count gives even in a half-empty box.
    sphere = np.pi if box.dimension == 2 else 4 * np.pi / 3
    spacing = cutoff * (sphere / max(strain.neighbors.mean(), sphere)) ** (1 / box.dimension)

    width, height = np.ptp(positions[order, :2], axis=0) + 2 * spacing
    figure = Figure(figsize=(11, np.clip(4 * height / width, 1.5, 8) + 1), layout="compressed")
    figure.suptitle(title)
    panels = [
        ("$D^2_\\mathrm{min}$", strain.d2min[order], "magma"),
        ("von Mises shear strain", strain.shear_strain[order], "viridis"),
    ]
    for axes, (label, values, colours) in zip(figure.subplots(1, 2), panels, strict=True):
        discs = _draw(axes, positions[order, :2], spacing, values)
        discs.set_cmap(colormaps[colours].with_extremes(bad="0.7"))
        figure.colorbar(discs, ax=axes, label=label)
    return figure


def _draw(axes: Axes, centers: Floats, diameter: float, values: Floats) -> EllipseCollection:
    discs = EllipseCollection(
        diameter, diameter, 0, units="xy", offsets=centers, offset_transform=axes.transData
    )
    positive = values[values > 0]
    scale = Normalize(0, 1)
    if positive.size:
        high = positive.max()
        low = np.clip(np.quantile(positive, 0.01), high / 10**_DECADES, high / 10)
        scale, values = LogNorm(low, high), np.maximum(values, low)
    discs.set(array=values, norm=scale, rasterized=True)
    axes.add_collection(discs)
    (left, bottom), (right, top) = centers.min(axis=0) - diameter, centers.max(axis=0) + diameter
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="x", ylabel="y")
    return discs
