"""A quick upper bound on D²min, which spares the fit wherever nothing has rearranged.

The best affine fit is no worse than the one that the box made. So D²min is at most Σ |u_j − u_i|²
over the neighbours j, where u is the displacement relative to the box. Those neighbours lie in the
cells around particle i's own, so their number and the range of u in these cells bound the sum.
"""

import numpy as np
from scipy import ndimage

from ..frame import Floats, Frame
from ..neighbors import in_edges, nonaffine_moves


def d2min_bound(earlier: Frame, later: Frame, cutoff: float) -> Floats:
    """(n,) at least each particle's D²min, with the neighbours of the earlier frame."""
    count, box = len(earlier.ids), earlier.box
    before = in_edges(earlier.positions, box.vectors)
    if (split := nonaffine_moves(box, before, later)) is None:
        return np.full(count, np.inf)
    edges, moves = split

    widths = 1 / np.linalg.norm(np.linalg.inv(box.vectors), axis=0)
    grid = np.clip(widths / cutoff, 1, count ** (1 / box.dimension)).astype(int)
    before -= in_edges(box.origin[None], box.vectors)
    places = (before - np.floor(before) * np.array(box.periodic)[:, None]) * grid[:, None]
    cell = np.ravel_multi_index(tuple(places.astype(np.int64)), grid, mode="clip")

    def largest_nearby(values: Floats) -> Floats:
        largest = np.full(grid.prod(), -np.inf)
        np.maximum.at(largest, cell, values)
        return ndimage.maximum_filter(largest.reshape(grid), 3, mode="wrap")

    spread = sum((largest_nearby(u) + largest_nearby(-u)) ** 2 for u in edges.T @ moves)
    in_cell = np.bincount(cell, minlength=grid.prod()).reshape(grid)
    nearby = ndimage.correlate(in_cell, np.ones((3,) * box.dimension), mode="wrap")
    return np.ravel(spread)[cell] * nearby.ravel()[cell]
