"""Processes that run tasks, and that never outlive their run.

An executor only lends a thread to wait in: the task itself always runs in a worker process of
ours. LAMMPS can then change folder or crash without harm to a Dask worker or a notebook, and the
user's script is never imported again, so it needs no ``__main__`` guard.

A worker ends, with all that it started, when its pipe closes (its parent died), when the run's
`alive` file goes (the run ended, perhaps on another machine), or when it has long been idle.
"""

import os
import pickle
import queue
import signal
import socket
import subprocess
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, NoReturn, TypeVar, cast

from lmpdrive.errors import WorkerDiedError, require_posix

from .environment import worker_environment
from .launch import explain_death

T = TypeVar("T")

_IDLE_SECONDS = 15
_workers: dict[Path, list["_Worker"]] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Answer(Generic[T]):
    """How a task went: its result or its error, and the text and kind of each warning."""

    outcome: T | Exception
    failed: bool
    warned: dict[str, type[Warning]]

    def result(self, said: set[str]) -> T:
        """Warn, raise or return as the task did. A warning in ``said`` is not repeated."""
        for message, category in self.warned.items():
            if message not in said:
                said.add(message)
                warnings.warn(message, category, stacklevel=2)
        if self.failed:
            raise cast(Exception, self.outcome)
        return cast(T, self.outcome)


def call_in_worker(alive: Path, task: Callable[[], T]) -> T:
    return ask_worker(alive, task).result(set())


def ask_worker(alive: Path, task: Callable[[], T], ticket: str = "") -> Answer[T]:
    """Run a picklable task in an idle or new worker of the run that the file `alive` stands for.

    Meanwhile `ticket_holder` tells, on any machine, which worker has the task with this ticket.
    """
    with _lock:
        if not alive.exists():
            raise WorkerDiedError(f"the run has ended, or this machine cannot see {alive.parent}")
        pool = _workers[alive] = [w for w in _workers.get(alive, []) if w.reaper.is_alive()]
        worker = next((worker for worker in pool if not worker.busy), None)
        if worker is None:
            pool.append(worker := _Worker(alive))
        worker.busy = True
    mark = alive.with_name(f"task,{ticket},{socket.gethostname()},{worker.process.pid}")
    try:
        with suppress(OSError):  # a full disk, or the end of the run, is for the task to meet
            mark.touch()
        answer = worker.call(task)
    finally:
        mark.unlink(missing_ok=True)
    worker.busy = False
    return answer


def ticket_holder(scratch: Path, ticket: str) -> tuple[str, int] | None:
    """The machine and process of the worker that has a task, or None if none has."""
    for mark in scratch.glob(f"task,{ticket},*"):
        *_, host, pid = mark.name.split(",")
        return host, int(pid)
    return None


def _stop_workers(alive: Path) -> None:
    """End the run's workers: those of this process at once, and the others within a second."""
    with _lock:
        alive.unlink(missing_ok=True)
        for worker in _workers.pop(alive, []):
            worker.process.kill()
            worker.reaper.join()


@contextmanager
def lifetime(scratch: Path) -> Iterator[Path]:
    """The `alive` file of a run that works in this scratch folder, for as long as the block."""
    require_posix()
    alive = scratch / "alive"
    alive.touch()
    try:
        yield alive
    finally:
        _stop_workers(alive)


class _Worker:
    def __init__(self, alive: Path) -> None:
        self.scratch, self.busy = alive.parent, False
        self.process = subprocess.Popen(
            # -P keeps the working folder, and a user's own lammps.py in it, off the import path.
            [sys.executable, "-P", "-m", "lmpdrive.engine.worker", alive],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=worker_environment(self.scratch),
            process_group=0,  # a group of its own, which Ctrl-C does not reach
        )
        self.pipes = threading.Lock()
        self.reaper = threading.Thread(target=self._reap, daemon=True)
        self.reaper.start()

    def call(self, task: Callable[[], T]) -> Answer[T]:
        assert self.process.stdin
        assert self.process.stdout
        with self.pipes, suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            pickle.dump(pickle.dumps(task), self.process.stdin)
            self.process.stdin.flush()
            return Answer(*pickle.load(self.process.stdout))
        self.process.kill()
        self.reaper.join()
        raise explain_death(self.scratch, self.process.pid, self.process.returncode)

    def _reap(self) -> None:
        self.process.wait()
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)  # an lmp or mpiexec that it had started
        with self.pipes:
            for pipe in filter(None, (self.process.stdin, self.process.stdout)):
                with suppress(OSError):
                    pipe.close()


def _die() -> NoReturn:
    os.killpg(0, signal.SIGKILL)
    raise AssertionError


def _serve(alive: Path) -> NoReturn:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get into the answers
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        _die()

    def watch() -> None:
        while alive.exists():
            time.sleep(0.5)
        _die()

    for guard in (listen, watch):
        threading.Thread(target=guard, daemon=True).start()
    with suppress(queue.Empty, BrokenPipeError):
        while True:
            answers.write(_answer(tasks.get(timeout=_IDLE_SECONDS)))
            answers.flush()
    _die()


def _answer(task: bytes) -> bytes:
    """The fields of an `Answer`. The class itself has another name here, in ``__main__``."""
    with warnings.catch_warnings(record=True) as caught:
        try:
            return pickle.dumps((pickle.loads(task)(), False, _portable(caught)))
        except Exception as error:
            error.add_note(f"In the worker process:\n{traceback.format_exc()}")
            return pickle.dumps((error, True, _portable(caught)))


def _portable(caught: list[warnings.WarningMessage]) -> dict[str, type]:
    """Each warning with the nearest of its classes that needs no other library."""
    packages = ("builtins", "lmpdrive", "hl_theory")
    return {
        str(each.message): next(
            c for c in each.category.__mro__ if c.__module__.startswith(packages)
        )
        for each in caught
    }


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
