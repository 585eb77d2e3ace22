"""The formulas that turn sums into the measured quantities."""

from functools import cached_property

import numpy as np

from ..blocks import cube_side
from ..errors import InsufficientDataError
from ..frame import Floats
from ..resampling import MIN_GROUPS, Jackknife, Sums, require_groups
from .definitions import EXTENT, Definitions
from .diffusion import StressChanges
from .duration import Decay, active_frames, correlation, fit_decay, fit_tail
from .episodes import EpisodeSums
from .sums import ClusterSums, Layout

MAX_ACTIVE = {2: 0.5, 3: 0.26}
"""The share of active cells near to that at which random ones percolate: 0.59 and 0.31."""
NO_STRESS = (
    "the frames have no per-particle stress. Add the xy column of LAMMPS's compute stress/atom "
    "to the dump"
)
NO_SHEAR = "the box is not sheared, so the strain is not known. Shear the box itself (fix deform)"


class Estimators:
    """Jackknife samples of each quantity under one set of definitions.

    A quantity that the data cannot support raises `InsufficientDataError` with the reason, and
    so does every quantity that is derived from it.
    """

    def __init__(self, jackknife: Jackknife, layout: Layout, definitions: Definitions) -> None:
        self.jackknife = jackknife
        self.layout = layout
        self.definitions = definitions
        self._keys = layout.keys(definitions)

    def active_particles(self) -> Floats:
        return self.clusters().particles / self._sums["frames"]

    def active_fraction(self) -> Floats:
        cells = self.layout.count(self.definitions.cell_side)
        return self.clusters().cells / (cells * self._sums["frames"])

    def event_size(self) -> Floats:
        self._require_separate_events()
        sums, side = self.clusters(), self.layout.real_side(self.definitions.cell_side)
        if self.definitions.event_size == "mean":
            return side * sums.root_cells / sums.clusters
        return side * cube_side(sums.cells / sums.clusters, self.layout.dimension)

    def event_duration(self) -> Floats:
        if self.definitions.duration == "damping":
            return np.full_like(self._sums["frames"], self.definitions.damping_time)
        return self.decay.frames * self.layout.interval

    def activity_rate(self) -> Floats:
        self._require_separate_events()
        if self.definitions.activity == "onsets":
            return self.onset_rate()
        if self.definitions.activity == "area":
            return self.active_fraction() / self.event_duration()
        events = self.clusters().clusters
        if self.definitions.activity == "blocks":
            events = self._sums[self._keys.occupied]
        blocks = self.layout.count(self.definitions.block_side)
        return events / (blocks * self._sums["frames"] * self.event_duration())

    def shear_modulus(self) -> Floats:
        self._require_stress()
        self.rate()
        slopes, lengths = self._sums[self._keys.modulus].T
        require_groups(
            lengths,
            "too few stretches are free of active particles. Shear more slowly or for longer",
        )
        if not (slopes > 0).all():
            raise InsufficientDataError(
                "the stress does not rise with the strain between events. Check that the "
                "per-particle stress is the xy column, with the sign of compute stress/atom"
            )
        return slopes / lengths

    def stress_diffusion(self) -> Floats:
        slope = self.fitted_changes.line()[0]
        if not (slope > 0).all():
            raise InsufficientDataError(
                "the mean-square stress difference does not grow over the fitted times. "
                "Measure for longer, or change diffusion_times"
            )
        return slope / 2 if self.definitions.diffusion == "half_slope" else slope

    def diffusion_exponent(self) -> Floats:
        return self.fitted_changes.exponent()

    def diffusion_per_event(self) -> Floats:
        return self.stress_diffusion() / self.activity_rate()

    def stress_per_event(self) -> Floats:
        return self.shear_modulus() * abs(self.rate()) / self.activity_rate()

    def onset_rate(self) -> Floats:
        return self.episodes().onsets_per_lag() / self.layout.lag_time

    def onset_stress(self) -> Floats:
        return self.stressed_episodes().onset_stress()

    def onset_drop(self) -> Floats:
        drop = self.stressed_episodes().drop()
        direction = self._sums["shear"][0, 1] or self._sums["stress"][0]
        return -drop if direction < 0 else drop

    def onset_contrast(self) -> Floats:
        return self.stressed_episodes().contrast(self.layout.bins)

    def stress_retained(self) -> Floats:
        return self.stressed_episodes().retained()

    def kick_kurtosis(self) -> Floats:
        return self.stressed_episodes().kick_moments()[2]

    def rate(self) -> Floats:
        time, strain, _ = self._sums["shear"].T
        if not strain[0]:
            raise InsufficientDataError(NO_SHEAR)
        return strain / time

    def clusters(self) -> ClusterSums:
        sums = ClusterSums(*self._sums[self._keys.clusters].T)
        if not self._sums["frames"][0]:
            raise InsufficientDataError("the trajectory is shorter than the lag. Give more frames")
        require_groups(
            sums.clusters,
            f"particles are active in fewer than {MIN_GROUPS} separate parts of the trajectory. "
            "Measure for longer, or lower the threshold",
        )
        return sums

    def episodes(self) -> EpisodeSums:
        self._require_separate_events()
        sums = EpisodeSums(*(self._sums[self._keys.episodes, name] for name in EpisodeSums._fields))
        require_groups(
            sums.starts[:, 1],
            f"quiet blocks become active in fewer than {MIN_GROUPS} separate parts of the "
            "trajectory. Measure for longer",
        )
        return sums

    def stressed_episodes(self) -> EpisodeSums:
        self._require_stress()
        return self.episodes()

    def event_count(self) -> float:
        """Roughly how many events there were: a cluster is seen as long as its particles are."""
        return self.clusters().clusters[0] / active_frames(self._sums[self._keys.correlation])

    def correlation(self) -> Floats:
        self.clusters()
        return correlation(self._sums[self._keys.correlation])

    @cached_property
    def decay(self) -> Decay:
        """The exponential that is fitted to C_p: to its tail, or else to all of it."""
        if self.definitions.duration == "tail":
            return fit_tail(self.correlation(), self.layout.recording.lag_frames)
        return fit_decay(self.correlation())

    @cached_property
    def changes(self) -> StressChanges:
        self._require_stress()
        lags = self.layout.separations(self.definitions.diffusion_times[1])
        sums = self._sums[self._keys.differences]
        return StressChanges.from_sums(lags.astype(float) * self.layout.lag_time, sums)

    @cached_property
    def fitted_changes(self) -> StressChanges:
        return self.changes.between(*self.definitions.diffusion_times)

    def block_stress_counts(self) -> Floats:
        self._require_stress()
        counts = self._sums["histogram"]
        require_groups(counts.sum(axis=1), "too few windows are as long as a lag")
        return counts

    def _require_separate_events(self) -> None:
        dimension = self.layout.dimension
        if (share := self.active_fraction()[0]) > MAX_ACTIVE[dimension]:
            raise InsufficientDataError(
                f"{share:.0%} of the {EXTENT[dimension]} is active at a time, so events merge into "
                "one cluster. Take a shorter lag, shear more slowly, or raise the threshold"
            )

    def _require_stress(self) -> None:
        if not self.layout.has_stress:
            raise InsufficientDataError(NO_STRESS)

    @property
    def _sums(self) -> Sums:
        if (groups := len(self.jackknife.shares)) < MIN_GROUPS:
            raise InsufficientDataError(
                f"an error needs {MIN_GROUPS} windows, and the data fill {groups}. "
                "Give more frames, or record shorter windows"
            )
        return self.jackknife.samples
