"""Progress on standard error: bars in a terminal, and plain lines in a log or notebook."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

import rich.progress
from rich.console import Console

from .jobs import Job
from .launch import Ran

_LINE_SECONDS = 30
_MOST_BARS = 12

Record = Callable[[Ran], None]


class Progress:
    """One bar for each density, and one for all work with the time that is left."""

    def __init__(self, bars: rich.progress.Progress, quiet: bool, record: Record | None) -> None:
        self._bars, self._quiet, self._record = bars, quiet, record
        self._seen: set[Ran] = set()
        self._all = bars.add_task("all", total=0, left="", visible=False)
        self._densities: dict[float, rich.progress.TaskID] = {}
        self._began = self._last_line = time.monotonic()

    def expect(self, jobs: Sequence[Job]) -> None:
        for job in jobs:
            for bar in self._bars_of(job) if job.cost else ():
                total = (self._bars.tasks[bar].total or 0) + job.cost
                self._bars.update(bar, total=total, visible=bar <= _MOST_BARS)

    def advance(self, job: Job, cost: float) -> None:
        if not cost:
            return
        for bar in self._bars_of(job):
            self._bars.advance(bar, cost)
        now, share = time.monotonic(), self._bars.tasks[self._all].percentage / 100
        left = f"{timedelta(seconds=round((now - self._began) * (1 / share - 1)))} left"
        self._bars.update(self._all, left=left)
        if self._bars.disable and now - self._last_line > _LINE_SECONDS:
            self._last_line = now
            self.say(f"{share:4.0%}  {left}  {job.name}")

    def note(self, ran: Ran) -> None:
        """Say what runs the decks, when that is news."""
        if ran not in self._seen:
            self._seen.add(ran)
            self.say(str(ran))
            if self._record:
                self._record(ran)

    def fail(self, job: Job) -> None:
        self.say(f"{job.name} failed, and the rest goes on: {(job.error or '').splitlines()[0]}")
        self.advance(job, job.cost)

    def say(self, message: str) -> None:
        if not self._quiet:
            self._bars.console.print(message, markup=False, highlight=False, soft_wrap=True)

    def _bars_of(self, job: Job) -> list[rich.progress.TaskID]:
        if job.sample is None:
            return [self._all]
        density = job.sample.density
        if density not in self._densities:
            self._densities[density] = self._bars.add_task(f"density {density:g}", total=0, left="")
        return [self._all, self._densities[density]]


@contextmanager
def showing_progress(show: bool, record: Record | None = None) -> Iterator[Progress]:
    console = Console(stderr=True, force_jupyter=False)  # a notebook's bars would need ipywidgets
    bars = rich.progress.Progress(
        rich.progress.TextColumn("{task.description}"),
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TextColumn("{task.fields[left]}"),
        console=console,
        refresh_per_second=2,
        transient=True,
        disable=not (show and console.file.isatty()),  # a notebook claims to be a terminal
    )
    bars.start()
    try:
        yield Progress(bars, not show, record)
    finally:
        if not bars.disable:
            bars.stop()
