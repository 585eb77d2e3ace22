"""Running a deck through a command, such as ``mpiexec -n 2 lmp``, in place of the module."""

import os
import shlex
import shutil
import signal
import subprocess
import sysconfig
from importlib import metadata
from pathlib import Path

from lmpdrive.analysis.errors import InputError
from lmpdrive.errors import SimulationError, WorkerDiedError

Command = tuple[str, ...]

# LAMMPS mangles file names with #, $, * or %, so it only ever sees fixed names in its own folder.
DECK, LOG, SCREEN, PLUGIN = "in.lammps", "log.lammps", "screen.txt", "accelerator.so"

CRASH_SIGNALS = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGILL)
_KILL_SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


def stage_deck(deck: str, folder: Path, plugin: Path | None) -> list[str]:
    """Put the deck and the plugin into the folder, and give the arguments that LAMMPS needs."""
    (folder / DECK).write_text(deck)
    if plugin and not (folder / PLUGIN).exists():
        shutil.copyfile(plugin, folder / PLUGIN)
    return ["-log", LOG, *(["-var", "accelerator", "on"] if plugin else [])]


def parse_command(text: str | None) -> Command | None:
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


def ranks(command: Command | None) -> int:
    """The number of MPI ranks that a command asks for."""
    pairs = zip(command or (), (command or ())[1:], strict=False)
    return next((max(int(n), 1) for flag, n in pairs if flag in ("-n", "-np") and n.isdigit()), 1)


def own_lammps() -> Command:
    """The ``lmp`` that pip installed with the module."""
    return (str(_own_programs()[0]),)


def runs_own_lammps(command: Command) -> bool:
    programs = filter(None, (shutil.which(word, path=_search_path()) for word in command))
    return any(Path(program).resolve() in _own_programs() for program in programs)


def run_command(command: Command, arguments: list[str], folder: Path) -> None:
    with (folder / SCREEN).open("wb") as screen:
        try:
            code = subprocess.call(
                [*command, "-in", DECK, *arguments],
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
    lines = read_lines(folder / SCREEN)
    errors = [line for line in lines if line.startswith("ERROR")]
    if errors:
        raise SimulationError(errors[0])
    if crash := _ended_by(code, CRASH_SIGNALS):
        raise SimulationError(f"LAMMPS crashed ({signal.strsignal(crash)})")
    kind = WorkerDiedError if _ended_by(code, _KILL_SIGNALS) else SimulationError
    raise kind(f"{shlex.join(command)} ended with status {code}")


def read_lines(path: Path) -> list[str]:
    return path.read_text(errors="replace").splitlines() if path.exists() else []


def _own_programs() -> list[Path]:
    """pip's script, and the program that it starts."""
    files = [file for file in metadata.files("lammps") or () if file.name == "lmp"]
    return [Path(str(file.locate())).resolve() for file in sorted(files, key=str)]


def _search_path() -> str:
    """PATH, and after it the folder where pip put ``lmp`` and ``mpiexec``."""
    return os.pathsep.join([os.environ.get("PATH", os.defpath), sysconfig.get_path("scripts")])


def _ended_by(code: int, signals: tuple[int, ...]) -> int | None:
    """Which of them. Signal n shows as -n, or via a wrapper as 128 + n, 256 - n or n itself."""
    return next((n for n in signals if code in (-n, 128 + n, 256 - n) or code == n > 2), None)
