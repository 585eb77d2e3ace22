"""One writer at a time in a folder, with scratch space that lasts as long as its claim."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from lmpdrive.analysis.errors import InputError
from lmpdrive.io.output import PARTIAL_SUFFIX, check_writable

_LOCK, _SCRATCH = ".lock", ".scratch"


def is_running(folder: Path) -> bool:
    if not (folder / _SCRATCH).exists():
        return False
    try:
        with FileLock(folder / _LOCK, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:  # someone else's folder, whose lock cannot be tried
        return False


@contextmanager
def claimed(folder: Path) -> Iterator[Path]:
    """Hold the folder for one run, and give a scratch folder that lasts as long.

    The lock is the operating system's, so it ends with its process however that dies.
    """
    check_writable(folder)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / _LOCK, timeout=1).acquire()
    except Timeout:
        raise InputError(
            f"another run is using {folder}. Wait for it, or choose another folder."
        ) from None
    with lock:
        _clear_leftovers(folder)
        scratch = folder / _SCRATCH / secrets.token_hex(4)
        try:
            scratch.mkdir(parents=True)
            yield scratch
        finally:
            _clear_leftovers(folder)


def _clear_leftovers(folder: Path) -> None:
    shutil.rmtree(folder / _SCRATCH, ignore_errors=True)
    for path in folder.rglob(f".*{PARTIAL_SUFFIX}"):
        path.unlink(missing_ok=True)
