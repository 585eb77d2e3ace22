"""The curve of a user's quasistatic shear, from a LAMMPS log or a table."""

import os
import re
from bisect import bisect
from dataclasses import dataclass, field

import numpy as np

from lmpdrive.analysis.errors import InputError, warn
from lmpdrive.analysis.frame import Floats
from lmpdrive.analysis.quasistatic.events import Loading

from .flow_curves.cells import DecimalMark, Sheet, is_workbook, text_sheet, workbook_sheets
from .flow_curves.header import plain, read_header, warn_of_lost_points
from .flow_curves.table import Block, aligned, find_blocks
from .log import is_log, parse_log
from .text import decode_text, read_bytes

Choice = str | int | None

# For each quantity the patterns of its name, the clearest first.
_NAMES = {
    "strain": (r"strain|deforma|dehnung|scherung", r"\b(gamma|gam|g)\b|γ"),
    "stress": (
        r"(stress|sigma|σ|\b[sp]) ?xy\b|shear stress",
        r"stress|contrainte|spannung",
        r"\b(sigma|sig|tau)\b|σ|τ",
    ),
    "energy": (r"pot(ential)? ?en|\b(pe|e ?pot)\b", r"energ|\be pair\b|^[eu]$"),
}
_NEVER = r"rate|\bdot\b|\b(err|error|std|step|drop|kin\w*|normal|xx|yy|zz)\b"
_NUMBERS = r"\(\s*(\S+) (\S+) (\S+?)\s*\)"
_BOX = re.compile(rf"\s*triclinic box = {_NUMBERS} to {_NUMBERS} with tilt {_NUMBERS}")
_FEWEST_ROWS = 10
_ENERGY_SCATTER = 0.01


@dataclass
class _Table:
    """The rows of a file, before their columns are told apart.

    Attributes:
        rows: What they are, in words.
        lines: Where each is in the file.
        tilt: xy/Ly of each, if the file gives the box.
    """

    path: str
    rows: str
    lines: list[int]
    names: list[str]
    columns: list[Floats]
    tilt: Floats | None = None
    volume: float | None = None
    particles: int | None = None
    notes: list[str] = field(default_factory=list)

    def label(self, column: int) -> str:
        name = self.names[column][:40]
        return f"{column + 1} ({name})" if name else f"{column + 1}"

    def find(self, quantity: str, choice: Choice) -> int | None:
        """The one column that the user chose, or whose name fits."""
        found = _matches(self.names, quantity, choice)
        if len(found) > 1 or (choice is not None and not found):
            raise self.unclear(quantity)
        return found[0] if found else None

    def unclear(self, quantity: str) -> InputError:
        listing = ", ".join(map(self.label, range(min(len(self.names), 30))))
        return InputError(
            f"{self.path}: cannot tell the {quantity} among columns {listing}. Choose it with "
            f"--{quantity}-column (a name, or a number from 1)."
        )


