"""Compiling the plugin once for each source, LAMMPS build and processor."""

import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from lmpdrive.engine.command import PLUGIN, Command
from lmpdrive.io.output import PARTIAL_SUFFIX, write_file
from lmpdrive.storage.lock import locked

from .check import check_plugin
from .coverage import UnavailableError, lammps_build

SOURCE = Path(__file__).with_name("plugin")
_FLAGS = (
    "-std=c++17",
    "-O3",
    "-mcpu=native" if platform.machine() in ("aarch64", "arm64", "ppc64le") else "-march=native",
    "-ffp-contract=fast",
    "-fno-math-errno",
    "-fno-tree-vectorize",  # the vectors are written out, and the compiler's own are slower
    "-fvisibility-inlines-hidden",
    "-fPIC",
    "-shared",
    *(("-undefined", "dynamic_lookup") if sys.platform == "darwin" else ()),
)
_LONGEST_BUILD_SECONDS = 300


def trusted_plugin(command: Command | None, scratch: Path) -> Path:
    """The compiled plugin, which has passed its check in the LAMMPS that ``command`` starts.

    It is kept in the user's cache, or in ``scratch`` if that cannot be written to. It is always
    built in ``scratch``, so that a build that is killed leaves nothing in the cache.

    Raises:
        UnavailableError: If it does not fit this LAMMPS, does not compile, or fails the check.
    """
    build, headers = lammps_build(command)
    sources = [path.read_bytes() for path in sorted(SOURCE.iterdir())]
    choices = [os.environ.get(name, "") for name in ("CXX", "CXXFLAGS")]
    name = _digest(sources, _FLAGS, choices, build, _processor())
    try:
        return _cached(cache_folder() / name, command, headers, scratch)
    except (OSError, RuntimeError):  # the second if there is no home at all
        return _cached(scratch / f"accelerator-{name}", command, headers, scratch)


def cache_folder() -> Path:
    chosen = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (chosen if chosen.is_absolute() else Path.home() / ".cache") / "lmpdrive"


def compile_plugin(target: Path, headers: list[Path], flags: list[str]) -> None:
    compiler = _words("CXX") or [next(filter(shutil.which, ("c++", "g++", "clang++")), "")]
    if not shutil.which(compiler[0]):
        raise UnavailableError("there is no C++ compiler. Install one, or name it in CXX")
    includes = [word for folder in headers for word in ("-isystem", str(folder))]
    try:
        done = subprocess.run(
            [*compiler, *_FLAGS, *flags, *includes, SOURCE / "plugin.cpp", "-o", target],
            env=os.environ | {"TMPDIR": str(target.parent)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_LONGEST_BUILD_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise UnavailableError(f"the compiler does not run ({type(error).__name__})") from None
    if done.returncode or not target.exists():
        errors = [line for line in done.stderr.splitlines() if "error" in line.lower()]
        cause = (
            errors[0].strip().removeprefix(f"{SOURCE}{os.sep}")[:160]
            if errors
            else f"status {done.returncode}"
        )
        raise UnavailableError(f"`{shlex.join(compiler)}` does not compile it ({cause})")


def _cached(folder: Path, command: Command | None, headers: list[Path], scratch: Path) -> Path:
    library = folder / PLUGIN

    def seal() -> Path:
        """A file that exists if this very library has passed the check under this command."""
        return folder / f"checked-{_digest(library.read_bytes(), command)}"

    def is_trusted() -> bool:
        return library.exists() and seal().exists()

    if not is_trusted():
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with _one_at_a_time(folder):
            if not is_trusted():
                for leftover in folder.glob(f".*{PARTIAL_SUFFIX}"):
                    leftover.unlink(missing_ok=True)
                write_file(library, _built(command, headers, scratch))
                seal().touch()
    return library


def _built(command: Command | None, headers: list[Path], scratch: Path) -> bytes:
    scratch.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="build-", dir=scratch) as name:
        library = Path(name, PLUGIN)
        compile_plugin(library, headers, _words("CXXFLAGS"))
        check_plugin(library, command)
        return library.read_bytes()


@contextmanager
def _one_at_a_time(folder: Path) -> Iterator[None]:
    """The lock only saves work, so a file system without locks goes on without it."""
    if not os.access(folder, os.W_OK):
        raise PermissionError(folder)
    with ExitStack() as stack:
        with suppress(TimeoutError):
            stack.enter_context(locked(folder / "lock", _LONGEST_BUILD_SECONDS))
        yield


def _words(variable: str) -> list[str]:
    try:
        return shlex.split(os.environ.get(variable, ""))
    except ValueError as error:
        raise UnavailableError(f"{variable} does not read as a command line: {error}") from None


def _processor() -> list[str]:
    """Its model and instructions. The nodes of a cluster share a home folder, but not these."""
    if sys.platform == "darwin":
        return [subprocess.getoutput("sysctl -n machdep.cpu.brand_string")]
    lines = []
    with suppress(OSError):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    wanted = ("model", "cpu family", "flags", "Features", "CPU part", "isa")
    return sorted({line for line in lines if line.startswith(wanted)}) or [platform.node()]


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
