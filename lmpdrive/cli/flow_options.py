"""The options with which ``fit`` and ``hl fit`` read flow curves."""

from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .console import note

if TYPE_CHECKING:
    from lmpdrive.io.flow_curves.curve import FlowCurve


class DecimalMark(StrEnum):
    point = "point"
    comma = "comma"


def _column(what: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="COLUMN", help=f"The column of {what}: a name, or a number from 1.")


Files = Annotated[
    list[Path], typer.Argument(help="Tables (text, xls, xlsx) or LAMMPS logs.", metavar="FILE...")
]
Curves = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Fit only this curve; may be repeated.")
]
MinRate = Annotated[float | None, typer.Option(help="Leave out lower rates.")]
MaxRate = Annotated[float | None, typer.Option(help="Leave out higher rates.")]
RateColumn = Annotated[str | None, _column("the shear rate")]
StressColumn = Annotated[str | None, _column("the stress")]
ErrorColumn = Annotated[str | None, _column("the stress's error")]
GroupColumn = Annotated[str | None, _column("the curves' labels (none: do not part the rows)")]
Decimal = Annotated[
    DecimalMark | None, typer.Option(help="The decimal mark, if the numbers leave it open.")
]
Encoding = Annotated[
    str | None, typer.Option(help="If neither Unicode nor Windows-1252: cp1251, for example.")
]
Rates = Annotated[
    list[float] | None,
    typer.Option(help="Logs: the shear rate, once for each log or for each run (0 skips it)."),
]
Timestep = Annotated[float | None, typer.Option(help="Logs: the time step, if they show no time.")]
Transient = Annotated[
    float | None,
    typer.Option(
        help="Logs: the strain to drop at the start of each rate. Default: 0.2 or a quarter, "
        "whichever is more, and at most half."
    ),
]

_MOST_READINGS = 3
_PASSED_ON = (
    "rate_column",
    "stress_column",
    "error_column",
    "group_column",
    "decimal",
    "encoding",
    "timestep",
    "transient",
)


def read_curves(given: Mapping[str, Any]) -> "list[FlowCurve]":
    """The curves that a command's parameters ask for."""
    from lmpdrive.io.flow_curves.reader import read_flow_curves
    from lmpdrive.report.fit_summary import choose_curves

    options = {name: given[name] for name in _PASSED_ON}
    curves = read_flow_curves(given["files"], rates=given["rate"] or (), **options)
    _say_how_read(curves)
    return choose_curves(curves, given["curve"] or ())


def _say_how_read(curves: "list[FlowCurve]") -> None:
    """One line for each way of reading, however many files and curves share it."""
    sources: dict[str, list[str]] = {}
    for curve in curves:
        sources.setdefault(curve.reading, []).append(curve.source)
    for reading, each in list(sources.items())[:_MOST_READINGS]:
        first, *others = dict.fromkeys(each)
        files = f"{first} and {len(others)} more" if others else first
        note(f"Read {len(each)} curve{'s' * (len(each) > 1)} from {files}: {reading}.")
    if len(sources) > _MOST_READINGS:
        note("Other curves were read in other ways: see `reading` in the output of --json.")
