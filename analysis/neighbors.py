"""Neighbour lists that outlast a frame.

A search for neighbours costs as much as twenty D²min fits, and a glass hardly moves between frames.
So the search is seldom made, and for a wide list. A narrow list is sifted from that more often, and
the user of either tests each candidate against the cutoff.
"""

import itertools
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from .compiled import compiled, compiled_part
from .errors import InputError
from .frame import Box, Floats, Frame, Integers

Vector = tuple[float, float, float]
Indices = NDArray[np.uint32]

# The volumes of the two lists' spheres, in units of that of the cutoff.
_WIDE, _NARROW = 3.0, 1.25
# Bonds in one query of the tree, which needs about 100 bytes for each.
_BONDS_PER_QUERY = 200_000
_MAX_NEIGHBORS = 5_000


class Lattice(NamedTuple):
    """The periodicity of a box, as tuples: compiled code then knows the dimension as a constant.

    Attributes:
        edges: The d shortest edges that span the lattice, padded to three components.
        duals: Their reciprocal vectors; zero for an edge that does not repeat.
        reach: Half of the least periodic width. A shorter vector is its own minimum image.
    """

    edges: tuple[Vector, ...]
    duals: tuple[Vector, ...]
    reach: float

    @classmethod
    def of(cls, box: Box) -> "Lattice":
        edges = _shortest_edges(box)
        duals = np.linalg.inv(edges).T * np.array(box.periodic)[:, None]
        steepest = float(np.sqrt((duals**2).sum(axis=1).max()))
        return cls(_padded(edges), _padded(duals), 0.5 / steepest if steepest else np.inf)


@dataclass(frozen=True, eq=False)
class Candidates:
    """At least all pairs that were within `radius` in one frame.

    Attributes:
        radius: How far the list is complete.
        box: The box of that frame.
        fractional: (d, n) its positions in units of the edges.
        offsets: (n + 1,) particle i has ``indices[offsets[i]:offsets[i + 1]]``.
        indices: Ascending for each particle, so that sums do not depend on the list's history.
    """

    radius: float
    box: Box
    fractional: Floats
    offsets: Integers
    indices: Indices

    def covers(self, frame: Frame, cutoff: float) -> bool:
        """Whether every pair within ``cutoff`` in another frame is sure to be listed."""
        return _former_length(cutoff, frame, self.box, self.fractional) <= self.radius


class NeighborCache:
    """Gives candidates for the neighbours within a cutoff, for frame after frame.

    With ``skin=False`` lists are no wider than the cutoff, which is quicker for a single frame.
    """

    def __init__(self, cutoff: float, *, skin: bool = True) -> None:
        self._cutoff = cutoff
        self._skin = skin
        self._wide: Candidates | None = None
        self._narrow: Candidates | None = None

    def candidates(
        self, frame: Frame, lattice: Lattice, partner: Frame, *, few: bool
    ) -> Candidates:
        """A list that covers ``frame``, whose box has ``lattice``.

        ``partner``, a frame nearby in time, shows whether a skin has a chance to last. ``few``
        says that only some particles will be looked up, so that sifting would not pay.
        """
        for kept in (self._narrow, self._wide if few else None):
            if kept and kept.covers(frame, self._cutoff):
                return kept
        narrow, wide = (self._cutoff * v ** (1 / frame.box.dimension) for v in (_NARROW, _WIDE))
        narrow = min(narrow, lattice.reach)
        fractional = in_edges(frame.positions, frame.box.vectors)
        if not (self._wide and self._wide.covers(frame, narrow)):
            lasts = self._skin and _former_length(narrow, partner, frame.box, fractional) < wide
            self._wide = _query(frame, wide if lasts else self._cutoff * (1 + 1e-8))
            if few:
                return self._wide
            if not lasts:
                self._narrow = self._wide
                return self._narrow
        offsets, indices = self._wide.offsets.copy(), self._wide.indices.copy()
        _sift(frame.positions, lattice, offsets, indices, narrow)
        self._narrow = Candidates(
            narrow, frame.box, fractional, offsets, indices[: offsets[-1]].copy()
        )
        return self._narrow


@compiled_part
def dot(a: Vector, b: Vector, dimension: int) -> float:
    planar = a[0] * b[0] + a[1] * b[1]
    return planar + a[2] * b[2] if dimension == 3 else planar


