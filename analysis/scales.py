"""The lengths that suit a material, from the distance between its particles."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from .blocks import cube_side
from .errors import InputError
from .frame import Frame
from .neighbors import with_images

LENNARD_JONES_SPACINGS = (0.6, 1.6)
"""The nearest-neighbour distances that may be in units of a particle's diameter."""


@dataclass(frozen=True)
class Lengths:
    """The fields of `Recording` and `Definitions` that are lengths, or for D²min their squares."""

    cutoff: float
    short_cutoff: float
    cell_side: float
    block_side: float
    block_sides: tuple[float, ...]
    threshold: float
    floor: float


# For each dimension, the spacing of its Kob–Andersen glass and the lengths that suit that glass.
_STANDARD = {
    2: (0.90, Lengths(2.5, 1.5, 2.0, 6.0, (4.0, 5.0, 6.0, 7.0, 8.0), 0.1, 0.002)),
    3: (1.04, Lengths(1.7, 1.4, 1.6, 4.0, (2.5, 3.25, 4.0, 4.75, 5.5), 0.1, 0.002)),
}
_DENSITIES = {2: 1.149, 3: 1.2}


def neighbor_distance(frame: Frame) -> float:
    """The median distance from a particle to its four nearest neighbours, or in 3D its six.

    Unlike the mean spacing, it is the same with a hole, a surface or empty space in the box.
    """
    count, dimension = frame.positions.shape
    if count < 2:
        raise InputError(f"the frame at step {frame.timestep} has no two particles")
    points, _ = with_images(frame, 2 * float(cube_side(frame.box.volume / count, dimension)))
    distances, _ = KDTree(points).query(points[:count], min(2 * dimension + 1, len(points)))
    return float(np.median(distances[:, 1:]))


def is_lennard_jones(spacing: float) -> bool:
    """Whether a `neighbor_distance` looks as if it were in reduced units."""
    return LENNARD_JONES_SPACINGS[0] <= spacing <= LENNARD_JONES_SPACINGS[1]


def typical_spacing(density: float, dimension: int) -> float:
    """The `neighbor_distance` of a packing like the Kob–Andersen glass's at this number density."""
    return _STANDARD[dimension][0] * float(cube_side(_DENSITIES[dimension] / density, dimension))


def length_factor(spacing: float, dimension: int, *, reduced: bool = True) -> float:
    """A `neighbor_distance` over that of the Kob–Andersen glass of this dimension.

    It has two digits, so that like samples get the same lengths. In 2D it is 1 if the units may be
    ``reduced`` and look so, which gives the lengths of Puosi, Olivier and Martens.
    """
    if not 0 < spacing < np.inf:
        raise InputError(f"the nearest-neighbour distance is {spacing:g}: the particles coincide")
    if reduced and dimension == 2 and is_lennard_jones(spacing):
        return 1.0
    return float(f"{spacing / _STANDARD[dimension][0]:.2g}")


def default_lengths(spacing: float, dimension: int) -> Lengths:
    """The lengths for a material whose `neighbor_distance` is ``spacing``."""
    return standard_lengths(dimension, length_factor(spacing, dimension))


def standard_lengths(dimension: int, factor: float) -> Lengths:
    """The lengths of the Kob–Andersen glass of this dimension, times a factor."""
    lengths = _STANDARD[dimension][1]

    def scaled(value: float, power: int = 1) -> float:
        return float(f"{value * factor**power:.6g}")

    return Lengths(
        cutoff=scaled(lengths.cutoff),
        short_cutoff=scaled(lengths.short_cutoff),
        cell_side=scaled(lengths.cell_side),
        block_side=scaled(lengths.block_side),
        block_sides=tuple(map(scaled, lengths.block_sides)),
        threshold=scaled(lengths.threshold, 2),
        floor=scaled(lengths.floor, 2),
    )
