"""A frame as a file holds it, and the rules that turn it into a `Frame`."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from lmpdrive.analysis.errors import InputError, LmpdriveWarning
from lmpdrive.analysis.frame import Box, Floats, Frame, Integers

#: More atoms than this in one frame are taken for a damaged header.
MAX_ATOMS = 200_000_000

PERIODIC = (True, True, True)
BY_ROW = "no ids, so atoms are matched by row"

_HUGE = 1e30
# Suffixes of x, y and z, the best first. Image flags are not needed: bonds are minimum images.
_COORDINATES = ("", "u", "s", "su")
_STRESS_XY = re.compile(r"[cf]_.*(stress|virial).*\[4\]|([cfvd]_)?(s|stress|sigma)_?xy", re.I)


class CutShortError(Exception):
    """A file ends in the middle of a frame. The message names the place."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A header and a table of n atoms. The table is parsed on request, so skipping is cheap.

    Attributes:
        place: The file and the place in it, for messages.
        timestep: The step number, if the file has them.
        time: The simulated time, if known.
        box: The cell, always in 3D; None if the file has none.
        columns: The table's column names, as LAMMPS spells them.
        read: Gives the (n, m) values of m column numbers; NaN for what is not a number.
        locate: Gives the place of a row, for messages.
        kind: The format, for messages.
        has_boundaries: Whether the file says which edges are periodic. If not, all are.
        remarks: What was skipped or guessed, for the user.
        file: Counts the files of a trajectory.
        has_step: False if ``timestep`` only counts the frames.
    """

    place: str
    timestep: int | None
    time: float | None
    box: Box | None
    columns: tuple[str, ...]
    read: Callable[[Sequence[int]], Floats]
    locate: Callable[[int], str]
    kind: str
    has_boundaries: bool = False
    remarks: tuple[str, ...] = ()
    file: int = 0
    has_step: bool = True

    def frame(self, dimension: int | None = None, stress: str | None = None) -> Frame:
        """The atoms in order of id. Without ``dimension``, atoms that share one z are 2D."""
        if "id" not in self.columns:
            raise self._lacks("id column", "atoms cannot be followed without it: dump id too")
        axes = self.coordinate_columns()
        other_z = any(f"z{suffix}" in self.columns for suffix in _COORDINATES)
        if len(axes) == 2 and (dimension == 3 or (other_z and dimension is None)):
            raise self._lacks(f"column z{axes[0][1:]}", "dump it too, or set the dimension to 2")
        stress = self.stress_column(stress)
        wanted = dict.fromkeys(["id", *axes, stress or "id", "type"])
        names = [name for name in wanted if name in self.columns]
        table = self.read([self.columns.index(name) for name in names])
        if not len(table):
            raise InputError(f"{self.place}: the frame has no atoms")
        values = dict(zip(names, table.T, strict=True))
        for name in names:
            if name != "type":  # which may hold labels
                self._require(np.abs(values[name]) < _HUGE, f"{name} is not a finite number")
        self._require(_whole(values["id"]), "the id is not a whole number")
        ids = values["id"].astype(np.int64)
        order = self._order(ids)

        coordinates = np.column_stack([values[name][order] for name in axes])
        box = self.box or _open_box(coordinates)
        if "s" in axes[0]:
            coordinates = box.origin + coordinates @ box.vectors[: len(axes)]
        box, positions = _reduced(box, coordinates, dimension, self.place)
        numbered = "type" in values and _whole(values["type"]).all()
        return Frame(
            self.timestep or 0,
            box,
            ids[order],
            positions,
            types=values["type"][order].astype(np.int64) if numbered else None,
            stress=values[stress][order] if stress else None,
            time=self.time,
        )

    def coordinate_columns(self) -> list[str]:
        """The columns that the positions come from."""
        for axes in ("xyz", "xy"):
            for suffix in _COORDINATES:
                names = [axis + suffix for axis in axes]
                if set(names) <= set(self.columns):
                    return names
        raise self._lacks("positions", "dump x y, xu yu, xs ys or xsu ysu, and z in 3D")

    def stress_column(self, name: str | None) -> str | None:
        """The column of that name, or else the only one that is named like a shear stress."""
        if name is None:
            found = [column for column in self.columns if _STRESS_XY.fullmatch(column)]
            return found[0] if len(found) == 1 else None
        if name not in self.columns:
            raise self._lacks(f"column {name!r}", "give --stress the xy column of stress/atom")
        return name

    def _order(self, ids: Integers) -> Integers:
        """The rows by ascending id."""
        low = ids.min()
        if ids.max() - low == len(ids) - 1:  # consecutive ids need no sorting
            order = np.full(len(ids), -1)
            order[ids - low] = np.arange(len(ids))
            if order.min() >= 0:
                return order
        order = np.argsort(ids)
        twins = np.flatnonzero(np.diff(ids[order]) == 0)
        if twins.size:
            row = int(order[twins[0] : twins[0] + 2].max())
            raise damaged(self.locate(row), f"id {ids[row]} is there twice in one frame")
        return order

    def _require(self, fine: np.ndarray, problem: str) -> None:
        if not fine.all():
            raise damaged(self.locate(int(fine.argmin())), problem)

    def _lacks(self, what: str, cure: str) -> InputError:
        return InputError(f"{self.place}: no {what} among {' '.join(self.columns)!r}; {cure}")


def stress_columns(columns: Sequence[str]) -> list[str]:
    """The columns that are likeliest to hold a shear stress, if any may."""
    for pattern in (_STRESS_XY, r".*(\[4\]|xy)", r"[cfvd]2?_.*|.*(stress|virial).*"):
        if found := [column for column in columns if re.fullmatch(pattern, column)]:
            return found
    return []


def restricted_box(
    bounds: Floats, tilts: Sequence[float], periodic: tuple[bool, ...], place: str
) -> Box:
    """The box of LAMMPS's (3, 2) lower and upper bounds and tilts xy, xz, yz."""
    lx, ly, lz = (high - low for low, high in bounds.tolist())
    xy, xz, yz = tilts
    if min(lx, ly, lz) < 0:
        raise InputError(f"{place}: an upper bound of the box is below its lower bound")
    return general_box(
        np.array([[lx, 0, 0], [xy, ly, 0], [xz, yz, lz]]), bounds[:, 0], periodic, place
    )


