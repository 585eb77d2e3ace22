"""Running a study from start to report."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import get_args

from lmpdrive.analysis.errors import InputError, warn
from lmpdrive.engine.command import ranks
from lmpdrive.engine.forces import assumed_forces
from lmpdrive.engine.initial_state import require_shearable
from lmpdrive.engine.jobs import Job, frozen_jobs, stage_jobs
from lmpdrive.engine.launch import Accelerator, Launcher
from lmpdrive.engine.preflight import preflight
from lmpdrive.engine.progress import showing_progress
from lmpdrive.engine.schedule import open_pool
from lmpdrive.errors import SimulationError
from lmpdrive.report.publish import publish
from lmpdrive.report.results import Results
from lmpdrive.results.stored_density import event_sized_side
from lmpdrive.storage.lock import claimed
from lmpdrive.storage.manifest import RunFolder
from lmpdrive.storage.size import check_limits
from lmpdrive.storage.stages import StageStore
from lmpdrive.study.model import Study, load_study
from lmpdrive.study.plan import Part, stages

from .report import FolderAnalysis, reporting_full_disk


def run(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    only: Part | None = None,
    lammps: str | None = None,
    accelerator: Accelerator = "auto",
    progress: bool = True,
) -> Results:
    """Simulate what the folder still lacks, and write the results and the report into it.

    Args:
        study: A `Study`, the path of a study file, or the name of a preset.
        out: A new or empty folder, or that of an earlier run to resume or extend.
        workers: How many tasks run at once. By default one for each core, or for each slot of
            the executor.
        executor: An executor or a Dask client whose workers all see the folder at the same path.
        only: Simulate just ``flow``, ``micro``, ``local-yield`` or ``quasistatic``, with what that
            needs.
        lammps: A command to run the decks with, such as ``"mpiexec -n 2 lmp"``, in place of the
            ``lammps`` module.
        accelerator: ``auto`` uses the vectorised plugin wherever it can, and ``off`` never.
        progress: Show progress on standard error.

    Raises:
        InputError: The study is wrong or conflicts with the folder, or the folder is in use.
        SimulationError: A state point, or the analysis of a density, failed. All others have
            finished, and `load` gives them.
        StorageError: The disk is full. What was finished is kept.
    """
    study = load_study(study)
    launcher_in = Launcher.for_study(study, lammps, accelerator)
    if only not in (None, *get_args(Part)):
        raise InputError(f"only is {only!r}. Choose one of {', '.join(get_args(Part))}.")
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. It must be 1 or more.")
    folder = RunFolder(Path(out).absolute())
    require_shearable(study)
    folder.check_usable(study)
    check_limits(study, folder.path, only)
    if assumed := assumed_forces(study, "mixture.pair"):
        warn(assumed)

    with reporting_full_disk(folder.path), claimed(folder.path) as scratch:
        folder.check_usable(study)  # again, now that no other run can change it
        folder.verify()
        launcher = launcher_in(scratch)
        folder.write_manifest(study, launcher.command)
        with (
            showing_progress(progress, lambda ran: folder.record_ran(asdict(ran))) as bars,
            open_pool(scratch, executor, workers, ranks(launcher.command)) as pool,
        ):
            preflight(launcher, study, pool, bars)
            jobs = _simulation_jobs(launcher, study, folder.path, only)
            pool.run(jobs, bars)
            analysis = FolderAnalysis(study, folder.path, partial(pool.map, progress=bars))
            if only in (None, "local-yield"):
                more = list(_event_sized_jobs(launcher, analysis))
                pool.run(more, bars)
                jobs += more
            bars.say("Analysing, and drawing the figures.")
            results = analysis.results()
        publish(results, folder.path)
    _raise_failures(jobs, folder.path)
    analysis.raise_failure()
    return results


def _simulation_jobs(launcher: Launcher, study: Study, root: Path, only: Part | None) -> list[Job]:
    by_stage = stage_jobs(launcher, study, root, stages(study, only))
    jobs = list(by_stage.values())
    for stage, job in by_stage.items():
        if stage.kind == "record" and only != "micro":
            record = StageStore(root, stage)
            jobs += frozen_jobs(launcher, study, record, study.analysis.block_side, needs=job)
    return jobs


def _event_sized_jobs(launcher: Launcher, analysis: FolderAnalysis) -> Iterator[Job]:
    """The frozen matrix once more with blocks of side l_pl, which is known only now."""
    for density, measured in zip(analysis.densities, analysis.events, strict=True):
        if side := event_sized_side(measured):
            for record in density.records():
                yield from frozen_jobs(launcher, density.study, record, side, needs=None)


def _raise_failures(jobs: Sequence[Job], root: Path) -> None:
    failures = {job.name: job.error for job in jobs if job.error and not job.skipped}
    if failures:
        (name, error), *others = failures.items()
        also = "".join(f"\n{other} failed too: {text.splitlines()[0]}" for other, text in others)
        raise SimulationError(
            f"{name} failed: {error}{also}\n"
            f"All that does not depend on it has finished: see {root / 'report.html'}."
        )
