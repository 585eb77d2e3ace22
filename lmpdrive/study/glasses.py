"""The standard glasses, as the keys that each sets. docs/glasses.md says how they were chosen."""

from dataclasses import dataclass, field
from math import pi, sin, sqrt
from typing import Any, Literal

GlassName = Literal["kob-andersen-2d", "kob-andersen-3d", "lancon-billard", "harmonic-2d"]
Keys = dict[str, Any]


@dataclass(frozen=True)
class Glass:
    """What a glass changes in a preset, once that is scaled by the ``scales`` among its keys.

    Attributes:
        forces: Its forces in words, which say what the types are.
        keys: Study keys by section, for every preset.
        demo: More of them for the demo, which must stay short.
        cutoff_in_sigmas: If given, the cutoff of each pair is this multiple of its σ.
    """

    forces: str = "the Kob–Andersen mixture, with type 1 as A"
    keys: Keys = field(default_factory=dict)
    demo: Keys = field(default_factory=dict)
    cutoff_in_sigmas: float | None = None


_LARGE = (1 + sqrt(5)) / (5 + sqrt(5))

GLASSES: dict[str, Glass] = {
    "kob-andersen-2d": Glass(),
    "kob-andersen-3d": Glass(
        keys={
            "system": {"dimension": 3, "densities": [1.2]},
            "mixture": {"fractions": [0.8, 0.2]},
        },
        demo={
            "system": {"particles": 2048},
            "flow": {"strain": [3.0, 2.0, 1.5, 0.9, 0.6]},
            "micro": {"strain": 0.4},
            "local_yield": {"blocks": 135},
        },
        cutoff_in_sigmas=2.5,
    ),
    "lancon-billard": Glass(
        "the Lançon–Billard mixture, with type 1 as the small one",
        keys={
            "system": {"densities": [1.02435]},
            "mixture": {
                "fractions": [1 - _LARGE, _LARGE],
                "style": "lj/smooth",
                "epsilon": [[0.5, 1.0], [1.0, 0.5]],
                "sigma": [[2 * sin(pi / 10), 1.0], [1.0, 2 * sin(pi / 5)]],
            },
        },
    ),
    "harmonic-2d": Glass(
        "harmonic discs, with type 1 as the small one",
        keys={
            "system": {"packing_fractions": [0.9]},
            "mixture": {
                "fractions": [0.5, 0.5],
                "style": "harmonic/cut",
                "epsilon": [[1.0, 1.0], [1.0, 1.0]],
                "sigma": [[1.0, 1.2], [1.2, 1.4]],
            },
            "scales": {"length": 1.2, "time": 15.0, "energy": 0.006},
            "quench": {"temperature": 0.02},
        },
    ),
}
