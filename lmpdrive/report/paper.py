"""The figures of Puosi, Olivier and Martens (2015) that the results are set beside."""

from collections import defaultdict
from math import hypot

import numpy as np

from lmpdrive.analysis.estimate import Estimate
from lmpdrive.results.model import DensityResults, ResultSet
from lmpdrive.study.sections import Mixture

CITATION = "Puosi, Olivier and Martens (2015)"
RELATIVE_DROP = 0.2
MEAN_COUPLINGS = {"alpha_micro": Estimate(0.257, 0.026), "alpha_flow": Estimate(0.328, 0.016)}
COUPLINGS = {
    "alpha_micro": {
        1.149: Estimate(0.281, 0.021),
        1.189: Estimate(0.247, 0.027),
        1.253: Estimate(0.227, 0.024),
        1.322: Estimate(0.274, 0.030),
    },
    "alpha_flow": {
        1.149: Estimate(0.321, 0.012),
        1.189: Estimate(0.330, 0.019),
        1.253: Estimate(0.328, 0.018),
        1.322: Estimate(0.334, 0.018),
    },
}
#: The values that it gives without an error, each with half a unit of its last digit.
ROUND_VALUES = {
    "exponent": (0.55, 0.005),
    "event_size": (6.0, 0.5),
    "relative_drop": (RELATIVE_DROP, 0.05),
}


def is_its_glass(results: ResultSet) -> bool:
    """Whether the results are of the 2D 65:35 Kob–Andersen mixture, whatever the glass's name."""
    if results.settings.get("command") == "analyze":  # a trajectory does not tell its forces
        return False
    system, theirs = results.settings.get("system", {}), Mixture()
    given = results.settings.get("mixture", {})
    ours = Mixture(**{key: given[key] for key in given.keys() & Mixture.model_fields.keys()})
    return (
        (system.get("dimension", 2), system.get("units", "lj"), ours.pair) == (2, "lj", ())
        and all(getattr(ours, k) == getattr(theirs, k) for k in ("style", "epsilon", "sigma"))
        and (ours.cutoffs(), ours.masses) == (theirs.cutoffs(), theirs.masses)
        and np.allclose(ours.fractions, theirs.fractions, atol=0.01)
    )


def quoted(key: str) -> str:
    """Its value for all densities, or nothing."""
    if key in ROUND_VALUES:
        return f"≈ {ROUND_VALUES[key][0]:g}"
    return str(MEAN_COUPLINGS.get(key, ""))


def departures(results: ResultSet, key: str) -> dict[str, list[float]]:
    """The densities at which a quantity is ``lower`` than the paper's, ``higher``, or ``equal``.

    Equal means within two errors of the difference, and the rounding of a value that has none.
    With an error of a quarter of the paper's value, that says too little to count.
    """
    found = defaultdict(list)
    for density in results.densities:
        ours = getattr(density, key)
        if ours and quoted(key) and ours.error > 1e-9 * abs(ours.value):  # and so was measured
            found[_departure(density, key)].append(density.density)
    return dict(found)


def _departure(density: DensityResults, key: str) -> str:
    ours = getattr(density, key)
    if key in ROUND_VALUES:
        value, rounding = ROUND_VALUES[key]
        allowed = 2 * ours.error + rounding
    else:
        theirs = COUPLINGS[key].get(density.density, MEAN_COUPLINGS[key])
        value, allowed = theirs.value, 2 * hypot(ours.error, theirs.error)
    if abs(ours.value - value) <= allowed:
        return "equal" if ours.error < value / 4 else "too rough to compare"
    return "lower" if ours.value < value else "higher"
