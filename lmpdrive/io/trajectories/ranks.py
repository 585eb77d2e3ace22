"""Dumps with one file for each MPI rank, which LAMMPS writes for a ``%`` in the name."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lmpdrive.analysis.errors import InputError, warn
from lmpdrive.analysis.frame import Floats

from .snapshot import CutShortError, Snapshot


def rank_groups(paths: list[Path], first: Callable[[Path], Snapshot | None]) -> list[list[Path]]:
    """The files, with those together that begin with different atoms of one frame.

    ``first`` gives the first frame of a dump, and None for another file.
    """
    groups: list[list[Path]] = []
    latest: dict[object, list[Path]] = {}
    growing, held = None, np.empty(0)  # a group, and the ids in its files
    for path in paths:
        snapshot = first(path)
        if not (snapshot and snapshot.box and "id" in snapshot.columns):
            groups.append([path])
            continue
        header = snapshot.timestep, snapshot.columns, snapshot.box.vectors.tobytes()
        if group := latest.get(header):
            if group is not growing:
                growing, held = group, np.concatenate([_ids(first(each)) for each in group])
            ids = _ids(snapshot)
            if not np.isin(ids, held).any():
                group.append(path)
                held = np.concatenate([held, ids])
                continue
        latest[header] = [path]
        groups.append(latest[header])
    joined = next((group for group in groups if len(group) > 1), None)
    if joined:
        ids = np.concatenate([_ids(first(path)) for path in joined])
        # Deleted atoms leave gaps too, but seldom half as many as a rank holds.
        if ids.max(initial=0) - len(ids) > len(ids) / len(joined) / 2:
            warn(
                f"{joined[0]} and the files of the other ranks hold {len(ids):,} atoms, with ids "
                f"up to {ids.max():,.0f}: check that no rank's file is missing"
            )
    return groups


def joined_snapshots(
    paths: list[Path], streams: Sequence[Iterator[Snapshot]]
) -> Iterator[Snapshot]:
    """The frames of the files of one of the `rank_groups`."""
    for found in itertools.zip_longest(*streams):
        parts = [part for part in found if part]
        for path, part in zip(paths, found, strict=True):
            if part is None:
                raise CutShortError(f"{path} ends before step {parts[0].timestep} of other ranks")
            if (part.timestep, part.columns) != (parts[0].timestep, parts[0].columns):
                raise InputError(
                    f"{part.place}: step {part.timestep} does not match step {parts[0].timestep} "
                    f"in {parts[0].place}. Name only the files that the ranks of one run wrote"
                )
        yield _joined(parts)


def _joined(parts: list[Snapshot]) -> Snapshot:
    def read(wanted: Sequence[int]) -> Floats:
        return np.concatenate([part.read(wanted) for part in parts])

    def locate(row: int) -> str:
        for part in parts:
            if row < (rows := len(part.read([0]))):
                break
            row -= rows
        return part.locate(row)

    remarks = (f"the files of {len(parts)} ranks joined by step", *parts[0].remarks)
    return replace(parts[0], read=read, locate=locate, remarks=remarks)


def _ids(snapshot: Snapshot | None) -> Floats:
    return snapshot.read([snapshot.columns.index("id")])[:, 0] if snapshot else np.empty(0)
