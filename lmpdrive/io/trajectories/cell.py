"""What a file may leave unsaid about its box: the sides, the tilt and the boundaries."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isfinite

import numpy as np

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Box, Frame

from .snapshot import PERIODIC, Snapshot

# A slip across an edge counts if it is this many times the largest one inside the box,
_OUTSTANDING = 2.5
# and this many times its own standard error.
_SIGNIFICANT = 4.0


@dataclass(frozen=True)
class StatedCell:
    """What the user states, as `read_frames` describes it. None leaves it to the file."""

    lengths: Sequence[float] | None = None
    tilt: float | None = None
    strain_per_frame: float | None = None
    boundary: str | None = None

    def __post_init__(self) -> None:
        sides = self.lengths
        if sides is not None and (
            len(sides) not in (2, 3) or not all(0 < s < np.inf for s in sides)
        ):
            raise InputError(f"the box needs two or three positive side lengths, not {list(sides)}")
        if not all(isfinite(value or 0) for value in (self.tilt, self.strain_per_frame)):
            raise InputError("the tilt and the strain per frame must be finite numbers")
        if self.boundary is not None:
            _periodic(self.boundary)

    @property
    def sheared(self) -> bool:
        return self.tilt is not None or self.strain_per_frame is not None

    def completed(self, snapshot: Snapshot, index: int) -> Snapshot:
        """The trajectory's frame number ``index``, with what is stated."""
        box = snapshot.box
        if box is None and self.lengths is not None:
            sides = np.array([*self.lengths, self.lengths[0]][:3], float)
            # With two lengths, any z has open edges.
            box = Box(np.diag(sides), np.zeros(3), (*PERIODIC[:2], len(self.lengths) == 3))
        if self.sheared or self.boundary:
            if box is None:
                raise InputError(
                    f"{snapshot.place}: there is no box to take a tilt or boundaries. Give its "
                    "sides with --box"
                )
            if self.sheared:
                box = self._tilted(box, index, snapshot.place)
            if self.boundary:
                box = replace(box, periodic=(*_periodic(self.boundary), box.periodic[2])[:3])
        return snapshot if box is snapshot.box else replace(snapshot, box=box)

    def _tilted(self, box: Box, index: int, place: str) -> Box:
        vectors = box.vectors.copy()
        (lx, turn), (xy, ly) = vectors[:2, :2]
        if max(abs(xy), abs(turn)) > 1e-6 * lx:
            raise InputError(
                f"{place}: the box has a tilt of its own. Leave out --tilt and --strain-per-frame"
            )
        xy = (self.tilt or 0) + index * (self.strain_per_frame or 0) * ly
        vectors[1, 0] = xy - lx * round(xy / lx) if lx else xy  # flipped, as LAMMPS does
        return replace(box, vectors=vectors)


class SlipWatch:
    """Tells a wrong box from an avalanche that runs along an edge: it slips every time."""

    def __init__(self) -> None:
        self._previous: Frame | None = None
        self._pairs = self._slips = 0
        self._noticed = False

    def notice(self, frame: Frame) -> str | None:
        """Take the next frame. Gives an axis once, when half of the pairs so far have slipped."""
        previous, self._previous = self._previous, frame
        if previous is None or self._noticed:
            return None
        axis = _slipping_edge(previous, frame)
        self._pairs += 1
        self._slips += axis is not None
        self._noticed = 2 * self._slips >= self._pairs
        return axis if self._noticed else None


def _slipping_edge(earlier: Frame, later: Frame) -> str | None:
    """The periodic axis, if any, across whose edge the atoms slip as they do nowhere inside.

    In a box that is truly periodic the edge is a plane like any other. A tilt that is missing, or
    a wall that is taken for periodic, makes the displacement jump there.
    """
    box = later.box
    layers = round(len(later.ids) ** (1 / box.dimension))
    if layers < 4 or not np.array_equal(earlier.ids, later.ids):
        return None
    start = earlier.box.fractional(earlier.positions)
    flips = np.rint(earlier.box.vectors @ np.linalg.inv(box.vectors))
    vectors = flips @ box.vectors  # the later edges, with a flip undone
    if abs(np.linalg.det(flips)) != 1:
        return None
    moves = (later.positions - box.origin) @ np.linalg.inv(vectors) - start
    moves = (moves - np.rint(moves) * box.periodic) @ vectors
    for axis in np.flatnonzero(box.periodic):
        # A file may not hold the origin, so the edge is sought beside the outermost atoms.
        height = start[:, axis] - start[:, axis].min()
        height = height if height.max() < 1.1 else start[:, axis] % 1
        if height.max() < 1 - 2 / layers:  # a gap: no bond crosses this edge
            continue
        slabs = np.array_split(moves[np.argsort(height, kind="stable")], layers)
        means = np.array([slab.mean(axis=0) for slab in slabs])
        edge, *inside = np.linalg.norm(means - np.roll(means, 1, axis=0), axis=1)
        error = np.sqrt(sum(slab.var(axis=0).sum() / len(slab) for slab in (slabs[0], slabs[-1])))
        rounding = 1e-5 * np.abs(vectors).max()
        if edge > max(_OUTSTANDING * max(inside), _SIGNIFICANT * error, rounding):
            return "xyz"[axis]
    return None


def _periodic(boundary: str) -> tuple[bool, ...]:
    """Of LAMMPS's letters, as in ``"p f p"``, ``"pp,fs"`` or ``"pf"``."""
    words = re.split(r"[\s,]+", boundary.strip().lower())
    words = list(words[0]) if len(words) == 1 else words
    if len(words) not in (2, 3) or not all(re.fullmatch("pp?|[fsm]{1,2}", w) for w in words):
        raise InputError(
            "the boundary needs a letter for each axis, p for periodic or f for a wall or a free "
            f"surface, as in p,f; not {boundary!r}"
        )
    return tuple(word[0] == "p" for word in words)
