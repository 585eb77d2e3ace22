"""From what a user names to snapshots: each file's format, and one file after another."""

import itertools
import re
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from lmpdrive.analysis.errors import InputError, warn
from lmpdrive.io.text import decode_text

from .data import data_snapshot, is_data_file
from .dump_binary import binary_snapshots, is_binary_dump
from .dump_text import is_text_dump, text_snapshots
from .order import Order, PathLike, ordered_files
from .ranks import joined_snapshots, rank_groups
from .snapshot import CutShortError, Snapshot, unwarned
from .streams import open_stream, text_chunks
from .universe import binary_format, file_snapshots, universe_snapshots
from .xyz import is_xyz, xyz_snapshots

# The dump styles that are not read, by how their files begin.
_OTHER_DUMPS = {
    "YAML": rb"\s*---\s+creator: LAMMPS",
    "CFG": rb"\s*Number of particles\s*=",
    "VTK": rb"# vtk DataFile|(<\?xml[^>]*>\s*)?<VTKFile",
    "NetCDF": rb"CDF[\x01\x02\x05]",
}


def resolve(source: Any, order: Order | None = None) -> Any:
    """A ``Universe`` as it is, or else a list: in order, the files that are read together."""
    if hasattr(source, "atoms"):
        return source
    paths = ordered_files(source, order, lambda path: getattr(_first(path), "timestep", None))
    return rank_groups(paths, _first_of_dump) if len(paths) > 1 else [paths]


def snapshots(resolved: Any) -> Iterator[Snapshot]:
    """All whole frames of what `resolve` gave. A cut one is left out with a warning."""
    if not isinstance(resolved, list):
        yield from universe_snapshots(resolved)
        return
    anything = False
    for index, paths in enumerate(resolved):
        try:
            with ExitStack() as stack:
                streams = [stack.enter_context(closing(_read(path))) for path in paths]
                for snapshot in joined_snapshots(paths, streams) if paths[1:] else streams[0]:
                    anything = True
                    yield replace(snapshot, file=index) if index else snapshot
        except CutShortError as error:
            if not anything and paths is resolved[-1]:
                raise InputError(f"{error}, so there is no whole frame to read") from None
            warn(f"{error}; only the whole frames are used")


def holds_data_file(path: PathLike) -> bool:
    """Whether a file is a LAMMPS data file, by its content."""
    return is_data_file(_head(path))


def _head(path: PathLike) -> bytes:
    with suppress(CutShortError), open_stream(path) as stream:
        return next(text_chunks(stream))
    return b""


def _first(path: Path) -> Snapshot | None:
    with unwarned(), suppress(CutShortError), closing(_read(path)) as frames:
        return next(frames, None)
    return None


def _first_of_dump(path: Path) -> Snapshot | None:
    head = _head(path)
    return _first(path) if is_binary_dump(head) or is_text_dump(head) else None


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
    elif other := [kind for kind, start in _OTHER_DUMPS.items() if re.match(start, head)]:
        raise InputError(
            f"{name} is a {other[0]} dump, which is not read. Have LAMMPS write one of style "
            "custom with id type x y z, or convert it, as OVITO can"
        )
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
