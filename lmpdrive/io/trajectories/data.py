"""LAMMPS data files."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from lmpdrive.analysis.errors import InputError, warn
from lmpdrive.analysis.frame import Box, Frame
from lmpdrive.io.text import read_text

from .snapshot import PERIODIC, Snapshot, general_box, require_atom_count, restricted_box

# The columns of the Atoms section, which three image flags may follow.
_STYLES = {
    "atomic": "id type x y z",
    "charge": "id type q x y z",
    "molecular": "id mol type x y z",
    "bond": "id mol type x y z",
    "angle": "id mol type x y z",
    "full": "id mol type q x y z",
    "sphere": "id type diameter density x y z",
    "ellipsoid": "id type flag density x y z",
    "dipole": "id type q x y z mux muy muz",
    "spin": "id type x y z spx spy spz sp",
    "electron": "id type q espin eradius x y z",
    "peri": "id type volume density x y z",
    "dpd": "id type theta x y z",
    "mdpd": "id type rho x y z",
    "edpd": "id type temperature cv x y z",
    "sph": "id type rho esph cv x y z",
    "body": "id type flag mass x y z",
    "line": "id mol type flag density x y z",
    "tri": "id mol type flag density x y z",
    "bpm/sphere": "id mol type diameter density x y z",
    "hybrid": "id type x y z",  # and then those of its parts
}
# The styles that are tried if the heading names none.
_COMMON = ("atomic", "charge", "molecular", "full", "sphere", "dipole", "spin")
_TOPOLOGY = ("bonds", "angles", "dihedrals", "impropers")
_SECTION = re.compile(r"[A-Z][A-Za-z]+|\w+ Coeffs|\w+ Type Labels")
_TYPE_COUNT = re.compile(rb"^[ \t]*\d+\s+atom\s+types\b", re.MULTILINE)
_TIMESTEP = re.compile(r"timestep\s*=\s*(\d{1,18})")


@dataclass(frozen=True, eq=False)
class DataFile:
    """What lmpdrive takes from a data file.

    Attributes:
        frame: The atoms. A data file does not tell its boundaries, so the box is periodic.
        masses: One for each type, or None without a Masses section.
        atom_types: The number of types.
        atom_style: As the file states it, or as its columns show.
        has_topology: Whether there are bonds, angles, dihedrals or impropers.
    """

    frame: Frame
    masses: tuple[float, ...] | None
    atom_types: int
    atom_style: str
    has_topology: bool


@dataclass(frozen=True)
class _Line:
    place: str
    words: list[str]

    def numbers(self, count: int) -> list[float]:
        values = [_number(word) for word in self.words]
        if len(values) != count or not np.isfinite(values).all():
            raise InputError(f"{self.place}: expected {count} numbers in {' '.join(self.words)!r}")
        return values

    def count(self) -> int:
        (value,) = self.numbers(1)
        if value < 0 or not value.is_integer():
            raise InputError(f"{self.place}: {self.words[0]} is not a count")
        return int(value)


@dataclass(frozen=True)
class _Section:
    place: str
    comment: str
    lines: list[_Line] = field(default_factory=list)


def is_data_file(head: bytes) -> bool:
    """Whether a file's first bytes are those of a data file."""
    return bool(_TYPE_COUNT.search(head))


def read_data(path: str | os.PathLike[str], dimension: int | None = None) -> DataFile:
    """Read a LAMMPS data file, plain or gzipped.

    Args:
        path: The file.
        dimension: 2 or 3. By default the file is 2D if all atoms share one z.
    """
    snapshot, describe = _parse(read_text(path), str(path))
    return describe(snapshot.frame(dimension))


def data_snapshot(text: str, name: str) -> Snapshot:
    """The text of a data file as one frame of a trajectory."""
    return _parse(text, name)[0]


