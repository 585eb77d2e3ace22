"""The start-up of a fresh glass: how far its stress overshoots that of steady flow."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lmpdrive.analysis.errors import InsufficientDataError
from lmpdrive.analysis.estimate import Estimate
from lmpdrive.analysis.frame import Floats
from lmpdrive.analysis.quasistatic.measure import PEAK_STRAIN
from lmpdrive.analysis.series import series_mean

_POINTS = 1000


@dataclass(frozen=True, eq=False)
class StartUp:
    """The pre-shear of one sample.

    Attributes:
        strain, stress: The curve, thinned to about a thousand points that include the peak.
        peak_strain, peak_stress: Its maximum up to `PEAK_STRAIN`.
        steady_stress: The mean of its second half, past `PEAK_STRAIN`, if that gives an error.
        stands_out: Whether the peak is above all of that stretch, and so no mere fluctuation.
    """

    replica: int
    rate: float
    strain: Floats
    stress: Floats
    peak_strain: float
    peak_stress: float
    steady_stress: Estimate | None
    stands_out: bool | None

    @property
    def overshoot(self) -> Estimate | None:
        """Peak less steady stress. The peak is this sample's own, and adds no error."""
        steady = self.steady_stress
        return steady and Estimate(self.peak_stress - steady.value, steady.error)


def measure_start_up(replica: int, rate: float, strain: Floats, stress: Floats) -> StartUp:
    peak = int(np.argmax(np.where(strain <= PEAK_STRAIN, stress, -np.inf)))
    steady_from = max(PEAK_STRAIN, float(strain[-1]) / 2)
    steady, mean = stress[strain > steady_from], None
    if steady.size:
        with suppress(InsufficientDataError):
            mean = series_mean([steady])
    kept = np.union1d(np.linspace(0, len(strain) - 1, _POINTS).round().astype(int), [peak])
    return StartUp(
        replica,
        rate,
        strain[kept],
        stress[kept],
        peak_strain=float(strain[peak]),
        peak_stress=float(stress[peak]),
        steady_stress=mean,
        stands_out=bool(stress[peak] > steady.max()) if mean else None,
    )
