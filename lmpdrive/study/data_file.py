"""A user's data file, or the last frame of a dump, as the start of a study."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lmpdrive.analysis.errors import InputError
from lmpdrive.io.trajectories.configuration import read_configuration


def keys_from_data_file(
    path: str, system: Mapping[str, Any], mixture: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The sections ``system`` and ``mixture``, completed with what the file says."""
    data, _ = read_configuration(path)
    frame, count = data.frame, len(data.frame.ids)
    if frame.box.dimension != 2:
        raise InputError(f"{path} is 3D, and this needs a 2D configuration, with one z for all")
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
    masses = np.ones(data.atom_types) if data.masses is None else data.masses
    density = float(f"{count / frame.box.volume:.6g}")
    lx, ly = np.diag(frame.box.vectors).tolist()
    fixed = {"particles": count, "aspect_ratio": lx / ly}
    shares = {"fractions": fractions.tolist()}
    for name, given, found in (("system", system, fixed), ("mixture", mixture, shares)):
        for key, value in found.items():
            if key in given and not _agree(given[key], value):
                raise InputError(
                    f"{name}.{key} is {given[key]}, but {path} has {value}; leave it out"
                )
    return (
        {"densities": [density], **system, **fixed, "data_file": path},
        {"masses": [float(mass) for mass in masses], **mixture, **shares},
    )


def _agree(given: Any, found: Any) -> bool:
    """Up to the rounding of a share, as in 0.65 for 166 of 256."""
    try:
        return np.shape(given) == np.shape(found) and np.allclose(given, found, rtol=0, atol=0.01)
    except (TypeError, ValueError):
        return False