def data_text(frame: Frame, masses: Sequence[float]) -> str:
    """A frame as a triclinic data file of atom style ``atomic``, to full precision.

    There is one atom type for each mass. A frame without types is all of type 1.
    """
    box, flat = frame.box, frame.box.dimension == 2
    if not box.is_upright:
        raise InputError(
            "a data file needs a box whose first edge lies along x, and second in the xy plane"
        )
    types = np.ones_like(frame.ids) if frame.types is None else frame.types
    if types.max() > len(masses):
        raise InputError(f"atom type {types.max()} has no mass: {len(masses)} are given")
    bounds = zip("xyz", box.origin.tolist(), np.diag(box.vectors).tolist(), strict=False)

    def three(numbers: list[float]) -> str:
        return " ".join([*map(repr, numbers), "0", "0"][:3])

    atoms = zip(frame.ids.tolist(), types.tolist(), frame.positions.tolist(), strict=True)
    lines = [
        "LAMMPS data file written by lmpdrive\n",
        f"{len(frame.ids)} atoms",
        f"{len(masses)} atom types\n",
        *(f"{low!r} {low + length!r} {axis}lo {axis}hi" for axis, low, length in bounds),
        *["-0.5 0.5 zlo zhi"] * flat,
        f"{three(box.tilts.tolist())} xy xz yz\n",
        "Masses\n",
        *(f"{kind} {float(mass)!r}" for kind, mass in enumerate(masses, 1)),
        "\nAtoms # atomic\n",
        *(f"{atom} {kind} {three(position)}" for atom, kind, position in atoms),
    ]
    return "\n".join(lines) + "\n"


def _parse(text: str, name: str) -> tuple[Snapshot, Callable[[Frame], DataFile]]:
    """The atoms, and a function that adds the file's other facts to their frame."""
    header, sections = _split(text, name)
    for keyword in ("atoms", "atom types"):
        if keyword not in header:
            raise InputError(f"{name}: no '{keyword}' line. Is this a LAMMPS data file?")
    count, atom_types = header["atoms"].count(), header["atom types"].count()
    require_atom_count(count, header["atoms"].place)
    atoms = sections.get("Atoms")
    if atoms is None or not atoms.lines:
        raise InputError(f"{name}: no atoms under an 'Atoms' heading")
    if len(atoms.lines) != count:
        raise InputError(
            f"{atoms.place}: {len(atoms.lines):,} atoms follow, and the header claims {count:,}"
        )
    if atoms is list(sections.values())[-1] and text.rpartition("\n")[2].partition("#")[0].strip():
        warn(f"{atoms.lines[-1].place}: no line end follows; check that the last atom is whole")
    labels = _labels(sections.get("Atom Type Labels"))
    table = _table(atoms, labels)
    has_topology = any(header[kind].count() for kind in _TOPOLOGY if kind in header)
    style = _style(atoms, table, atom_types, has_topology)
    step = _TIMESTEP.search(text.partition("\n")[0])
    snapshot = Snapshot(
        atoms.place,
        int(step[1]) if step else None,
        None,
        _box(header, name),
        tuple(_STYLES[style].split()),
        read=lambda wanted: table[:, wanted],
        locate=lambda row: atoms.lines[row].place,
        kind="LAMMPS data",
        remarks=(f"atom style {style}" + ", by its columns" * (style not in atoms.comment),),
    )
    masses = _masses(sections["Masses"], atom_types, labels) if "Masses" in sections else None
    return snapshot, lambda frame: DataFile(frame, masses, atom_types, style, has_topology)


def _split(text: str, name: str) -> tuple[dict[str, _Line], dict[str, _Section]]:
    """The header's values by keyword, and the sections by heading."""
    header: dict[str, _Line] = {}
    sections: dict[str, _Section] = {}
    section = None
    for number, line in enumerate(text.split("\n")[1:], 2):  # the first line is a title
        content, _, comment = line.partition("#")
        words, place = content.split(), f"{name}, line {number}"
        if not words:
            continue
        if words[0][0].isalpha() and _SECTION.fullmatch(heading := " ".join(words)):
            if heading in sections:
                raise InputError(f"{place}: a second {heading} section")
            section = sections[heading] = _Section(place, comment.strip())
        elif section:
            section.lines.append(_Line(place, words))
        else:
            values = [word for word in words if not word.isalpha()]
            keyword = " ".join(words[len(values) :])
            if not values or not keyword.replace(" ", "").isalpha():
                raise InputError(
                    f"{place}: {content.strip()[:60]!r} is not a header line of a LAMMPS data file"
                )
            header[keyword] = _Line(place, values)
    return header, sections


