"""Active particles, and the clusters of cells that hold them."""

from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..blocks import Grid, grid_index
from ..compiled import compiled, compiled_part
from ..frame import Floats, Integers
from .window import NEIGHBORHOODS, Window

_STEPS = ((1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1))


class Criterion(NamedTuple):
    """The `Definitions` that decide whether a particle is active."""

    threshold: float
    neighborhood: str
    normalize: str


@dataclass(frozen=True, eq=False)
class Activity:
    """The k rows of a window under one criterion.

    Attributes:
        d2min: (k,) the D²min of every row; 0 where the fit is singular.
        rows: (a,) the rows of active particles, ascending.
        frame: (a,) their frames.
    """

    d2min: NDArray[np.float32]
    rows: Integers
    frame: NDArray[np.int32]


def find_activity(window: Window, criterion: Criterion) -> Activity:
    column = NEIGHBORHOODS.index(criterion.neighborhood)
    d2min = np.fmax(window.d2min[:, column], np.float32(0))
    if criterion.normalize == "mean":
        d2min /= np.maximum(window.neighbors[:, column], 1)
    rows = np.flatnonzero(d2min > criterion.threshold)
    return Activity(d2min, rows, window.frame[rows])


def cluster_sizes(window: Window, activity: Activity, grid: Grid) -> Integers:
    """The number of cells in each cluster of each frame, on a grid of cells.

    Cells are joined if they share any part of a face, or in 2D of an edge. Across a seam the cells
    are offset by the tilts, so that one of them may touch several others.
    """
    cells = grid_index(window.position[activity.rows], window.lengths, grid)
    # A 2D grid is a single layer between two walls.
    shape, periodic = (*grid, 1)[:3], (*window.periodic.tolist(), False)[:3]
    tilts = window.tilt.reshape(len(window.tilt), -1)
    offsets = np.zeros((len(tilts), 3))
    for column, (tilt, axis) in enumerate(zip(tilts.T, (0, 0, 1), strict=False)):
        offsets[:, column] = np.round(tilt * grid[axis] / window.lengths[axis], 6)
    return _flood(activity.frame, cells, offsets, shape, periodic)


def occupied_blocks(window: Window, activity: Activity, grid: Grid) -> int:
    """The number of blocks that hold an active particle, summed over the frames."""
    blocks = grid_index(window.position[activity.rows], window.lengths, grid)
    return _count_distinct(activity.frame, blocks, prod(grid))


@compiled
def _count_distinct(frame: np.ndarray, blocks: Integers, block_count: int) -> int:
    last_seen = np.full(block_count, -1)
    count = 0
    for row in range(len(frame)):
        count += last_seen[blocks[row]] != frame[row]
        last_seen[blocks[row]] = frame[row]
    return count


@compiled
def _flood(
    frame: np.ndarray, cells: Integers, offsets: Floats, grid: Grid, periodic: tuple[bool, ...]
) -> Integers:
    """Flood-fill the active cells frame by frame, at a cost that is linear in the rows.

    ``offsets`` (f + 1, 3) holds the tilts xy, xz and yz in units of cells.
    """
    mx, my, mz = grid
    sizes = np.empty(len(cells), np.int64)
    waiting = np.zeros(mx * my * mz, np.bool_)  # active in this frame, and in no cluster yet
    queue = np.empty(mx * my * mz, np.int64)
    clusters = marked = 0
    for row in range(len(cells)):
        if row == marked:
            while marked < len(cells) and frame[marked] == frame[row]:
                waiting[cells[marked]] = True
                marked += 1
        if not waiting[cells[row]]:
            continue
        waiting[cells[row]] = False
        queue[0] = cells[row]
        done, size = 0, 1
        xy, xz, yz = offsets[frame[row]]
        while done < size:
            line, ix = divmod(queue[done], mx)
            iz, iy = divmod(line, my)
            done += 1
            for dx, dy, dz in _STEPS:
                z_seams, jz = divmod(iz + dz, mz)
                if z_seams and not periodic[2]:
                    continue
                for y in range(*_overlapped(iy + dy - z_seams * yz)):
                    y_seams, jy = divmod(y, my)
                    if y_seams and not periodic[1]:
                        continue
                    for x in range(*_overlapped(ix + dx - z_seams * xz - y_seams * xy)):
                        cell = (jz * my + jy) * mx + x % mx
                        if waiting[cell] and (periodic[0] or 0 <= x < mx):
                            waiting[cell] = False
                            queue[size] = cell
                            size += 1
        sizes[clusters] = size
        clusters += 1
    return sizes[:clusters]


@compiled_part
def _overlapped(start: float) -> tuple[int, int]:
    """The range of the cells in a row that one from ``start`` to ``start + 1`` overlaps."""
    return int(np.floor(start + 1e-9)), int(np.ceil(start - 1e-9)) + 1
