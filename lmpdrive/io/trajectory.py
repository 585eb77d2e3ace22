"""One stream of frames from dumps."""

import itertools
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from lmpdrive.analysis.frame import Frame

from .dump_binary import binary_snapshots
from .snapshot import Snapshot

PathLike = str | os.PathLike[str]


def read_frames(
    source: PathLike | Iterable[PathLike],
    *,
    start: int | None = None,
    stop: int | None = None,
    step: int | None = None,
    dimension: int | None = None,
    stress: str | None = None,
) -> Iterator[Frame]:
    """The frames of binary dumps, one at a time."""
    paths = [source] if isinstance(source, str | os.PathLike) else source
    for snapshot in itertools.islice(_snapshots(paths), start, stop, step):
        yield snapshot.frame(dimension, stress)


def _snapshots(paths: Iterable[PathLike]) -> Iterator[Snapshot]:
    last = None
    for path in paths:
        with Path(path).open("rb") as stream:
            for snapshot in binary_snapshots(stream, str(path)):
                if snapshot.timestep != last:
                    yield snapshot
                last = snapshot.timestep
