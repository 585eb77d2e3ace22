"""Nodes on the stress axis, and the sharing of point masses among them."""

import numpy as np
from scipy import sparse

from .errors import Array


def sharing(nodes: Array, points: Array) -> sparse.csr_array:
    """The matrix that splits a mass at each point between the two nodes around it.

    It keeps the total and the mean, and its transpose interpolates linearly. Points beyond the
    ends go to the end nodes. Shape (nodes, points).
    """
    position = np.interp(points, nodes, np.arange(nodes.size))
    left = position.astype(int)
    right = np.minimum(left + 1, nodes.size - 1)
    shares = np.concatenate([1 - (position - left), position - left])
    where = np.concatenate([left, right]), np.tile(np.arange(points.size), 2)
    return sparse.csr_array((shares, where), shape=(nodes.size, points.size))


def widening(start: float, reach: float, spacing: float, growth: float) -> Array:
    """Nodes after ``start`` that cover ``reach``, each gap 1 + ``growth`` times the last."""
    count = int(np.log1p(growth * reach / spacing) / np.log1p(growth)) + 2
    return start + np.cumsum(spacing * (1 + growth) ** np.arange(count))


def subdivided(nodes: Array, parts: Array | int) -> Array:
    """The nodes with each gap cut into equal ``parts``."""
    index = np.concatenate([[0], np.cumsum(np.broadcast_to(parts, nodes.size - 1))])
    return np.interp(np.arange(index[-1] + 1), index, nodes)