def _box(header: dict[str, _Line], name: str) -> Box:
    def numbers(keyword: str, count: int, default: list[float] | None = None) -> list[float]:
        if keyword in header:
            return header[keyword].numbers(count)
        if default is None:
            raise InputError(f"{name}: the header has no '{keyword}' line")
        return default

    if "avec" in header:
        edges = [numbers("avec", 3), numbers("bvec", 3), numbers("cvec", 3, [0, 0, 1])]
        origin = numbers("abc origin", 3, [0, 0, 0])
        return general_box(np.array(edges, float), np.array(origin, float), PERIODIC, name)
    bounds = [numbers("xlo xhi", 2), numbers("ylo yhi", 2), numbers("zlo zhi", 2, [-0.5, 0.5])]
    return restricted_box(np.array(bounds), numbers("xy xz yz", 3, [0, 0, 0]), PERIODIC, name)


def _labels(section: _Section | None) -> dict[str, float]:
    return {line.words[-1]: _number(line.words[0]) for line in section.lines} if section else {}


def _table(atoms: _Section, labels: dict[str, float]) -> np.ndarray:
    width = len(atoms.lines[0].words)
    for line in atoms.lines:
        if len(line.words) != width:
            raise InputError(
                f"{line.place}: {len(line.words)} values, and the first atom has {width}"
            )
    return np.array([[labels.get(w) or _number(w) for w in line.words] for line in atoms.lines])


def _style(atoms: _Section, table: np.ndarray, atom_types: int, has_topology: bool) -> str:
    """The style that the heading names, or else the one reading of the columns that is valid."""

    def column(style: str, name: str) -> np.ndarray:
        return table[:, _STYLES[style].split().index(name)]

    def problem(style: str) -> str | None:
        width = table.shape[1] if style == "hybrid" else 0
        width = max(width, len(_STYLES[style].split()))
        if table.shape[1] not in (width, width + 3):
            return f"{atoms.lines[0].place}: style {style} has the columns {_STYLES[style]}"
        types, flags = column(style, "type"), table[:, width:]
        fine = (types >= 1) & (types <= atom_types) & (types == np.rint(types))
        if not fine.all():
            return f"{atoms.lines[fine.argmin()].place}: the type is not from 1 to {atom_types}"
        fine = (flags == np.rint(flags)).all(axis=1)
        if not fine.all():
            return f"{atoms.lines[fine.argmin()].place}: the image flags are not whole numbers"
        return None

    def plausible(style: str) -> bool:
        if problem(style) or (has_topology and "mol" not in _STYLES[style]):
            return False
        return style != "spin" or np.allclose(np.hypot.reduce(table[:, 5:8], axis=1), 1, atol=0.01)

    words = atoms.comment.split()
    stated = re.sub(r"/kk.*", "", words[0].lower()) if words else ""
    if stated in _STYLES or table.shape[1] == 5:
        style = stated if stated in _STYLES else "atomic"
        if message := problem(style):
            raise InputError(message)
        return style
    if len(words) == 1:
        raise InputError(
            f"{atoms.place}: the columns of atom style {words[0]!r} are not known. Write a dump "
            f"with id type x y z, or use one of the styles {', '.join(_STYLES)}"
        )
    valid = list(filter(plausible, _COMMON))
    readings = [[column(style, name) for name in ("type", "x")] for style in valid]
    if valid and all(np.array_equal(each, readings[0], equal_nan=True) for each in readings):
        return valid[0]
    if not valid and table.shape[1] == 8 and (message := problem("atomic")):
        raise InputError(f"{message}. If the style is not atomic, name it, as in 'Atoms # sph'")
    raise InputError(
        f"{atoms.place}: cannot tell what the {table.shape[1]} columns mean. Name the style in the "
        f"heading, as in 'Atoms # full'; {'possible' if valid else 'known'} are "
        f"{', '.join(valid or _STYLES)}"
    )


def _masses(section: _Section, atom_types: int, labels: dict[str, float]) -> tuple[float, ...]:
    masses = {}
    for line in section.lines:
        first, *rest = line.words
        kind, mass = _Line(line.place, [str(labels.get(first, first)), *rest]).numbers(2)
        if mass <= 0:
            raise InputError(f"{line.place}: a mass must be positive")
        masses[kind] = mass
    if len(masses) != atom_types or sorted(masses) != list(range(1, atom_types + 1)):
        raise InputError(f"{section.place}: each of the {atom_types} atom types needs one mass")
    return tuple(masses[kind] for kind in sorted(masses))


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan
