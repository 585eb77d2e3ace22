"""Handing jobs to an executor, the longest chains first."""

import logging
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, cast

from lmpdrive.analysis.errors import InputError
from lmpdrive.errors import SimulationError, WorkerDiedError

from .jobs import Job
from .launch import Ran
from .progress import Progress
from .stalls import LOOK_SECONDS, Watch
from .worker import Answer, ask_worker, lifetime

T = TypeVar("T")

_TRIES = 4
_EXECUTOR_GONE = (
    "the Dask scheduler, or the executor, has gone away. What was finished is kept: once it is "
    "back, the same command goes on from here."
)


@dataclass(frozen=True)
class Pool:
    """An executor, how many tasks it can take now, and the file that keeps its workers alive."""

    executor: Executor
    slots: Callable[[], int]
    alive: Path
    _warned: set[str] = field(default_factory=set)

    def run(self, jobs: Sequence[Job], progress: Progress) -> None:
        """Work until each job has no tasks left or has an ``error``.

        Only as many tasks are out as can run at once, so each free slot gets the most urgent.
        """
        progress.expect(jobs)
        running: dict[Future[Answer[object]], tuple[Job, Watch]] = {}
        deaths: Counter[Job] = Counter()
        waiting = list(jobs)
        try:
            while waiting := _unfinished(waiting, progress):
                busy = {job for job, _ in running.values()}
                with _reaching_executor():
                    for job in _by_urgency(waiting, busy)[: max(self.slots() - len(busy), 0)]:
                        task, cost = job.tasks[0]
                        watch = Watch(self.alive.parent, job.name, cost)
                        future = self.executor.submit(ask_worker, self.alive, task, watch.ticket)
                        running[future] = job, watch
                for future in wait(running, LOOK_SECONDS, FIRST_COMPLETED).done:
                    _settle(running.pop(future)[0], future, deaths, progress, self._warned)
                for _, watch in running.values():
                    if complaint := watch.complaint():
                        progress.say(complaint)
        finally:
            for future in running:
                future.cancel()

    def map(self, tasks: Sequence[Callable[[], T]], progress: Progress) -> list[T]:
        """The results of independent tasks, none of which may fail."""
        jobs = [Job("analysis", None, [(task, 0.0)]) for task in tasks]
        self.run(jobs, progress)
        for job in jobs:
            if job.error:
                raise SimulationError(f"the analysis failed: {job.error}")
        return [cast(T, job.results[0]) for job in jobs]


@contextmanager
def open_pool(scratch: Path, executor: Any, workers: int | None, ranks: int = 1) -> Iterator[Pool]:
    """A pool on the user's executor or Dask client, or else on this machine's cores."""
    with ExitStack() as stack:
        if executor is None:
            workers = workers or default_workers(ranks)
            executor = stack.enter_context(ThreadPoolExecutor(workers))
        elif hasattr(executor, "get_executor"):
            executor = executor.get_executor(pure=False)
        alive = stack.enter_context(lifetime(scratch))  # ends first, which frees the threads
        yield Pool(executor, lambda: workers or _capacity(executor), alive)


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install lmpdrive's extra `cluster`.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with ExitStack() as stack:
        # Dask logs a traceback for each call that a lost scheduler does not answer.
        for logger in map(
            logging.getLogger, ("distributed", "distributed.client", "tornado.application")
        ):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield stack.enter_context(client)


def default_workers(ranks: int = 1) -> int:
    """As many as fit on the cores that this process may use, which a batch job limits."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max((cores or 1) // ranks, 1)


@contextmanager
def _reaching_executor() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not isinstance(error, OSError) and type(error).__name__ != "ClosedClientError":
            raise
        raise SimulationError(_EXECUTOR_GONE) from error


def _capacity(executor: Executor) -> int:
    if client := getattr(executor, "_client", None):  # Dask, whose workers come and go
        return max(sum(client.nthreads().values()), 1)
    return getattr(executor, "_max_workers", None) or default_workers()


def _unfinished(jobs: list[Job], progress: Progress) -> list[Job]:
    """The jobs that still can and must run. They come parents first."""
    for job in jobs:
        while job.tasks and job.needs and job.needs.error and not job.error:
            if job.fallback:
                other = job.fallback()
                job.tasks, job.needs, job.fallback = other.tasks, other.needs, other.fallback
            else:
                job.error, job.skipped = job.needs.error, True
                progress.advance(job, job.cost)
    return [job for job in jobs if job.tasks and not job.error]


def _by_urgency(jobs: list[Job], running: set[Job]) -> list[Job]:
    """The jobs that can start, ordered by the longest chain of work that waits on each."""
    chain: defaultdict[Job, float] = defaultdict(float)
    for job in reversed(jobs):
        chain[job] += job.cost
        if job.needs:
            # Fillers spread over all workers, but they too must wait for the end of their chain.
            chain[job.needs] = max(chain[job.needs], chain[job] * (8 if job.filler else 1))
    ready = [job for job in jobs if job not in running and not (job.needs and job.needs.tasks)]
    return sorted(ready, key=lambda job: (job.filler, -chain[job]))


def _settle(
    job: Job,
    future: Future[Answer[object]],
    deaths: Counter[Job],
    progress: Progress,
    warned: set[str],
) -> None:
    try:
        job.results.append(future.result().result(warned))
    except CancelledError:
        raise SimulationError(_EXECUTOR_GONE) from None
    except Exception as error:
        # Dask gives up with KilledWorker when several workers have died under one task.
        died = isinstance(error, WorkerDiedError) or type(error).__name__ == "KilledWorker"
        if not (died or isinstance(error, SimulationError)):
            raise
        deaths[job] += 1
        if not died or deaths[job] >= _TRIES:
            job.error = str(error)
            progress.fail(job)
    else:
        del deaths[job]
        if isinstance(job.results[-1], Ran):
            progress.note(job.results[-1])
        progress.advance(job, job.tasks.pop(0)[1])
