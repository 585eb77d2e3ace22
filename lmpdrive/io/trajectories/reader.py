"""One stream of frames from dumps, data files and whatever MDAnalysis reads."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lmpdrive.analysis.errors import InputError, warn
from lmpdrive.analysis.frame import Box, Frame

from .cell import SlipWatch, StatedCell
from .order import Order, PathLike
from .reading import Reading
from .snapshot import Snapshot, unwarned
from .sources import resolve, snapshots

if TYPE_CHECKING:
    from MDAnalysis import AtomGroup, Universe

_REMEMBERED = 32  # frames, to tell a restart by


def read_frames(
    source: "PathLike | Iterable[PathLike] | Universe | AtomGroup",
    *,
    start: int | None = None,
    stop: int | None = None,
    step: int | None = None,
    dimension: int | None = None,
    stress: str | None = None,
    box: Sequence[float] | None = None,
    same_atoms: bool = False,
    tilt: float | None = None,
    strain_per_frame: float | None = None,
    boundary: str | None = None,
    order: Order | None = None,
) -> Iterator[Frame]:
    """Read a trajectory one frame at a time.

    The format comes from the content: LAMMPS dumps (text or binary) and data files, XYZ, DCD, XTC,
    GSD or H5MD. Of a frame that a restart repeats the first is kept, and a cut last frame is left
    out with a warning. Lengths and times keep the units of the source.

    Args:
        source: A file, several files, a pattern such as ``"dump.*"``, or an MDAnalysis
            ``Universe`` or ``AtomGroup``. Files are read in the order given, but a shell's order
            1, 10, 2 becomes 1, 2, 10. The files of a dump's MPI ranks are joined.
        start, stop, step: Select frames as a slice does. A negative start or stop costs one more
            pass through the files.
        dimension: 2 or 3. By default a trajectory is 2D if it has no z, or all atoms share one.
        stress: The column with the xy component of ``compute stress/atom``. By default it is the
            only one named like ``c_stress[4]`` or ``v_sxy``, if there is just one.
        box: The two or three side lengths of a periodic box, for files that hold none.
        same_atoms: Refuse a frame whose ids differ from those of the first.
        tilt: The tilt xy of the first frame, as a length, for files that hold none.
        strain_per_frame: The shear strain by which that tilt grows from each frame to the next.
        boundary: LAMMPS's letters, such as ``"p f"`` for walls along y. By default a file that
            does not state its boundaries is periodic.
        order: ``"given"`` for exactly the order of ``source``, or ``"steps"`` for that of each
            file's first step.

    Raises:
        InputError: If the source is missing, ambiguous or damaged. The message gives the place.
    """
    _check_options(dimension, step, order)  # before any file is sought
    cell = StatedCell(box, tilt, strain_per_frame, boundary)
    trajectory = Trajectory(source, cell, order, dimension, stress, same_atoms)
    return trajectory.frames(start, stop, step)


class Trajectory:
    """A source that can be read several times. The arguments are those of `read_frames`.

    Attributes:
        reading: What the source was taken to be, as far as the latest call of `frames` has come.
    """

    def __init__(
        self,
        source: Any,
        cell: StatedCell = StatedCell(),  # noqa: B008 (frozen)
        order: Order | None = None,
        dimension: int | None = None,
        stress: str | None = None,
        same_atoms: bool = False,
    ) -> None:
        _check_options(dimension, None, order)
        self._resolved = resolve(source, order)
        self._cell, self._dimension, self._stress = cell, dimension, stress
        self._same_atoms = same_atoms
        groups = self._resolved if isinstance(self._resolved, list) else []
        self.reading = Reading([path for group in groups for path in group], cell)

    def frames(
        self, start: int | None = None, stop: int | None = None, step: int | None = None
    ) -> Iterator[Frame]:
        """The frames that a slice selects."""
        self.reading = Reading(self.reading.files, self._cell)
        return self._frames(self.snapshots(start, stop, step), self.reading)

    def snapshots(
        self, start: int | None = None, stop: int | None = None, step: int | None = None
    ) -> Iterator[Snapshot]:
        """The same frames with their atoms still unread, which is quicker."""
        _check_options(None, step, None)
        if min(start or 0, stop or 0) < 0:
            with unwarned():
                count = sum(1 for _ in self._all(replace(self.reading)))
            start, last, _ = slice(start, stop).indices(count)
            stop = None if stop is None else last
        return itertools.islice(self._all(self.reading), start, stop, step)

    def last(self) -> Snapshot:
        """The last whole frame."""
        for snapshot in deque(self.snapshots(), maxlen=1):
            return snapshot
        raise InputError(f"{self.reading.files[0]} holds no frame")

    def _all(self, reading: Reading) -> Iterator[Snapshot]:
        given = self._cell.lengths is not None
        for index, snapshot in enumerate(_without_repeats(snapshots(self._resolved), reading)):
            completed = self._cell.completed(snapshot, index)
            if index == 0 and not completed.box:
                warn(
                    f"{snapshot.place}: there is no box, so the edges are taken as open. If they "
                    "are periodic, give the box's side lengths with --box"
                )
            elif index == 0 and snapshot.box and given:
                warn(f"{snapshot.place}: the file's own box is used, not the one given")
            yield completed

    def _frames(self, selected: Iterable[Snapshot], reading: Reading) -> Iterator[Frame]:
        first = None
        dimension = self._dimension
        assumed = False
        slips = SlipWatch()
        for snapshot in selected:
            frame = snapshot.frame(dimension, self._stress)
            first = first or frame
            if first.box.dimension == 3:
                dimension = 3
            assumed |= not snapshot.has_boundaries
            if problem := _change(first, frame, self._same_atoms, assumed):
                raise InputError(f"{snapshot.place}: {problem}")
            if assumed and (axis := slips.notice(frame)):
                warn(
                    f"{snapshot.place}: the atoms slip across the {axis} edge as nowhere inside, "
                    "so the box is probably not as assumed, and values there are wrong. State a "
                    "shear with --strain-per-frame and --tilt, or walls with --boundary"
                )
            reading.add(snapshot, frame, self._stress)
            yield frame


def _check_options(dimension: int | None, step: int | None, order: str | None) -> None:
    if dimension not in (None, 2, 3):
        raise InputError(f"the dimension must be 2 or 3, not {dimension}")
    if step is not None and step < 1:
        raise InputError(f"the step between frames must be 1 or more, not {step}")
    if order not in (None, "given", "steps"):
        raise InputError(f"the order must be 'given' or 'steps', not {order!r}")


def _change(first: Frame, frame: Frame, same_atoms: bool, assumed: bool) -> str | None:
    """Why a frame does not belong with the first. Boundaries may be only ``assumed``."""
    if frame.box.dimension != first.box.dimension:
        return (
            "the atoms leave the plane that they started in. Give --dimension 3, or 2 to ignore z"
        )
    if same_atoms and not np.array_equal(frame.ids, first.ids):
        return (
            f"the atoms change at step {frame.timestep}, from {len(first.ids):,} to "
            f"{len(frame.ids):,} of which {np.isin(frame.ids, first.ids, invert=True).sum():,} are "
            "new. Select frames with the same atoms; if each MPI rank wrote a file, name them all"
        )
    if assumed and frame.box.periodic != first.box.periodic:
        return (
            "the boundaries differ from the first frame's, as only some of the files state them. "
            "Give them with --boundary, and a missing box with --box"
        )
    return None


def _without_repeats(frames: Iterable[Snapshot], reading: Reading) -> Iterator[Snapshot]:
    """Leave out what a restart wrote again, and number frames that have no step."""
    previous = None
    first = last = opening = file = 0  # `opening` is the first step of the latest file
    recent: deque[tuple[int, Box | None]] = deque(maxlen=_REMEMBERED)
    overlapping = warned = False
    for index, snapshot in enumerate(frames):
        step = snapshot.timestep
        if step is None:
            step, snapshot = index, replace(snapshot, timestep=index, has_step=False)
        misplaced = snapshot.file != file and step < opening
        if previous is None or snapshot.file != file:
            file, opening = snapshot.file, step
        if previous is None:
            first = step
        elif step <= last and snapshot.has_step and previous.has_step:
            if (
                step > first
                and not misplaced
                and (overlapping or _restarts(step, snapshot.box, recent))
            ):
                if not overlapping:
                    warn(
                        f"{snapshot.place}: the step goes back from {last} to {step}, as at a "
                        f"restart; frames are left out until it passes {last}"
                    )
                overlapping = True
                reading.repeats += 1
                continue
            if step == last and _same_configuration(previous, snapshot):
                reading.repeats += 1
                continue
            if not warned:
                warn(
                    f"{snapshot.place}: step {step} follows step {last}, as after reset_timestep; "
                    "the frames are taken in the order in which they come"
                    + ". To sort the files by their steps, give --order steps"
                    * misplaced
                )
            first, warned = min(first, step), True
        recent.append((step, snapshot.box))
        previous, last, overlapping = snapshot, step, False
        yield snapshot


def _restarts(step: int, box: Box | None, recent: Sequence[tuple[int, Box | None]]) -> bool:
    """Whether a run goes back over its latest steps, whose boxes are given.

    Minimisations that each count from 0 go back too, but to irregular steps in other boxes.
    """
    steps = [each for each, _ in recent]
    gaps = np.diff(steps[-4:])
    return step < steps[-1] and (
        (len(gaps) == 3 and gaps.min() == gaps.max() > 0)
        or any(
            each == step and (not (box and old) or np.allclose(box.vectors, old.vectors, 1e-7, 0))
            for each, old in recent
        )
    )


def _same_configuration(one: Snapshot, other: Snapshot) -> bool:
    """Whether two frames differ only by wrapping, a box flip and the rounding of a text file."""
    a, b = one.frame(), other.frame()
    if a.positions.shape != b.positions.shape or not np.array_equal(a.ids, b.ids):
        return False
    flips = b.box.vectors @ np.linalg.inv(a.box.vectors)
    moves = a.box.fractional(b.positions) - a.box.fractional(a.positions)
    moves -= np.rint(moves) * a.box.periodic
    return bool(np.abs(flips - np.rint(flips)).max() < 1e-7 and np.abs(moves).mean() < 1e-5)
