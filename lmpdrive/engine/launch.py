"""Running one deck in a folder of its own, and explaining it when that fails."""

import os
import shlex
import shutil
import signal
import socket
import subprocess
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path

from lmpdrive.analysis.errors import InputError
from lmpdrive.errors import SimulationError, WorkerDiedError
from lmpdrive.io.output import write_file

from .library import start_lammps

# LAMMPS mangles file names with #, $, * or %, so it only ever sees fixed names in its own folder.
DECK, LOG, SCREEN, MESSAGE = "in.lammps", "log.lammps", "screen.txt", "error.txt"

_KILL_SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_CRASH_SIGNALS = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE)
_DESTINATION = "on-failure"
_SMALLER_STEP = (
    "Lower dynamics.timestep (quench.timestep if this is the quench), or drop the rate if only "
    "the fastest fail. A new time step needs a new run folder."
)
_CURES = {
    "lost atoms": _SMALLER_STEP,
    "non-numeric": _SMALLER_STEP,
    "crashed": _SMALLER_STEP,
    "not finite": _SMALLER_STEP,
    "neighbor list overflow": _SMALLER_STEP,
    "unrecognized pair style": "Check the name in mixture.pair, or give --lammps a build with it.",
    "cannot open": "If the pair style reads a file, list it in mixture.pair_files.",
    "coeff": "Check that mixture.pair gives the coefficients of every pair of types.",
    "pair_": "Check the lines of mixture.pair against the LAMMPS manual.",
    "did not converge": "Raise local_yield.force_tolerance.",
    "restart file": "This LAMMPS may be older than the one that began the run; use that one.",
}


@dataclass(frozen=True)
class Launcher:
    """How decks are run.

    Attributes:
        scratch: A folder for work in progress, which every worker can reach.
        command: The words that start an outside LAMMPS, or None for the Python module.
        files: What to put beside every deck, by name.
    """

    scratch: Path
    command: tuple[str, ...] | None
    files: Mapping[str, bytes]

    @contextmanager
    def workspace(self, keep_failure_in: Path) -> Iterator[Path]:
        """A new folder to run a deck in. After a `SimulationError` its deck and log are kept."""
        with tempfile.TemporaryDirectory(
            prefix=_prefix(os.getpid()), dir=self.scratch, ignore_cleanup_errors=True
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

    def run(self, deck: str, folder: Path) -> None:
        """Run a deck to its end. Only for a worker process, as it changes the working folder."""
        (folder / DECK).write_text(deck)
        if self.command:
            _run_command(self.command, folder)
        else:
            _run_module(folder)


def explain_death(scratch: Path, pid: int, status: int) -> Exception:
    """The error for a worker that died. A crash inside LAMMPS is shown with its deck and log."""
    cause = signal.strsignal(-status) if status < 0 else f"status {status}"
    error: Exception = WorkerDiedError(f"the worker process died ({cause})")
    for folder in scratch.glob(f"{_prefix(pid)}*"):
        if -status in _CRASH_SIGNALS:
            destination = Path(os.fsdecode((folder / _DESTINATION).read_bytes()))
            crash = SimulationError(f"LAMMPS crashed ({cause})")
            error = SimulationError(_keep_failure(crash, folder, destination))
        shutil.rmtree(folder, ignore_errors=True)
    return error


def parse_command(text: str | None) -> tuple[str, ...] | None:
    """The words of ``--lammps``, which no shell sees. Relative paths are made absolute."""
    if text is None:
        return None
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise InputError(f"--lammps {text!r}: {error}") from None
    words = [str(Path(w).absolute()) if os.sep in w and os.path.lexists(w) else w for w in words]
    if not words or not shutil.which(words[0], path=_search_path()):
        raise InputError(
            f'--lammps {text!r} does not start with a program on PATH. Try "lmp" '
            'or "mpiexec -n 2 lmp".'
        )
    return tuple(words)


def ranks(command: tuple[str, ...] | None) -> int:
    """The number of MPI ranks that a command asks for."""
    pairs = zip(command or (), (command or ())[1:], strict=False)
    return next((max(int(n), 1) for flag, n in pairs if flag in ("-n", "-np") and n.isdigit()), 1)


def _prefix(pid: int) -> str:
    return f"{socket.gethostname()}-{pid}-"


def _search_path() -> str:
    """PATH, and after it the folder where pip put ``lmp`` and ``mpiexec``."""
    return os.pathsep.join([os.environ.get("PATH", os.defpath), sysconfig.get_path("scripts")])


def _run_module(folder: Path) -> None:
    with chdir(folder):
        try:
            lammps = start_lammps("-log", LOG, "-screen", "none", "-nocite")
        except (ImportError, OSError) as error:
            raise SimulationError(f"the lammps module does not load: {error}") from None
        try:
            lammps.file(DECK)
        except Exception as error:  # LAMMPS raises nothing more specific
            raise SimulationError(str(error).strip()) from None
        finally:
            lammps.close()


def _run_command(command: tuple[str, ...], folder: Path) -> None:
    with (folder / SCREEN).open("wb") as screen:
        try:
            code = subprocess.call(
                [*command, "-in", DECK, "-log", LOG],
                cwd=folder,
                env=os.environ | {"PATH": _search_path()},
                stdin=subprocess.DEVNULL,
                stdout=screen,
                stderr=subprocess.STDOUT,
            )
        except OSError as error:
            raise SimulationError(f"{command[0]} does not start: {error.strerror}") from None
    if code == 0:
        return
    lines = _lines(folder / SCREEN)
    errors = [line for line in lines if line.startswith("ERROR")]
    if errors:
        raise SimulationError(errors[0])
    if _ended_by(code, _CRASH_SIGNALS):
        raise SimulationError(f"LAMMPS crashed (status {code})")
    kind = WorkerDiedError if _ended_by(code, _KILL_SIGNALS) else SimulationError
    raise kind(f"{shlex.join(command)} ended with status {code}")


def _ended_by(code: int, signals: tuple[int, ...]) -> bool:
    """Signal n shows as -n, or through a wrapper or mpiexec as 128 + n, 256 - n or n itself."""
    return any(code in (-n, 128 + n, 256 - n) or code == n > 2 for n in signals)


def _check_space(folder: Path) -> None:
    """LAMMPS does not notice a full disk, and leaves cut files that look like its own fault."""
    largest = max((path.stat().st_size for path in folder.iterdir()), default=0)
    with (folder / "probe").open("wb") as probe:  # raises the OSError that LAMMPS kept quiet about
        probe.seek(largest)
        probe.write(bytes(1 << 22))
        probe.flush()
        os.fsync(probe.fileno())


def _keep_failure(error: SimulationError, folder: Path, destination: Path) -> str:
    log = LOG if _lines(folder / LOG) else SCREEN
    tail = "".join(f"\n    {line}" for line in _lines(folder / log)[-8:])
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


def _lines(path: Path) -> list[str]:
    return path.read_text(errors="replace").splitlines() if path.exists() else []
