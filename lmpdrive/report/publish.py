"""Writing results, tables, figures and the report into a folder."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lmpdrive.analysis.errors import InputError
from lmpdrive.io.output import check_writable, write_file
from lmpdrive.results.frozen_matrix import YieldMap
from lmpdrive.results.model import RESULTS_FILE, DensityResults, read_results
from lmpdrive.results.scene import Scene
from lmpdrive.results.tables import tables
from lmpdrive.results.verdict import verdict

from .page import write_report
from .results import Results, pictures_of


@dataclass(frozen=True)
class Outcome:
    """The results at one density, with their warnings and what the pictures need beyond them."""

    results: DensityResults
    warnings: Sequence[str]
    scene: Scene | None = None
    yield_map: YieldMap | None = None


def check_output_folder(out: Path) -> None:
    """Results of a user's own files may replace earlier ones of their kind, and nothing else."""
    check_writable(out)
    if not out.exists():
        return
    if out.is_dir() and all(entry.name.startswith(".") for entry in out.iterdir()):
        return
    with suppress(InputError, OSError):
        if "command" in read_results(out / RESULTS_FILE).settings:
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
    for name, text in tables(results).items():
        write_file(out / "tables" / name, text)
    pictures = {d.density: pictures_of(results, d.density) for d in results.densities}
    write_report(
        results,
        out,
        scenes={density: p.scene for density, p in pictures.items() if p and p.scene},
        yield_maps={density: p.yield_map for density, p in pictures.items() if p and p.yield_map},
    )
    return results
