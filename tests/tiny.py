"""A study that runs the whole chain in real LAMMPS in a few seconds."""

import json

from lmpdrive import Study

AWKWARD_NAME = "run é $HOME #1 *50% [a]"
KEYS = {
    "system": {"particles": 256, "densities": [1.2]},
    "quench": {"melt_time": 4, "cooling_time": 2},
    "dynamics": {"timestep": 0.0125, "drag": "viscous"},
    "preshear": {"rate": 0.03, "strain": 0.9},
    "flow": {"rates": [0.1, 0.03, 0.01], "strain": 1.9, "transient": 0.1},
    "micro": {"rate": 2e-4, "strain": 0.09, "approach_strain": 0.04, "transient": 0.004},
    "local_yield": {"blocks": 8, "strain_step": 0.004},
    "analysis": {"diffusion_times": [8, 32]},
}
# Changes with which a run of ``only="flow"`` is over at once.
BRIEF = {
    "quench": {"melt_time": 0.5, "cooling_time": 0.5},
    "preshear": {"strain": 0.02},
    "flow": {"rates": [0.1], "strain": 0.05, "transient": 0},
}


def tiny_keys(**changes):
    changed = {k: KEYS.get(k, {}) | v if isinstance(v, dict) else v for k, v in changes.items()}
    return KEYS | changed


def tiny_study(**changes):
    return Study(**tiny_keys(**changes))


def tiny_file(folder, **changes):
    lines = []
    for name, value in tiny_keys(**changes).items():
        items = (
            {f"{name}.{k}": v for k, v in value.items()}
            if isinstance(value, dict)
            else {name: value}
        )
        lines += [f"{key} = {json.dumps(item)}\n" for key, item in items.items()]
    (folder / "study.toml").write_text("".join(lines))
    return folder / "study.toml"


def stored_files(folder):
    """When each segment and batch of blocks was written."""
    files = (path for path in folder.glob("rho*/**/*.h5") if "checkpoint" not in path.name)
    return {path.relative_to(folder).as_posix(): path.stat().st_mtime_ns for path in files}
