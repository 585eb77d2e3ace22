"""HDF5 files that are written whole or not at all, and that show when they are damaged.

A file's user block, which HDF5 readers skip, holds the SHA-256 of all that follows it.
"""

import hashlib
import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Box, Frame
from lmpdrive.io.output import write_file

_USER_BLOCK = 512
_SMALL = 1024


def write_archive(path: Path, tree: Mapping[str, Any]) -> None:
    """Store arrays, numbers and text, with a group for each nested mapping."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=_USER_BLOCK) as file:
        _store(file, tree)
    body = buffer.getvalue()[_USER_BLOCK:]
    write_file(path, _seal(body) + body)


@contextmanager
def open_archive(path: Path) -> Iterator[h5py.File]:
    content = path.read_bytes()
    if not is_intact(content):
        raise damage_error(path)
    with h5py.File(io.BytesIO(content), "r") as file:
        yield file


def is_intact(content: bytes) -> bool:
    return content[:_USER_BLOCK] == _seal(memoryview(content)[_USER_BLOCK:])


def damage_error(path: Path) -> InputError:
    return InputError(
        f"{path} is damaged: it no longer matches its checksum. Restore it from a backup, or "
        "delete it and run the study again, which computes it anew."
    )


def arrays(group: h5py.Group) -> dict[str, Any]:
    return {name: dataset[()] for name, dataset in group.items()}


def frame_tree(frame: Frame) -> dict[str, Any]:
    """A periodic frame in the form that `write_archive` takes and `read_frame` reads."""
    tree = vars(frame) | {"box": frame.box.vectors, "origin": frame.box.origin}
    return {name: value for name, value in tree.items() if value is not None}


def read_frame(group: h5py.Group) -> Frame:
    fields = arrays(group)
    origin = fields.pop("origin")
    fields["box"] = Box(fields["box"], origin, (True,) * len(origin))
    return Frame(**fields)


def _seal(body: bytes | memoryview) -> bytes:
    return f"lmpdrive sha256 {hashlib.sha256(body).hexdigest()}\n".encode().ljust(
        _USER_BLOCK, b"\0"
    )


def _store(group: h5py.Group, tree: Mapping[str, Any]) -> None:
    for name, value in tree.items():
        if isinstance(value, Mapping):
            _store(group.create_group(name), value)
        elif np.size(value) > _SMALL:
            group.create_dataset(
                name, data=value, compression="gzip", compression_opts=1, shuffle=True
            )
        else:
            group[name] = value
