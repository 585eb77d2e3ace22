"""Active particles, and the clusters of cells that hold them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..blocks import grid_index
from ..compiled import compiled
from ..frame import Floats, Integers
from .window import NEIGHBORHOODS, Window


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


def cluster_sizes(window: Window, activity: Activity, grid: tuple[int, int]) -> Integers:
    """The number of cells in each cluster of each frame, on a grid of (mx, my) cells.

    Cells are joined if they share any part of an edge. Across the y seam the rows are offset by
    the tilt, so that a cell there touches two others unless the tilt is a whole number of cells.
    """
    cells = grid_index(window.position[activity.rows], window.lengths, grid)
    offsets = np.round(window.tilt * grid[0] / window.lengths[0], 6)
    return _flood(activity.frame, cells, offsets, *grid, *window.periodic.tolist())


def occupied_blocks(window: Window, activity: Activity, grid: tuple[int, int]) -> int:
    """The number of blocks that hold an active particle, summed over the frames."""
    blocks = grid_index(window.position[activity.rows], window.lengths, grid)
    return _count_distinct(activity.frame, blocks, grid[0] * grid[1])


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
    frame: np.ndarray,
    cells: Integers,
    offsets: Floats,
    mx: int,
    my: int,
    periodic_x: bool,
    periodic_y: bool,
) -> Integers:
    """Flood-fill the active cells frame by frame, at a cost that is linear in the rows."""
    sizes = np.empty(len(cells), np.int64)
    waiting = np.zeros(mx * my, np.bool_)  # active in this frame, and in no cluster yet
    queue = np.empty(mx * my, np.int64)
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
        while done < size:
            iy, ix = divmod(queue[done], mx)
            done += 1
            for dx, dy in ((1, 0), (-1, 0), (0, 1), (0, -1)):
                crossings, jy = divmod(iy + dy, my)
                if (crossings and not periodic_y) or not (periodic_x or 0 <= ix + dx < mx):
                    continue
                x = ix + dx - crossings * offsets[frame[row]]
                for jx in range(int(np.floor(x)), int(np.ceil(x)) + 1):
                    cell = jy * mx + jx % mx
                    if waiting[cell]:
                        waiting[cell] = False
                        queue[size] = cell
                        size += 1
        sizes[clusters] = size
        clusters += 1
    return sizes[:clusters]
