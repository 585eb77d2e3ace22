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
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from lmpdrive.errors import WorkerDiedError

from .launch import explain_death

T = TypeVar("T")

_IDLE_SECONDS = 15
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # threads fight with other workers, and change the last digits
    "MPLBACKEND": "Agg",  # freud imports matplotlib, and a notebook's backend is of no use here
}
_workers: dict[Path, list["_Worker"]] = {}
_lock = threading.Lock()


def call_in_worker(alive: Path, task: Callable[[], T]) -> T:
    """Run a picklable task in an idle or new worker of the run that the file `alive` stands for."""
    with _lock:
        if not alive.exists():
            raise WorkerDiedError(f"the run has ended, or this machine cannot see {alive.parent}")
        pool = _workers[alive] = [w for w in _workers.get(alive, []) if w.reaper.is_alive()]
        worker = next((worker for worker in pool if not worker.busy), None)
        if worker is None:
            pool.append(worker := _Worker(alive))
        worker.busy = True
    failed, outcome = worker.call(task)
    worker.busy = False
    if failed:
        raise outcome
    result: T = outcome
    return result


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
            env=os.environ | _ENVIRONMENT | {"PYTHONPATH": _import_path()},
            process_group=0,  # a group of its own, which Ctrl-C does not reach
        )
        self.pipes = threading.Lock()
        self.reaper = threading.Thread(target=self._reap, daemon=True)
        self.reaper.start()

    def call(self, task: Callable[[], Any]) -> tuple[bool, Any]:
        assert self.process.stdin
        assert self.process.stdout
        with self.pipes, suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            pickle.dump(pickle.dumps(task), self.process.stdin)
            self.process.stdin.flush()
            answer: tuple[bool, Any] = pickle.load(self.process.stdout)
            return answer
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


def _import_path() -> str:
    """This process's import path without the user's folder, so a worker runs the same lmpdrive."""
    own = Path(__file__).resolve().parents[2]
    users = {Path.cwd().resolve(), Path(sys.path[0]).resolve()} - {own}
    folders = (Path(entry).resolve() for entry in sys.path)
    return os.pathsep.join(str(folder) for folder in folders if folder not in users)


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
    try:
        return pickle.dumps((False, pickle.loads(task)()))
    except Exception as error:
        error.add_note(f"In the worker process:\n{traceback.format_exc()}")
        return pickle.dumps((True, error))


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
