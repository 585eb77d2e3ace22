"""The time and disk that a study will take, from a short run of each kind of work."""

import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np

from lmpdrive.engine import decks
from lmpdrive.engine.command import ranks
from lmpdrive.engine.frozen import load_blocks, relax
from lmpdrive.engine.initial_state import require_shearable
from lmpdrive.engine.launch import Accelerator, Launcher
from lmpdrive.engine.schedule import default_workers
from lmpdrive.engine.segment import run_segment
from lmpdrive.engine.worker import call_in_worker, lifetime
from lmpdrive.storage.manifest import RunFolder
from lmpdrive.storage.size import check_limits, disk_bytes
from lmpdrive.storage.stages import (
    SnapshotStore,
    StageStore,
    batches,
    frozen_snapshots,
    pending_segments,
)
from lmpdrive.study import Study
from lmpdrive.study.plan import Part, Stage, stages

_PARTICLES = 4096  # beyond this the cost of a particle-step hardly changes
_STOCK_WORK, _ACCELERATED_WORK = 6e6, 24e6  # particle-steps that take about a second
_DEARER = {2: 1, 3: 4}  # a particle has more neighbours in 3D
_MINIMIZER_STEPS = 600  # the force evaluations of the two minimisations in a quench
_SOFTENING = 0.25  # the iterations of a minimisation grow as this power of N
_BLOCKS = 12
_REPORT_SECONDS = 14.0, 5.0  # analysis and figures: once, and for each density


@dataclass(frozen=True)
class Forecast:
    """What is left to do on this machine.

    Attributes:
        tasks: Segments and batches of blocks that are not yet stored.
        worker_seconds: Their time on one worker.
        wall_seconds: Their time on all workers, at least that of the longest chain of stages.
        disk_bytes: The size of the finished folder.
    """

    tasks: int
    workers: int
    worker_seconds: float
    wall_seconds: float
    disk_bytes: float

    def __str__(self) -> str:
        wall, work = (timedelta(seconds=round(s)) for s in (self.wall_seconds, self.worker_seconds))
        return (
            f"Tasks  {self.tasks:,} left\n"
            f"Time   about {wall} with {self.workers} worker(s); {work} with one\n"
            f"Disk   about {self.disk_bytes / 1e6:,.0f} MB when finished"
        )


@dataclass(frozen=True)
class _Costs:
    """Seconds for a particle-step of each kind, for a segment itself, and for the frozen matrix."""

    quench: float
    shear: dict[float, float]
    record: float
    quasistatic: float
    segment: float
    relax_particle: float
    block: float

    def step(self, stage: Stage) -> float:
        own = {"quench": self.quench, "record": self.record, "quasistatic": self.quasistatic}
        if stage.kind in own:
            return own[stage.kind]
        rates = sorted(self.shear)
        return float(np.interp(np.log(stage.rate), np.log(rates), [self.shear[r] for r in rates]))


def forecast(
    study: Study,
    out: Path,
    *,
    workers: int | None,
    only: Part | None,
    lammps: str | None,
    accelerator: Accelerator,
) -> Forecast:
    """Calibrate in a temporary folder, and leave ``out`` as it is."""
    launcher_in = Launcher.for_study(study, lammps, accelerator)
    require_shearable(study)
    RunFolder(out).check_usable(study)
    check_limits(study, out.absolute(), only)
    scratch = Path(tempfile.mkdtemp(prefix="lmpdrive-"))
    with lifetime(scratch) as alive:
        launcher = launcher_in(scratch)
        costs = call_in_worker(alive, partial(_calibrate, launcher, study))
    shutil.rmtree(scratch)  # after a failure it stays, with the deck and log that the error names

    tasks, work = 0, 0.0
    finish: dict[Stage | None, float] = {None: 0.0}
    for stage, segments in pending_segments(out, stages(study, only)).items():
        steps = sum(stop - start for start, stop in segments)
        seconds = steps * study.system.particles * costs.step(stage) + len(segments) * costs.segment
        finish[stage] = finish[stage.parent] + seconds
        tasks, work = tasks + len(segments), work + seconds
        if stage.kind == "record" and only != "micro":
            frozen_tasks, frozen_seconds = _frozen_work(study, StageStore(out, stage), costs)
            tasks, work = tasks + frozen_tasks, work + frozen_seconds
    workers = workers or default_workers(ranks(launcher.command))
    report = _REPORT_SECONDS[0] + _REPORT_SECONDS[1] * len(study.system.densities)
    wall = max(work / workers, *finish.values()) + report
    return Forecast(tasks, workers, work + report, wall, disk_bytes(study, only))


