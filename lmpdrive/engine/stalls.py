"""Noticing a task that has stopped writing, as when LAMMPS hangs.

Only files count as a sign of life, since a deadlocked MPI rank keeps its processor busy.
"""

import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from secrets import token_hex

from .launch import workspaces
from .worker import ticket_holder

# Minimisers write in bursts, so a task may be silent for as long as all of it should take.
_SLOW_PARTICLE_STEPS_PER_SECOND = 2e6
_LEAST_SECONDS = 60.0
LOOK_SECONDS = 5.0


class Watch:
    """The files of one running task, wherever it runs. Its ``ticket`` leads to its worker."""

    def __init__(self, scratch: Path, name: str, cost: float) -> None:
        self.ticket = token_hex(6)
        self._scratch, self._name = scratch, name
        self._patience = self._limit = max(_LEAST_SECONDS, cost / _SLOW_PARTICLE_STEPS_PER_SECOND)
        self._files: dict[Path, tuple[int, int]] = {}
        self._changed = self._looked = time.monotonic()

    def complaint(self) -> str | None:
        """A line for the user once the silence is too long, and again whenever it has doubled."""
        now = time.monotonic()
        if now - self._looked < LOOK_SECONDS:
            return None
        self._looked = now
        files: dict[Path, tuple[int, int]] = {}
        holder = ticket_holder(self._scratch, self.ticket)
        with suppress(OSError):  # the task may just have ended
            for folder in workspaces(self._scratch, *holder) if holder else ():
                files |= {p: (p.stat().st_size, p.stat().st_mtime_ns) for p in folder.iterdir()}
        if not (holder and files) or files != self._files:
            self._files, self._changed, self._limit = files, now, self._patience
            return None
        if (silence := now - self._changed) < self._limit:
            return None
        self._limit = 2 * silence
        host, pid = holder
        return (
            f"{self._name} has shown no progress for {timedelta(seconds=round(silence))}: nothing "
            f"was written in {next(iter(files)).parent}. If LAMMPS hangs there, `kill -9 {pid}` on "
            f"{host} starts that task again."
        )
