"""Frames through MDAnalysis: a user's ``Universe``, and DCD, XTC, GSD and H5MD files.

Files keep their own units. MDAnalysis would turn an XTC's lengths into ångströms, which makes
those of a reduced-unit simulation ten times too long.
"""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Box, Floats

from .snapshot import PERIODIC, CutShortError, Snapshot, general_box

# Where each format has which signature.
_SIGNATURES = {
    "DCD": (4, b"CORD"),
    "XTC": (0, (1995).to_bytes(4, "big")),
    "GSD": (0, bytes.fromhex("df65") * 4),
    "H5MD": (0, b"\x89HDF"),
}
# The readers whose ``step`` is the simulation's. Others leave it out or count frames.
_STEP_READERS = ("XTCReader", "TRRReader", "GSDReader", "H5MDReader", "DumpReader")


def binary_format(head: bytes) -> str | None:
    """The format, if a file's first bytes are those of one that MDAnalysis reads for us."""
    return next((name for name, (at, s) in _SIGNATURES.items() if head.startswith(s, at)), None)


def universe_snapshots(source: Any) -> Iterator[Snapshot]:
    """The frames of a ``Universe`` or an ``AtomGroup``, in the units that it shows."""
    atoms = source.atoms
    ids = getattr(atoms, "ids", atoms.indices + 1)
    if len(np.unique(ids)) != len(ids):  # as in a PDB file, whose serial numbers wrap around
        ids = atoms.indices + 1
    labels = {"id": ids}
    if hasattr(atoms, "types"):
        names = atoms.types.astype(str)
        numbered = np.char.isdigit(names).all()
        ranks = np.unique(names, return_inverse=True)[1] + 1
        labels["type"] = names.astype(int) if numbered else ranks
    with _reading("The Universe"):
        reader = atoms.universe.trajectory
        for ts in reader:
            yield _of_timestep(reader, f"The Universe, frame {ts.frame}", atoms.positions, labels)


def file_snapshots(path: Path, kind: str) -> Iterator[Snapshot]:
    """The frames of a file of a `binary_format`. Atoms are counted from 1."""
    with _reading(f"{path} ({kind})"):
        if kind == "XTC":
            yield from _xtc(path)
        elif kind == "DCD":
            yield from _dcd(path)
        else:
            yield from _plain(path, kind)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, CutShortError, Warning):
        raise
    except ImportError as error:
        raise InputError(f"{name} needs another package: {error}") from error
    except Exception as error:  # the readers raise all kinds
        raise InputError(f"{name} cannot be read by MDAnalysis: {error}") from error


def _plain(path: Path, kind: str) -> Iterator[Snapshot]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of missing units and coming changes
        from MDAnalysis.coordinates.core import get_reader_for

        reader = get_reader_for(str(path), format=kind)(str(path), convert_units=False)
    with closing(reader):
        for ts in reader:
            yield _of_timestep(reader, f"{path}, frame {ts.frame}", ts.positions)


def _dcd(path: Path) -> Iterator[Snapshot]:
    """As `_plain`, with the steps of the header and an eye on a cut last frame."""
    from MDAnalysis.lib.formats.libdcd import DCDFile

    with DCDFile(str(path)) as file:
        header, count = file.header, len(file)
        size = file._header_size + file._firstframesize + (count - 1) * file._framesize
    for index, snapshot in enumerate(_plain(path, "DCD")):
        step = header["istart"] + index * header["nsavc"]
        yield replace(snapshot, timestep=step, time=step * header["delta"])
    if path.stat().st_size > size:
        raise CutShortError(f"{path}, frame {count}: the file ends in the middle of this frame")


def _xtc(path: Path) -> Iterator[Snapshot]:
    """Read straight through: MDAnalysis's indexing reader leaves files beside the trajectory."""
    from MDAnalysis.lib.formats.libmdaxdr import XTCFile

    with XTCFile(str(path)) as file:
        index = 0
        while file._bytes_tell() < path.stat().st_size:
            place = f"{path}, frame {index}"
            try:
                frame = file.read()
            except (OSError, StopIteration):
                raise CutShortError(f"{place}: this frame is cut short or damaged") from None
            box = _cell(frame.box, place) if frame.box.any() else None
            yield _snapshot(place, int(frame.step), float(frame.time), box, frame.x)
            index += 1


def _of_timestep(
    reader: Any, place: str, positions: np.ndarray, labels: dict[str, np.ndarray] | None = None
) -> Snapshot:
    data = reader.ts.data
    step = int(data["step"]) if type(reader).__name__ in _STEP_READERS and "step" in data else None
    time = float(data["time"]) if "time" in data else None
    return _snapshot(place, step, time, _box(reader, place), positions, labels)


def _snapshot(
    place: str,
    step: int | None,
    time: float | None,
    box: Box | None,
    positions: np.ndarray,
    labels: dict[str, np.ndarray] | None = None,
) -> Snapshot:
    labels = labels or {"id": np.arange(len(positions)) + 1}
    table = np.column_stack([positions.astype(float), *labels.values()])
    return Snapshot(
        place,
        step,
        time,
        box,
        ("x", "y", "z", *labels),
        read=lambda wanted: table[:, wanted],
        locate=lambda row: f"{place}, atom {row + 1}",
    )


def _box(reader: Any, place: str) -> Box | None:
    from MDAnalysis.lib.mdamath import triclinic_vectors

    active = getattr(reader, "active_reader", reader)
    if type(active).__name__ == "GSDReader":
        # MDAnalysis takes HOOMD's tilt factors for cosines of the cell's angles.
        lx, ly, lz, xy, xz, yz = active._file[active._frame].configuration.box.tolist()
        edges = np.array([[lx, 0, 0], [xy * ly, ly, 0], [xz * lz, yz * lz, lz]])
        return replace(_cell(edges, place), origin=-edges.sum(axis=0) / 2)
    if reader.ts.dimensions is None or not reader.ts.dimensions[:2].all():
        return None
    dimensions = reader.ts.dimensions.astype(float)
    if not dimensions[2]:  # a 2D cell
        dimensions[2:5] = 1, 90, 90
    return _cell(triclinic_vectors(dimensions, dtype=float), place)


def _cell(edges: Floats, place: str) -> Box:
    return general_box(edges.astype(float), np.zeros(3), PERIODIC, place)
