"""The output of a quasistatic segment: checked, and reduced to what is stored."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from lmpdrive.analysis.frame import Box, Floats, Frame
from lmpdrive.analysis.quasistatic.rearrangements import Rearrangements, find_rearrangements
from lmpdrive.analysis.strain import strain_increment
from lmpdrive.errors import SimulationError
from lmpdrive.io.trajectories.reader import read_frames
from lmpdrive.study import Study

from .decks import STALL_FACTOR

STEPS = "steps.txt"
_COLUMNS = ("step", "strain", "stress", "energy", "force")


def read_steps(folder: Path, study: Study, segment: tuple[int, int]) -> dict[str, Floats]:
    """The columns of the deck's table. Only the first segment has a row for its start."""
    start, stop = segment
    text = (folder / STEPS).read_text()
    rows = text.splitlines()[0 if start else 1 :]
    if not text.endswith("\n") or len(rows) != stop - start + (start == 0):
        raise SimulationError("the table of quasistatic steps stops short")
    table = np.loadtxt(rows, ndmin=2)
    if not np.isfinite(table).all():
        raise SimulationError("the stress is not finite")
    columns = dict(zip(_COLUMNS, table.T, strict=True))
    if (force := columns["force"].max()) > STALL_FACTOR * study.quasistatic.force_tolerance:
        raise SimulationError(f"a force of {force:.2g} is far above quasistatic.force_tolerance")
    return columns | {"stress": columns["stress"] * study.units.per_pressure}


def reduce_steps(folder: Path, study: Study, segment: tuple[int, int]) -> Rearrangements:
    """D²min of each step, from frames that show the box to have taken every one of them."""
    steps, dump = range(segment[0], segment[1] + 1), folder / "frames.bin"
    with dump.open("wb") as joined:  # LAMMPS cannot append to a binary dump
        for index in steps:
            joined.write((part := folder / f"frame{index}.bin").read_bytes())
            part.unlink()
    boxes: list[Box] = []

    def frames() -> Iterator[Frame]:
        for frame in read_frames(dump, dimension=study.system.dimension, same_atoms=True):
            boxes.append(frame.box)
            yield frame

    found = find_rearrangements(frames(), study.micro.cutoff, study.micro.floor)
    if len(boxes) != len(steps):
        raise SimulationError("the dumps do not hold every frame of the segment")
    step = study.quasistatic.strain_step
    for strain in (strain_increment(*pair) for pair in pairwise(boxes)):
        if not abs(strain - step) <= 1e-6 * step:
            raise SimulationError(f"the box took a strain of {strain:.6g} in place of {step:.6g}")
    return found
