"""Running a deck through a command, such as ``mpiexec -n 2 lmp``, in place of the module."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sysconfig
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from lmpdrive.analysis.errors import InputError
from lmpdrive.errors import SimulationError, WorkerDiedError

from .environment import users_environment

Command = tuple[str, ...]

# LAMMPS mangles file names with #, $, * or %, so it only ever sees fixed names in its own folder.
DECK, LOG, SCREEN, PLUGIN = "in.lammps", "log.lammps", "screen.txt", "accelerator.so"

CRASH_SIGNALS = tuple(
    each for each in signal.Signals if each.name[3:] in ("SEGV", "ABRT", "BUS", "FPE", "ILL")
)
_KILL_SIGNALS = tuple(
    each for each in signal.Signals if each.name[3:] in ("KILL", "TERM", "INT", "HUP")
)
_RANK_FLAG = re.compile(r"(?:--?np?|--ntasks)[= ]?(\d+)(?: |$)")
_NO_LAUNCHERS = ("nice", "ionice")  # their -n is a priority
_LOG_HEAD = 1 << 17  # characters, which hold the set-up of any deck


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
    words, program = command or (), ""
    for index, word in enumerate(words):
        if found := _RANK_FLAG.match(" ".join(words[index : index + 2])):
            if program not in _NO_LAUNCHERS:
                return max(int(found[1]), 1)
        elif not (word.startswith("-") or word.isdigit()):
            program = Path(word).name
    return 1


def logged_ranks(log: str) -> int | None:
    """The number of ranks that shared the work. A deck without a box does not show it."""
    grid = re.search(r"(\d+) by (\d+) by (\d+) MPI processor grid", log)
    return int(grid[1]) * int(grid[2]) * int(grid[3]) if grid else None


def log_head(folder: Path) -> str:
    with suppress(FileNotFoundError), (folder / LOG).open(errors="replace") as file:
        return file.read(_LOG_HEAD)
    return ""


def own_lammps() -> Command:
    """The ``lmp`` that pip installed with the module."""
    return tuple(map(str, _own_programs()[:1]))


def runs_own_lammps(command: Command) -> bool:
    programs = filter(None, (shutil.which(word, path=_search_path()) for word in command))
    return any(Path(program).resolve() in _own_programs() for program in programs)


def run_command(command: Command, arguments: list[str], folder: Path) -> None:
    # Our own lmp stands in for the module, and must be found and started as that is.
    environment = dict(os.environ) if command == own_lammps() else users_environment()
    with (folder / SCREEN).open("wb") as screen:
        try:
            code = subprocess.call(
                [*command, "-in", DECK, *arguments],
                cwd=folder,
                env=environment | {"PATH": _search_path()},
                stdin=subprocess.DEVNULL,
                stdout=screen,
                stderr=subprocess.STDOUT,
            )
        except OSError as error:
            raise SimulationError(f"{command[0]} does not start: {error.strerror}") from None
    lines = read_lines(folder / SCREEN)
    _check_ranks(command, lines, folder)
    if code == 0:
        return
    errors = [line for line in lines if line.startswith("ERROR")]
    if errors:
        raise SimulationError(errors[0])
    if crash := _ended_by(code, CRASH_SIGNALS):
        raise SimulationError(f"LAMMPS crashed ({signal.strsignal(crash)})")
    kind = WorkerDiedError if _ended_by(code, _KILL_SIGNALS) else SimulationError
    raise kind(f"{shlex.join(command)} ended with status {code}")


def read_lines(path: Path) -> list[str]:
    return path.read_text(errors="replace").splitlines() if path.exists() else []


def _check_ranks(command: Command, screen: list[str], folder: Path) -> None:
    """Under the launcher of another MPI each copy works alone, and all write to the same files."""
    copies = sum(bool(re.search(r"LAMMPS \(\d+ \w+ \d{4}", line)) for line in screen)
    asked, ran = ranks(command), logged_ranks(log_head(folder))
    if copies > 1:
        fault = f"starts {copies} separate copies of LAMMPS, not {copies} ranks of one"
    elif ran is not None and ran < asked:
        fault = f"asks for {asked} ranks, but LAMMPS ran on {ran}"
    else:
        return
    raise InputError(
        f"--lammps {shlex.join(command)!r} {fault}. That LAMMPS is serial, or built for another "
        "MPI than the launcher. Start it with the launcher of its own MPI, or with none."
    )


@cache
def _own_programs() -> list[Path]:
    """pip's script, and the program that it starts."""
    try:
        files = [file for file in metadata.files("lammps") or () if file.name == "lmp"]
    except metadata.PackageNotFoundError:
        return []
    return [Path(str(file.locate())).resolve() for file in sorted(files, key=str)]


def _search_path() -> str:
    """PATH, and after it the folder where pip put ``lmp`` and ``mpiexec``."""
    return os.pathsep.join([os.environ.get("PATH", os.defpath), sysconfig.get_path("scripts")])


def _ended_by(code: int, signals: tuple[int, ...]) -> int | None:
    """Which of them. Signal n shows as -n, or via a wrapper as 128 + n, 256 - n or n itself."""
    return next((n for n in signals if code in (-n, 128 + n, 256 - n) or code == n > 2), None)
