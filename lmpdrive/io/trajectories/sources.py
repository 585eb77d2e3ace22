"""From what a user names to snapshots: finding the files, their order and their format."""

import glob
import itertools
import os
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from lmpdrive.analysis.errors import InputError, warn
from lmpdrive.io.text import decode_text

from .data import data_snapshot, is_data_file
from .dump_binary import binary_snapshots, is_binary_dump
from .dump_text import is_text_dump, text_snapshots
from .snapshot import CutShortError, Snapshot
from .streams import open_stream, text_chunks
from .universe import binary_format, file_snapshots, universe_snapshots
from .xyz import is_xyz, xyz_snapshots

PathLike = str | os.PathLike[str]


def find_files(names: PathLike | Iterable[PathLike]) -> list[Path]:
    """The files of some names. A name that is not a file's is taken as a pattern."""
    paths: list[Path] = []
    for given in [names] if isinstance(names, str | os.PathLike) else names:
        name = os.fspath(given)
        # Path.glob cannot take an absolute pattern.
        found = [name] if os.path.lexists(name) else sorted(glob.glob(name))  # noqa: PTH207
        if not found:
            raise InputError(f"{name}: no such file. Check the name and the folder")
        paths += map(Path, found)
    if not paths:
        raise InputError("no trajectory file is named")
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder: name its files, as in '{path / '*.dump'}'")
    return paths


def resolve(source: Any) -> Any:
    """A ``Universe`` as it is, or else the list of files in step order."""
    return source if hasattr(source, "atoms") else _in_step_order(find_files(source))


def snapshots(resolved: Any) -> Iterator[Snapshot]:
    """All whole frames of what `resolve` gave. A cut one is left out with a warning."""
    if not isinstance(resolved, list):
        yield from universe_snapshots(resolved)
        return
    anything = False
    for path in resolved:
        try:
            for snapshot in _read(path):
                anything = True
                yield snapshot
        except CutShortError as error:
            if not anything and path is resolved[-1]:
                raise InputError(f"{error}, so there is no whole frame to read") from None
            warn(f"{error}; only the whole frames are used")


def _in_step_order(paths: list[Path]) -> list[Path]:
    """By first step. Else as given, but that a shell's order 1, 10, 2 becomes 1, 2, 10."""
    if len(paths) == 1:
        return paths
    names = list(map(str, paths))
    if names == sorted(names):
        paths = sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)))
    steps = {}
    for path in paths:
        try:
            with closing(_read(path)) as frames:
                first = next(frames).timestep
        except (CutShortError, StopIteration):
            continue
        if first is None:
            return paths
        steps[path] = first
    return sorted(paths, key=lambda path: steps.get(path, float("inf")))


def _read(path: Path) -> Generator[Snapshot, None, None]:
    name = str(path)
    with open_stream(path) as stream:
        head = stream.peek(64)
        if kind := binary_format(head):
            yield from file_snapshots(path, kind)
        elif is_binary_dump(head):
            yield from binary_snapshots(stream, name)
        else:
            yield from _read_text(text_chunks(stream), name)


def _read_text(chunks: Iterator[bytes], name: str) -> Iterator[Snapshot]:
    head = next(chunks)
    chunks = itertools.chain([head], chunks)
    if is_text_dump(head):
        yield from text_snapshots(chunks, name)
    elif is_xyz(head):
        yield from xyz_snapshots(chunks, name)
    elif is_data_file(head):
        yield data_snapshot(decode_text(b"".join(chunks), name), name)
    elif b"ITEM: TIMESTEP".startswith(head.strip()):
        raise CutShortError(f"{name} is empty")
    elif b"\0" in head:
        raise InputError(
            f"{name}: unknown binary format. Known are DCD, XTC, GSD, H5MD and the binary dumps of "
            "LAMMPS since 2020; convert older ones with its binary2txt, and restart files with "
            "write_data"
        )
    else:
        raise InputError(
            f"{name}, line 1: {head.splitlines()[0][:60].decode(errors='replace')!r} does not "
            "start a LAMMPS dump ('ITEM: TIMESTEP'), a data file or an XYZ file"
        )
