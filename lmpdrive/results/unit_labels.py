"""The unit of each result, for the labels of tables and figures."""

from collections.abc import Iterable
from dataclasses import dataclass

from lmpdrive.study.units import UNITS

from .model import ResultSet

_KEYS = {
    "{stress}": (
        "stress",
        "yield_stress",
        "micro_stress",
        "shear_modulus",
        "local_yield_stress",
        "threshold_spread",
        "local_modulus",
        "stress_drop",
        "onset_stress",
        "onset_drop",
        "flow_stress",
        "peak_stress",
        "mean_drop",
        "drop",
    ),
    "{stress} √{time}": ("prefactor",),
    "{squared_stress}/{time}": ("stress_diffusion",),
    "GPa {length}³": ("size", "dissipated_energy"),
    "{length}": ("event_size", "block_side", "x", "y", "z"),
    "{length}²": ("d2min",),
    "1/{length}{power}": ("density",),
    "{time}": ("event_duration", "time"),
    "1/{time}": ("rate", "micro_rate", "activity_rate", "onset_rate"),
    "{squared_stress}": ("stress_variance",),
}
_FORMULAS = {key: formula for formula, keys in _KEYS.items() for key in keys}


@dataclass(frozen=True)
class UnitLabels:
    """For one of `UNITS`. Lennard-Jones units go unlabelled."""

    system: str = "lj"
    dimension: int = 2

    def unit(self, key: str) -> str:
        """Empty for a pure number. In 2D a stress is an energy per area."""
        if self.system == "lj":
            return ""
        units, flat = UNITS[self.system], self.dimension == 2
        return _FORMULAS.get(key, "").format(
            stress=units.stress + f" {units.length}" * flat,
            squared_stress=f"{units.stress}²" + f" {units.length}²" * flat,
            length=units.length,
            time=units.time,
            power="²" if flat else "³",
        )

    def label(self, text: str, key: str) -> str:
        return f"{text} ({unit})" if (unit := self.unit(key)) else text

    def __str__(self) -> str:
        if self.system == "lj":
            return "In simulation units."
        stress, length, time = map(self.unit, ("stress", "x", "time"))
        return f"Stresses are in {stress}, lengths in {length} and times in {time}."


def unit_labels(runs: Iterable[ResultSet]) -> UnitLabels:
    """Those that the runs have in common, and else none."""
    systems = (run.settings.get("system", {}) for run in runs)
    found = {UnitLabels(each.get("units", "lj"), each.get("dimension", 2)) for each in systems}
    return found.pop() if len(found) == 1 else UnitLabels()
