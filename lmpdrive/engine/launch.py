"""Running one deck in a folder of its own, and explaining it when that fails."""

import os
import re
import shutil
import signal
import socket
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Literal, Self, get_args

from lmpdrive.analysis.errors import InputError
from lmpdrive.errors import SimulationError, WorkerDiedError
from lmpdrive.io.output import write_file
from lmpdrive.study import Study

from .accelerator.build import trusted_plugin
from .accelerator.coverage import UnavailableError, require_covered
from .command import (
    CRASH_SIGNALS,
    DECK,
    LOG,
    SCREEN,
    Command,
    log_head,
    logged_ranks,
    parse_command,
    read_lines,
    run_command,
    stage_deck,
)
from .initial_state import pair_files
from .library import start_lammps

Accelerator = Literal["auto", "off"]

MESSAGE = "error.txt"
_DESTINATION = "on-failure"
_SMALLER_STEP = (
    "Lower dynamics.timestep (quench.timestep if this is the quench), or drop the rate if only "
    "the fastest fail. A new time step needs a new run folder."
)
_CURES = {
    "lost atoms": _SMALLER_STEP,
    "non-numeric": _SMALLER_STEP,
    "illegal instruction": "The ranks run on another kind of processor: add --accelerator off.",
    "crashed": _SMALLER_STEP,
    "not finite": _SMALLER_STEP,
    "neighbor list overflow": _SMALLER_STEP,
    "units are in use": "Give the potential's units in system.units, or with --units.",
    "unrecognized pair style": "Check the name in mixture.pair, or give --lammps a build with it.",
    "cannot open": "If the pair style reads a file, list it in mixture.pair_files.",
    "coeff": "Check that mixture.pair gives the coefficients of every pair of types.",
    "pair_": "Check the lines of mixture.pair against the LAMMPS manual.",
    "did not converge": "Raise local_yield.force_tolerance.",
    "quasistatic.force_tolerance": "Raise that tolerance, or check that the energy has no jump.",
    "restart file": "This LAMMPS may be older than the one that began the run; use that one.",
}


@dataclass(frozen=True)
class Ran:
    """What ran a deck, as its log shows.

    Attributes:
        lammps: The version of LAMMPS.
        accelerator: The pair style and the vector width, or None for stock LAMMPS.
        why_stock: The reason for that.
        ranks: The number of MPI ranks, or None if the deck made no box.
    """

    lammps: str
    accelerator: str | None
    why_stock: str | None
    ranks: int | None = None

    def __str__(self) -> str:
        lammps = f"LAMMPS {self.lammps}" + f" on {self.ranks} ranks" * ((self.ranks or 1) > 1)
        if self.accelerator:
            return f"{lammps} runs with the accelerator: {self.accelerator}."
        return f"{lammps} runs without the accelerator: {self.why_stock}."


@dataclass(frozen=True)
class Launcher:
    """How decks are run.

    Attributes:
        scratch: A folder for work in progress, which every worker can reach.
        command: The words that start an outside LAMMPS, or None for the Python module.
        files: What to put beside every deck, by name.
        why_stock: A reason not to try the accelerator.
    """

    scratch: Path
    command: Command | None
    files: Mapping[str, bytes]
    why_stock: str | None = None

    @classmethod
    def for_study(
        cls, study: Study, lammps: str | None, accelerator: Accelerator
    ) -> Callable[[Path], Self]:
        """Check the user's choices, and give the launcher once there is a scratch folder."""
        if accelerator not in get_args(Accelerator):
            raise InputError(f'accelerator is {accelerator!r}. Choose "auto" or "off".')
        why_stock = "it is switched off" if accelerator == "off" else None
        try:
            require_covered(study)
        except UnavailableError as error:
            why_stock = why_stock or str(error)
        command, files = parse_command(lammps), pair_files(study)
        return partial(cls, command=command, files=files, why_stock=why_stock)

    @contextmanager
    def workspace(self, keep_failure_in: Path) -> Iterator[Path]:
        """A new folder to run a deck in. After a `SimulationError` its deck and log are kept."""
        with tempfile.TemporaryDirectory(
            prefix=_prefix(socket.gethostname(), os.getpid()),
            dir=self.scratch,
            ignore_cleanup_errors=True,
        ) as name:
            folder = Path(name)
            (folder / _DESTINATION).write_bytes(os.fsencode(keep_failure_in))
            for file, content in self.files.items():
                (folder / file).write_bytes(content)
            try:
                yield folder
            except WorkerDiedError:
                raise
            except SimulationError as error:
                _check_space(folder)
                raise SimulationError(_keep_failure(error, folder, keep_failure_in)) from None

    def run(self, deck: str, folder: Path) -> Ran:
        """Run a deck to its end. Only for a worker process, as it changes the working folder."""
        plugin, why_stock = (
            (None, self.why_stock) if self.why_stock else _plugin(self.command, self.scratch)
        )
        arguments = stage_deck(deck, folder, plugin)
        if self.command:
            run_command(self.command, arguments, folder)
        else:
            _run_module(arguments, folder)
        log = log_head(folder)
        version = re.search(r"^LAMMPS \((.*)\)", log, re.MULTILINE)
        used = re.search(r"^Accelerator: (.*)", log, re.MULTILINE)
        return Ran(
            version[1] if version else "of unknown version",
            used[1] if used else None,
            why_stock,
            logged_ranks(log),
        )


