"""The keys that a study leaves out: its preset's, scaled to its material, and then its glass's.

A faulty key is passed over here, and is reported when the whole study is checked.
"""

import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import reduce
from importlib import resources
from math import log, pi, sqrt
from typing import Any, Literal, TypeVar, get_args

import numpy as np
from pydantic import TypeAdapter, ValidationError

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.scales import length_factor, standard_lengths, typical_spacing

from . import sections
from .glasses import GLASSES, Glass, Keys
from .units import UNITS

Preset = Literal["demo", "workstation", "paper"]
PRESETS: tuple[str, ...] = get_args(Preset)

S = TypeVar("S", bound=sections.Section)

_SECTIONS: dict[str, type[sections.Section]] = {
    "quench": sections.Quench,
    "dynamics": sections.Dynamics,
    "preshear": sections.Preshear,
    "flow": sections.Flow,
    "micro": sections.Micro,
    "local_yield": sections.LocalYield,
    "quasistatic": sections.Quasistatic,
    "analysis": sections.Analysis,
}
_TIMES = (
    "quench.melt_time",
    "quench.cooling_time",
    "quench.timestep",
    "dynamics.timestep",
    "dynamics.damping_time",
    "micro.frame_interval",
    "micro.lag",
    "analysis.diffusion_times",
)
_RATES = ("preshear.rate", "flow.rates", "micro.rate")
_FORCES = ("local_yield.force_tolerance", "quasistatic.force_tolerance")


def with_defaults(keys: Keys, spacing: float | None = None) -> Keys:
    """The user's keys over all others. ``spacing`` is the neighbour distance in their data file."""
    in_3d = _section(keys, "system").get("dimension") == 3
    keys = {"glass": "kob-andersen-3d" if in_3d else "kob-andersen-2d"} | keys
    glass = GLASSES.get(str(keys["glass"]), Glass())
    preset = _preset(keys.get("preset"))
    own = _merged(glass.keys, {} if preset else glass.demo)
    material = _material(_merged(preset, own, keys), keys, glass)
    system = _valid(sections.System, material["system"])
    scales = _scales(material, keys, system, spacing)
    base = _merged(preset, _scaled(preset, scales, system), own)
    merged = _merged(base, keys, {"scales": scales.model_dump()}, material)
    if "rates" in (flow := _section(keys, "flow")):
        merged["flow"] = _strains_for(flow["rates"], _valid(sections.Flow, base["flow"])) | flow
    return _merged(merged, {"scales": keys.get("scales", {})})


def _preset(name: object) -> Keys:
    if name not in PRESETS[1:]:
        return {}
    return tomllib.loads(resources.files(__package__).joinpath(f"{name}.toml").read_text("utf-8"))


def _section(keys: Keys, name: str) -> Keys:
    return dict(keys[name]) if isinstance(keys.get(name), Mapping) else {}


def _merged(*layers: Keys) -> Keys:
    def over(lower: Keys, upper: Keys) -> Keys:
        return lower | {
            name: _section(lower, name) | dict(value) if isinstance(value, Mapping) else value
            for name, value in upper.items()
        }

    return reduce(over, layers, {})


def _valid(kind: type[S], keys: Any) -> S:
    try:
        return kind.model_validate(keys)
    except ValidationError:
        return kind()


def _material(merged: Keys, given: Keys, glass: Glass) -> Keys:
    """The sections ``system`` and ``mixture``, with the keys that follow from others."""
    system, mixture = merged.get("system", {}), merged.get("mixture", {})
    if isinstance(system, dict) and isinstance(mixture, dict):
        if glass.cutoff_in_sigmas and "cutoff" not in mixture:
            with suppress(ValidationError):
                sigma = mixture.get("sigma", sections.Mixture().sigma)
                rows = TypeAdapter(sections.Matrix).validate_python(sigma)
                mixture["cutoff"] = [_times(row, glass.cutoff_in_sigmas, 12) for row in rows]
        chosen = _section(given, "system")
        if "densities" in chosen and "packing_fractions" not in chosen:
            system["packing_fractions"] = []
        with suppress(ValidationError):
            checked = sections.System(**system), sections.Mixture(**mixture)
            if checked[0].packing_fractions:
                system["densities"] = _densities(*checked, given="densities" in chosen)
    return {"system": system, "mixture": mixture}