def _frozen_work(study: Study, record: StageStore, costs: _Costs) -> tuple[int, float]:
    grid, snapshots = frozen_snapshots(study, record, study.analysis.block_side)
    relaxing = sum(not snapshot.relaxed_path.exists() for snapshot in snapshots.values())
    loading = [len(blocks) for each in snapshots.values() for blocks in each.remaining(grid)]
    # Half as many blocks again go to the block side that is nearest to l_pl.
    seconds = 1.5 * sum(loading) * costs.block
    return relaxing + len(
        loading
    ), seconds + relaxing * study.system.particles * costs.relax_particle


def _calibrate(launcher: Launcher, full: Study) -> _Costs:
    with launcher.workspace(launcher.scratch / "failed") as folder:
        ran = launcher.run(decks.check_deck(), folder)  # the accelerator is built before any timing
    work = _ACCELERATED_WORK if ran.accelerator else _STOCK_WORK
    work /= _DEARER[full.system.dimension]
    study = _small(full, work)
    particles = study.system.particles
    planned = [stage for stage in stages(study) if stage.kind != "quasistatic"]
    glass, preshear, record = planned[0], planned[1], planned[-1]
    steps = max(round(work / particles), 100)
    last: StageStore | None = None

    def seconds(stage: Stage, steps: int) -> float:
        """Run a stage of this length, from where the one before it ended."""
        nonlocal last
        path = tempfile.mkdtemp(dir=launcher.scratch)
        store = StageStore(launcher.scratch, replace(stage, path=path, steps=steps))
        task, last = partial(run_segment, launcher, study, store, (0, steps), last), store
        return _timed(task)

    quench = seconds(glass, glass.steps)
    seconds(preshear, 1)  # loads what the first run of shear needs
    segment = seconds(preshear, 1)
    by_rate = {stage.rate: stage for stage in planned[1:-1]}
    rates = sorted(by_rate, reverse=True)
    shear = {
        rate: (seconds(by_rate[rate], steps) - segment) / (steps * particles)
        for rate in dict.fromkeys((rates[0], rates[len(rates) // 2], rates[-1]))
    }
    seconds(record, record.segment_steps)  # loads the compiled analysis
    recording = (seconds(record, record.segment_steps) - segment) / record.segment_steps

    assert last is not None
    snapshot = SnapshotStore(launcher.scratch / "snapshot")
    relaxing = _timed(partial(relax, launcher, study, last.snapshot(1), snapshot))
    grid, _ = frozen_snapshots(study, last, study.analysis.block_side)
    blocks = batches(grid)[0][: _BLOCKS // _DEARER[study.system.dimension]]
    loading = _timed(partial(load_blocks, launcher, study, snapshot, grid, blocks))
    quasistatic = 0.0
    if study.quasistatic.strain:
        stage, few = stages(study, "quasistatic")[-1], max(steps // _MINIMIZER_STEPS * 3, 10)
        seconds(stage, 1)  # comes to rest
        softening = (full.system.particles / particles) ** _SOFTENING
        quasistatic = softening * seconds(stage, few) / (few * particles)
    return _Costs(
        quench=quench / ((glass.steps + _MINIMIZER_STEPS) * particles),
        shear=shear,
        record=recording / particles,
        quasistatic=quasistatic,
        segment=segment,
        relax_particle=relaxing / particles,
        block=loading / len(blocks),
    )


def _small(study: Study, work: float) -> Study:
    """One sample of few particles at the middle density, with a short melt and short windows."""
    keys = study.model_dump()
    densities = sorted(study.system.densities)
    keys["system"] |= {"densities": [densities[len(densities) // 2]], "replicas": 1}
    if study.system.particles > _PARTICLES and not study.system.data_file:
        keys["system"] |= {"particles": _PARTICLES, "aspect_ratio": 1.0, "depth_ratio": 1.0}
    steps = work / keys["system"]["particles"]
    keys["quench"] |= dict.fromkeys(
        ("melt_time", "cooling_time"), steps * study.quench.timestep / 2
    )
    keys["micro"]["window_strain"] = study.micro.rate * max(
        steps * study.dynamics.timestep, 2 * study.micro.lag
    )
    return Study.from_resolved(keys)


def _timed(task: Callable[[], object]) -> float:
    began = time.perf_counter()
    task()
    return time.perf_counter() - began