def workspaces(scratch: Path, host: str, pid: int) -> list[Path]:
    """The folders that a worker is running decks in."""
    return list(scratch.glob(f"{_prefix(host, pid)}*"))


def explain_death(scratch: Path, pid: int, status: int) -> Exception:
    """The error for a worker that died. A crash inside LAMMPS is shown with its deck and log."""
    cause = signal.strsignal(-status) if status < 0 else f"status {status}"
    error: Exception = WorkerDiedError(f"the worker process died ({cause})")
    for folder in workspaces(scratch, socket.gethostname(), pid):
        if -status in CRASH_SIGNALS:
            destination = Path(os.fsdecode((folder / _DESTINATION).read_bytes()))
            crash = SimulationError(f"LAMMPS crashed ({cause})")
            error = SimulationError(_keep_failure(crash, folder, destination))
        shutil.rmtree(folder, ignore_errors=True)
    return error


def _prefix(host: str, pid: int) -> str:
    return f"{host}-{pid}-"


@cache
def _plugin(command: Command | None, scratch: Path) -> tuple[Path | None, str | None]:
    """The plugin, or why there is none. Each worker asks for itself, as processors differ."""
    try:
        return trusted_plugin(command, scratch), None
    except UnavailableError as error:
        return None, str(error)


def _run_module(arguments: list[str], folder: Path) -> None:
    with chdir(folder):
        try:
            lammps = start_lammps(*arguments, "-screen", "none", "-nocite")
        except (ImportError, OSError) as error:
            raise SimulationError(f"the lammps module does not load: {error}") from None
        try:
            lammps.file(DECK)
        except Exception as error:  # LAMMPS raises nothing more specific
            raise SimulationError(str(error).strip()) from None
        finally:
            lammps.close()


def _check_space(folder: Path) -> None:
    """LAMMPS does not notice a full disk, and leaves cut files that look like its own fault."""
    largest = max((path.stat().st_size for path in folder.iterdir()), default=0)
    with (folder / "probe").open("wb") as probe:  # raises the OSError that LAMMPS kept quiet about
        probe.seek(largest)
        probe.write(bytes(1 << 22))
        probe.flush()
        os.fsync(probe.fileno())


def _keep_failure(error: SimulationError, folder: Path, destination: Path) -> str:
    log = LOG if read_lines(folder / LOG) else SCREEN
    tail = "".join(f"\n    {line}" for line in read_lines(folder / log)[-8:])
    cause = str(error).splitlines()[0].split(" (src/")[0]
    fallback = "Run `lmpdrive doctor`, with the same --lammps if you gave one."
    cure = next((cure for sign, cure in _CURES.items() if sign in cause.lower()), fallback)
    for name in (DECK, log):
        if (folder / name).exists():
            write_file(destination / name, (folder / name).read_bytes())
    write_file(destination / MESSAGE, f"{cause}\n{cure}\n")
    return (
        f"{cause}\n  Deck: {destination / DECK}\n"
        + (f"  Log: {destination / log}, which ends:{tail}\n" if tail else "")
        + f"  Likely cure: {cure}"
    )
