"""One configuration to simulate: a data file, or the last frame of a trajectory."""

from dataclasses import replace

import numpy as np

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Box, Frame

from .data import DataFile, read_data
from .order import PathLike
from .reader import Trajectory
from .snapshot import Snapshot
from .sources import holds_data_file


def read_configuration(path: PathLike) -> tuple[DataFile, str]:
    """The configuration, and a sentence on what the file was taken to be.

    The box is turned `upright`, as LAMMPS needs it.
    """
    if holds_data_file(path):
        data = read_data(path)
        source = f"{path} as a LAMMPS data file of atom style {data.atom_style}"
        periodic = "assumed periodic"
    else:
        snapshot = Trajectory(path).last()
        data = _of_snapshot(snapshot)
        step = f" (step {snapshot.timestep:,})" if snapshot.has_step else ""
        source = f"the last frame{step} of {path} as {snapshot.kind}"
        periodic = "periodic" if snapshot.has_boundaries else "assumed periodic"
    frame = data.frame
    facts = [f"{len(frame.ids):,} atoms of {data.atom_types} types", periodic]
    if (frame := upright(frame)) is not data.frame:
        x, y = data.frame.box.vectors[0, :2]
        angle = f" by {-np.degrees(np.arctan2(y, x)):.4g} degrees" * (frame.box.dimension == 2)
        facts.append(f"turned{angle}, so that the shear is along the first edge")
    return replace(data, frame=frame), f"Read {source}: {'; '.join(facts)}."


def _of_snapshot(snapshot: Snapshot) -> DataFile:
    frame, place = snapshot.frame(), snapshot.place
    if snapshot.box is None:
        raise InputError(f"{place}: there is no box. Give a data file or a dump")
    if not all(frame.box.periodic):
        raise InputError(f"{place}: the box has walls, and only periodic ones are simulated")
    if frame.types is None or frame.types.min() < 1:
        raise InputError(
            f"{place}: the atoms have no type numbers, which the forces depend on. Give a data "
            "file, or a dump with the column type"
        )
    count, masses = int(frame.types.max()), None
    if "mass" in snapshot.columns:
        table = snapshot.read([snapshot.columns.index(name) for name in ("type", "mass")])
        kinds, found = np.unique(table, axis=0).T
        if kinds.tolist() != list(range(1, count + 1)) or not (found > 0).all():
            raise InputError(f"{place}: each of the {count} atom types needs one positive mass")
        masses = tuple(found.tolist())
    return DataFile(frame, masses, count, "atomic", has_topology=False)


def upright(frame: Frame) -> Frame:
    """The frame, turned so that its first edge lies along x and its second in the xy plane."""
    box, d = frame.box, frame.box.dimension
    if box.is_upright and (np.diag(box.vectors) > 0).all():
        return frame
    a, b = np.pad(box.vectors[:2], [(0, 0), (0, 3 - d)])
    normal = np.cross(a, b) if d == 3 else np.array([0.0, 0.0, 1.0])
    x, z = a / (lx := np.hypot.reduce(a)), normal / np.hypot.reduce(normal)
    rotation = np.column_stack([x, np.cross(z, x), z])[:d, :d]
    vectors = np.tril([edge @ rotation for edge in box.vectors])
    vectors[0, 0] = lx
    vectors *= np.sign(np.diag(vectors))[:, None]  # the opposite of an edge spans the same lattice
    turned = Box(vectors, box.origin @ rotation, box.periodic)
    return replace(frame, box=turned, positions=frame.positions @ rotation, stress=None)
