"""Files, a ``Universe`` or a user's own frames, as a trajectory that can be read repeatedly."""

import os
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from typing import IO, Any

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Frame
from lmpdrive.io.trajectories.reader import read_frames


@contextmanager
def frame_source(
    source: Any, selection: slice, reading: Mapping[str, Any]
) -> Iterator[tuple[str, Callable[[], Iterator[Frame]]]]:
    """A name for messages, and a function that gives the selected frames anew at each call.

    ``reading`` holds further arguments of `read_frames`, which are None if they are not given.
    """
    part = {"start": selection.start, "stop": selection.stop, "step": selection.step}
    read = partial(read_frames, **part, **reading, same_atoms=True)
    if hasattr(source, "atoms"):
        yield f"the {type(source).__name__}", partial(read, source)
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
        yield f"{files[0]}{more}", partial(read, files)
        return
    if not isinstance(head[0], Frame):
        raise InputError(f"give files, a Universe or Frames, not {type(head[0]).__name__}.")
    if given := [name for name, value in reading.items() if value is not None]:
        raise InputError(f"{given[0]} is for files, and these are Frames. Give it to read_frames.")
    if selection.step is not None and selection.step < 1:
        raise InputError(f"the step between frames must be 1 or more, not {selection.step}")
    if isinstance(source, Sequence):
        yield "the trajectory", partial(iter, source[selection])
        return
    if min(selection.start or 0, selection.stop or 0) < 0:
        raise InputError("an iterator has no end to count from. Give a list of the frames.")
    with tempfile.TemporaryFile() as file:
        yield "the trajectory", _Replay(islice(chain(head, items), *part.values()), file).frames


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
