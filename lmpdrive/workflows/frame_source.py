"""Files, a ``Universe`` or a user's own frames, as a trajectory that can be read repeatedly."""

import os
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import IO, Any

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Frame
from lmpdrive.io.trajectories.cell import StatedCell
from lmpdrive.io.trajectories.reader import Trajectory
from lmpdrive.io.trajectories.reading import Reading

from .clock import Header


@dataclass(frozen=True)
class FrameSource:
    """The selected frames, which each call gives from the first on.

    Attributes:
        name: For messages.
        frames: Gives the frames.
        headers: Gives their steps, times and boxes, which may be quicker.
        reading: Gives what the latest frames were taken to be; None if they were not read here.
    """

    name: str
    frames: Callable[[], Iterator[Frame]]
    headers: Callable[[], Iterator[Header]]
    reading: Callable[[], Reading | None] = lambda: None


@contextmanager
def frame_source(
    source: Any, selection: slice, reading: Mapping[str, Any]
) -> Iterator[FrameSource]:
    """``reading`` holds further arguments of `read_frames`, which are None if not given."""
    part = selection.start, selection.stop, selection.step

    def read(name: str, source: Any) -> FrameSource:
        cell = StatedCell(
            *(reading[key] for key in ("box", "tilt", "strain_per_frame", "boundary"))
        )
        options = {key: reading[key] for key in ("order", "dimension", "stress")}
        files = Trajectory(source, cell, **options, same_atoms=True)
        frames, headers = partial(files.frames, *part), partial(files.snapshots, *part)
        return FrameSource(name, frames, headers, lambda: files.reading)

    if hasattr(source, "atoms"):
        yield read(f"the {type(source).__name__}", source)
        return
    items = iter(
        [source] if isinstance(source, str) or not isinstance(source, Iterable) else source
    )
    head = list(islice(items, 1))
    if not head:
        raise InputError("there are no frames. An iterator gives its frames only once.")
    if isinstance(head[0], str | os.PathLike):
        files = [*head, *items]
        more = f" and {len(files) - 1} more" if files[1:] else ""
        yield read(f"{files[0]}{more}", files)
        return
    if not isinstance(head[0], Frame):
        raise InputError(f"give files, a Universe or Frames, not {type(head[0]).__name__}.")
    if given := [name for name, value in reading.items() if value is not None]:
        raise InputError(f"{given[0]} is for files, and these are Frames. Give it to read_frames.")
    if selection.step is not None and selection.step < 1:
        raise InputError(f"the step between frames must be 1 or more, not {selection.step}")
    if isinstance(source, Sequence):
        listed = partial(iter, source[selection])
        yield FrameSource("the trajectory", listed, listed)
        return
    if min(selection.start or 0, selection.stop or 0) < 0:
        raise InputError("an iterator has no end to count from. Give a list of the frames.")
    with tempfile.TemporaryFile() as file:
        replay = _Replay(islice(chain(head, items), *part), file)
        yield FrameSource("the trajectory", replay.frames, replay.frames)


class _Replay:
    """Keeps on disk what an iterator has given. Only the latest pass may be advanced."""

    def __init__(self, source: Iterator[Frame], file: IO[bytes]) -> None:
        self._source, self._file, self._kept = source, file, 0

    def frames(self) -> Iterator[Frame]:
        self._file.seek(0)
        for _ in range(self._kept):
            yield pickle.load(self._file)
        for frame in self._source:
            pickle.dump(frame, self._file)
            self._kept += 1
            yield frame
