"""From the finished stages of a run folder to its results and its report."""

import errno
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from lmpdrive.analysis.errors import LmpdriveError
from lmpdrive.analysis.events.measure import EventMeasurements
from lmpdrive.engine.progress import showing_progress
from lmpdrive.engine.schedule import open_pool
from lmpdrive.errors import SimulationError, StorageError
from lmpdrive.report.publish import Outcome, gather, publish
from lmpdrive.report.results import Results
from lmpdrive.results.combine import combine
from lmpdrive.results.model import DensityResults
from lmpdrive.results.stored_density import StoredDensity
from lmpdrive.storage.lock import claimed
from lmpdrive.storage.manifest import RunFolder
from lmpdrive.study import Study

from .status import missing

T = TypeVar("T")
CallAll = Callable[[Sequence[Callable[[], Any]]], list[Any]]

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def report(out: Path) -> Results:
    """Compute the results and the report again from the finished stages, without simulating."""
    study, root = RunFolder(out).study(), out.absolute()
    with (
        reporting_full_disk(root),
        claimed(root) as scratch,
        showing_progress(False) as bars,
        open_pool(scratch, None, None) as pool,
    ):
        analysis = FolderAnalysis(study, root, partial(pool.map, progress=bars))
        results = publish(analysis.results(), root)
    analysis.raise_failure()
    return results


class FolderAnalysis:
    """The analysis of each density, such that one that fails does not cost the others.

    The events are measured at once, since the last part of a run depends on them. ``call_all``
    gives the results of independent tasks.
    """

    def __init__(self, study: Study, root: Path, call_all: CallAll) -> None:
        self._study, self._root, self._call_all = study, root, call_all
        self._errors: dict[float, LmpdriveError] = {}
        self.densities = [StoredDensity(study, root, density) for density in study.system.densities]
        self.events: list[EventMeasurements | None] = self._each([d.events for d in self.densities])

    def results(self) -> Results:
        """A density that failed is in ``missing``. If none is left, this raises."""
        pairs = zip(self.densities, self.events, strict=True)
        outcomes = self._each([partial(_outcome, *pair) for pair in pairs])
        if not any(outcomes):
            raise next(iter(self._errors.values()))
        return gather(
            [
                outcome or Outcome(DensityResults(density=stored.density), ())
                for stored, outcome in zip(self.densities, outcomes, strict=True)
            ],
            self._study.model_dump(mode="json"),
            (*missing(self._study, self._root), *map(str, self._errors.values())),
        )

    def raise_failure(self) -> None:
        """Once the results are published, raise the first error that they had to do without."""
        for error in self._errors.values():
            error.args = (f"{error}\nThe rest is reported: see {self._root / 'report.html'}.",)
            raise error

    def _each(self, tasks: Sequence[Callable[[], T | None]]) -> list[T | None]:
        pairs = list(zip((stored.density for stored in self.densities), tasks, strict=True))
        answers = self._call_all([partial(_or_error, *pair) for pair in pairs])
        for (density, _), answer in zip(pairs, answers, strict=True):
            if isinstance(answer, LmpdriveError):
                self._errors.setdefault(density, answer)
        return [None if isinstance(answer, LmpdriveError) else answer for answer in answers]


@contextmanager
def reporting_full_disk(root: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_SPACE:
            raise
        raise StorageError(
            f"cannot write to {root}: {error.strerror}. What was finished is kept. Make room, or "
            "move the folder, and run the same command again."
        ) from None


def _or_error(density: float, task: Callable[[], T]) -> T | LmpdriveError:
    failed = f"the analysis at density {density:g} failed"
    try:
        return task()
    except LmpdriveError as error:
        error.args = (f"{failed}: {error}",)
        return error
    except Exception as error:
        unforeseen = SimulationError(f"{failed}: {type(error).__name__}: {error}")
        unforeseen.add_note(traceback.format_exc())
        return unforeseen


def _outcome(stored: StoredDensity, events: EventMeasurements | None) -> Outcome:
    results, warnings = combine(stored.measurements(events))
    scene = stored.scene if events else None
    return Outcome(results, warnings, scene, stored.yield_map, stored.start_ups, stored.avalanche)
