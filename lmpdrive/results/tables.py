"""The results as tables of plain columns. An estimate takes two, which are None if withheld."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Any

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.estimate import Estimate
from lmpdrive.analysis.quasistatic.events import Event
from lmpdrive.analysis.quasistatic.measure import Avalanches

from .model import DensityResults, FlowPoint, ResultSet, Variation

_PLAIN = (float, int, str, float | None, int | None)
_ESTIMATE = Estimate | None


@dataclass(frozen=True)
class _Block:
    local_yield_stress: float
    stress_drop: float


@dataclass(frozen=True)
class _Check:
    check: str
    status: str
    message: str


#: For each table the dataclass of its rows, and the rows of one density.
TABLES: dict[str, tuple[type, Callable[[DensityResults], Iterable[object]]]] = {
    "summary": (DensityResults, lambda d: [d]),
    "flow_curves": (FlowPoint, lambda d: d.flow_curve),
    "sensitivity": (Variation, lambda d: d.sensitivity),
    "local_yield": (_Block, lambda d: map(_Block, d.local_yield_stresses, d.stress_drops)),
    "checks": (_Check, lambda d: (_Check(c.name, c.status, c.message) for c in d.checks)),
    "quasistatic": (Avalanches, lambda d: filter(None, [d.quasistatic])),
    "avalanches": (Event, lambda d: d.quasistatic.event_table if d.quasistatic else ()),
}


def table_columns(results: ResultSet, name: str) -> dict[str, list[Any]]:
    """The density, the plain fields of a table's rows, and then their estimates."""
    if name not in TABLES:
        raise InputError(f"there is no table {name!r}. Choose one of {', '.join(TABLES)}.")
    kind, rows_of = TABLES[name]
    rows = [(d.density, row) for d in results.densities for row in rows_of(d)]
    columns: dict[str, list[Any]] = {"density": [density for density, _ in rows]}
    for key in (f.name for f in fields(kind) if f.type in _PLAIN):
        columns[key] = [getattr(row, key) for _, row in rows]
    for key in (f.name for f in fields(kind) if f.type == _ESTIMATE):
        estimates = [getattr(row, key) for _, row in rows]
        columns[key] = [estimate and estimate.value for estimate in estimates]
        columns[f"{key}_error"] = [estimate and estimate.error for estimate in estimates]
    return columns
