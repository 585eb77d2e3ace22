"""Neighbour lists that outlast a frame.

A query of freud costs as much as fifty D²min fits, and a glass hardly moves between frames. So
freud is asked seldom, for a wide list. A narrow list is sifted from that more often, and the user
of either tests each candidate against the cutoff in double precision.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import freud
import numpy as np
from numba import njit
from numpy.typing import NDArray

from .errors import InputError
from .frame import Box, Floats, Frame, Integers

Vector = tuple[float, float, float]
Indices = NDArray[np.uint32]

# The volumes of the two lists' spheres, in units of that of the cutoff.
_WIDE, _NARROW = 3.0, 1.25
# Bonds in one query of freud, which needs about 100 bytes for each.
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
        fractional: (n, d) its positions in units of the edges.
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
        fractional = frame.box.fractional(frame.positions)
        if not (self._wide and self._wide.covers(frame, narrow)):
            lasts = self._skin and _former_length(narrow, partner, frame.box, fractional) < wide
            self._wide = _query(frame, wide if lasts else self._cutoff * (1 + 1e-8))
            if few:
                return self._wide
            if not lasts:
                self._narrow = self._wide
                return self._narrow
        offsets, indices = _sift(
            frame.positions, lattice, self._wide.offsets, self._wide.indices, narrow
        )
        self._narrow = Candidates(narrow, frame.box, fractional, offsets, indices)
        return self._narrow


@njit(cache=True)
def dot(a: Vector, b: Vector, dimension: int) -> float:
    planar = a[0] * b[0] + a[1] * b[1]
    return planar + a[2] * b[2] if dimension == 3 else planar


@njit(cache=True)
def add_scaled(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@njit(cache=True)
def position(positions: Floats, i: int, dimension: int) -> Vector:
    return positions[i, 0], positions[i, 1], positions[i, 2] if dimension == 3 else 0.0


@njit(cache=True)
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


def _former_length(length: float, frame: Frame, box: Box, fractional: Floats) -> float:
    """The most that a bond of ``length`` in ``frame`` can have measured in another configuration.

    The change between the two is split into the affine map between the boxes, which stretches all
    bonds alike, and the remaining displacements, which move each end of a bond.
    """
    if frame.positions.shape != fractional.shape or frame.box.periodic != box.periodic:
        return np.inf
    periodic = np.array(box.periodic)
    flips = np.rint(box.vectors @ np.linalg.inv(frame.box.vectors))
    flips = np.where(np.outer(periodic, periodic), flips, np.eye(box.dimension))
    if round(abs(np.linalg.det(flips))) != 1:
        return np.inf
    inverse = np.linalg.inv(flips @ frame.box.vectors)
    stretch = np.linalg.svd(inverse @ box.vectors, compute_uv=False)[0]
    moved = _largest_displacement(
        frame.positions, _padded(inverse.T), fractional, _padded(box.vectors), box.periodic
    )
    return float(length * stretch + 2 * moved) * (1 + 1e-9)


@njit(cache=True)
def _largest_displacement(
    positions: Floats,
    duals: tuple[Vector, ...],
    fractional: Floats,
    edges: tuple[Vector, ...],
    periodic: tuple[bool, ...],
) -> float:
    """The largest non-affine displacement, less the drift that all particles share."""
    n, dimension = len(positions), len(edges)
    steps = np.empty((n, 3))
    drift = (0.0, 0.0, 0.0)
    first = position(positions, 0, dimension)
    for i in range(n):
        # Measured from the first particle, so that the origins and any common shift drop out.
        here = add_scaled(position(positions, i, dimension), -1.0, first)
        step = (0.0, 0.0, 0.0)
        for k in range(dimension):
            change = dot(here, duals[k], dimension) - (fractional[i, k] - fractional[0, k])
            step = add_scaled(step, change - np.rint(change) if periodic[k] else change, edges[k])
        steps[i, 0], steps[i, 1], steps[i, 2] = step
        drift = add_scaled(drift, 1 / n, step)
    if not np.isfinite(dot(drift, drift, dimension)):
        return np.inf
    largest = 0.0
    for i in range(n):
        step = add_scaled(position(steps, i, dimension), -1.0, drift)
        largest = max(largest, dot(step, step, dimension))
    return np.sqrt(largest)


def _query(frame: Frame, radius: float) -> Candidates:
    """Ask freud for the pairs within ``radius``."""
    box, points = _freud_system(frame, radius)
    n = len(points)
    # freud works in single precision: look a little further than its rounding can reach.
    search = radius + 4e-6 * float(np.abs(box.to_matrix()).max())
    counts, found = [], []
    with freud.parallel.NumThreads(1):
        tree = freud.locality.AABBQuery(box, points)
        start, size = 0, 64
        while start < len(frame.ids):
            chunk = points[start : min(start + size, len(frame.ids))]
            bonds = tree.query(chunk, {"r_max": search}).toNeighborList()
            i, j = bonds.query_point_indices.astype(np.int64), bonds.point_indices % len(frame.ids)
            pairs = np.sort((i * n + j)[i + start != j])
            i, j = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], n)  # images count once
            counts.append(np.bincount(i, minlength=len(chunk)))
            found.append(j.astype(np.uint32))
            start += len(chunk)
            if len(bonds) > _MAX_NEIGHBORS * _WIDE * len(chunk):
                raise InputError(
                    f"the cutoff takes in over {_MAX_NEIGHBORS:,} neighbours of each particle: "
                    "choose a smaller one, in the length unit of the trajectory"
                )
            size = min(4 * size, max(_BONDS_PER_QUERY * len(chunk) // max(len(bonds), 1), 1))
    offsets = np.concatenate([[0], *counts]).cumsum()
    fractional = frame.box.fractional(frame.positions)
    return Candidates(radius, frame.box, fractional, offsets, np.concatenate(found))


def _freud_system(frame: Frame, radius: float) -> tuple["freud.box.Box", NDArray[np.float32]]:
    """The frame as freud wants it: periodic, centred, upright and over twice ``radius`` wide.

    Walls are moved out of reach. A narrow box is repeated, so point k is particle k mod n.
    """
    edges = _shortest_edges(frame.box)
    inverse = np.linalg.inv(edges)
    fractional = frame.positions @ inverse
    for k, periodic in enumerate(frame.box.periodic):
        needed = 2.1 * radius * np.linalg.norm(inverse[:, k])
        if periodic:
            size = np.ceil(needed)
            fractional[:, k] %= 1
            shift = np.eye(len(edges))[k]
            fractional = np.concatenate([fractional + copy * shift for copy in range(int(size))])
        else:
            fractional[:, k] -= fractional[:, k].min()
            size = fractional[:, k].max() + needed
        fractional[:, k] /= size
        edges[k] *= size
    dimension = len(edges)
    upright = np.zeros((3, 3))
    upright[:dimension, :dimension] = np.linalg.cholesky(edges @ edges.T)
    points = (fractional - 0.5) @ upright[:dimension]
    return freud.box.Box.from_matrix(upright.T, dimension), points.astype(np.float32)


@njit(cache=True)
def _sift(
    positions: Floats, lattice: Lattice, offsets: Integers, indices: Indices, radius: float
) -> tuple[Integers, Indices]:
    """The part of a list that lies within ``radius``."""
    dimension = len(lattice.edges)
    new_offsets = np.zeros_like(offsets)
    kept = np.empty_like(indices)
    count = 0
    for i in range(len(positions)):
        center = position(positions, i, dimension)
        for j in indices[offsets[i] : offsets[i + 1]]:
            r = bond(center, position(positions, j, dimension), lattice)
            kept[count] = j
            count += dot(r, r, dimension) <= radius * radius
        new_offsets[i + 1] = count
    return new_offsets, kept[:count].copy()
