"""Writing results, tables, figures and the report into a folder."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lmpdrive.analysis.errors import InputError
from lmpdrive.io.output import check_writable, csv_text, write_file
from lmpdrive.results.frozen_matrix import YieldMap
from lmpdrive.results.model import RESULTS_FILE, DensityResults, read_results
from lmpdrive.results.scene import Scene
from lmpdrive.results.start_up import StartUp
from lmpdrive.results.tables import TABLES, table_columns
from lmpdrive.results.unit_labels import unit_labels
from lmpdrive.results.verdict import verdict

from .page import write_report
from .results import Results


@dataclass(frozen=True)
class Outcome:
    """The results at one density, with their warnings and what the pictures need beyond them."""

    results: DensityResults
    warnings: Sequence[str]
    scene: Scene | None = None
    yield_map: YieldMap | None = None
    start_ups: Sequence[StartUp] = ()
    avalanche: Scene | None = None


def _holds_own_results(out: Path) -> bool:
    return "command" in read_results(out / RESULTS_FILE).settings


def check_output_folder(out: Path, is_ours: Callable[[Path], bool] = _holds_own_results) -> None:
    """Output that is no run's may replace earlier output of its kind, and nothing else."""
    check_writable(out)
    if not out.exists():
        return
    if out.is_dir() and all(entry.name.startswith(".") for entry in out.iterdir()):
        return
    with suppress(InputError, OSError):
        if is_ours(out):
            return
    raise InputError(
        f"{out} holds other things, and is left as it is. Give a new folder with --out."
    )


def gather(
    outcomes: Sequence[Outcome], settings: dict[str, Any], missing: tuple[str, ...] = ()
) -> Results:
    densities = tuple(outcome.results for outcome in outcomes)
    return Results(
        verdict=verdict(densities),
        warnings=tuple(
            f"Density {outcome.results.density:g}: {warning}"
            for outcome in outcomes
            for warning in outcome.warnings
        ),
        missing=missing,
        densities=densities,
        settings=settings,
        _pictures={outcome.results.density: outcome for outcome in outcomes},
    )


def publish(results: Results, out: Path) -> Results:
    write_file(out / RESULTS_FILE, results.to_json())
    for name in TABLES:
        write_table(out, name, table_columns(results, name))
    _write_units(results, out)
    write_report(results, out)
    return results


def _write_units(results: Results, out: Path) -> None:
    """The tables keep their column names in any units, and this one gives those."""
    labels, keys = unit_labels([results]), {k for n in TABLES for k in table_columns(results, n)}
    units = {key: unit for key in sorted(keys) if (unit := labels.unit(key.removesuffix("_error")))}
    if units:
        write_table(out, "units", {"column": list(units), "unit": list(units.values())})
    else:
        (out / "tables/units.csv").unlink(missing_ok=True)


def write_table(out: Path, name: str, columns: Mapping[str, Sequence[object]]) -> None:
    rows = zip(*columns.values(), strict=True)
    write_file(out / "tables" / f"{name}.csv", csv_text(list(columns), rows))
