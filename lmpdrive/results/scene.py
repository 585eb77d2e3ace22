"""The little of a trajectory that the pictures need, gathered in one pass."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmpdrive.analysis.blocks import Grid, block_grid, lab_positions
from lmpdrive.analysis.events.clusters import Activity, Criterion, find_activity
from lmpdrive.analysis.events.definitions import Definitions
from lmpdrive.analysis.events.window import Window
from lmpdrive.analysis.frame import Floats, Frame

STRETCH_FRAMES = 2048
"""Frames of the stress–strain curve. Over many more, single events cannot be told apart."""
MAX_SHOTS = 64
MAX_SHOT_PARTICLES = 2000
TELLING_SHARE = 0.05
"""The active share of the particles at which events stand out, and do not yet fill the map."""
_FULL_FRAME_ADVANTAGE = 5


class Shot(NamedTuple):
    """One picture of the animation: the n particles that were active since the one before.

    Attributes:
        end: Its last frame, as an index into the curve of the `Scene`.
        particle: (n,) their indices.
        position: (n, d) where each was when its D²min was largest.
        d2min: (n,) that D²min, ascending.
    """

    end: int
    particle: NDArray[np.int32]
    position: NDArray[np.float32]
    d2min: NDArray[np.float32]


class Still(NamedTuple):
    """All n particles of one frame.

    Attributes:
        strain: The strain of the frame.
        position: (n, d) as `lab_positions` gives them.
        d2min: (n,) NaN where it is below the floor of the recording, or the fit is singular.
        exact: Whether the positions of those with NaN are known. If not, they are from the end
            of the window, less the affine shear since.
        frame: The same particles in their tilted box. Its step is 0 unless it is exact.
    """

    strain: float
    position: NDArray[np.float32]
    d2min: NDArray[np.float32]
    exact: bool
    frame: Frame


@dataclass(frozen=True, eq=False)
class Scene:
    """The first f frames of a trajectory that have a D²min, and one telling frame from all of it.

    Attributes:
        lengths: Lx, Ly and in 3D Lz of the box.
        grid: The numbers of blocks along each axis.
        threshold: The D²min above which a particle is active.
        time: (f,) simulated time.
        strain: (f,) accumulated strain.
        stress: (f,) macroscopic stress; NaN without per-particle stress.
        active: (f,) the number of active particles.
        shots: The pictures of the animation, which cover these frames.
        still: The frame of the D²min map.
    """

    lengths: tuple[float, ...]
    grid: Grid
    threshold: float
    time: Floats
    strain: Floats
    stress: Floats
    active: Floats
    shots: tuple[Shot, ...]
    still: Still


def collect_scene(pairs: Iterable[tuple[Window, Frame]], definitions: Definitions) -> Scene | None:
    """Read each window, with its last frame, once. None if no frame has a D²min."""
    criterion = Criterion(definitions.threshold, definitions.neighborhood, definitions.normalize)
    stretch = _Stretch()
    still, least = None, np.inf
    for window, frame in pairs:
        if not window.measured[-1]:
            continue
        activity = find_activity(window, criterion)
        stretch.add(window, activity)
        dullness = _dullness(window, activity, len(frame.ids))
        if dullness.min() < least:
            still, least = _still(window, activity, int(dullness.argmin()), frame), dullness.min()
    if still is None:
        return None
    time, strain, stress, active = np.array(stretch.curve).T
    return Scene(
        lengths=tuple(window.lengths.tolist()),
        grid=block_grid(window.lengths, definitions.block_side),
        threshold=definitions.threshold,
        time=time,
        strain=strain,
        stress=stress,
        active=active,
        shots=tuple(stretch.shots),
        still=still,
    )


def _dullness(window: Window, activity: Activity, particles: int) -> Floats:
    """For each frame, the factor by which its active share misses the telling one."""
    active, recorded = (
        np.bincount(frames, minlength=len(window.time)) for frames in (activity.frame, window.frame)
    )
    # Among frames without an active particle, the one in which most particles stir is best.
    ratio = np.maximum(active, (recorded + 1) / particles / 10) / (particles * TELLING_SHARE)
    factor = np.maximum(ratio, 1 / ratio)
    factor[:-1] *= _FULL_FRAME_ADVANTAGE
    return np.where(window.measured, factor, np.inf)


def _still(window: Window, activity: Activity, index: int, last: Frame) -> Still:
    """Particles that the window does not hold are sheared back from its last frame."""
    box, back = last.box, np.eye(last.box.dimension)
    back[1, 0] = window.strain[index] - window.strain[-1]
    back[2:, 0] = -back[1, 0] * box.tilts[2:] / window.lengths[2:]  # so that xz stays as it is
    box = replace(box, vectors=box.vectors @ back)
    sheared_back = box.origin + (last.positions - box.origin) @ back
    position = lab_positions(sheared_back, box).astype(np.float32)
    rows = np.flatnonzero((window.frame == index) & (activity.d2min > 0))
    d2min = np.full(len(position), np.nan, np.float32)
    position[window.particle[rows]] = window.position[rows]
    d2min[window.particle[rows]] = activity.d2min[rows]
    exact = index == len(window.time) - 1
    frame = Frame(last.timestep * exact, box, last.ids, box.wrap(box.origin + position), last.types)
    return Still(float(window.strain[index]), position, d2min, exact, frame)


class _Stretch:
    """The curve and its shots. Whenever these become too many, each takes twice the frames."""

    def __init__(self) -> None:
        self.curve: list[tuple[float, float, float, int]] = []
        self.shots: list[Shot] = []
        self._stride = 1

    def add(self, window: Window, activity: Activity) -> None:
        for frame in np.flatnonzero(window.measured)[: STRETCH_FRAMES - len(self.curve)]:
            rows = activity.rows[slice(*np.searchsorted(activity.frame, [frame, frame + 1]))]
            shot = Shot(
                len(self.curve), window.particle[rows], window.position[rows], activity.d2min[rows]
            )
            if shot.end == MAX_SHOTS * self._stride:
                self.shots = list(map(_merge, self.shots[::2], self.shots[1::2]))
                self._stride *= 2
            unfinished = [self.shots.pop()] if shot.end % self._stride else []
            self.shots.append(_merge(*unfinished, shot))
            self.curve.append(
                (window.time[frame], window.strain[frame], window.stress[frame], len(rows))
            )


def _merge(*shots: Shot) -> Shot:
    """Each particle once, at its largest D²min; and only the strongest if there are too many."""
    ends, *columns = zip(*shots, strict=True)
    particle, position, d2min = map(np.concatenate, columns)
    strongest_first = np.argsort(-d2min, kind="stable")
    _, first = np.unique(particle[strongest_first], return_index=True)
    kept = strongest_first[np.sort(first)[:MAX_SHOT_PARTICLES][::-1]]
    return Shot(ends[-1], particle[kept], position[kept], d2min[kept])