@compiled_part
def add_scaled(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@compiled_part
def position(positions: Floats, i: int, dimension: int) -> Vector:
    return positions[i, 0], positions[i, 1], positions[i, 2] if dimension == 3 else 0.0


@compiled_part
def bond(start: Vector, end: Vector, lattice: Lattice) -> Vector:
    """The minimum image of the vector from ``start`` to ``end``."""
    dimension = len(lattice.edges)
    direct = image = (end[0] - start[0], end[1] - start[1], end[2] - start[2])
    if dot(direct, direct, dimension) > lattice.reach * lattice.reach:
        for k in range(dimension):
            turns = np.rint(dot(direct, lattice.duals[k], dimension))
            image = add_scaled(image, -turns, lattice.edges[k])
    return image


def _padded(rows: np.ndarray) -> tuple[Vector, ...]:
    return tuple((row[0], row[1], row[2] if len(row) == 3 else 0.0) for row in rows.tolist())


def _shortest_edges(box: Box) -> Floats:
    """The edges with any excess tilt flipped away, as after ``fix deform ... flip no``."""
    edges = np.array(box.vectors, dtype=float)
    pairs = list(itertools.permutations(np.flatnonzero(box.periodic), 2))
    shortened = True
    while shortened:
        shortened = False
        for i, j in pairs:
            overlap = edges[i] @ edges[j] / (edges[j] @ edges[j])
            if abs(overlap) > 0.51:
                edges[i] -= round(overlap) * edges[j]
                shortened = True
    return edges


def nonaffine_moves(box: Box, fractional: Floats, frame: Frame) -> tuple[Floats, Floats] | None:
    """Split the change from one configuration to ``frame`` into the box's part and the rest.

    Args:
        box: The box of that configuration.
        fractional: (d, n) its positions in units of the edges.

    Returns:
        The edges of the frame's box with any flips undone, and (d, n) what is left of each move, in
        units of those edges. None if the two cannot be matched.
    """
    if frame.positions.T.shape != fractional.shape or frame.box.periodic != box.periodic:
        return None
    periodic = np.array(box.periodic)
    flips = np.rint(box.vectors @ np.linalg.inv(frame.box.vectors))
    flips = np.where(np.outer(periodic, periodic), flips, np.eye(box.dimension))
    if round(abs(np.linalg.det(flips))) != 1:
        return None
    edges = flips @ frame.box.vectors
    moves = in_edges(frame.positions, edges) - fractional
    moves -= moves[:, :1]  # so that the origins and any common shift drop out
    moves -= np.rint(moves) * periodic[:, None]
    return (edges, moves) if np.isfinite(moves.sum()) else None


def in_edges(positions: Floats, edges: Floats) -> Floats:
    """(d, n) positions (n, d) in units of the edges. A row for each axis is quickest for NumPy."""
    return np.linalg.inv(edges).T @ positions.T


def _former_length(length: float, frame: Frame, box: Box, fractional: Floats) -> float:
    """The most that a bond of ``length`` in ``frame`` can have measured in another configuration.

    The affine map between the boxes stretches all bonds alike. The other moves shift their ends.
    """
    if (split := nonaffine_moves(box, fractional, frame)) is None:
        return np.inf
    edges, moves = split
    stretch = np.linalg.svd(np.linalg.inv(edges) @ box.vectors, compute_uv=False)[0]
    moves = box.vectors.T @ (moves - moves.mean(axis=1, keepdims=True))
    return float(length * stretch + 2 * np.sqrt((moves**2).sum(axis=0).max())) * (1 + 1e-9)


def _query(frame: Frame, radius: float) -> Candidates:
    """Search a tree for the pairs within ``radius``."""
    n = len(frame.ids)
    points, owners = with_images(frame, radius)
    tree = KDTree(points, balanced_tree=False)
    counts, found = [], []
    start, size = 0, 64
    while start < n:
        chunk = KDTree(points[start : min(start + size, n)], balanced_tree=False)
        bonds = chunk.sparse_distance_matrix(tree, radius * (1 + 1e-9), output_type="ndarray")
        i, j = bonds["i"], owners[bonds["j"]]
        pairs = np.sort((i * n + j)[i + start != j])
        i, j = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], n)  # images count once
        counts.append(np.bincount(i, minlength=chunk.n))
        found.append(j.astype(np.uint32))
        start += chunk.n
        if len(bonds) > _MAX_NEIGHBORS * _WIDE * chunk.n:
            raise InputError(
                f"the cutoff takes in over {_MAX_NEIGHBORS:,} neighbours of each particle: "
                "choose a smaller one, in the length unit of the trajectory"
            )
        size = min(4 * size, max(_BONDS_PER_QUERY * chunk.n // max(len(bonds), 1), 1))
    offsets = np.concatenate([[0], *counts]).cumsum()
    fractional = in_edges(frame.positions, frame.box.vectors)
    return Candidates(radius, frame.box, fractional, offsets, np.concatenate(found))


def with_images(frame: Frame, radius: float) -> tuple[Floats, Integers]:
    """The particles in the box, then their images within ``radius`` of it, and whose each is."""
    edges = _shortest_edges(frame.box)
    inverse = np.linalg.inv(edges)
    fractional, owners = frame.positions @ inverse, np.arange(len(frame.ids))
    for k in np.flatnonzero(frame.box.periodic):
        fractional[:, k] %= 1
        margin = 1.001 * radius * np.linalg.norm(inverse[:, k])
        shifts = sorted(range(-ceil(margin), ceil(margin) + 1), key=abs)
        near = [np.abs(fractional[:, k] + shift - 0.5) <= 0.5 + margin for shift in shifts]
        copies = (
            fractional[rows] + s * np.eye(len(edges))[k]
            for rows, s in zip(near, shifts, strict=True)
        )
        fractional = np.concatenate(list(copies))
        owners = np.concatenate([owners[rows] for rows in near])
    return fractional @ edges, owners


@compiled
def _sift(
    positions: Floats, lattice: Lattice, offsets: Integers, indices: Indices, radius: float
) -> None:
    """Cut a list down to the part that lies within ``radius``, in place."""
    dimension = len(lattice.edges)
    count = first = 0
    for i in range(len(positions)):
        center, end = position(positions, i, dimension), offsets[i + 1]
        for slot in range(first, end):
            j = indices[count] = indices[slot]
            r = bond(center, position(positions, j, dimension), lattice)
            count += dot(r, r, dimension) <= radius * radius
        first, offsets[i + 1] = end, count
