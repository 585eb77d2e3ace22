"""The two environments: a clean one for workers and the module, and the user's for a command."""

import json
import os
import sys
from pathlib import Path

from lmpdrive.io.output import is_writable

_USERS_VALUES = "LMPDRIVE_USERS_VALUES"
_FOR_WORKERS = {
    "OPENBLAS_NUM_THREADS": "1",  # threads fight with other workers, and change the last digits
    "MPLBACKEND": "Agg",  # freud imports matplotlib, and a notebook's backend is of no use here
}
# With these a launcher tells a process which rank it is. A LAMMPS that inherits them takes itself
# for that rank, and dies on a connection that it does not have.
_OF_A_LAUNCHER = ("PMI_", "PMIX_", "OMPI_COMM_WORLD_", "OMPI_MCA_ess", "OMPI_MCA_orte_", "HYDI_")
_RANK = ("PMI_RANK", "PMI_ID", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")


def worker_environment(scratch: Path) -> dict[str, str]:
    """What a worker starts with. It remembers the user's own values, for `users_environment`."""
    ours = _FOR_WORKERS | {"PYTHONPATH": _import_path()}
    if not _matplotlib_has_folders():
        # Else each worker would complain, and leave a temporary folder behind.
        ours["MPLCONFIGDIR"] = str(scratch / "matplotlib")
    users = {name: os.environ.get(name) for name in ours}
    if not any(name in os.environ for name in _RANK):  # then they are settings, for a launcher
        users |= {name: v for name, v in os.environ.items() if name.startswith(_OF_A_LAUNCHER)}
    clean = {name: v for name, v in os.environ.items() if not name.startswith(_OF_A_LAUNCHER)}
    return clean | ours | {_USERS_VALUES: json.dumps(users)}


def users_environment() -> dict[str, str]:
    """The environment that lmpdrive was started in, less its place among a launcher's ranks."""
    restored = os.environ | json.loads(os.environ.get(_USERS_VALUES, "{}")) | {_USERS_VALUES: None}
    return {name: value for name, value in restored.items() if value is not None}


def _import_path() -> str:
    """This process's import path without the user's folder, so a worker runs the same lmpdrive."""
    own = Path(__file__).resolve().parents[2]
    users = {Path.cwd().resolve(), Path(sys.path[0]).resolve()} - {own}
    folders = (Path(entry).resolve() for entry in sys.path)
    return os.pathsep.join(str(folder) for folder in folders if folder not in users)


def _matplotlib_has_folders() -> bool:
    if chosen := os.environ.get("MPLCONFIGDIR"):
        return is_writable(Path(chosen))
    home = Path(os.environ.get("HOME") or os.devnull)
    usual = {"XDG_CONFIG_HOME": home / ".config", "XDG_CACHE_HOME": home / ".cache"}
    return all(is_writable(Path(os.environ.get(k) or usual[k], "matplotlib")) for k in usual)
