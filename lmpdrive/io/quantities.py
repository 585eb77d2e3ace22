"""Thresholds, stresses or a history of rates, from a plain list or a table with named columns."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from lmpdrive.analysis.errors import InputError

from .flow_curves.cells import Row, Sheet, text_sheet
from .flow_curves.header import plain
from .text import read_text

_NAMES = {
    "threshold": r"^(?!.*(strain|drop|err|std))(.*(threshold|yield|seuil|schwell)|(sigma|σ) ?c\b)",
    "stress": r"^(?!.*(yield|drop|err|std)).*(stress|sigma|σ)",
    "time": r"^t$|time",
    "rate": r"rate|gamma ?dot",
    "density": r"^(number )?(density|densite|dichte|rho|ρ|phi|φ)$",
}
_LINES_PROBED = 100


def read_quantities(
    path: Path, quantities: Sequence[str], column: str | None = None, density: float | None = None
) -> tuple[list[list[float]], str]:
    """The values of each quantity, and in words where they were found.

    Args:
        path: A text file with the quantities on each line, or with more columns under names.
        quantities: Some of "threshold", "stress", "time" and "rate".
        column: The column of a lone quantity, by name or by number from 1.
        density: The rows to take from a table of several densities.
    """
    text = read_text(path)
    start = text_sheet("\n".join(text.split("\n")[:_LINES_PROBED]), str(path), "point")
    names, first = _header(start)
    if column is None and not (len(names) > len(quantities) or _has_all(names, quantities)):
        listed = _read_list(text, path, quantities)
        if density is not None:
            raise InputError(f"{path} has no column named density. Leave out --density.")
        return listed
    sheet = text_sheet(text, str(path), None)
    rows = [row for row in sheet.rows if row.line >= first and row.filled and not row.comment]
    if not rows:
        raise InputError(f"{path} holds no numbers. Give a {quantities[0]} on each line.")
    if column is None and sheet.separator == "," and len(names) == 2 * len(quantities):
        _check_commas(sheet, rows)
    columns = [_choose(sheet, names, quantity, column) for quantity in quantities]
    rows, selection = _of_density(sheet, rows, names, density)
    places = ", ".join(
        f"{quantity} in column {_label(names, index)}"
        for quantity, index in zip(quantities, columns, strict=True)
    )
    values = [[_value(sheet, row, index) for row in rows] for index in columns]
    return values, f"{len(rows)} rows{selection}, {places}"


def _header(sheet: Sheet) -> tuple[list[str], int]:
    """The names over the first row of numbers, if there is one for each cell, and its line."""
    options: list[list[str]] = []
    for row in sheet.rows:
        if len(row.numbers) >= 2:
            full = [names for names in reversed(options) if len(names) == len(row.cells)]
            # Titles may stand above the names, and units below them.
            return max(full, key=_recognised, default=[]), row.line
        spaced = len(row.filled) == 1 and sheet.separator in (" ", "\t")
        options.append(row.cells[row.filled[0]].split() if spaced else list(row.cells))
    return [], 1


def _named(names: list[str], quantity: str) -> list[int]:
    return [index for index, name in enumerate(names) if re.search(_NAMES[quantity], plain(name))]


def _recognised(names: list[str]) -> int:
    return sum(bool(_named(names, quantity)) for quantity in _NAMES)


def _has_all(names: list[str], quantities: Sequence[str]) -> bool:
    return all(_named(names, quantity) for quantity in quantities)


def _label(names: list[str], index: int) -> str:
    return f"{index + 1} ({names[index][:40]})" if index < len(names) else f"{index + 1}"


def _check_commas(sheet: Sheet, rows: list[Row]) -> None:
    if all(cell.lstrip("-").isdecimal() for row in rows for cell in row.cells):
        raise InputError(
            f"{sheet.place(rows[0])}: the comma may part two columns or be a decimal mark. "
            "Write decimal points, or choose a column with --thresholds-column."
        )


def _choose(sheet: Sheet, names: list[str], quantity: str, choice: str | None) -> int:
    if choice is None:
        found = _named(names, quantity)
    elif choice.isdecimal() and int(choice) > 0:
        found = [int(choice) - 1]
    else:
        found = [index for index, name in enumerate(names) if plain(name) == plain(choice)]
    if len(found) == 1:
        return found[0]
    listing = ", ".join(_label(names, index) for index in range(min(len(names), 30)))
    cure = (
        "Choose it with --thresholds-column"
        if quantity == "threshold"
        else "Give just one that name"
    )
    raise InputError(
        f"{sheet.path}: cannot tell the {choice or quantity} among columns "
        f"{listing or 'without names'}. {cure}."
    )


def _of_density(
    sheet: Sheet, rows: list[Row], names: list[str], wanted: float | None
) -> tuple[list[Row], str]:
    """The rows of one density. Samples of different materials are never pooled."""
    columns = _named(names, "density")
    if not columns:
        if wanted is not None:
            raise InputError(f"{sheet.path} has no column named density. Leave out --density.")
        return rows, ""
    densities = [_value(sheet, row, columns[0]) for row in rows]
    known = list(dict.fromkeys(densities))
    if wanted is None and 2 * len(known) > len(rows) > 20:  # each block's own density
        return rows, ""
    found = [x for x in known if wanted is None or math.isclose(x, wanted, rel_tol=1e-5)]
    if len(found) != 1:
        raise InputError(
            f"{sheet.path} holds the densities {', '.join(f'{x:g}' for x in known[:20])}. "
            "Choose one with --density."
        )
    chosen = [row for row, own in zip(rows, densities, strict=True) if own == found[0]]
    others = f" (skipped {len(rows) - len(chosen)} of others)" if len(known) > 1 else ""
    return chosen, f" of density {found[0]:g}{others}"


def _value(sheet: Sheet, row: Row, column: int) -> float:
    if column not in row.numbers:
        raise InputError(
            f"{sheet.place(row)}: {row.cell(column)[:40]!r} in column {column + 1} is not a "
            "number. Correct it, or remove the line."
        )
    return row.numbers[column]


def _read_list(text: str, path: Path, quantities: Sequence[str]) -> tuple[list[list[float]], str]:
    """Just the quantities on each line, under an optional header. ``#`` starts a comment."""
    wanted = " and ".join(f"a {quantity}" for quantity in quantities)
    lines = [line.partition("#")[0].strip() for line in text.split("\n")]
    filled = [(number, line) for number, line in enumerate(lines, 1) if line]
    skipped = ""
    if filled and filled[0][1].lstrip("\"'")[:1].isalpha():
        skipped = f", under the header {filled.pop(0)[1][:40]!r}"
    if not filled:
        raise InputError(f"{path} holds no numbers. Give {wanted} on each line.")
    rows = []
    for number, line in filled:
        cells = line.replace(";", " ").split()
        if len(cells) < len(quantities) or ", " in line:  # the commas are not decimal marks
            cells = line.split(",")
        rows.append([_parse(cell) for cell in cells])
        if len(cells) != len(quantities) or not all(map(math.isfinite, rows[-1])):
            cure = ", or choose a column with --thresholds-column" * ("threshold" in quantities)
            raise InputError(
                f"{path}, line {number}: cannot read {line[:40]!r}. "
                f"Give {wanted} on each line and nothing else{cure}."
            )
    columns = [list(column) for column in zip(*rows, strict=True)]
    spread = f"from {min(columns[-1]):.4g} to {max(columns[-1]):.4g}"
    return columns, f"{len(rows)} lines of {wanted} {spread}{skipped}"


def _parse(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
