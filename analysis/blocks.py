"""Rectangular blocks that tile a sheared box, and their stresses."""

from collections.abc import Iterable
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from .frame import Box, Floats, Integers

Grid = tuple[int, ...]
"""The numbers of blocks along each of d axes. Blocks are numbered x fastest, then y, then z."""


def block_grid(lengths: ArrayLike, side: float) -> Grid:
    """The numbers of blocks along each axis whose sides are nearest to ``side``; at least 1."""
    return tuple(max(1, round(length / side)) for length in np.asarray(lengths, float).tolist())


def cube_side(volume: ArrayLike, dimension: int) -> Floats:
    """The side of a cube of this volume, or in 2D of a square of this area."""
    return (np.sqrt if dimension == 2 else np.cbrt)(volume)


def size_text(lengths: Iterable[float]) -> str:
    return " × ".join(f"{length:g}" for length in lengths)


def block_index(positions: Floats, box: Box, grid: Grid) -> Integers:
    """The block ``(iz * my + iy) * mx + ix`` of each of the positions (n, d).

    The blocks are rectangular and fixed in the lab frame, whatever the tilts of the box. A
    particle beyond a wall belongs to the nearest block.
    """
    return grid_index(lab_positions(positions, box), np.diag(box.vectors), grid)


def lab_positions(positions: Floats, box: Box) -> Floats:
    """The images of positions (n, d) in the untilted box Lx × Ly (× Lz), measured from its origin.

    That box tiles space as the tilted one does: crossing the y seam shifts x by the tilt xy, and
    crossing the z seam shifts x and y by xz and yz.
    """
    axes = np.subtract(positions.T, box.origin[:, None], order="C")
    for axis in np.flatnonzero(box.periodic)[::-1]:
        edge = box.vectors[axis, : axis + 1]
        axes[: axis + 1] -= edge[:, None] * np.floor(axes[axis] / edge[axis])
    return axes.T


def grid_index(positions: np.ndarray, lengths: Floats, grid: Grid) -> Integers:
    """`block_index` for positions (n, d) that come from `lab_positions`."""
    index = np.zeros(len(positions), np.int64)
    for axis, blocks in reversed(list(enumerate(grid))):
        place = (positions[:, axis] * (blocks / lengths[axis])).astype(np.int64)
        index = index * blocks + place.clip(0, blocks - 1)
    return index


def block_stress(stress: Floats, index: Integers, grid: Grid, volume: float) -> Floats:
    """The shear stress of each block. Their mean is the macroscopic stress.

    Args:
        stress: (n,) stress times volume of each particle, as in `Frame.stress`.
        index: (n,) the block of each particle.
        grid: The numbers of blocks along each axis.
        volume: That of the whole box, or in 2D its area.
    """
    blocks = prod(grid)
    return np.bincount(index, weights=stress, minlength=blocks).astype(float) * (blocks / volume)
