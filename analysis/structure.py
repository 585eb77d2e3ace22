"""Checks that a sample is still a glass: neither crystallised nor torn open."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import freud
import numpy as np
from numpy.typing import NDArray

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
    with freud.parallel.NumThreads(1):
        holes = [_largest_hole(frame) for frame in _large_frames(frames) if all(frame.box.periodic)]
    if not holes:
        message = f"Holes are sought only in a periodic box of {MIN_PARTICLES} particles or more."
        return Check("no_cavities", "unknown", message)
    radius, shape = max(holes)
    found = f"a radius of {radius:.1f} particle spacings (limit {MAX_HOLE:g})"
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
    """The radius in spacings, and the shape, of the largest hole. It lies on a Voronoi vertex."""
    system = _system(frame)
    cells = freud.locality.Voronoi().compute(system).polytopes
    centres = np.repeat(system.points, [len(cell) for cell in cells], axis=0)
    radius = np.linalg.norm(np.concatenate(cells) - centres, axis=1).max()
    shape = "circle" if system.box.is2D else "sphere"
    return float(radius) * _mean_spacing(frame) / neighbor_distance(frame), shape
