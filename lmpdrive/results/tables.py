"""The results as CSV tables. An estimate takes two columns, which are empty if it is withheld."""

from collections.abc import Iterable, Sequence
from dataclasses import fields

from lmpdrive.analysis.estimate import Estimate
from lmpdrive.io.output import csv_text

from .model import DensityResults, FlowPoint, ResultSet, Variation

_PLAIN = (float, int, str, float | None)
_ESTIMATE = Estimate | None


def tables(results: ResultSet) -> dict[str, str]:
    """The text of each table, by file name."""
    densities = results.densities
    return {
        "summary.csv": _table(DensityResults, [(d.density, d) for d in densities]),
        "flow_curves.csv": _table(
            FlowPoint, [(d.density, p) for d in densities for p in d.flow_curve]
        ),
        "sensitivity.csv": _table(
            Variation, [(d.density, v) for d in densities for v in d.sensitivity]
        ),
        "local_yield.csv": csv_text(
            ["density", "local_yield_stress", "stress_drop"],
            [
                (d.density, *block)
                for d in densities
                for block in zip(d.local_yield_stresses, d.stress_drops, strict=True)
            ],
        ),
        "checks.csv": csv_text(
            ["density", "check", "status", "message"],
            [(d.density, c.name, c.status, c.message) for d in densities for c in d.checks],
        ),
    }


def _table(kind: type, rows: Sequence[tuple[float, object]]) -> str:
    """The plain fields of a dataclass and then its estimates, each row led by its density."""
    plain = [f.name for f in fields(kind) if f.type in _PLAIN and f.name != "density"]
    estimates = [f.name for f in fields(kind) if f.type == _ESTIMATE]

    def cells(row: object) -> Iterable[object]:
        yield from (getattr(row, name) for name in plain)
        for estimate in (getattr(row, name) for name in estimates):
            yield from (estimate.value, estimate.error) if estimate else (None, None)

    header = ["density", *plain, *(name + end for name in estimates for end in ("", "_error"))]
    return csv_text(header, [(density, *cells(row)) for density, row in rows])
