"""The work that a run folder still lacks, as jobs for the scheduler."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from lmpdrive.storage.stages import SnapshotStore, StageStore, frozen_snapshots, pending_segments
from lmpdrive.study import Study
from lmpdrive.study.plan import Sample, Stage

from .frozen import load_blocks, relax_snapshot
from .launch import Launcher
from .segment import run_segment

# Rough costs in particle-steps, which order the work and drive the progress bars.
BLOCK_COST = 2e6
RELAX_STEPS = 2000
_STEP_COST = {"quench": 2.0, "quasistatic": 300.0}

Task = Callable[[], object]


@dataclass(eq=False)
class Job:
    """Tasks that run one after another.

    Attributes:
        name: Its place in the run folder.
        sample: The sample that it belongs to.
        tasks: Those that are left, each with its cost.
        needs: The job that must have finished first.
        fallback: What to become if that one fails.
        filler: Whether it should only take a worker that would otherwise be idle.
        results: What its finished tasks returned.
        error: Why it failed.
        skipped: Whether that is only because the job that it needs failed.
    """

    name: str
    sample: Sample | None
    tasks: list[tuple[Task, float]]
    needs: "Job | None" = None
    fallback: Callable[[], "Job"] | None = None
    filler: bool = False
    results: list[object] = field(default_factory=list)
    error: str | None = None
    skipped: bool = False

    @property
    def cost(self) -> float:
        return sum(cost for _, cost in self.tasks)


def stage_jobs(
    launcher: Launcher, study: Study, root: Path, stages: list[Stage]
) -> dict[Stage, Job]:
    """A job for each stage, which has no tasks if the stage is done."""
    jobs: dict[Stage, Job] = {}
    pending = pending_segments(root, stages)

    def job(stage: Stage, parent: Stage | None) -> Job:
        store = StageStore(root, stage)
        source = StageStore(root, parent) if parent else None
        weight = study.system.particles * _STEP_COST.get(stage.kind, 1.0)
        tasks: list[tuple[Task, float]] = [
            (partial(run_segment, launcher, study, store, cut, source), weight * (cut[1] - cut[0]))
            for cut in pending[stage]
        ]
        new = Job(stage.path, stage.sample, tasks)
        if parent and not store.has_begun():
            new.needs = jobs[parent]
            if parent.kind == "flow":  # a rate that fails must not take the slower ones with it
                new.fallback = partial(job, stage, parent.parent)
        return new

    for stage in stages:
        jobs[stage] = job(stage, stage.parent)
    return jobs


def frozen_jobs(
    launcher: Launcher, study: Study, record: StageStore, side: float, needs: Job | None
) -> Iterator[Job]:
    """The frozen matrix on the snapshots of a recording, which the job ``needs`` makes."""
    grid, snapshots = frozen_snapshots(study, record, side)
    for step, store in snapshots.items():
        name = store.path.relative_to(record.root).as_posix()
        task = partial(relax_snapshot, launcher, study, record, step, store)
        for job in block_jobs(launcher, study, store, grid, name, task):
            job.sample, job.needs = record.stage.sample, job.needs or needs
            yield job


def block_jobs(
    launcher: Launcher,
    study: Study,
    store: SnapshotStore,
    grid: tuple[int, ...],
    name: str,
    relax: Task,
) -> Iterator[Job]:
    """The job that relaxes one snapshot, and then one for each batch of its blocks."""
    cost = float(RELAX_STEPS * study.system.particles)
    relaxing = Job(name, None, [] if store.relaxed_path.exists() else [(relax, cost)], filler=True)
    yield relaxing
    for blocks in store.remaining(grid):
        task = partial(load_blocks, launcher, study, store, grid, blocks)
        yield Job(name, None, [(task, BLOCK_COST * len(blocks))], relaxing, filler=True)
