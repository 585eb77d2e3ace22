"""One stream of frames from dumps, data files and whatever MDAnalysis reads."""

import itertools
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lmpdrive.analysis.errors import InputError, LmpdriveWarning, warn
from lmpdrive.analysis.frame import Box, Frame

from .snapshot import PERIODIC, Snapshot
from .sources import PathLike, resolve, snapshots

if TYPE_CHECKING:
    from MDAnalysis import AtomGroup, Universe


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
) -> Iterator[Frame]:
    """Read a trajectory one frame at a time.

    The format comes from the content: LAMMPS dumps (text or binary) and data files, XYZ, DCD, XTC,
    GSD or H5MD. Of a frame that a restart repeats the first is kept, and a cut last frame is left
    out with a warning. Lengths and times keep the units of the source.

    Args:
        source: A file, several files, a pattern such as ``"dump.*"``, or an MDAnalysis
            ``Universe`` or ``AtomGroup``. Files are read in order of their first step.
        start, stop, step: Select frames as a slice does. A negative start or stop costs one more
            pass through the files.
        dimension: 2 or 3. By default a trajectory is 2D if it has no z, or all atoms share one.
        stress: The column with the xy component of ``compute stress/atom``. By default it is the
            only one named like ``c_stress[4]`` or ``v_sxy``, if there is just one.
        box: The two or three side lengths of a periodic box, for files that hold none.
        same_atoms: Refuse a frame whose ids differ from those of the first.

    Raises:
        InputError: If the source is missing, ambiguous or damaged. The message gives the place.
    """
    if dimension not in (None, 2, 3):
        raise InputError(f"the dimension must be 2 or 3, not {dimension}")
    if step is not None and step < 1:
        raise InputError(f"the step between frames must be 1 or more, not {step}")
    default_box = None if box is None else _box_of_lengths(box)
    resolved = resolve(source)
    if min(start or 0, stop or 0) < 0:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LmpdriveWarning)  # the second pass gives them
            count = sum(1 for _ in _without_repeats(snapshots(resolved)))
        start, last, _ = slice(start, stop).indices(count)
        stop = None if stop is None else last
    selected = itertools.islice(_without_repeats(snapshots(resolved)), start, stop, step)
    return _frames(_boxed(selected, default_box), dimension, stress, same_atoms)


def _frames(
    selected: Iterable[Snapshot], dimension: int | None, stress: str | None, same_atoms: bool
) -> Iterator[Frame]:
    first = None
    for snapshot in selected:
        frame = snapshot.frame(dimension, stress)
        first = first or frame
        if first.box.dimension == 3:
            dimension = 3
        elif frame.box.dimension == 3:
            raise InputError(
                f"{snapshot.place}: the atoms leave the plane that they started in. Give the "
                "dimension: 3, or 2 to ignore z"
            )
        if same_atoms and not np.array_equal(frame.ids, first.ids):
            raise InputError(
                f"{snapshot.place}: the atoms change at step {frame.timestep}, from "
                f"{len(first.ids):,} to {len(frame.ids):,} of which "
                f"{np.isin(frame.ids, first.ids, invert=True).sum():,} are new. Select frames "
                "with the same atoms"
            )
        yield frame


def _without_repeats(frames: Iterable[Snapshot]) -> Iterator[Snapshot]:
    """Leave out what a restart wrote again, and number frames that have no step."""
    previous = None
    first = last = 0
    overlapping = warned = False
    for index, snapshot in enumerate(frames):
        step = index if snapshot.timestep is None else snapshot.timestep
        if previous is None:
            first = step
        elif step <= last and snapshot.timestep is not None:
            if step > first and (overlapping or step < last):
                if not overlapping:
                    warn(
                        f"{snapshot.place}: the step goes back from {last} to {step}, as at a "
                        f"restart; frames are left out until it passes {last}"
                    )
                overlapping = True
                continue
            if step == last and _same_configuration(previous, snapshot):
                continue
            if not warned:
                warn(
                    f"{snapshot.place}: step {step} follows step {last}, as after reset_timestep; "
                    "the frames are taken in the order in which they come"
                )
            first, warned = min(first, step), True
        previous, last, overlapping = replace(snapshot, timestep=step), step, False
        yield previous


def _same_configuration(one: Snapshot, other: Snapshot) -> bool:
    """Whether two frames differ only by wrapping, a box flip and the rounding of a text file."""
    a, b = one.frame(), other.frame()
    if a.positions.shape != b.positions.shape or not np.array_equal(a.ids, b.ids):
        return False
    flips = b.box.vectors @ np.linalg.inv(a.box.vectors)
    moves = a.box.fractional(b.positions) - a.box.fractional(a.positions)
    moves -= np.rint(moves) * a.box.periodic
    return bool(np.abs(flips - np.rint(flips)).max() < 1e-7 and np.abs(moves).mean() < 1e-5)


def _boxed(frames: Iterable[Snapshot], default: Box | None) -> Iterator[Snapshot]:
    for index, snapshot in enumerate(frames):
        if index == 0 and not (snapshot.box or default):
            warn(
                f"{snapshot.place}: there is no box, so the edges are taken as open. If they are "
                "periodic, give the box's side lengths"
            )
        elif index == 0 and snapshot.box and default:
            warn(f"{snapshot.place}: the file's own box is used, not the one given")
        yield replace(snapshot, box=snapshot.box or default)


def _box_of_lengths(lengths: Sequence[float]) -> Box:
    if len(lengths) not in (2, 3) or not all(0 < length < np.inf for length in lengths):
        raise InputError(f"the box needs two or three positive side lengths, not {list(lengths)}")
    # With two lengths, any z has open edges.
    periodic = PERIODIC if len(lengths) == 3 else (True, True, False)
    return Box(np.diag([*lengths, lengths[0]][:3]).astype(float), np.zeros(3), periodic)
