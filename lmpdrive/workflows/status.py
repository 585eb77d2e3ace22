"""How far each state point of a run folder has come."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from lmpdrive.engine.launch import MESSAGE
from lmpdrive.storage.stages import StageStore, batches, frozen_snapshots
from lmpdrive.study import Study
from lmpdrive.study.plan import stages


@dataclass(frozen=True)
class PointStatus:
    """One stage, or the frozen matrix of one sample.

    Attributes:
        path: Its folder in the run folder.
        progress: The share of it that is stored.
        error: Why it failed and what to do, if it did.
    """

    path: str
    state: Literal["done", "started", "waiting", "failed"]
    progress: float
    error: str | None = None


def status(study: Study, root: Path) -> Iterator[PointStatus]:
    for stage in stages(study):
        store = StageStore(root, stage)
        stored = store.stored()
        yield _point(stage.path, stored[-1][1] / stage.steps if stored else 0, [store.failure])
        if stage.kind == "record":
            grid, by_step = frozen_snapshots(study, store, study.analysis.block_side)
            snapshots = list(by_step.values())
            left = sum(len(snapshot.remaining(grid)) for snapshot in snapshots)
            done = 1 - left / (len(snapshots) * len(batches(grid)))
            path = snapshots[0].path.parent.relative_to(root).as_posix()
            yield _point(path, done, [snapshot.failure for snapshot in snapshots])


def missing(study: Study, root: Path) -> tuple[str, ...]:
    """One line for each state point that the results have to do without."""
    return tuple(
        f"{point.path}: "
        + (f"failed. {point.error}" if point.error else f"only {point.progress:.0%} has been run.")
        for point in status(study, root)
        if point.state != "done"
    )


def _point(path: str, progress: float, failures: list[Path]) -> PointStatus:
    if progress >= 1:
        return PointStatus(path, "done", 1.0)
    for folder in failures:
        if (folder / MESSAGE).exists():
            error = ". ".join((folder / MESSAGE).read_text("utf-8", "replace").splitlines())
            return PointStatus(path, "failed", progress, error)
    return PointStatus(path, "started" if progress else "waiting", progress)
