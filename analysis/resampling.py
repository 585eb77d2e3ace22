"""A block jackknife over a stream of sums, in bounded memory.

Every estimator is a function of sums over windows. It is evaluated on *samples*: arrays whose
row 0 comes from all the data, and whose row g leaves out group g. Arithmetic on samples carries
the correlations between quantities along, so a derived quantity needs no error propagation.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from .errors import InsufficientDataError
from .estimate import Estimate
from .frame import Floats
from .series import student_error

Sums = dict[Hashable, Floats]

MIN_GROUPS = 3
"""Groups that must contribute to a quantity before it is given an error."""
REGRESSION_GROUPS = 6
"""Groups that it takes to tell how a quantity follows `Jackknife.stored`."""


@dataclass(frozen=True, eq=False)
class Jackknife:
    """Sums over all the data, and with each of g groups left out in turn.

    Attributes:
        samples: For each key, an array (1 + g, ...).
        shares: (g,) each group's share of the data.
        stored: (1 + g,) samples of a sum that telescopes, such as the net change of the stress.
            What one group stores the next releases, so over a whole trajectory it varies only as
            much as over one group, and so does the part of any quantity that follows it.
        trajectories: How many unbroken trajectories the groups come from.
    """

    samples: Sums
    shares: Floats
    stored: Floats | None = None
    trajectories: int = 1

    def errors(self, samples: Floats) -> Floats:
        """Half the 68% intervals (...) of the samples (1 + g, ...) of some quantities."""
        deviations = self._deviations(samples)
        variance = self._weights @ deviations**2
        freedom = max(1 / float(self.shares @ self.shares) - 1, 1.0)
        groups = len(self.shares)
        if (
            self.stored is not None
            and freedom + 1 >= REGRESSION_GROUPS
            and groups > self.trajectories
        ):
            stored = self._deviations(self.stored)
            if scatter := self._weights @ stored**2:
                following = ((self._weights * stored) @ deviations) ** 2 / scatter
                # The fit also takes up one degree of freedom of the variance that does not follow.
                each = np.maximum(variance - following, 0) / (freedom - 1)
                variance = each * freedom + (following - each) * self.trajectories / groups
                freedom -= 1
        return np.sqrt(variance) * student_error(1.0, freedom)

    def estimate(self, samples: Floats) -> Estimate:
        """The value and error of the samples (1 + g,) of one quantity."""
        return Estimate(float(samples[0]), float(self.errors(samples)))

    @property
    def _weights(self) -> Floats:
        return 1 - self.shares  # the usual (g − 1)/g if the groups are equal

    def _deviations(self, samples: Floats) -> Floats:
        shifts = samples[1:] - samples[0]  # so that a constant has an error of exactly zero
        return shifts - self._weights @ shifts / self._weights.sum()


def contributing_groups(samples: Floats) -> np.ndarray:
    """How many groups add anything to a sum, from its samples (1 + g, ...)."""
    return (samples[1:] != samples[0]).sum(axis=0)


def require_groups(samples: Floats, reason: str) -> None:
    """Refuse, for the given reason, a sum (1 + g,) that too few groups add to."""
    if contributing_groups(samples) < MIN_GROUPS:
        raise InsufficientDataError(reason)


class Piles:
    """Sums of consecutive windows. When there are too many piles, neighbours are merged."""

    def __init__(self, capacity: int = 128) -> None:
        self._capacity = capacity
        self._piles: list[Sums] = []
        self._depth = 1
        self._room = 0

    def add(self, sums: Sums) -> None:
        """Take the sums of the next window. All windows have the same keys and shapes."""
        if self._room:
            self._piles[-1] = _total([self._piles[-1], sums])
            self._room -= 1
            return
        if len(self._piles) == 2 * self._capacity:
            pairs = zip(self._piles[::2], self._piles[1::2], strict=True)
            self._piles = [_total(list(pair)) for pair in pairs]
            self._depth *= 2
        self._piles.append(sums)
        self._room = self._depth - 1

    def total(self, key: Hashable) -> Floats:
        """One of the sums, over all windows so far."""
        return np.sum([pile[key] for pile in self._piles], axis=0)

    def jackknife(self, groups: int, size: Hashable) -> Jackknife:
        """Split the windows into consecutive groups, fewer than asked for if the windows are few.

        Args:
            groups: The number of groups.
            size: The key of the sum that tells how much data a window holds.
        """
        parts = np.array_split(np.arange(len(self._piles)), min(groups, len(self._piles)))
        grouped = [_total([self._piles[i] for i in part]) for part in parts]
        total = _total(grouped)
        samples = {
            key: np.array([whole, *(whole - group[key] for group in grouped)])
            for key, whole in total.items()
        }
        return Jackknife(samples, 1 - samples[size][1:] / total[size])


def _total(piles: list[Sums]) -> Sums:
    return {key: sum((pile[key] for pile in piles[1:]), first) for key, first in piles[0].items()}
