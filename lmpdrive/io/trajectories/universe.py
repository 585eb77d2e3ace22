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

from .snapshot import BY_ROW, PERIODIC, CutShortError, Snapshot, general_box

# Where each format has which signature.
_SIGNATURES = {
    "DCD": (4, b"CORD"),
    "XTC": (0, (1995).to_bytes(4, "big")),
    "GSD": (0, bytes.fromhex("df65") * 4),
    "H5MD": (0, b"\x89HDF"),
}
# The readers whose ``step`` is the simulation's. Others leave it out or count frames.
_STEP_READERS = ("XTCReader", "TRRReader", "GSDReader", "H5MDReader", "DumpReader")
# The readers that take times from the file. Others make them from a time step, 1 by default.
_TIME_READERS = ("XTCReader", "TRRReader", "DCDReader", "NCDFReader", "TRZReader", "TNGReader")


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
        followed = None  # where rows move between frames, the ids of the group's atoms
        for ts in reader:
            place, rows = f"The Universe, frame {ts.frame}", atoms.indices
            if (moving := _h5md_ids(reader, place)) is not None:
                if followed is None:
                    named = np.isin(getattr(atoms.universe.atoms, "ids", -1), moving).all()
                    followed = labels["id"] = atoms.ids if named else moving[rows]
                if not np.isin(followed, moving).all():
                    raise InputError(f"{place}: the atoms change. Name the file, not its Universe")
                ascending = np.argsort(moving)
                rows = ascending[np.searchsorted(moving, followed, sorter=ascending)]
            yield _of_timestep(reader, place, "a Universe", ts.positions[rows], labels)


def file_snapshots(path: Path, kind: str) -> Iterator[Snapshot]:
    """The frames of a file of a `binary_format`. Without ids, atoms are counted from 1."""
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
            place = f"{path}, frame {ts.frame}"
            if (ids := _h5md_ids(reader, place)) is None:
                yield _of_timestep(reader, place, kind, ts.positions)
            else:  # a negative id fills a row that holds no atom
                yield _of_timestep(
                    reader, place, kind, ts.positions[ids >= 0], {"id": ids[ids >= 0]}
                )


def _dcd(path: Path) -> Iterator[Snapshot]:
    """As `_plain`, with the steps of the header and an eye on a cut last frame."""
    from MDAnalysis.lib.formats.libdcd import DCDFile

    with DCDFile(str(path)) as file:
        header, count = file.header, len(file)
        size = file._header_size + file._firstframesize + (count - 1) * file._framesize
    for index, snapshot in enumerate(_plain(path, "DCD")):
        step = header["istart"] + index * header["nsavc"]
        if header["nsavc"] > 0:
            time = step * header["delta"] if header["delta"] > 0 else None
            yield replace(snapshot, timestep=step, time=time)
        else:
            yield replace(snapshot, time=None)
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
            yield _snapshot(place, "XTC", int(frame.step), float(frame.time), box, frame.x)
            index += 1


def _of_timestep(
    reader: Any,
    place: str,
    kind: str,
    positions: np.ndarray,
    labels: dict[str, np.ndarray] | None = None,
) -> Snapshot:
    data, box = reader.ts.data, _box(reader, place)
    stepped = type(_active(reader)).__name__ in _STEP_READERS and "step" in data
    step = int(data["step"]) if stepped else None
    snapshot = _snapshot(place, kind, step, _time(reader), box, positions, labels)
    group = _h5md_group(reader)
    if box and group is not None and len(flags := group["box"].attrs.get("boundary", ())) == 3:
        periodic = tuple(flag in ("periodic", b"periodic") for flag in flags)
        return replace(snapshot, box=replace(box, periodic=periodic), has_boundaries=True)
    return snapshot


def _active(reader: Any) -> Any:
    """Of a chain of readers, the one that gave the current frame."""
    return getattr(reader, "active_reader", reader)


def _time(reader: Any) -> float | None:
    """The current frame's time, unless MDAnalysis made it up."""
    name, data = type(_active(reader)).__name__, reader.ts.data
    if (group := _h5md_group(reader)) is not None:
        known = "time" in group["position"]
    elif name == "MemoryReader":  # which does not tell a time step of 1 from none
        known = data.get("dt", 1) != 1
    else:
        known = name in _TIME_READERS or "dt" in data
    return float(reader.ts.time) if known else None


def _h5md_group(reader: Any) -> Any:
    """An H5MD file's particles, of which MDAnalysis passes over the ids and the boundaries."""
    return getattr(_active(reader), "_particle_group", None)


def _h5md_ids(reader: Any, place: str) -> np.ndarray | None:
    """The id in each row of the current frame, if it is of an H5MD file that has them."""
    group = _h5md_group(reader)
    if group is None or "id" not in group:
        return None
    element, frame = group["id"], _active(reader)._frame
    if hasattr(element, "shape"):  # the same in all frames
        return np.ravel(element)
    if len(element["value"]) != len(group["position/value"]):
        found = np.flatnonzero(np.asarray(element["step"]) == group["position/step"][frame])
        if not found.size:
            raise InputError(f"{place}: there are no ids for this step. Store them with each frame")
        frame = found[0]
    return np.ravel(element["value"][frame])


def _snapshot(
    place: str,
    kind: str,
    step: int | None,
    time: float | None,
    box: Box | None,
    positions: np.ndarray,
    labels: dict[str, np.ndarray] | None = None,
) -> Snapshot:
    remarks = () if labels else (BY_ROW,)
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
        kind=kind,
        remarks=remarks,
    )


def _box(reader: Any, place: str) -> Box | None:
    from MDAnalysis.lib.mdamath import triclinic_vectors

    active = _active(reader)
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
