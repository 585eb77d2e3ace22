"""What rearranges in each quasistatic step, reduced from the frames on either side of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..frame import Floats, Frame, Integers
from ..nonaffine import LocalFit, Normalize


@dataclass(frozen=True, eq=False)
class Rearrangements:
    """D²min over each of k consecutive steps, with the neighbours from before the step.

    Attributes:
        place: (k, d) where the particle with the largest D²min was before each step.
        step: (m,) for each particle above the floor its step, from 0.
        d2min: (m,) its D²min, as the sum over its neighbours.
        neighbors: (m,) their number.
        largest: The step with the most D²min in all.
        largest_frame: The configuration before that step.
        largest_d2min: (n,) the D²min of all particles in that step.
    """

    place: Floats
    step: NDArray[np.int32]
    d2min: NDArray[np.float32]
    neighbors: NDArray[np.int32]
    largest: int
    largest_frame: Frame
    largest_d2min: Floats

    def active(self, threshold: float, normalize: Normalize = "sum") -> Integers:
        """(k,) how many particles have a D²min above the threshold in each step."""
        values = self.d2min / self.neighbors if normalize == "mean" else self.d2min
        return np.bincount(self.step[values > threshold], minlength=len(self.place))


def find_rearrangements(frames: Iterable[Frame], cutoff: float, floor: float) -> Rearrangements:
    """Reduce k + 1 frames, one at a time. Values of D²min up to ``floor`` are not kept."""
    fitter = LocalFit(cutoff)
    places, values, neighbors = [], [], []
    most, largest = -1.0, None
    for step, (before, after) in enumerate(pairwise(frames)):
        fit = fitter.fit(before, after)
        d2min = np.nan_to_num(fit.d2min)
        places.append(before.box.wrap(before.positions[d2min.argmax()]))
        values.append(d2min[d2min > floor])
        neighbors.append(fit.neighbors[d2min > floor])
        if d2min.sum() > most:
            most, largest = d2min.sum(), (step, before, fit.d2min)
    if largest is None:
        raise InputError("a quasistatic step needs a frame before it and a frame after it")
    return Rearrangements(
        np.array(places),
        np.repeat(np.arange(len(values), dtype=np.int32), list(map(len, values))),
        np.concatenate(values).astype(np.float32),
        np.concatenate(neighbors).astype(np.int32),
        *largest,
    )
