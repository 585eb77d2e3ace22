"""The shear modulus G₀, from the stretches of the stress–strain curve with no active particle.

Each stretch gives a least-squares slope, and G₀ is their mean weighted by length. The rise from
end to end would rest on the two points that the neighbouring events disturb most.
"""

import numpy as np

from ..frame import Floats
from .clusters import Activity
from .window import Window

LONGEST_STRETCH = 64
"""In lags. A longer stretch is cut into pieces, which bounds what is carried between windows."""


class ModulusTally:
    """The sums of G₀ over the consecutive windows of one trajectory.

    A stretch counts for the window in which it is seen to end, so the result does not depend on
    where the windows are cut.
    """

    def __init__(self, lag_frames: int) -> None:
        self._lag = lag_frames
        self._carried = np.empty((3, 0))

    def add(self, window: Window, activity: Activity) -> Floats:
        """Σ length × slope and Σ length (2,) of the stretches that have ended."""
        busy = ~window.measured
        busy[activity.frame] = True
        curve = np.array([window.strain, window.stress, busy])
        if self._carried.size:
            curve[0] += self._carried[0, -1] - curve[0, 0]
            curve = np.hstack([self._carried, curve[:, 1:]])

        # The step from frame i to i + 1 lies within the lags that end at frames i + 1 to i + lag.
        busy_so_far = np.cumsum(curve[2])
        quiet = busy_so_far[self._lag :] == busy_so_far[: -self._lag]
        edges = np.flatnonzero(np.diff(quiet, prepend=False, append=False)).reshape(-1, 2)
        longest = LONGEST_STRETCH * self._lag
        stretches = [(a, min(a + longest, b)) for s, b in edges for a in range(s, b, longest)]
        undecided = stretches.pop()[0] if quiet[-1:].any() else len(quiet)
        self._carried = curve[:, undecided:]

        sums = np.zeros(2)
        for first, last in stretches:
            points = curve[:2, first : last + 1]
            strain, stress = points - points.mean(axis=1, keepdims=True)
            if points[0, 0] != points[0, -1]:
                sums += (last - first) * np.array([strain @ stress / (strain @ strain), 1])
        return sums