def _densities(system: sections.System, mixture: sections.Mixture, *, given: bool) -> list[float]:
    if not (diameters := mixture.diameters()):
        raise InputError(
            "system.packing_fractions needs particles with diameters, which only harmonic/cut "
            "gives; use system.densities"
        )
    volumes = pi / (2 * system.dimension) * np.array(diameters) ** system.dimension
    densities: list[float] = _times(system.packing_fractions, 1 / (volumes @ mixture.fractions), 6)
    if given and _times(system.densities, 1, 4) != _times(densities, 1, 4):
        raise InputError(
            f"system.packing_fractions stand for the densities {densities}, but system.densities "
            f"is {list(system.densities)}; give only one of the two"
        )
    return densities


def _scales(
    material: Keys, given: Keys, system: sections.System, spacing: float | None
) -> sections.Scales:
    """The glass's, or those that the particles' distance and mass suggest; and then the user's."""
    found = _section(GLASSES.get(str(given["glass"]), Glass()).keys, "scales")
    chosen, units, dimension = _section(given, "scales"), UNITS[system.units], system.dimension
    if system.units == "lj":
        if spacing and dimension == 3:
            found["length"] = length_factor(spacing, dimension)
        return _valid(sections.Scales, found | chosen)
    _require_own_material(given, system.units)
    spacing = spacing or typical_spacing(system.densities[0], dimension)
    found = {"length": length_factor(spacing, dimension, reduced=False), "energy": units.bond}
    scales = _valid(sections.Scales, found | chosen)
    mass = _valid(sections.Mixture, material["mixture"]).mean_mass()
    time = _times(scales.length, sqrt(mass * units.kinetic / scales.energy), 1)
    return _valid(sections.Scales, found | {"time": time} | chosen)


def _require_own_material(given: Keys, units: str) -> None:
    system, mixture = _section(given, "system"), _section(given, "mixture")
    needs = {
        "mixture.pair": mixture.get("pair") or {"epsilon", "sigma", "cutoff"} <= mixture.keys(),
        "mixture.masses": "masses" in mixture,
        "system.data_file (or system.dimension and system.densities)": "dimension" in system
        and ("densities" in system or "packing_fractions" in system),
    }
    if lacking := [key for key, there in needs.items() if not there]:
        raise InputError(
            f'system.units = "{units}" needs {" and ".join(lacking)}: the standard glasses are in '
            "Lennard-Jones units"
        )


def _scaled(preset: Keys, scales: sections.Scales, system: sections.System) -> Keys:
    """The keys of the preset that have a unit."""
    keys = {name: kind(**preset.get(name, {})).model_dump() for name, kind in _SECTIONS.items()}
    scaled: Keys = {name: {} for name in keys}
    for paths, factor, digits in (
        (_TIMES, scales.time, 12),
        (_RATES, 1 / scales.time, 2),
        (_FORCES, scales.force, 1),
        (("quench.temperature",), scales.energy / UNITS[system.units].boltzmann, 2),
    ):
        for name, key in (path.split(".") for path in paths):
            scaled[name][key] = _times(keys[name][key], factor, digits)
    for key, value in asdict(standard_lengths(system.dimension, scales.length)).items():
        scaled["micro" if key in keys["micro"] else "analysis"][key] = value
    return scaled


def _times(value: Any, factor: float, digits: int) -> Any:
    """A number or each of several, multiplied and rounded to significant digits."""
    if isinstance(value, list | tuple):
        return [_times(each, factor, digits) for each in value]
    return float(f"{value * factor:.{digits}g}")


def _strains_for(rates: Any, preset: sections.Flow) -> Keys:
    """For rates of the user's own, the preset's strains at its nearest rates."""
    try:
        rates = sections.Flow(rates=rates, strain=(1.0,)).rates
    except ValidationError:
        return {}
    nearest = [min(preset.points(), key=lambda point: abs(log(point[0] / r))) for r in rates]
    return {"transient": [point[1] for point in nearest], "strain": [point[2] for point in nearest]}
