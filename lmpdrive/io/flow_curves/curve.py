"""A flow curve, as the readers of tables and of logs give it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class FlowCurve:
    """Steady shear stress against shear rate, in the units of the file.

    Attributes:
        name: From the curve's title, column header or sheet, or else the file's name.
        rate: Shear rates, shape (points,).
        stress: Shear stresses, shape (points,).
        error: Standard errors of the stresses, shape (points,), if they are known.
        rate_unit: The unit that the file gives, or an empty string.
        stress_unit: Likewise.
        zero_offset: How far off the instrument's zero can be, as shown by the negative stresses
            that this curve or others in its file have at their lowest rates; else 0.
        source: The file, or the first of several logs.
        reading: What that was taken to hold, in words: which columns, and what parts the curves.
    """

    name: str
    rate: NDArray[np.float64]
    stress: NDArray[np.float64]
    error: NDArray[np.float64] | None = None
    rate_unit: str = ""
    stress_unit: str = ""
    zero_offset: float = 0.0
    source: str = ""
    reading: str = ""

    def select(self, keep: NDArray[np.bool_]) -> "FlowCurve":
        """Some of the points: ``curve.select(curve.rate > 0.1)``."""
        error = None if self.error is None else self.error[keep]
        return replace(self, rate=self.rate[keep], stress=self.stress[keep], error=error)


def is_held(values: NDArray[np.float64], tolerance: float = 0.1) -> bool:
    """Whether nine values in ten lie within a relative tolerance of one level."""
    values = values[np.isfinite(values)]
    if not len(values):
        return True
    level = np.median(values)
    return bool(np.mean(np.abs(values - level) <= tolerance * abs(level)) >= 0.9)
