"""Reduce the frames of a sheared trajectory to windows, in bounded memory."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from math import isclose, nan, prod
from typing import NamedTuple, cast

import numpy as np

from ..blocks import block_grid, block_stress, grid_index, lab_positions, size_text
from ..errors import InputError
from ..frame import Floats, Frame, Integers
from ..nonaffine import LocalFit
from ..strain import strain_increment
from .screening import d2min_bound
from .window import NEIGHBORHOODS, Recording, Window

# Text dumps and single-precision formats round their boxes and times.
_LENGTH_TOLERANCE = 1e-4
_INTERVAL_TOLERANCE = 1e-2


def record(
    frames: Iterable[Frame],
    recording: Recording,
    *,
    history: Sequence[Frame] = (),
    strain: float = 0.0,
) -> Iterator[Window]:
    """Yield the windows of a trajectory, the last one even if it is short.

    Args:
        frames: Evenly spaced 2D or 3D frames that know their time.
        recording: What to keep.
        history: The `Recording.lag_frames` frames before ``frames``, oldest first, when a
            trajectory is recorded in pieces. The last of them opens the first window, and the
            windows are the same as if it had been recorded in one go.
        strain: The strain of the frame that opens the first window.

    Raises:
        InputError: If the frames are unevenly spaced, or change their particles or the size of
            their box.
    """
    _check_recording(recording)
    fit = LocalFit(recording.cutoff)
    stream = _checked(chain(history, frames))
    recent = deque(islice(stream, max(len(history), 1)), maxlen=recording.lag_frames)
    if not recent:
        return
    fit.check_fits(recent[-1])

    window = _OpenWindow(recent[-1], strain, recording)
    for frame in stream:
        try:
            strain += strain_increment(recent[-1].box, frame.box)
        except InputError as error:
            raise InputError(f"Step {frame.timestep}: {error}") from None
        if len(recent) == recording.lag_frames:
            window.add(frame, strain, _rearranging(fit, recent[0], frame, recording))
        else:
            window.add(frame, strain, None)
        recent.append(frame)
        if window.intervals == recording.window_frames:
            yield window.close()
            window = _OpenWindow(frame, strain, recording)
    if window.intervals:
        yield window.close()


class _Rows(NamedTuple):
    """One frame's share of the `Window` fields of the same names."""

    particle: np.ndarray
    position: np.ndarray
    d2min: np.ndarray
    neighbors: np.ndarray


def _no_rows(dimension: int) -> _Rows:
    return _Rows(
        np.empty(0, np.int32),
        np.empty((0, dimension), np.float32),
        np.empty((0, len(NEIGHBORHOODS)), np.float32),
        np.empty((0, len(NEIGHBORHOODS)), np.uint16),
    )


def _rearranging(fit: LocalFit, earlier: Frame, later: Frame, recording: Recording) -> _Rows:
    """The particles whose D²min is above the floor, with the D²min of each neighbourhood."""
    moved = np.flatnonzero(d2min_bound(earlier, later, recording.cutoff) > recording.floor)
    if not moved.size:
        return _no_rows(later.box.dimension)
    plain = fit.fit(earlier, later, particles=moved)
    above = plain.d2min > recording.floor
    kept = moved[above]
    if not kept.size:
        return _no_rows(later.box.dimension)
    short = fit.fit(earlier, later, cutoff=recording.short_cutoff, particles=kept)
    late = fit.fit(earlier, later, neighbors="later", particles=kept)
    return _Rows(
        kept.astype(np.int32),
        lab_positions(later.positions[kept], later.box).astype(np.float32),
        np.column_stack([plain.d2min[above], late.d2min, short.d2min]).astype(np.float32),
        np.column_stack([plain.neighbors[above], late.neighbors, short.neighbors]).astype(
            np.uint16
        ),
    )


