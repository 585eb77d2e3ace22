"""One writer at a time in a folder, with scratch space that lasts as long as its claim."""

import errno
import os
import re
import secrets
import shutil
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from lmpdrive.analysis.errors import InputError
from lmpdrive.errors import require_posix
from lmpdrive.io.output import PARTIAL_SUFFIX, check_writable

_LOCK, _HOLDER, _SCRATCH = ".lock", ".holder", ".scratch"
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def locked(path: Path, seconds: float) -> Iterator[bool]:
    """Hold the system's lock on a file, which ends with its process however that dies.

    Gives False, and holds nothing, on a file system without ``flock``.

    Raises:
        TimeoutError: If another still holds it after this long.
    """
    require_posix()
    import fcntl

    deadline, held = time.monotonic() + seconds, None
    with path.open("ab") as file:
        while held is None:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                held = True
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise TimeoutError(path) from None
                time.sleep(0.05)
            except OSError as error:
                if error.errno not in _NO_LOCKS:
                    raise
                held = False
        yield held


def is_running(folder: Path) -> bool:
    if not (folder / _SCRATCH).exists():
        return False
    try:
        with locked(folder / _LOCK, 0) as held:
            return not held and _may_live(folder / _HOLDER)
    except TimeoutError:
        return True
    except OSError:  # someone else's folder, whose lock cannot be tried
        return False


@contextmanager
def claimed(folder: Path) -> Iterator[Path]:
    """Hold the folder for one run, and give a scratch folder that lasts as long.

    A file names the holder. Where there is no ``flock``, that file is the lock.
    """
    require_posix()
    check_writable(folder)
    folder.mkdir(parents=True, exist_ok=True)
    holder = folder / _HOLDER
    with ExitStack() as stack:
        try:
            if stack.enter_context(locked(folder / _LOCK, 1)) or _has_died(holder):
                holder.unlink(missing_ok=True)
            holder.touch(exist_ok=False)
        except TimeoutError:
            raise InputError(
                f"another run is using {folder}: {_describe(holder)}. Wait for it, or choose "
                "another folder."
            ) from None
        except FileExistsError:
            raise InputError(
                f"another run is using {folder}, or was killed there: {_describe(holder)}. This "
                f"file system has no flock to tell which. If that run has ended, delete {holder} "
                "and run the same command again."
            ) from None
        stack.callback(holder.unlink, missing_ok=True)
        _clear_leftovers(folder)
        stack.callback(_clear_leftovers, folder)
        since = time.strftime("%Y-%m-%d %H:%M")
        holder.write_text(f"process {os.getpid()} on {socket.gethostname()} since {since}\n")
        scratch = folder / _SCRATCH / secrets.token_hex(4)
        scratch.mkdir(parents=True)
        yield scratch


def _describe(holder: Path) -> str:
    text = ""
    with suppress(OSError):
        text = holder.read_text(errors="replace").strip()
    return text or "an unknown process"


def _may_live(holder: Path) -> bool:
    return holder.exists() and not _has_died(holder)


def _has_died(holder: Path) -> bool:
    """That can be known only on the holder's own machine."""
    found = re.match(r"process (\d{1,9}) on (\S+)", _describe(holder))
    if found and found[2] == socket.gethostname():
        try:
            os.kill(int(found[1]), 0)
        except OSError as error:
            return isinstance(error, ProcessLookupError)
    return False


def _clear_leftovers(folder: Path) -> None:
    shutil.rmtree(folder / _SCRATCH, ignore_errors=True)
    for path in folder.rglob(f".*{PARTIAL_SUFFIX}"):
        path.unlink(missing_ok=True)
