"""Checks that a sample is still a glass: neither crystallised nor torn open."""

from collections.abc import Iterable, Iterator
from itertools import product
from math import inf
from typing import NamedTuple

import freud
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import QhullError, Voronoi

from .blocks import cube_side
from .estimate import Check
from .frame import Frame
from .scales import neighbor_distance

MIN_PARTICLES = 64
MAX_CRYSTALLINE = 0.3
"""The share of crystalline particles that a glass may hold."""
MAX_HOLE = 2.0
"""The radius of the largest empty circle or sphere that a glass may hold, in particle spacings."""


class _Order(NamedTuple):
    """A kind of bond order: |ψ_k| in 2D and q_l in 3D, averaged over a particle and its neighbours.

    Attributes:
        symmetry: k or l.
        neighbors: The number of nearest neighbours.
        threshold: The order above which a particle is crystalline.
    """

    symmetry: int
    neighbors: int
    threshold: float


_LATTICES = {
    2: {"hexagonal": _Order(6, 6, 0.7), "square": _Order(4, 4, 0.7)},
    3: {"fcc, hcp or bcc": _Order(6, 12, 0.3), "simple cubic": _Order(4, 6, 0.5)},
}
_GLASS_FORMER = {2: "65:35", 3: "80:20"}


def check_crystal(frames: Iterable[Frame]) -> Check:
    """Whether every frame is amorphous. Order is judged locally, so a polycrystal fails too."""
    with freud.parallel.NumThreads(1):
        found = [_crystallinity(frame) for frame in _large_frames(frames)]
    if not found:
        message = f"No frame has {MIN_PARTICLES} particles or more. Raise system.particles."
        return Check("amorphous", "unknown", message)
    share, kind, dimension = max(found)
    if share > MAX_CRYSTALLINE:
        message = (
            f"The sample has crystallised: {share:.0%} of the particles are ordered, {kind}. "
            f"Change mixture.fractions to a glass former, such as {_GLASS_FORMER[dimension]}."
        )
        return Check("amorphous", "failed", message)
    message = f"At most {share:.0%} of the particles are ordered (limit {MAX_CRYSTALLINE:.0%})."
    return Check("amorphous", "passed", message)


def check_cavities(frames: Iterable[Frame]) -> Check:
    """Whether every frame is free of holes. Frames with walls or free surfaces are left out."""
    holes = [_largest_hole(frame) for frame in _large_frames(frames) if all(frame.box.periodic)]
    if not holes:
        message = f"Holes are sought only in a periodic box of {MIN_PARTICLES} particles or more."
        return Check("no_cavities", "unknown", message)
    radius, shape = max(holes)
    bound = " or more" * (radius > MAX_HOLE)
    found = f"a radius of {radius:.1f} particle spacings{bound} (limit {MAX_HOLE:g})"
    if radius > MAX_HOLE:
        message = f"The sample has cavitated: a hole has {found}. Raise system.densities."
        return Check("no_cavities", "failed", message)
    return Check("no_cavities", "passed", f"The largest empty {shape} has {found}.")


def _large_frames(frames: Iterable[Frame]) -> Iterator[Frame]:
    return (frame for frame in frames if len(frame.ids) >= MIN_PARTICLES)


def _mean_spacing(frame: Frame) -> float:
    return float(cube_side(frame.box.volume / len(frame.ids), frame.box.dimension))


def _system(frame: Frame) -> "freud.locality.AABBQuery":
    """The frame upright, wrapped, centred and scaled to unit density, for single precision."""
    d, edges = frame.box.dimension, frame.box.vectors / _mean_spacing(frame)
    upright = np.zeros((3, 3))
    upright[:d, :d] = np.linalg.cholesky(edges @ edges.T)
    centred = frame.box.fractional(frame.positions) % 1 - 0.5
    return freud.locality.AABBQuery(freud.Box.from_matrix(upright.T, d), centred @ upright[:d])


def _nearest(system: "freud.locality.AABBQuery", count: int) -> "freud.NeighborList":
    query = {"num_neighbors": count, "exclude_ii": True}
    return system.query(system.points, query).toNeighborList()


def _ordered(system: "freud.locality.AABBQuery", order: _Order) -> NDArray[np.bool_]:
    """(n,) whether a particle and its nearest neighbours share one orientation of a lattice."""
    bonds = _nearest(system, order.neighbors)
    if system.box.is2D:
        psi = freud.order.Hexatic(order.symmetry).compute(system, bonds).particle_order
        total = psi.copy()
        np.add.at(total, bonds.query_point_indices, psi[bonds.point_indices])
        return np.abs(total) > order.threshold * (order.neighbors + 1)
    steinhardt = freud.order.Steinhardt(order.symmetry, average=True).compute(system, bonds)
    return np.asarray(steinhardt.particle_order > order.threshold)


def _crystallinity(frame: Frame) -> tuple[float, str, int]:
    """The share of ordered particles, words for their lattice and commonest type, and d."""
    system, dimension = _system(frame), frame.box.dimension
    found = {name: _ordered(system, order) for name, order in _LATTICES[dimension].items()}
    ordered = np.any(list(found.values()), axis=0)
    kind = f"mostly {max(found, key=lambda name: found[name].sum())}"
    if frame.types is not None and ordered.any():
        counts = np.bincount(frame.types[ordered])
        kind += f" and {counts.max() / counts.sum():.0%} of type {counts.argmax()}"
    return float(ordered.mean()), kind, dimension


def _largest_hole(frame: Frame) -> tuple[float, str]:
    """The radius in spacings, and the shape, of the largest hole. It lies on a Voronoi vertex.

    A radius of over six mean spacings counts as six. The cells are SciPy's, since freud's crash in
    a process that has loaded LAMMPS first: both hold a copy of Voro++.
    """
    for margin in _mean_spacing(frame) * np.array([3.0, 6.0, 12.0]):
        radius = min(_widest_cell(frame, margin), margin / 2)  # a farther image could cut it
        if radius < margin / 2:
            break
    return float(radius) / neighbor_distance(
        frame
    ), "circle" if frame.box.dimension == 2 else "sphere"


def _widest_cell(frame: Frame, margin: float) -> float:
    """The farthest vertex of any particle's cell, given the images within a margin of the box."""
    edges, inside = frame.box.vectors, frame.box.fractional(frame.positions) % 1
    reach = margin * np.linalg.norm(np.linalg.inv(edges), axis=0)
    shifts = product(*(sorted(range(-n, n + 1), key=abs) for n in np.ceil(reach).astype(int)))
    images = np.concatenate([inside + shift for shift in shifts])  # the particles come first
    points = images[(abs(images - 0.5) <= 0.5 + reach).all(axis=1)] @ edges
    try:
        diagram = Voronoi(points)
    except QhullError:  # they lie in one plane
        return inf
    cells = [diagram.regions[region] for region in diagram.point_region[: len(inside)]]
    corners = np.concatenate(cells)
    if (corners < 0).any():
        return inf
    centres = np.repeat(points[: len(inside)], list(map(len, cells)), axis=0)
    return float(np.linalg.norm(diagram.vertices[corners] - centres, axis=1).max())
