"""Flow curves from a user's tables, workbooks and LAMMPS logs."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from lmpdrive.analysis.errors import InputError
from lmpdrive.io.log import ThermoRun, is_log, parse_log
from lmpdrive.io.text import decode_text, read_bytes

from .cells import DecimalMark, is_workbook, text_sheet, workbook_sheets
from .columns import Columns
from .curve import FlowCurve
from .from_log import log_curve
from .from_table import table_curves

__all__ = ["FlowCurve", "read_flow_curves"]


def read_flow_curves(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    rate_column: str | int | None = None,
    stress_column: str | int | None = None,
    error_column: str | int | None = None,
    group_column: str | int | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    rates: Sequence[float] = (),
    timestep: float | None = None,
    transient: float | None = None,
) -> list[FlowCurve]:
    """Every flow curve in these files. The content tells the format, not the extension.

    A table gives one curve for each block, pair of columns, step or sheet. All LAMMPS logs
    together give one curve, which comes last, with one point for each shear rate.

    Args:
        paths: One file or several.
        rate_column: The shear rate's column, by name or by number from 1, where the header does
            not make it clear. In a log, the name of a thermo column.
        stress_column: Likewise for the stress.
        error_column: Likewise for the stress's standard error, in tables.
        group_column: A table's column whose labels tell the curves apart, or ``"none"``.
        decimal: The decimal mark, for a table whose numbers are all like ``1,234``.
        encoding: The encoding of text files, if it is neither Unicode nor Windows-1252.
        rates: The shear rates of logs that do not show them: one for each log, or one for each
            run, with 0 for a run to skip.
        timestep: The time step of logs that show neither it nor the time.
        transient: The strain to drop at the start of each rate in a log. By default 0.2 or a
            quarter of the strain, whichever is more, and at most half.

    Raises:
        InputError: A file is unreadable, ambiguous or holds no flow curve.
    """
    files = [str(p) for p in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if not files:
        raise InputError("No file was given. Name a flow table or a LAMMPS log.")
    if decimal not in (None, "point", "comma"):
        raise InputError(f"Unknown decimal mark {decimal!r}. Choose point or comma.")
    chosen = Columns(rate_column, stress_column, error_column, group_column)
    curves: list[FlowCurve] = []
    logs: dict[str, list[ThermoRun]] = {}
    for path in dict.fromkeys(files):
        content = read_bytes(path)
        if is_workbook(content):
            sheets = workbook_sheets(content, path, decimal)
        elif is_log(text := decode_text(content, path, encoding)):
            logs[path] = parse_log(text, path)
            continue
        else:
            sheets = [text_sheet(text, path, decimal)]
        curves += _named(table_curves(sheets, chosen), Path(path).stem, prefix=len(files) > 1)
    if logs:
        curves.append(log_curve(logs, chosen, rates, timestep, transient))
    elif len(rates) or timestep is not None or transient is not None:
        raise InputError(
            f"{files[0]} is a table, and --rate, --timestep and --transient are for LAMMPS logs. "
            "To fit part of a table, give --min-rate or --max-rate."
        )
    return _numbered(curves)


def _named(curves: list[FlowCurve], stem: str, *, prefix: bool) -> list[FlowCurve]:
    """The file's name for its only curve and for those without a title."""
    if len(curves) == 1:
        return [replace(curves[0], name=stem)]
    return [
        replace(
            curve, name=f"{stem}: {curve.name}" if prefix and curve.name else curve.name or stem
        )
        for curve in curves
    ]


def _numbered(curves: list[FlowCurve]) -> list[FlowCurve]:
    """Tell curves of one name apart: ``gel``, ``gel (2)``."""
    seen: Counter[str] = Counter()
    result = []
    for curve in curves:
        seen[curve.name] += 1
        count = seen[curve.name]
        result.append(replace(curve, name=f"{curve.name} ({count})") if count > 1 else curve)
    return result
