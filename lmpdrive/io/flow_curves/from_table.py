"""Flow curves from tables: which blocks hold one, and what each is called."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lmpdrive.analysis.errors import InputError, warn

from .cells import Sheet
from .columns import CURE, Columns, Triple, assign, describe, is_flow_table, whole_curve
from .curve import FlowCurve, is_held
from .header import Header, read_header, warn_of_lost_points
from .steps import FEWEST_POINTS, describe_part, parts
from .table import Block, aligned, find_blocks
from .titles import titles

_OSCILLATION = re.compile(r"\bos[cz]il|\b(amplitud|fr[eé]quen)\w*[ -]?(sweep|test)", re.I)
_FLOW = re.compile(r"flow|steady|flie(ss|ß)|coulement", re.I)


@dataclass(frozen=True)
class _Table:
    block: Block
    header: Header
    title: str


def table_curves(sheets: list[Sheet], chosen: Columns) -> list[FlowCurve]:
    """The curves of one file. Those without a title have an empty name.

    A block or a step that gives no curve is skipped with its reason, unless that befalls all.
    """
    skipped: list[str] = []
    tables = [table for sheet in sheets for table in _tables(sheet, skipped)]
    if not (tables or skipped):
        raise InputError(
            f"{sheets[0].path} holds no rows with two numbers. "
            "Give a table of shear rate and stress, or a LAMMPS log."
        )
    wanted = [table for table in tables if is_flow_table(table.header, chosen)]
    if wanted:
        unnamed = [t.block for t in tables if not is_flow_table(t.header, chosen)]
    else:  # no header helps, so only settings and the like can be passed over
        fewest = min(max((len(table.block.rows) for table in tables), default=0), 2)
        wanted, unnamed = [table for table in tables if len(table.block.rows) >= fewest], []
    several_sheets = len({table.block.sheet.name for table in wanted}) > 1
    curves: list[FlowCurve] = []
    for table in wanted:
        sheet_name = table.block.sheet.name if several_sheets else ""
        try:
            curves += list(_curves(table, chosen, sheet_name, len(wanted) > 1, skipped))
        except InputError as error:
            skipped.append(str(error))
    if not curves:
        raise InputError(
            skipped[0]
            if skipped
            else f"{tables[0].block.place}: no row holds both a rate and a stress. {CURE}"
        )
    for reason in dict.fromkeys(skipped):
        warn(f"Skipped {reason}")
    for block in unnamed:
        if len(block.rows) >= FEWEST_POINTS:
            warn(f"{block.place}: skipped a table without columns named as rate and stress.")
    return _with_zero_offset(curves)


def _with_zero_offset(curves: list[FlowCurve]) -> list[FlowCurve]:
    """Note the typical depth to which sweeps start below zero, which no material can cause."""
    depths: dict[str, list[float]] = {}
    for curve in curves:
        forward = curve.select(curve.rate > 0)
        lowest = forward.stress[np.argsort(forward.rate)][:FEWEST_POINTS]
        if len(lowest) and lowest.max() < 0 and -lowest.min() < curve.stress.max() / 10:
            depths.setdefault(curve.stress_unit, []).append(-lowest.min())
    offsets = {unit: float(np.median(found)) for unit, found in depths.items()}
    return [replace(curve, zero_offset=offsets.get(curve.stress_unit, 0.0)) for curve in curves]


def _tables(sheet: Sheet, skipped: list[str]) -> list[_Table]:
    """Each block with its header. One with only a title keeps the names of the block above."""
    found: list[tuple[Block, Header]] = []
    for ragged in find_blocks(sheet):
        try:
            block = aligned(ragged)
        except InputError as error:
            skipped.append(str(error))
            continue
        header = read_header(block)
        if found and not header.names and block.numeric_columns == found[-1][0].numeric_columns:
            header = replace(found[-1][1], titles=header.titles)
        found.append((block, header))
    names = titles([header.titles for _, header in found], sheet.separator)
    return [_Table(*pair, name) for pair, name in zip(found, names, strict=True)]


def _curves(
    table: _Table, chosen: Columns, sheet_name: str, one_of_several: bool, skipped: list[str]
) -> Iterator[FlowCurve]:
    block, header = table.block, table.header
    _check_width(block, header)
    warn_of_lost_points(block, header)
    triples = assign(block, header, chosen)
    taken = {column for triple in triples for column in triple}
    for index, triple in enumerate(triples):
        whole = whole_curve(block, header, triple)
        present = _present(block, whole, shared_rate=len({t[0] for t in triples}) < len(triples))
        label = _pair_label(header, triples, index) if len(triples) > 1 else ""
        for part in parts(block, header, chosen, whole.rate, taken):
            keep = np.zeros_like(present)
            keep[part.rows] = present[part.rows]
            if not keep.any():
                continue
            own = " ".join(filter(None, (part.name, label))) or table.title
            above = table.title if part.columns and one_of_several else ""
            curve = replace(
                whole.select(keep),
                name=": ".join(dict.fromkeys(filter(None, (sheet_name, above, own)))),
                source=block.sheet.path,
                reading=describe(header, triples) + describe_part(block, header, part, taken),
            )
            insisted = chosen.rate is not None and chosen.stress is not None
            if not insisted and (sign := _unsteady(table, own, curve, keep)):
                skipped.append(
                    f"{block.sheet.place(block.rows[keep.argmax()])}: {own or 'this step'} is no "
                    f"steady flow, as {sign}. If it is, give --rate-column and --stress-column."
                )
            else:
                yield _forward(curve, block)


def _unsteady(table: _Table, name: str, curve: FlowCurve, rows: NDArray[np.bool_]) -> str | None:
    """What shows that these rows come from a test in oscillation or in creep."""

    def filled(columns: list[int]) -> Iterator[int]:
        own = [table.block.rows[index] for index in np.flatnonzero(rows)]
        return (column for column in columns if all(row.numbers.get(column) for row in own[1:]))

    if len(curve.rate) < 2:
        return None
    if _OSCILLATION.search(name) and not _FLOW.search(name):
        return "it is named as an oscillation"
    for column in filled(table.header.oscillatory()):
        return f"column {table.header.label(column)} belongs to an oscillation"
    creeps = is_held(curve.stress, 0.002) and not is_held(curve.rate)
    if creeps and list(filled(table.header.clocks())):
        return "its stress is held while the rate changes in time"
    return None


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


def _pair_label(header: Header, triples: list[Triple], index: int) -> str:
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


def _forward(curve: FlowCurve, block: Block) -> FlowCurve:
    """Turn round a curve that was sheared backwards, or that lists the pressure p_xy = −σ."""
    if (curve.rate < 0).all() or (curve.stress < 0).all():
        warn(f"{block.place}: every rate or every stress is negative, so the sign was dropped.")
    return replace(
        curve,
        rate=-curve.rate if (curve.rate < 0).all() else curve.rate,
        stress=-curve.stress if (curve.stress < 0).all() else curve.stress,
    )
