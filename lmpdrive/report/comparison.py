"""Several runs side by side: as tables, as text and as a page."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from itertools import combinations
from math import hypot
from pathlib import Path
from textwrap import fill
from typing import Any

from lmpdrive.analysis.estimate import Estimate
from lmpdrive.io.output import write_file
from lmpdrive.results.differences import differences
from lmpdrive.results.model import DensityResults, ResultSet
from lmpdrive.results.tables import TABLES, table_columns
from lmpdrive.results.unit_labels import unit_labels

from . import findings, quality, summary, text_tables
from .document import NOTATION, Figures, explained, write_page
from .figures.saving import COMPARED
from .markup import bullets, folded, paragraph, table
from .page import start_up_section
from .publish import write_table
from .runs import Runs
from .text_tables import WITHHELD, Table

COMPARISON_FILE = "comparison.json"
_LONGEST_HEADING = 24
_APART = (
    "“Apart” is the largest difference between two runs, in its standard errors. That takes the "
    "runs as independent, which those that share a glass are not."
)


@dataclass(frozen=True, repr=False)
class Comparison:
    """Runs side by side. It prints as a table.

    Attributes:
        runs: The `Results` of each by its label, as the functions of `lmpdrive.plot` take them.
    """

    runs: Runs

    @property
    def differences(self) -> dict[str, list[Any]]:
        """Each setting that is not the same in all runs, with its value in each."""
        return differences(list(self.runs.values()))

    def table(self, name: str = "summary") -> dict[str, list[Any]]:
        """The rows of `Results.table` of all runs, after a column ``run`` of their labels."""
        return _joined({label: results.table(name) for label, results in self.runs.items()})

    def to_json(self) -> str:
        """The text of ``comparison.json``."""
        runs = [{"label": label, "results": asdict(run)} for label, run in self.runs.items()]
        content = {"differences": self.differences, "runs": runs}
        return json.dumps(content, indent=1, allow_nan=False, ensure_ascii=False) + "\n"

    def __repr__(self) -> str:
        runs, key = self.runs, []
        if max(map(len, runs)) > _LONGEST_HEADING:
            runs = {f"run {number}": run for number, run in enumerate(self.runs.values(), 1)}
            key = [f"{short}: {label}" for short, label in zip(runs, self.runs, strict=True)]
        tables = _side_by_side(runs, text_tables.in_short, apart=True)
        parts = [part for each in tables if each.rows for part in summary.aligned(each)]
        notes = [summary.NOTATION, *[_APART] * any("apart" in part for part in parts)]
        if len({unit_labels([run]).system for run in runs.values()}) > 1:
            notes.insert(0, "The runs differ in their units, and each column is in its own.")
        note = fill(" ".join(notes), summary.WIDTH)
        amiss = [f"{label}: {text}" for label, run in runs.items() if (text := _amiss(run))]
        return "\n\n".join(filter(None, ["\n".join(key), *parts, note, "\n".join(amiss)]))


def write_comparison(comparison: Comparison, out: Path) -> None:
    runs = comparison.runs
    write_file(out / COMPARISON_FILE, comparison.to_json())
    for name in TABLES:
        write_table(
            out, name, _joined({label: table_columns(r, name) for label, r in runs.items()})
        )

    def tables(make: Callable[[ResultSet], Table], name: str, apart: bool = False) -> str:
        return "".join(table(each, name) for each in _side_by_side(runs, make, apart))

    keys = comparison.differences.items()
    rows = [[key, *map(text_tables.setting_text, values)] for key, values in keys]
    missing = [f"{label}: {line}" for label, run in runs.items() for line in run.missing]
    sections = {
        "Differences": table(Table(["setting", *runs], rows), "Differences", literal=True)
        or paragraph("The runs have the same settings."),
        "Missing": bullets(missing),
        "Measurements": explained(
            tables(_all_quantities, "Measurements", apart=True),
            f"{unit_labels(runs.values())} {NOTATION} {_APART}",
        ),
        "The HL model": table(_verdicts(runs), "The claims of the HL model"),
        "Start-up": start_up_section(runs),
        "Figures": Figures(runs, out, COMPARED).rest(),
        "Quality": tables(text_tables.checks, "Checks"),
        "Warnings": "".join(folded(label, bullets(run.warnings)) for label, run in runs.items()),
    }
    write_page(out, "Runs side by side", " · ".join(["lmpdrive comparison", *runs]), sections)


def _joined(tables: dict[str, dict[str, list[Any]]]) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = defaultdict(list)
    for label, each in tables.items():
        for key, cells in {"run": [label] * len(each["density"]), **each}.items():
            columns[key] += cells
    return dict(columns)


def _side_by_side(runs: Runs, make: Callable[[ResultSet], Table], apart: bool) -> Iterator[Table]:
    """A table with a column for each run at each shared density, and one for the others."""
    groups: dict[float, dict[str, DensityResults]] = defaultdict(dict)
    for label, results in runs.items():
        for d in results.densities:
            groups[d.density][label] = d
    units = unit_labels(runs.values())
    shared = {"system": {"units": units.system, "dimension": units.dimension}}
    alone: dict[str, DensityResults] = {}
    for density, group in groups.items():
        if len(group) == 1:
            alone |= {f"{density:g}, {label}": d for label, d in group.items()}
            continue
        joined = ResultSet(densities=tuple(group.values()), settings=shared)
        rows = make(joined).rows
        if apart:
            values = text_tables.by_row(joined)
            rows = [[*row, _apart(values[row[0]])] for row in rows]
        yield Table([f"density {density:g}", *group, *["apart"] * apart], rows)
    if alone:
        joined = ResultSet(densities=tuple(alone.values()), settings=shared)
        yield Table(["density", *alone], make(joined).rows)


def _apart(values: list[Any]) -> str:
    pairs = combinations([value for value in values if isinstance(value, Estimate)], 2)
    gaps = [
        abs(a.value - b.value) / error
        for a, b in pairs
        if (error := hypot(a.error, b.error)) > 1e-13 * abs(a.value)  # and so not only rounding
    ]
    return f"{max(gaps):.1f}" if gaps else ""


def _all_quantities(results: ResultSet) -> Table:
    header, rows = text_tables.measurements(results)
    rows = text_tables.flow_stresses(results).rows + rows
    return Table(header, rows + text_tables.quasistatic(results).rows)


def _verdicts(runs: Runs) -> Table:
    statuses = [{f.claim: findings.HEADINGS[f.status] for f in r.verdict} for r in runs.values()]
    claims = dict.fromkeys(claim for status in statuses for claim in status)
    return Table(["claim", *runs], [[c, *(s.get(c, WITHHELD) for s in statuses)] for c in claims])


def _amiss(results: ResultSet) -> str:
    return " ".join(
        f"{text}." for text in ["Incomplete"] * bool(results.missing) + quality.faults(results)
    )
