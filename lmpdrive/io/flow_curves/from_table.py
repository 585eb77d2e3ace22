"""Flow curves from tables: which columns hold what, and where one curve ends."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress, pairwise

import numpy as np
from numpy.typing import NDArray

from lmpdrive.analysis.errors import InputError, warn

from .cells import Sheet
from .curve import FlowCurve
from .header import Header, Role, classify, plain, read_header, title
from .table import Block, find_blocks

_CURE = "Choose them with --rate-column and --stress-column (a name, or a number from 1)."
_FEWEST_POINTS = 3


@dataclass(frozen=True)
class Columns:
    """The columns that the user chose, each by its name or its number from 1."""

    rate: str | int | None = None
    stress: str | int | None = None
    error: str | int | None = None
    group: str | int | None = None


def table_curves(sheets: list[Sheet], chosen: Columns) -> list[FlowCurve]:
    """The curves of one file. Those without a title have an empty name."""
    tables = [table for sheet in sheets for table in _tables(sheet)]
    if not tables:
        raise InputError(
            f"{sheets[0].path} holds no rows with two numbers. "
            "Give a table of shear rate and stress, or a LAMMPS log."
        )
    wanted = [_is_wanted(header, chosen) for _, header in tables]
    if not any(wanted):  # no header helps, so only settings and the like can be passed over
        longest = max(len(block.rows) for block, _ in tables)
        wanted = [len(block.rows) >= min(longest, 2) for block, _ in tables]
    several = len({block.sheet.name for block, _ in compress(tables, wanted)}) > 1
    curves: list[FlowCurve] = []
    for (block, header), keep in zip(tables, wanted, strict=True):
        if keep:
            curves += _block_curves(block, header, chosen, block.sheet.name if several else "")
        elif len(block.rows) >= _FEWEST_POINTS:
            warn(f"{block.place}: skipped a table without columns named as rate and stress.")
    if not curves:
        raise InputError(f"{tables[0][0].place}: no row holds both a rate and a stress. {_CURE}")
    return _with_zero_offset(curves)


def _with_zero_offset(curves: list[FlowCurve]) -> list[FlowCurve]:
    """Note the typical depth to which sweeps start below zero, which no material can cause."""
    depths: dict[str, list[float]] = {}
    for curve in curves:
        forward = curve.select(curve.rate > 0)
        lowest = forward.stress[np.argsort(forward.rate)][:_FEWEST_POINTS]
        if len(lowest) and lowest.max() < 0 and -lowest.min() < curve.stress.max() / 10:
            depths.setdefault(curve.stress_unit, []).append(-lowest.min())
    offsets = {unit: float(np.median(found)) for unit, found in depths.items()}
    return [replace(curve, zero_offset=offsets.get(curve.stress_unit, 0.0)) for curve in curves]


def _tables(sheet: Sheet) -> Iterator[tuple[Block, Header]]:
    """Each block with its header. One with only a title keeps the names of the block above."""
    above: tuple[Block, Header] | None = None
    for block in find_blocks(sheet):
        header = read_header(block)
        if above and not header.names and block.numeric_columns == above[0].numeric_columns:
            header = replace(above[1], titles=header.titles)
        above = block, header
        yield above


def _is_wanted(header: Header, chosen: Columns) -> bool:
    def has(role: Role, choice: str | int | None) -> bool:
        return bool(header.columns(role) if choice is None else _named(header, str(choice)))

    return has("rate", chosen.rate) and has("stress", chosen.stress)


def _named(header: Header, name: str) -> list[int]:
    for form in (str.casefold, plain):
        if found := [column for column, own in header.names.items() if form(own) == form(name)]:
            return found
    return []


def _block_curves(
    block: Block, header: Header, chosen: Columns, sheet_name: str
) -> Iterator[FlowCurve]:
    _check_width(block, header)
    _warn_of_lost_points(block, header)
    triples = _assign(block, header, chosen)
    block_title = title(header.titles, block.sheet.separator)
    for index, (rate, stress, error) in enumerate(triples):
        whole = FlowCurve(
            "",
            block.values(rate),
            block.values(stress),
            None if error is None else _errors(block, header, stress, error),
            header.units.get(rate, ""),
            header.units.get(stress, ""),
        )
        present = _present(block, whole, shared_rate=len({t[0] for t in triples}) < len(triples))
        label = _pair_label(header, triples, index) if len(triples) > 1 else ""
        for part_name, rows in _parts(block, header, chosen, whole.rate):
            if (rows & present).any():
                own = " ".join(filter(None, (part_name, label))) or block_title
                name = ": ".join(dict.fromkeys(filter(None, (sheet_name, own))))
                yield _forward(replace(whole.select(rows & present), name=name), block)


def _check_width(block: Block, header: Header) -> None:
    """Refuse rows with more numbers than names, as unquoted decimal commas in a CSV give."""
    if block.sheet.separator != "," or header.width is None:
        return
    for row in block.rows:
        if max(row.numbers, default=0) >= header.width:
            raise InputError(
                f"{block.sheet.place(row)}: {len(row.cells)} cells under {header.width} column "
                "names. If commas are also decimal marks, save the file with semicolons or tabs."
            )


def _warn_of_lost_points(block: Block, header: Header) -> None:
    """Name the last headings of a block if they may be damaged points, such as ``<1e-5,0.5``.

    A word and a number, ``Gap,1.5``, is a setting, unless it stands between names and numbers.
    """
    below = block.rows[0]
    under_names = bool(header.names) and block.sheet.separator != " "
    for row in reversed(block.headings):
        if not (row.numbers and row.words and row.filled == below.filled):
            return
        first = row.cells[row.filled[0]]
        if row.line + 1 == below.line and (under_names or re.search(r"\d", first)):
            warn(
                f"{block.sheet.place(row)}: took the row that starts with {first[:40]!r} for a "
                "title. If it is a point, write its values as plain numbers."
            )
        below = row


def _assign(block: Block, header: Header, chosen: Columns) -> list[tuple[int, int, int | None]]:
    """The rate, stress and error column of each curve in a block."""
    rates = _find(block, header, "rate", chosen.rate)
    stresses = _find(block, header, "stress", chosen.stress)
    errors = _find(block, header, "error", chosen.error)
    if chosen.rate is not None and chosen.stress is None:
        stresses = [column for column in stresses if column not in rates]
    elif chosen.stress is not None and chosen.rate is None:
        rates = [column for column in rates if column not in stresses]
    if chosen.error is None:
        errors = [column for column in errors if column not in rates + stresses]
    if not (rates and stresses):
        rates, stresses, errors = _by_position(block, header, rates, stresses, errors)
        if chosen.rate is None and chosen.stress is None:
            _check_order(block, rates[0], stresses[0])
    if len(rates) == 1:
        rates = rates * len(stresses)
    if (
        len(rates) != len(stresses)
        or set(rates) & set(stresses)
        or set(errors) & {*rates, *stresses}
    ):
        raise _unclear(block, header)

    triples: list[tuple[int, int, int | None]] = []
    bounds = [-1, *stresses[1:], max(block.columns) + 1]
    for rate, stress, (left, right) in zip(rates, stresses, pairwise(bounds), strict=True):
        own = [column for column in errors if left < column < right]
        if len(own) > 1:
            raise InputError(
                f"{block.place}: columns {own[0] + 1} and {own[1] + 1} could both be the error "
                "of the stress. Choose one with --error-column."
            )
        triples.append((rate, stress, own[0] if own else None))
    return triples


def _find(block: Block, header: Header, role: Role, choice: str | int | None) -> list[int]:
    present = block.columns if role == "group" else block.numeric_columns
    if choice is None:
        return [column for column in header.columns(role) if column in present]
    by_number = [column for column in present if str(column + 1) == str(choice)]
    if found := by_number or [
        column for column in _named(header, str(choice)) if column in present
    ]:
        return found
    raise InputError(
        f"{block.place}: --{role}-column {choice} matches no column with values. "
        f"Choose among {_listing(block, header)}."
    )


def _by_position(
    block: Block, header: Header, rates: list[int], stresses: list[int], errors: list[int]
) -> tuple[list[int], list[int], list[int]]:
    """Fill in what names and flags left open, where the layout leaves little doubt."""
    taken = rates + stresses + errors
    free = [column for column in block.numeric_columns if column not in taken]
    roles = [classify(header.names.get(column, "")) for column in free]
    if any(role and role[0] != "group" for role in roles):
        raise _unclear(block, header)
    if rates or stresses:
        if len(free) != 1:
            raise _unclear(block, header)
        return rates or free, stresses or free, errors
    if len(free) >= 4 and any(
        row.filled == free[::2] or _is_doubled(row.cells, free) for row in block.headings
    ):
        rates, stresses = free[::2], free[1::2]
    elif len(free) == 2:
        rates, stresses = free[:1], free[1:]
    elif len(free) == 3 and not errors and _could_be_errors(*map(block.values, free)):
        warn(f"{block.place}: took the three unnamed columns for rate, stress and its error.")
        rates, stresses, errors = free[:1], free[1:2], free[2:]
    else:
        raise _unclear(block, header)
    return rates, stresses, errors


def _check_order(block: Block, rate: int, stress: int) -> None:
    """A stress spans fewer decades than its rate, unless the material thickens strongly."""
    if _decades(block.values(stress)) > 1.5 * _decades(block.values(rate)) > 0:
        raise InputError(
            f"{block.place}: the columns are not clearly named, and column {stress + 1} spans "
            f"far more decades than column {rate + 1}, so it may be the rate. {_CURE}"
        )


def _is_doubled(cells: tuple[str, ...], columns: list[int]) -> bool:
    names = [cells[column] for column in columns if column < len(cells) and cells[column]]
    return len(names) == len(columns) and names[::2] == names[1::2]


def _could_be_errors(
    rate: NDArray[np.float64], stress: NDArray[np.float64], third: NDArray[np.float64]
) -> bool:
    """Whether a third column is small beside the stress, and is not the viscosity."""
    with np.errstate(all="ignore"):
        counts_rows = np.array_equal(rate, rate[0] + np.arange(len(rate)))
        is_viscosity = _decades(third * rate / stress) < 0.02
    return not (counts_rows or is_viscosity or (third > np.abs(stress) / 2).any())


def _decades(values: NDArray[np.float64]) -> float:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.ptp(np.log10(sizes))) if len(sizes) else 0.0


def _unclear(block: Block, header: Header) -> InputError:
    return InputError(
        f"{block.place}: cannot tell the shear rate and the stress among columns "
        f"{_listing(block, header)}. {_CURE}"
    )


def _listing(block: Block, header: Header) -> str:
    return ", ".join(
        f"{column + 1} ({header.names[column][:40]})" if column in header.names else f"{column + 1}"
        for column in block.columns[:30]
    )


def _errors(block: Block, header: Header, stress: int, error: int) -> NDArray[np.float64]:
    """The error column in the unit of the stress."""
    name, unit = header.names.get(error, ""), header.units.get(error, "")
    values, stress_unit = block.values(error), header.units.get(stress, "")
    if "%" in name + unit:
        return values / 100 * np.abs(block.values(stress))
    if re.search(r"\brel", plain(name)):
        return values * np.abs(block.values(stress))
    if unit.endswith("Pa") and stress_unit.endswith("Pa") and unit != stress_unit:
        raise InputError(
            f"{block.place}: the stress is in {stress_unit} but its error in {unit}. "
            "Give both in one unit."
        )
    return values


def _present(block: Block, curve: FlowCurve, *, shared_rate: bool) -> NDArray[np.bool_]:
    """Which rows hold a point. Where a row holds half of one, say so."""
    has_rate, has_stress = ~np.isnan(curve.rate), ~np.isnan(curve.stress)
    halves = np.flatnonzero(has_stress & ~has_rate if shared_rate else has_rate != has_stress)
    if len(halves):
        warn(
            f"{block.sheet.place(block.rows[halves[0]])}: the rate or the stress is missing. "
            f"Rows left out for this reason: {len(halves)}."
        )
    return has_rate & has_stress


def _pair_label(header: Header, triples: list[tuple[int, int, int | None]], index: int) -> str:
    """The name of one of several curves side by side: the title over it, or its column's name."""
    for row in reversed(header.titles):
        labels = [
            row.cell(min(rate, stress)) or row.cell(max(rate, stress))
            for rate, stress, _ in triples
        ]
        if triples[0][0] == triples[1][0]:
            labels = [row.cell(stress) for _, stress, _ in triples]
        if all(labels):
            return labels[index]
    stress = triples[index][1]
    return header.names.get(stress, f"column {stress + 1}")