class _OpenWindow:
    """A window that is still taking frames."""

    def __init__(self, first: Frame, strain: float, recording: Recording) -> None:
        self._lag = recording.lag_frames
        self._lengths = np.diag(first.box.vectors).copy()
        self._periodic = np.array(first.box.periodic)
        self._volume = float(self._lengths.prod())
        grids = (block_grid(self._lengths, side) for side in recording.block_sides)
        self._grids = list(dict.fromkeys(grids))
        self._material_index = self._block_indices(first)
        self._scalars: list[tuple[float | None, float, float]] = []
        self._tilts: list[Floats] = []
        self._rows: list[_Rows | None] = []
        self._material_stress: list[Floats] = []
        self._lab_stress: list[Floats] = []
        self.add(first, strain, None)

    @property
    def intervals(self) -> int:
        return len(self._rows) - 1

    def add(self, frame: Frame, strain: float, rows: _Rows | None) -> None:
        """Append a frame; ``rows`` is None if it has no D²min."""
        stress = nan if frame.stress is None else frame.stress.sum() / self._volume
        self._scalars.append((frame.time, strain, stress))
        self._tilts.append(frame.box.tilts.squeeze())
        self._rows.append(rows)
        if frame.stress is not None and self.intervals % self._lag == 0:
            self._material_stress.append(self._block_stresses(frame.stress, self._material_index))
            self._lab_stress.append(self._block_stresses(frame.stress, self._block_indices(frame)))

    def close(self) -> Window:
        time, strain, stress = np.array(self._scalars, dtype=float).T.copy()
        rows = [_no_rows(len(self._lengths)) if rows is None else rows for rows in self._rows]
        joined = _Rows(*(np.concatenate(column) for column in zip(*rows, strict=True)))
        shape = len(self._lab_stress), sum(map(prod, self._grids))
        return Window(
            lengths=self._lengths,
            time=time,
            strain=strain,
            tilt=np.array(self._tilts, dtype=float),
            stress=stress,
            measured=np.array([rows is not None for rows in self._rows]),
            frame=np.arange(len(rows), dtype=np.int32).repeat([len(r.particle) for r in rows]),
            particle=joined.particle,
            position=joined.position,
            d2min=joined.d2min,
            neighbors=joined.neighbors,
            grids=np.array(self._grids, dtype=np.int32),
            material_stress=np.array(self._material_stress, dtype=np.float32).reshape(shape),
            lab_stress=np.array(self._lab_stress, dtype=np.float32).reshape(shape),
            periodic=self._periodic,
        )

    def _block_indices(self, frame: Frame) -> list[Integers]:
        positions = lab_positions(frame.positions, frame.box)
        return [grid_index(positions, self._lengths, grid) for grid in self._grids]

    def _block_stresses(self, stress: Floats, indices: list[Integers]) -> Floats:
        pairs = zip(indices, self._grids, strict=True)
        return np.concatenate([block_stress(stress, *pair, self._volume) for pair in pairs])


def _check_recording(recording: Recording) -> None:
    lag, window = recording.lag_frames, recording.window_frames
    if lag < 1 or window < lag or window % lag:
        raise InputError(
            f"A window of {window} frames does not hold a whole number of lags of {lag} frames. "
            "Make the lag at least one frame, and the window a multiple of it."
        )
    if not 0 < recording.short_cutoff <= recording.cutoff:
        raise InputError(
            f"The short cutoff is {recording.short_cutoff:g}. "
            f"Choose one between 0 and the cutoff, {recording.cutoff:g}."
        )
    if not recording.block_sides or min(recording.block_sides) <= 0:
        raise InputError(f"The block sides are {recording.block_sides}. Give positive lengths.")


def _checked(frames: Iterable[Frame]) -> Iterator[Frame]:
    """The frames, as long as they belong to one evenly sampled trajectory."""
    first = previous = interval = None
    for frame in frames:
        first = first or frame
        problem = _unusable(frame) or _changed(first, frame)
        if previous and not problem:
            gap = cast(float, frame.time) - cast(float, previous.time)
            interval = interval or gap
            problem = _uneven(gap, interval)
        if problem:
            raise InputError(f"Step {frame.timestep}: {problem}")
        previous = frame
        yield frame


def _unusable(frame: Frame) -> str | None:
    box = frame.box
    if frame.time is None:
        return "the frame has no time. Give the simulation's time step."
    if not box.is_upright:
        return (
            "the first edge of the box is not along x, or the second not in the xy plane. Rotate "
            "the trajectory so that they are."
        )
    for axis, periodic in enumerate(box.periodic):
        if not periodic and box.vectors[axis + 1 :, axis].any():
            name = "xyz"[axis]
            return f"the box is tilted but not periodic along {name}. Tilt it along periodic axes."
    if frame.stress is not None and not np.isfinite(frame.stress.sum()):
        return "a particle's stress is not finite. Use the frames before this step."
    return None


def _changed(first: Frame, frame: Frame) -> str | None:
    since = f"step {first.timestep}"
    if not np.array_equal(first.ids, frame.ids):
        return (
            f"its {len(frame.ids)} particles are not the {len(first.ids)} of {since}. "
            "Use a trajectory that holds the same particles in every frame."
        )
    before, now = np.diag(first.box.vectors), np.diag(frame.box.vectors)
    if len(now) != len(before) or abs(now / before - 1).max() > _LENGTH_TOLERANCE:
        return (
            f"the box is {size_text(now)}, but was {size_text(before)} at {since}. "
            "Use simple shear in a box of fixed size, with no barostat or shrink-wrapping."
        )
    if (first.stress is None) != (frame.stress is None):
        return f"only one of this frame and {since} has per-particle stress. Dump it in all frames."
    return None


def _uneven(gap: float, interval: float) -> str | None:
    if not gap > 0:
        return "the frame is not later than the one before it. Give the frames in order of time."
    if not isclose(gap, interval, rel_tol=_INTERVAL_TOLERANCE):
        return (
            f"the frame comes a time {gap:g} after the one before it, but earlier frames are "
            f"{interval:g} apart. Select evenly spaced frames."
        )
    return None
