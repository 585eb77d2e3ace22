"""Checks that a 2D sample is still a glass: neither crystallised nor torn open."""

from collections.abc import Iterable, Iterator

import freud
import numpy as np
from numpy.typing import NDArray

from .errors import InputError
from .estimate import Check
from .frame import Frame

MIN_PARTICLES = 64
ORDERED = 0.7
"""|ψ_k|, averaged over a particle and its k nearest neighbours, above which it is crystalline."""
MAX_CRYSTALLINE = 0.3
"""The share of crystalline particles that a glass may hold."""
MAX_HOLE = 2.0
"""The radius of the largest empty circle that a glass may hold, in particle spacings."""


def check_crystal(frames: Iterable[Frame]) -> Check:
    """Whether every frame is amorphous. Order is judged locally, so a polycrystal fails too."""
    with freud.parallel.NumThreads(1):
        found = [_crystallinity(frame) for frame in _large_frames(frames)]
    if not found:
        message = f"No frame has {MIN_PARTICLES} particles or more. Raise system.particles."
        return Check("amorphous", "unknown", message)
    share, kind = max(found)
    if share > MAX_CRYSTALLINE:
        message = (
            f"The sample has crystallised: {share:.0%} of the particles are ordered, {kind}. "
            "Change mixture.fractions to a glass former, such as 65:35."
        )
        return Check("amorphous", "failed", message)
    message = f"At most {share:.0%} of the particles are ordered (limit {MAX_CRYSTALLINE:.0%})."
    return Check("amorphous", "passed", message)


def check_cavities(frames: Iterable[Frame]) -> Check:
    """Whether every frame is free of holes. Frames with walls or free surfaces are left out."""
    with freud.parallel.NumThreads(1):
        radii = [_largest_hole(frame) for frame in _large_frames(frames) if all(frame.box.periodic)]
    if not radii:
        message = f"Holes are sought only in a periodic box of {MIN_PARTICLES} particles or more."
        return Check("no_cavities", "unknown", message)
    found = f"a radius of {max(radii):.1f} particle spacings (limit {MAX_HOLE:g})"
    if max(radii) > MAX_HOLE:
        message = f"The sample has cavitated: a hole has {found}. Raise system.densities."
        return Check("no_cavities", "failed", message)
    return Check("no_cavities", "passed", f"The largest empty circle has {found}.")


def _large_frames(frames: Iterable[Frame]) -> Iterator[Frame]:
    for frame in frames:
        if frame.box.dimension != 2:
            raise InputError(
                f"the frame at step {frame.timestep} is 3D: the structure checks take 2D frames"
            )
        if len(frame.ids) >= MIN_PARTICLES:
            yield frame


def _system(frame: Frame) -> "freud.locality.AABBQuery":
    """The frame upright, wrapped, centred and scaled to unit density, for single precision."""
    edges = frame.box.vectors * np.sqrt(len(frame.ids) / frame.box.volume)
    (lx, _), (xy, ly) = np.linalg.cholesky(edges @ edges.T)
    centred = frame.box.fractional(frame.positions) % 1 - 0.5
    box = freud.Box(lx, ly, xy=xy / ly, is2D=True)
    return freud.locality.AABBQuery(box, centred @ [[lx, 0, 0], [xy, ly, 0]])


def _nearest(system: "freud.locality.AABBQuery", count: int) -> "freud.NeighborList":
    query = {"num_neighbors": count, "exclude_ii": True}
    return system.query(system.points, query).toNeighborList()


def _ordered(system: "freud.locality.AABBQuery", symmetry: int) -> NDArray[np.bool_]:
    """(n,) whether a particle and its nearest neighbours share one orientation of a lattice."""
    bonds = _nearest(system, symmetry)
    psi = freud.order.Hexatic(symmetry).compute(system, bonds).particle_order
    total = psi.copy()
    np.add.at(total, bonds.query_point_indices, psi[bonds.point_indices])
    return np.abs(total) > ORDERED * (symmetry + 1)


def _crystallinity(frame: Frame) -> tuple[float, str]:
    """The share of ordered particles, and words for their lattice and their commonest type."""
    system = _system(frame)
    hexagonal, square = _ordered(system, 6), _ordered(system, 4)
    ordered = hexagonal | square
    kind = "mostly hexagonal" if hexagonal.sum() >= square.sum() else "mostly square"
    if frame.types is not None and ordered.any():
        counts = np.bincount(frame.types[ordered])
        kind += f" and {counts.max() / counts.sum():.0%} of type {counts.argmax()}"
    return float(ordered.mean()), kind


def _largest_hole(frame: Frame) -> float:
    """The radius of the largest empty circle, which lies on a Voronoi vertex, in spacings.

    The spacing is the median distance to the four nearest neighbours, which a hole leaves as it is.
    """
    system = _system(frame)
    cells = freud.locality.Voronoi().compute(system).polytopes
    centres = np.repeat(system.points, [len(cell) for cell in cells], axis=0)
    radius = np.linalg.norm(np.concatenate(cells) - centres, axis=1).max()
    return float(radius / np.median(_nearest(system, 4).distances))