def _parts(
    block: Block, header: Header, chosen: Columns, rate: NDArray[np.float64]
) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """The name and rows of each curve in a pair of columns: by a column of labels, or by gaps."""
    for column in _find(block, header, "group", chosen.group):
        labels = _labels(block, column)
        distinct = dict.fromkeys(labels)
        if chosen.group is not None or 1 < len(distinct) <= len(labels) / 2:
            numeric = column in block.numeric_columns and column in header.names
            prefix = f"{header.names[column]} " if numeric else ""
            cells = np.array(labels)
            yield from ((prefix + label, cells == label) for label in distinct)
            return
    # A gap ends a curve only if the rates after it go over the same ground again.
    starts = [0]
    for gap, end in pairwise([*block.gaps, len(rate)]):
        before, after = rate[starts[-1] : gap], rate[gap:end]
        if min(len(before), len(after)) >= _FEWEST_POINTS and _overlap(before, after):
            starts.append(gap)
    index = np.arange(len(rate))
    for start, end in pairwise([*starts, len(rate)]):
        name = title(block.gaps.get(start, []), block.sheet.separator)
        yield name, (start <= index) & (index < end)


def _labels(block: Block, column: int) -> list[str]:
    """Each row's label as it was first spelled. An empty cell repeats the label above."""
    spellings: dict[str, str] = {}
    labels = [""]
    for row in block.rows:
        label = row.cell(column) or labels[-1]
        key = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        labels.append(spellings.setdefault(key, label))
    return labels[1:]


def _overlap(first: NDArray[np.float64], second: NDArray[np.float64]) -> bool:
    """Whether two sweeps, each in order of rate, cover a common range."""
    sweeps = [rate[~np.isnan(rate)] for rate in (first, second)]
    if not all(len(r) and ((r[1:] >= r[:-1]).all() or (r[1:] <= r[:-1]).all()) for r in sweeps):
        return False
    return max(r.min() for r in sweeps) < min(r.max() for r in sweeps)


def _forward(curve: FlowCurve, block: Block) -> FlowCurve:
    """Turn round a curve that was sheared backwards, or that lists the pressure p_xy = −σ."""
    if (curve.rate < 0).all() or (curve.stress < 0).all():
        warn(f"{block.place}: every rate or every stress is negative, so the sign was dropped.")
    return replace(
        curve,
        rate=-curve.rate if (curve.rate < 0).all() else curve.rate,
        stress=-curve.stress if (curve.stress < 0).all() else curve.stress,
    )
