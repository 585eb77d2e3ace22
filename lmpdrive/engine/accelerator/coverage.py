"""Which studies, and which LAMMPS, the plugin is made for."""

from importlib import metadata, util
from pathlib import Path

from lmpdrive.engine.command import Command, runs_own_lammps
from lmpdrive.study import Study

PAIR_STYLES = ("lj/cut", "lj/smooth", "harmonic/cut")
MAX_TYPES = 7
_SUFFIX_FLAGS = {"-sf", "-suffix", "-k", "-kokkos", "-pk", "-package"}


class UnavailableError(Exception):
    """The accelerator cannot be used. The message says why, in one line."""


def require_covered(study: Study) -> None:
    mixture = study.mixture
    styles = [line.split()[1] for line in mixture.pair if line.split()[0] == "pair_style"]
    if other := [style for style in styles if style not in PAIR_STYLES]:
        raise UnavailableError(f"it covers {', '.join(PAIR_STYLES)}, and not {other[0]}")
    if len(mixture.masses) > MAX_TYPES:
        raise UnavailableError(f"it covers at most {MAX_TYPES} types of particles")


def lammps_build(command: Command | None) -> tuple[str, list[Path]]:
    """What tells this build of LAMMPS from others, and the folders with its headers."""
    if command and _SUFFIX_FLAGS.intersection(command):
        raise UnavailableError("--lammps chooses an accelerator package of its own")
    module = util.find_spec("lammps")
    headers = [_installed("lammps", "pair.h"), _installed("mpich", "mpi.h")]
    folders = [Path(str(header.locate())).resolve().parent for header in headers]
    is_wheel = (
        module and module.origin and Path(module.origin).resolve().parent in folders[0].parents
    )
    if not is_wheel or (command and not runs_own_lammps(command)):
        raise UnavailableError("it is built for the LAMMPS that pip installed, and this is another")
    files = (file for name in ("lammps", "mpich") for file in metadata.files(name) or ())
    hashes = [file.hash.value for file in files if file.hash and file.name.startswith("lib")]
    return " ".join([metadata.version("lammps"), *sorted(hashes)]), folders


def _installed(distribution: str, header: str) -> metadata.PackagePath:
    try:
        return next(file for file in metadata.files(distribution) or () if file.name == header)
    except (metadata.PackageNotFoundError, StopIteration):
        raise UnavailableError(
            f"it needs {header} from pip's package {distribution}, and this LAMMPS is another"
        ) from None