def general_box(vectors: Floats, origin: Floats, periodic: tuple[bool, ...], place: str) -> Box:
    """The box of (3, 3) edges and an origin."""
    if not (np.abs([*vectors, origin]) < _HUGE).all():
        raise InputError(f"{place}: the box is not finite")
    return Box(vectors, origin, periodic)


def dumped_box(
    bounds: Floats, tilts: Sequence[float], periodic: tuple[bool, ...], place: str
) -> Box:
    """As `restricted_box` for a dump, whose bounds enclose the whole tilted cell."""
    with np.errstate(all="ignore"):  # what is not finite is refused below
        return restricted_box(bounds - overhang(tilts), tilts, periodic, place)


def overhang(tilts: Sequence[float]) -> Floats:
    """(3, 2) how far a cell with the tilts xy, xz, yz leans out of its untilted bounds."""
    xy, xz, yz = tilts
    x, y = (0.0, xy, xz, xy + xz), (0.0, yz)
    return np.array([[min(x), max(x)], [min(y), max(y)], [0.0, 0.0]])


@contextmanager
def unwarned() -> Iterator[None]:
    """For a pass through a file whose warnings another pass gives."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LmpdriveWarning)
        yield


def damaged(place: str, problem: str) -> InputError:
    return InputError(f"{place}: {problem}. Mend the file, or select the frames before this one")


def require_atom_count(count: int, place: str) -> None:
    if not 0 <= count <= MAX_ATOMS:
        raise InputError(
            f"{place}: the header claims {count:,} atoms, and the limit is {MAX_ATOMS:,}. "
            "Is the file damaged?"
        )


def _whole(values: Floats) -> np.ndarray:
    return (np.abs(values) <= 2**53) & (values == np.rint(values))


def _open_box(positions: Floats) -> Box:
    """A cube without periodic edges around (n, 3) positions."""
    side = np.ptp(positions, axis=0).max() or 1.0
    return Box(side * np.eye(3), positions.min(axis=0), (False, False, False))


def _reduced(box: Box, positions: Floats, dimension: int | None, place: str) -> tuple[Box, Floats]:
    """A 3D box and (n, 2 or 3) positions in ``dimension``, which is 2 by default if z is flat."""
    if dimension is None:
        extent = np.abs(box.vectors[:2]).max()
        flat = positions.shape[1] == 2 or np.ptp(positions[:, 2]) <= 1e-9 * extent
        dimension = 2 if flat else 3
    d = dimension
    box = Box(box.vectors[:d, :d].copy(), box.origin[:d].copy(), box.periodic[:d])
    size = np.abs(box.vectors).max()
    if not (size > 1 / _HUGE and box.volume > 1e-12 * size**d):
        raise InputError(f"{place}: the box has no {'area' if d == 2 else 'volume'}")
    return box, np.ascontiguousarray(positions[:, :d])