def read_stress_strain(
    path: str | os.PathLike[str],
    *,
    strain_column: Choice = None,
    stress_column: Choice = None,
    energy_column: Choice = None,
    volume: float | None = None,
    particles: int | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> Loading:
    """One quasistatic curve. The content tells the format, and ``.reading`` says what was found.

    Of a log the last row of each minimisation is taken, and of several rows at one strain the last.
    Box flips are undone. Signs are chosen such that the strain and the elastic stress rise. The
    energy may have any unit, in all or per particle: the work of the elastic steps gives its scale.

    Args:
        path: A LAMMPS log, a text table or a workbook.
        strain_column: By name or by number from 1, where the header does not make it clear. A log
            without one gives the strain of its box.
        stress_column: Likewise for the shear stress.
        energy_column: Likewise for the potential energy, or ``"none"`` to do without.
        volume: The volume, or in 2D the area, if the file does not give it.
        particles: Their number, likewise.
        decimal, encoding: As for `read_flow_curves`.

    Raises:
        InputError: The file is unreadable or ambiguous, or holds no shear in one direction.
    """
    if decimal not in (None, "point", "comma"):
        raise InputError(f"Unknown decimal mark {decimal!r}. Choose point or comma.")
    name, content = str(path), read_bytes(path)
    if is_workbook(content):
        table = _from_sheets(workbook_sheets(content, name, decimal), name)
    elif is_log(text := decode_text(content, name, encoding)):
        table = _from_log(text, name, stress_column)
    elif text.lstrip().startswith("ITEM:"):
        raise InputError(f"{name} is a dump, not a log or a table. `lmpdrive analyze` takes it.")
    else:
        table = _from_sheets([text_sheet(text, name, decimal)], name)

    strain, stress, energy = _columns(table, strain_column, stress_column, energy_column)
    rows, strain = _rising(table, strain)
    stress = stress[rows]
    if np.median(np.diff(stress)) < 0:
        stress = -stress
        table.notes.append("the stress's sign is reversed, so that it rises with the strain")
    density = None if energy is None else _energy_density(table, strain, stress, energy[rows])
    volume = table.volume if volume is None else volume
    particles = table.particles if particles is None else particles
    table.notes += [
        f"volume {volume:.6g}" if volume else "no volume, so sizes and energies are per volume",
        *([f"{particles:,} particles"] if particles else []),
    ]
    reading = (
        f"{name}: {len(rows):,} {table.rows}, from the strain {strain[0]:.4g} to {strain[-1]:.4g} "
        f"in steps of about {np.median(np.diff(strain)):.3g}; {'; '.join(table.notes)}."
    )
    return Loading(strain, stress, density, volume, particles, reading=reading)


def _matches(names: list[str], quantity: str, choice: Choice) -> list[int]:
    if choice is not None:
        wanted = str(choice).casefold()
        return [i for i, name in enumerate(names) if wanted in (name.casefold(), str(i + 1))] or [
            i for i, name in enumerate(names) if plain(name) and plain(name) == plain(wanted)
        ]
    words = ["" if re.search(_NEVER, plain(name)) else plain(name) for name in names]
    for pattern in _NAMES[quantity]:
        if found := [i for i, text in enumerate(words) if re.search(pattern, text)]:
            return found
    return []


def _from_log(text: str, path: str, stress_column: Choice) -> _Table:
    every = parse_log(text, path)
    runs = [run for run in every if _matches(list(run.columns), "stress", stress_column)]
    if not runs:
        raise InputError(
            f"{path}: cannot tell the stress among {', '.join(every[-1].columns)}. Add pxy to "
            "thermo_style, or choose it with --stress-column."
        )
    ended = [run for run in runs if run.minimization and run.complete]
    if len(ended) >= _FEWEST_ROWS:
        what, picked = "minimisations", [(run, -1) for run in ended]
    else:
        what = "thermo rows"
        picked = [(run, i) for run in runs for i in range(len(next(iter(run.columns.values()))))]
        warn(f"{path} shows no series of minimisations, so its rows may not be at rest.")
    names = list(picked[-1][0].columns)
    picked = [(run, row) for run, row in picked if list(run.columns) == names]
    columns = {name: np.array([run.columns[name][row] for run, row in picked]) for name in names}
    table = _Table(path, what, [run.line for run, _ in picked], names, list(columns.values()))
    if counts := re.findall(r"^Loop time of .* with (\d+) atoms", text, re.MULTILINE):
        table.particles = int(counts[-1])

    box = _printed_boxes(text, table.lines) | columns
    if "Xy" in box and "Ly" in box:
        table.tilt = box["Xy"] / box["Ly"]
    if "Volume" in box:
        table.volume = float(np.median(box["Volume"]))
    return table


def _printed_boxes(text: str, lines: list[int]) -> dict[str, Floats]:
    """The box at each of these lines, as ``change_box`` and the commands that make one print it."""
    places, boxes = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if match := _BOX.match(line):
            try:
                boxes.append([float(word) for word in match.groups()])
            except ValueError:
                continue
            places.append(number)
    if not places:
        return {}
    box = np.array(boxes)[[max(bisect(places, line) - 1, 0) for line in lines]]
    lx, ly, lz = (box[:, 3:6] - box[:, :3]).T
    is_flat = re.search(r"^\s*dimension\s+2\b", text, re.MULTILINE) or lz[0] < ly[0] / 100
    return {"Xy": box[:, 6], "Ly": ly, "Volume": lx * ly * (1 if is_flat else lz)}


def _from_sheets(sheets: list[Sheet], path: str) -> _Table:
    """The longest block of numbers, with those that continue it under the same names."""
    blocks = [aligned(block) for sheet in sheets for block in find_blocks(sheet)]
    if not blocks:
        raise InputError(f"{path} holds no rows of numbers. Give a log, or strains and stresses.")
    main = max(blocks, key=lambda block: len(block.rows))
    own = [b for b in blocks if b.sheet is main.sheet and b.columns == main.columns]
    names = _header(own[0])
    own = [block for block in own if _header(block) in (names, {})]
    if skipped := [block for block in blocks if not any(block is each for each in own)]:
        warn(f"{skipped[0].place}: left out {len(skipped)} block(s) with other columns.")
    for block in own:
        warn_of_lost_points(block, read_header(block))
    width = range(max(main.columns) + 1)
    return _Table(
        path,
        "rows",
        [row.line for block in own for row in block.rows],
        [names.get(column, "") for column in width],
        [
            np.array([row.numbers.get(column, np.nan) for block in own for row in block.rows])
            for column in width
        ],
    )


def _header(block: Block) -> dict[int, str]:
    """The names of the columns, with a unit in percent as a part of the name."""
    header = read_header(block)
    if header.names:
        percent = [c for c, unit in header.units.items() if unit == "%"]
        return {c: n + " %" * (c in percent and "%" not in n) for c, n in header.names.items()}
    for row in reversed(block.headings):
        cells = [row.cells[column] for column in row.filled]
        for words in (cells, " ".join(cells).split()):
            if len(words) == len(block.columns) and not row.numbers:
                return dict(zip(block.columns, words, strict=True))
    return {}


def _columns(
    table: _Table, strain_column: Choice, stress_column: Choice, energy_column: Choice
) -> tuple[Floats, Floats, Floats | None]:
    found = {
        "strain": table.find("strain", strain_column),
        "stress": table.find("stress", stress_column),
        "energy": None if energy_column == "none" else table.find("energy", energy_column),
    }
    numeric = [i for i, values in enumerate(table.columns) if np.isfinite(values).any()]
    if len(numeric) == 2 and table.rows == "rows" and set(found.values()) == {None}:
        found["strain"], found["stress"] = numeric
    if found["stress"] is None or found["stress"] in (found["strain"], found["energy"]):
        raise table.unclear("stress")
    values = {}
    for quantity, column in found.items():
        if column is not None:
            values[quantity] = table.columns[column] / (100 if "%" in table.names[column] else 1)
            table.notes.append(f"{quantity} in column {table.label(column)}")
    if "strain" not in values:
        if table.tilt is None or not np.ptp(table.tilt):
            raise table.unclear("strain")
        values["strain"] = table.tilt
        table.notes.insert(0, "strain from the tilt of the box, xy/Ly")
    for quantity, numbers in values.items():
        for row in np.flatnonzero(~np.isfinite(numbers))[:1]:
            raise InputError(
                f"{table.path}, line {table.lines[row]}: the {quantity} is not a number. Correct "
                "it, or end the file before it."
            )
    return values["strain"], values["stress"], values.get("energy")


def _rising(table: _Table, strain: Floats) -> tuple[np.ndarray, Floats]:
    """The last row at each strain, and those strains, rising and with the flips undone."""
    from_box = strain is table.tilt
    rows = np.flatnonzero(np.append(np.diff(strain) != 0, True))
    if len(rows) < _FEWEST_ROWS:
        raise InputError(
            f"{table.path} holds {len(rows)} different strain(s), and the statistics of events "
            f"need at least {_FEWEST_ROWS}. If that is the wrong column, give --strain-column."
        )
    if repeats := len(strain) - len(rows):
        table.notes.append(f"only the last row at each strain is taken ({repeats:,} skipped)")
    strain = strain[rows]
    if np.median(np.diff(strain)) < 0:
        strain = -strain
        table.notes.append("the shear runs backwards, so the strain's sign is reversed")
    steps = np.diff(strain)
    usual = float(np.median(steps))
    # A flip takes the tilt from about +1/2 of the box to about −1/2.
    flips = (steps < -20 * usual) & (np.abs(strain[:-1] + strain[1:]) < 0.1 * np.abs(steps))
    if flips.any():
        strain = strain + np.cumsum([0, *((usual - steps) * flips)])
        table.notes.append(f"{flips.sum()} box flip(s) undone")
    for back in np.flatnonzero(np.diff(strain) <= 0)[:1]:
        raise InputError(
            f"{table.path}, line {table.lines[rows[back + 1]]}: the strain turns back. Give one "
            "shear in one direction to a file, and replicas as several files."
        )
    return rows, strain - strain[0] * from_box


def _energy_density(table: _Table, strain: Floats, stress: Floats, energy: Floats) -> Floats | None:
    """The energy per volume. All elastic steps raise the energy by one multiple of their work."""
    work = np.diff(strain) * (stress[:-1] + stress[1:]) / 2
    telling = np.abs(work) > np.median(np.abs(work)) / 2
    ratios = np.sort(np.diff(energy)[telling] / work[telling])
    if (span := len(ratios) // 4) >= 1:
        start = int((ratios[span:] - ratios[:-span]).argmin())  # the densest quarter
        scale = float(np.median(ratios[start : start + span + 1]))
        scatter = np.quantile(np.abs(ratios - scale), 0.4)
        if scatter < _ENERGY_SCATTER * scale:
            table.notes.append(f"the energy rises by {scale:.4g} × σ δγ in an elastic step")
            return (energy - energy[0]) / scale
    warn(
        f"{table.path}: the energy is not used, since it does not follow the work σ δγ. It may "
        "have too few digits, or most steps may be events."
    )
    table.notes.append("the energy is not used")
    return None
