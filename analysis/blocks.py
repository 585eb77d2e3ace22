"""Rectangular blocks that tile a sheared 2D box, and their stresses."""

import numpy as np
from numpy.typing import ArrayLike

from .frame import Box, Floats, Integers


def block_grid(lengths: ArrayLike, side: float) -> tuple[int, int]:
    """The numbers of blocks along x and y whose sides are nearest to ``side``; at least 1."""
    lx, ly = np.asarray(lengths, dtype=float).tolist()
    return max(1, round(lx / side)), max(1, round(ly / side))


def block_index(positions: Floats, box: Box, grid: tuple[int, int]) -> Integers:
    """The block ``iy * mx + ix`` of each of the positions (n, 2), on a grid (mx, my).

    The blocks are rectangles fixed in the lab frame, whatever the tilt of the box. A particle
    beyond a wall belongs to the nearest block.
    """
    return grid_index(lab_positions(positions, box), np.diag(box.vectors), grid)


def lab_positions(positions: Floats, box: Box) -> Floats:
    """The images of positions (n, 2) in the rectangle Lx × Ly, measured from the box's origin.

    The rectangle tiles the plane as the tilted box does: crossing the y seam shifts x by the tilt.
    """
    (lx, _), (tilt, ly) = box.vectors
    x, y = positions[:, 0] - box.origin[0], positions[:, 1] - box.origin[1]
    if box.periodic[1]:
        crossings = np.floor(y / ly)
        x -= crossings * tilt
        y -= crossings * ly
    if box.periodic[0]:
        x -= np.floor(x / lx) * lx
    return np.array([x, y]).T


def grid_index(positions: np.ndarray, lengths: Floats, grid: tuple[int, int]) -> Integers:
    """`block_index` for positions (n, 2) that come from `lab_positions`."""
    ix, iy = (
        (positions[:, axis] * (blocks / lengths[axis])).astype(np.int64).clip(0, blocks - 1)
        for axis, blocks in enumerate(grid)
    )
    return iy * grid[0] + ix


def block_stress(stress: Floats, index: Integers, grid: tuple[int, int], area: float) -> Floats:
    """The shear stress of each block. Their mean is the macroscopic stress.

    Args:
        stress: (n,) stress times area of each particle, as in `Frame.stress`.
        index: (n,) the block of each particle.
        grid: The numbers of blocks along x and y.
        area: The area of the whole box.
    """
    blocks = grid[0] * grid[1]
    return np.bincount(index, weights=stress, minlength=blocks).astype(float) * (blocks / area)
