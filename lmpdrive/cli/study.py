"""The commands around a study: ``init``, ``run``, ``decks``, ``status``, ``report``, ``doctor``."""

import signal
from contextlib import nullcontext
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .console import JsonFlag, err, out, print_json, warn

if TYPE_CHECKING:
    from lmpdrive.report.results import Results


class Part(StrEnum):
    flow = "flow"
    micro = "micro"
    local_yield = "local-yield"
    quasistatic = "quasistatic"


class Choice(StrEnum):
    auto = "auto"
    off = "off"


GLASSES = "kob-andersen-2d, kob-andersen-3d, lancon-billard or harmonic-2d."
StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or demo, workstation or paper.")
]
FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")]
Workers = Annotated[
    int | None, typer.Option(min=1, max=100_000, help="Tasks at once. Default: one for each core.")
]
Lammps = Annotated[
    str | None,
    typer.Option(metavar="COMMAND", help='Run the decks with this, such as "mpiexec -n 2 lmp".'),
]
Accelerator = Annotated[
    Choice, typer.Option(help="Use the vectorised LAMMPS plugin where it can be, or not at all.")
]


def init(
    path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("study.toml"),
    preset: Annotated[str, typer.Option(help="demo, workstation or paper.")] = "demo",
    glass: Annotated[str, typer.Option(help=GLASSES)] = "kob-andersen-2d",
) -> None:
    """Write a study file with every key explained."""
    from lmpdrive.analysis.errors import InputError
    from lmpdrive.io.output import write_file
    from lmpdrive.study.commented import commented_study

    if path.exists():
        raise InputError(f"{path} exists, and is left as it is. Give another name.")
    write_file(path, commented_study(preset, glass))
    err.print(f"Wrote {path}. Edit it, and start it with `lmpdrive run`.", soft_wrap=True)


def run(
    study: StudyArgument,
    folder: Annotated[Path, typer.Option("--out", metavar="DIR", help="The run folder.")],
    workers: Workers = None,
    only: Annotated[Part | None, typer.Option(help="Simulate just this part.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Estimate time and disk, and write nothing.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    lammps: Lammps = None,
    accelerator: Accelerator = Choice.auto,
    as_json: JsonFlag = False,
) -> None:
    """Run, resume or extend a study, and write its report."""
    from lmpdrive.study.model import load_study

    checked = load_study(study)
    options: dict[str, Any] = {
        "workers": workers,
        "only": only and only.value,
        "lammps": lammps,
        "accelerator": accelerator.value,
    }
    if dry_run:
        from lmpdrive.workflows.forecast import forecast

        if scheduler:
            warn("the scheduler is not asked: this is for this machine's speed, and --workers.")
        expected = forecast(checked, folder, **options)
        print_json(asdict(expected)) if as_json else out.print(str(expected), soft_wrap=True)
        return

    from lmpdrive.engine.schedule import dask_client
    from lmpdrive.workflows.run import run

    previous = signal.signal(signal.SIGTERM, _terminate)
    try:
        with dask_client(scheduler) if scheduler else nullcontext() as client:
            results = run(checked, folder, executor=client, **options)
    except (KeyboardInterrupt, SystemExit):
        err.print("Stopped. The same command goes on from here.")
        raise
    finally:
        signal.signal(signal.SIGTERM, previous)
    show_results(results, folder, as_json)


def decks(
    study: StudyArgument,
    folder: Annotated[Path, typer.Option("--out", metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Write a study as decks that stock LAMMPS runs alone."""
    from lmpdrive.study.model import load_study
    from lmpdrive.workflows.export import export_decks

    export_decks(load_study(study), folder)
    err.print(f"Wrote the decks. {folder / 'run.sh'} runs them in order.", soft_wrap=True)


def status(folder: FolderArgument, as_json: JsonFlag = False) -> None:
    """Show how far each state point has come."""
    from lmpdrive.storage.lock import is_running
    from lmpdrive.storage.manifest import RunFolder
    from lmpdrive.workflows.status import status

    run_folder = RunFolder(folder)
    points, running = list(status(run_folder.study(), folder)), is_running(folder)
    damaged = [path.relative_to(folder).as_posix() for path in run_folder.damaged()]
    if as_json:
        print_json({"running": running, "points": list(map(asdict, points)), "damaged": damaged})
        return
    width = max(len(point.path) for point in points)
    for point in points:
        line = f"{point.path:<{width}}  {point.progress:4.0%}  {point.state}  {point.error or ''}"
        out.print(line.rstrip(), soft_wrap=True)
    for path in damaged:
        out.print(f"{path} is damaged. Delete it, and run the study again.", soft_wrap=True)
    out.print("A run is at work here." if running else "No run is at work here.")


def report(folder: FolderArgument, as_json: JsonFlag = False) -> None:
    """Write the results and report again from the stored data."""
    from lmpdrive.workflows.report import report

    show_results(report(folder), folder, as_json)


def doctor(lammps: Lammps = None, as_json: JsonFlag = False) -> None:
    """Check the installation step by step."""
    from lmpdrive.workflows.doctor import examine

    checks = []
    for check in examine(lammps):
        checks.append(check)
        if not as_json:
            mark = {"passed": "ok", "failed": "FAILED", "unknown": "-"}[check.status]
            out.print(f"{mark:<7}{check.name:<14}{check.message}", soft_wrap=True)
    if as_json:
        print_json({"checks": list(map(asdict, checks))})
    raise typer.Exit(int(any(check.status == "failed" for check in checks)))


def show_results(results: "Results", folder: Path, as_json: bool) -> None:
    print(results.to_json() if as_json else f"{results!r}\n", end="")
    err.print(f"The report is {folder / 'report.html'}", soft_wrap=True)


def _terminate(number: int, _frame: object) -> None:
    raise SystemExit(128 + number)
