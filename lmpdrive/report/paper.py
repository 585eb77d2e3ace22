"""The figures of Puosi, Olivier and Martens (2015) that the results are set beside."""

import numpy as np

from lmpdrive.analysis.estimate import Estimate
from lmpdrive.results.model import ResultSet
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


def is_its_glass(results: ResultSet) -> bool:
    """Whether the results are of the 2D 65:35 Kob–Andersen mixture, whatever the glass's name."""
    system, theirs = results.settings.get("system", {}), Mixture()
    given = results.settings.get("mixture", {})
    ours = Mixture(**{key: given[key] for key in given.keys() & Mixture.model_fields.keys()})
    return (
        (system.get("dimension", 2), system.get("units", "lj"), ours.pair) == (2, "lj", ())
        and all(getattr(ours, k) == getattr(theirs, k) for k in ("style", "epsilon", "sigma"))
        and (ours.cutoffs(), ours.masses) == (theirs.cutoffs(), theirs.masses)
        and np.allclose(ours.fractions, theirs.fractions, atol=0.01)
    )
