"""A user's data file, or the last frame of a dump, as the start of a study."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.scales import neighbor_distance
from lmpdrive.io.trajectories.configuration import read_configuration


def keys_from_data_file(
    path: str, system: Mapping[str, Any], mixture: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any], float]:
    """The sections ``system`` and ``mixture`` as the file completes them, and its spacing."""
    data, _ = read_configuration(path)
    frame, count = data.frame, len(data.frame.ids)
    if data.has_topology or data.atom_style != "atomic":
        raise InputError(
            f"{path} has atom style {data.atom_style}, but only pair forces between point "
            "particles are simulated; write it with atom_style atomic"
        )
    if data.atom_types != 2 and not (mixture.get("pair") or "epsilon" in mixture):
        raise InputError(
            f"{path} has {data.atom_types} atom types and the default mixture has 2; "
            "give your own pair_style and pair_coeff lines"
        )
    assert frame.types is not None
    fractions = np.bincount(frame.types, minlength=data.atom_types + 1)[1:] / count
    masses = data.masses or ((1.0,) * data.atom_types if system.get("units", "lj") == "lj" else ())
    density = float(f"{count / frame.box.volume:.6g}")
    lx, ly, *depths = np.diag(frame.box.vectors).tolist()
    fixed = {"dimension": frame.box.dimension, "particles": count, "aspect_ratio": lx / ly}
    if depths:
        fixed["depth_ratio"] = depths[0] / ly
    shares = {"fractions": fractions.tolist()}
    for name, given, found in (("system", system, fixed), ("mixture", mixture, shares)):
        for key, value in found.items():
            if key in given and not _agree(given[key], value):
                raise InputError(
                    f"{name}.{key} is {given[key]}, but {path} has {value}; leave it out"
                )
    densities = {} if system.get("packing_fractions") else {"densities": [density]}
    return (
        {**densities, **system, **fixed, "data_file": path},
        ({"masses": [float(mass) for mass in masses]} if masses else {}) | {**mixture, **shares},
        neighbor_distance(frame),
    )


def _agree(given: Any, found: Any) -> bool:
    """Up to the rounding of a share, as in 0.65 for 166 of 256."""
    try:
        return np.shape(given) == np.shape(found) and np.allclose(given, found, rtol=0, atol=0.01)
    except (TypeError, ValueError):
        return False
