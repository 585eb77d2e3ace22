"""D²min along a trajectory: pairing its frames, fitting the pairs and summing them up."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Frame
from lmpdrive.analysis.nonaffine import LocalFit, Neighbors, Normalize
from lmpdrive.io.trajectories.snapshot import unwarned
from lmpdrive.io.trajectories.strain_output import FittedPair

Pair = tuple[Frame, Frame]

_LABELS = {"d2min": "D²min", "shear_strain": "shear strain", "neighbors": "neighbours"}


def lagged_pairs(frames: Iterable[Frame], lag: int, name: str) -> Iterator[Pair]:
    """Each frame after the one ``lag`` before it. ``name`` is the trajectory's, for messages."""
    waiting: deque[Frame] = deque()
    paired = False
    for frame in frames:
        waiting.append(frame)
        if len(waiting) > lag:
            paired = True
            yield waiting.popleft(), frame
    if not paired:
        needed = "two frames" if lag == 1 else f"two frames that are {lag} apart"
        raise InputError(
            f"{name}: D²min needs {needed}, and there {'is' if len(waiting) == 1 else 'are'} only "
            f"{len(waiting)}. Name more files, or select more frames"
        )


def reference_pairs(frames: Iterable[Frame], reference: Frame, name: str) -> Iterator[Pair]:
    """Each frame after a fixed one, which is not paired with itself."""
    paired = False
    for frame in frames:
        same_step = frame.timestep == reference.timestep
        if not (same_step and np.array_equal(frame.positions, reference.positions)):
            paired = True
            yield reference, frame
    if not paired:
        raise InputError(f"{name}: D²min needs two frames, and only the reference is selected")


def frame_at(read: Callable[..., Iterator[Frame]], index: int, name: str) -> Frame:
    """One frame, where ``read`` takes a start and a stop. A negative index counts from the end."""
    with unwarned():
        for frame in read(start=index, stop=index + 1 or None):
            return frame
    raise InputError(f"{name} has no frame {index} to take as the reference; the first is 0")


class StrainSeries:
    """Fits a stream of frame pairs, and keeps only totals and the last pair."""

    def __init__(self, name: str, cutoff: float, neighbors: Neighbors, normalize: Normalize):
        self._name = name
        self._fitter = LocalFit(cutoff)
        self._neighbors = neighbors
        self._normalize = normalize
        self._pairs = self._fitted = self._singular = 0
        self._sums = dict.fromkeys(_LABELS, 0.0)
        self._maxima = dict.fromkeys(_LABELS, 0.0)
        self.last: FittedPair | None = None

    def fit(self, pairs: Iterable[Pair], progress: Callable[[str], None]) -> Iterator[FittedPair]:
        """Fit pair after pair, and tell ``progress`` of each."""
        for earlier, later in pairs:
            try:
                strain = self._fitter.fit(
                    earlier, later, neighbors=self._neighbors, normalize=self._normalize
                )
            except InputError as error:
                raise InputError(f"{self._name}: {error}") from None
            regular = ~np.isnan(strain.d2min)
            self._pairs += 1
            self._fitted += int(regular.sum())
            self._singular += int((~regular).sum())
            for key in _LABELS:
                values = getattr(strain, key)[regular]
                self._sums[key] += float(values.sum())
                self._maxima[key] = max(self._maxima[key], float(values.max(initial=0)))
            self.last = FittedPair(earlier, later, strain)
            progress(f"Pair {self._pairs:,}, step {later.timestep:,}")
            yield self.last

    def summary(self) -> dict[str, Any]:
        """The settings, and means and maxima over all fits that are not singular."""
        assert self.last, "nothing was fitted"
        return {
            "particles": len(self.last.later.ids),
            "dimension": self.last.later.box.dimension,
            "pairs": self._pairs,
            "cutoff": self._fitter.cutoff,
            "neighbors_of": self._neighbors,
            "normalize": self._normalize,
            "singular": self._singular,
        } | {
            key: {"mean": total / self._fitted, "max": self._maxima[key]} if self._fitted else None
            for key, total in self._sums.items()
        }

    def text(self) -> str:
        """The `summary` for a terminal."""
        facts = self.summary()
        lines = [
            f"{facts['particles']:,} particles in {facts['dimension']}D, {self._pairs:,} frame "
            f"pair{'s' * (self._pairs > 1)}; {self._normalize} over the neighbours within "
            f"{facts['cutoff']:g} in the {self._neighbors} frame"
        ]
        lines += [
            f"{label:<14}mean {facts[key]['mean']:<12.4g}max {facts[key]['max']:.4g}"
            for key, label in _LABELS.items()
            if facts[key]
        ]
        return "\n".join(lines)

    def cautions(self) -> Iterator[str]:
        """What a user should know before trusting the values."""
        facts = self.summary()
        if self._singular:
            yield (
                f"{self._singular:,} of {self._singular + self._fitted:,} values are NaN, because "
                f"the neighbours within {facts['cutoff']:g} do not span {facts['dimension']} "
                "dimensions. A larger --cutoff takes in more"
            )
        if self._fitted and facts["neighbors"]["mean"] < facts["dimension"] + 1:
            yield "there are so few neighbours that most fits are exact: raise --cutoff"
