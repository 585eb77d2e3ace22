"""``run.json``: which study a run folder belongs to, and what may change between runs."""

import hashlib
import json
import platform
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from importlib import metadata
from pathlib import Path
from typing import Any

from lmpdrive.analysis.errors import InputError
from lmpdrive.io.output import write_file
from lmpdrive.study import Study
from lmpdrive.study.plan import samples

from .sealed_hdf5 import damage_error, is_intact

FORMAT = 1
_MANIFEST = "run.json"
_PACKAGES = ("lmpdrive", "lammps", "numpy", "scipy", "numba", "freud-analysis", "h5py")

# Each row: study keys, and the folders of a sample whose data depend on them. Any other key only
# adds work or changes the analysis.
_FROZEN = ("micro/*/local-yield",)
_RECORDED = ("micro/*/record", *_FROZEN)
_DEPENDS = (
    (
        (
            "seed",
            "system.particles",
            "system.dimension",
            "system.units",
            "system.*_ratio",
            "system.data_file",
            "mixture.*",
            "scales.*",
            "quench.*",
        ),
        ("quench", "preshear", "flow", "micro", "quasistatic"),
    ),
    (("dynamics.*", "preshear.*"), ("preshear", "flow", "micro")),
    (("micro.approach_strain",), ("micro",)),
    (("micro.transient",), ("micro/*/transient", *_RECORDED)),
    (
        (
            "micro.frame_interval",
            "micro.lag",
            "micro.*cutoff",
            "micro.floor",
            "micro.window_strain",
            "micro.block_sides",
        ),
        _RECORDED,
    ),
    (
        (
            "local_yield.strain_step",
            "local_yield.max_strain",
            "local_yield.force_tolerance",
            "local_yield.stop_fall",
        ),
        _FROZEN,
    ),
    (
        ("quasistatic.strain_step", "quasistatic.force_tolerance", "micro.cutoff", "micro.floor"),
        ("quasistatic",),
    ),
)


@dataclass(frozen=True)
class RunFolder:
    path: Path

    def study(self) -> Study:
        """The study of the last run in this folder."""
        return Study.from_resolved(self._manifest()["study"])

    def check_usable(self, study: Study) -> None:
        """Refuse a folder that holds other things, or data that the study contradicts."""
        if not self.path.exists():
            return
        if not self.path.is_dir():
            raise InputError(f"{self.path} is a file. Choose a new or empty folder for the run.")
        if (self.path / _MANIFEST).exists():
            self._check_conflicts(study)
        elif any(not entry.name.startswith(".") for entry in self.path.iterdir()):
            raise InputError(
                f"{self.path} is not empty and has no {_MANIFEST}, so it is not a run folder. "
                "Choose a new or empty one."
            )

    def damaged(self) -> Iterator[Path]:
        """The stored files that no longer match their checksums."""
        for path in sorted(self.path.glob("rho*/**/*.h5")):
            with suppress(FileNotFoundError):  # a checkpoint that a live run has moved on from
                if not is_intact(path.read_bytes()):
                    yield path

    def verify(self) -> None:
        for path in self.damaged():
            raise damage_error(path)

    def write_manifest(self, study: Study, lammps: tuple[str, ...] | None) -> None:
        stored = self._manifest() if (self.path / _MANIFEST).exists() else {}
        setup = {
            "python": platform.python_version(),
            "machine": f"{platform.system()} {platform.machine()}",
            "lammps_command": list(lammps) if lammps else None,
            **{name: _version(name) for name in _PACKAGES},
        }
        setups = stored.get("versions", [])
        manifest = {
            "format": FORMAT,
            "study": study.model_dump(mode="json"),
            "files": _file_digests(study),
            "seeds": stored.get("seeds", {}) | {s.path: s.seed(study) for s in samples(study)},
            "versions": setups if setup in setups else [*setups, setup],
            "ran": stored.get("ran", []),
        }
        self._write(manifest)

    def record_ran(self, ran: dict[str, Any]) -> None:
        """Add to the list of all that have run decks for this folder."""
        manifest = self._manifest()
        if ran not in manifest["ran"]:
            self._write(manifest | {"ran": [*manifest["ran"], ran]})

    def _write(self, manifest: dict[str, Any]) -> None:
        write_file(self.path / _MANIFEST, json.dumps(manifest, indent=2) + "\n")

    def _manifest(self) -> dict[str, Any]:
        path = self.path / _MANIFEST
        if not path.is_file():
            raise InputError(f"{self.path} is not a run folder: it has no {_MANIFEST}.")
        try:
            manifest: dict[str, Any] = json.loads(path.read_bytes())
            newer = manifest["format"] > FORMAT
            if not newer:
                Study.from_resolved(manifest["study"])
                dict(manifest["files"])
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} is damaged ({error}). Restore it from a backup.") from None
        if newer:
            raise InputError(
                f"{self.path} has format {manifest['format']}, and this lmpdrive reads up to "
                f"{FORMAT}. Upgrade lmpdrive."
            )
        return manifest

    def _check_conflicts(self, study: Study) -> None:
        old = _flat(self.study()) | self._manifest()["files"]
        new = _flat(study) | _file_digests(study)
        conflicts: list[str] = []
        folders: dict[str, None] = {}
        for patterns, places in _DEPENDS:
            keys = [k for k in new if new[k] != old[k] and any(fnmatchcase(k, p) for p in patterns)]
            filled = [p for p in places if keys and any(self.path.glob(f"rho*/{p}/**/*.h5"))]
            conflicts += keys if filled else []
            folders |= dict.fromkeys(f"rho*/{place}" for place in filled)
        if conflicts:
            lines = "".join(
                f"  {key} is {json.dumps(new[key])}, but the stored data have "
                f"{json.dumps(old[key])}\n"
                for key in dict.fromkeys(conflicts)
            )
            raise InputError(
                f"the study conflicts with the data in {self.path}:\n{lines}Nothing was changed. "
                "Restore these keys, run in a new folder, or give up those data by deleting "
                f"{', '.join(folders)}."
            )


def _flat(study: Study) -> dict[str, Any]:
    keys = study.model_dump(mode="json")
    sections = {name: section for name, section in keys.items() if isinstance(section, dict)}
    return {"seed": study.seed} | {
        f"{name}.{key}": value
        for name, section in sections.items()
        for key, value in section.items()
    }


def _file_digests(study: Study) -> dict[str, Any]:
    """The user's files are known by their content, so they may move but not change."""

    def digest(path: str) -> str:
        return "sha256:" + hashlib.sha256(Path(path).read_bytes()).hexdigest()[:16]

    return {
        "system.data_file": study.system.data_file and digest(study.system.data_file),
        "mixture.pair_files": [digest(path) for path in study.mixture.pair_files],
    }


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
