"""One pass over the windows, which gathers the sums for many definitions at once."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import isclose, prod
from typing import NamedTuple

import numpy as np

from ..blocks import Grid, block_grid, cube_side, size_text
from ..errors import InputError
from ..frame import Floats, Integers
from ..resampling import Jackknife, Piles, Sums
from .clusters import Activity, Criterion, cluster_sizes, find_activity, occupied_blocks
from .definitions import Definitions
from .diffusion import Bins, difference_sums, separations, stresses_of_grid
from .duration import CorrelationTally
from .episodes import EpisodeSums, EpisodeTally, active_blocks
from .modulus import ModulusTally
from .window import Recording, Window

GROUP_STRAIN = 0.04
"""The strain of a jackknife group where the data allow it: about the yield strain."""
ENOUGH_GROUPS = 8
MAX_GROUPS = 32


class Keys(NamedTuple):
    """The keys of the sums that one set of definitions needs. Equal keys are summed once."""

    clusters: tuple[str, Criterion, Grid]
    correlation: tuple[str, Criterion]
    modulus: tuple[str, Criterion]
    occupied: tuple[str, Criterion, Grid] | None
    differences: tuple[str, Grid, str, float]
    episodes: tuple[str, Criterion, Grid, str]


@dataclass(frozen=True)
class Layout:
    """What all the windows of one measurement have in common, and the bins of their stresses."""

    recording: Recording
    lengths: tuple[float, ...]
    interval: float
    has_stress: bool
    bins: Bins

    @classmethod
    def of(cls, window: Window, recording: Recording) -> "Layout":
        interval = float(window.time[-1] - window.time[0]) / (len(window.time) - 1)
        lengths = tuple(window.lengths.tolist())
        return cls(recording, lengths, interval, len(window.material_stress) > 0, Bins(0.0, 1.0))

    @property
    def dimension(self) -> int:
        return len(self.lengths)

    @property
    def lag_time(self) -> float:
        return self.interval * self.recording.lag_frames

    def grid(self, side: float) -> Grid:
        return block_grid(self.lengths, side)

    def count(self, side: float) -> int:
        """The number of blocks, or cells, of a nominal side."""
        return prod(self.grid(side))

    def real_side(self, side: float) -> float:
        return float(cube_side(prod(self.lengths) / self.count(side), self.dimension))

    def separations(self, longest_time: float) -> Integers:
        """The numbers of lags over which block stresses are compared."""
        window_lags = self.recording.window_frames // self.recording.lag_frames
        return separations(self.lag_time, longest_time, window_lags)

    def keys(self, definitions: Definitions) -> Keys:
        criterion = Criterion(
            definitions.threshold, definitions.neighborhood, definitions.normalize
        )
        blocks = self.grid(definitions.block_side)
        return Keys(
            ("clusters", criterion, self.grid(definitions.cell_side)),
            ("correlation", criterion),
            ("modulus", criterion),
            ("occupied", criterion, blocks) if definitions.activity == "blocks" else None,
            ("differences", blocks, definitions.blocks, definitions.diffusion_times[1]),
            ("episodes", criterion, blocks, definitions.blocks),
        )

    def require_same(self, window: Window, place: str) -> None:
        other = Layout.of(window, self.recording)
        if not (
            other.dimension == self.dimension
            and np.allclose(other.lengths, self.lengths, rtol=1e-3, atol=0)
            and isclose(other.interval, self.interval, rel_tol=0.02)
            and other.has_stress == self.has_stress
        ):
            raise InputError(
                f"{place} has {other._describe()}, but the first has {self._describe()}. "
                "Measure unlike trajectories separately."
            )

    def _describe(self) -> str:
        return (
            f"a box of {size_text(self.lengths)}, frames {self.interval:g} apart "
            f"and {'' if self.has_stress else 'no '}stress"
        )


class EventSums:
    """The sums of all windows for some definitions, of which the first are the chosen ones.

    Attributes:
        piles: Under `Layout.keys`, and under ``intervals`` (their number), ``frames`` (those with
            a D²min), ``shear`` (Σ time, Σ Δγ, Σ Δγ²), ``stress`` (Σ), ``stress_change`` and
            ``histogram``. Each of the `EpisodeSums` is under the pair of its key and its name.
        window_strain: The largest strain within one window.
    """

    def __init__(self, first: Window, recording: Recording, wanted: Sequence[Definitions]) -> None:
        self.layout = Layout.of(first, recording)
        self.piles = Piles()
        self.window_strain = 0.0
        self._chosen = wanted[0]
        if self.layout.has_stress:
            self.layout = replace(self.layout, bins=Bins.around(self._chosen_stresses(first)))
        self._keys = [self.layout.keys(definitions) for definitions in wanted]
        self._stress: list[_Thinned] = []
        self._start_afresh()

    @property
    def stress_series(self) -> list[Floats]:
        """The macroscopic stress of each trajectory, at evenly spaced frames."""
        return [series.values for series in self._stress]

    def add(self, window: Window, continues: bool) -> None:
        """Take a window, which either continues the one before it or starts a trajectory."""
        if not continues:
            self._start_afresh()
            self._stress.append(_Thinned())
        steps = np.diff(window.strain)
        sums: Sums = {
            "intervals": np.array(float(len(steps))),
            "frames": np.array(window.measured.sum(), dtype=float),
            "shear": np.array([window.time[-1] - window.time[0], steps.sum(), steps @ steps]),
        }
        sums.update(self._activity_sums(window))
        if self.layout.has_stress:
            sums.update(self._stress_sums(window))
            self._stress[-1].extend(window.stress[1:])
        self.window_strain = max(self.window_strain, float(np.ptp(window.strain)))
        self.piles.add(sums)

    def jackknife(self) -> Jackknife:
        """Pool the windows of all replicas into groups that are long and yet not too few."""
        _, strain, _ = self.piles.total("shear").tolist()
        groups = min(max(round(abs(strain) / GROUP_STRAIN), ENOUGH_GROUPS), MAX_GROUPS)
        jackknife = self.piles.jackknife(groups, size="intervals")
        stored = jackknife.samples.get("stress_change")
        return replace(jackknife, stored=stored, trajectories=len(self._stress))

    def _start_afresh(self) -> None:
        lag = self.layout.recording.lag_frames
        self._correlations: dict[Hashable, CorrelationTally] = defaultdict(
            lambda: CorrelationTally(lag)
        )
        self._moduli: dict[Hashable, ModulusTally] = defaultdict(lambda: ModulusTally(lag))
        self._episodes = {k.episodes: EpisodeTally(prod(k.episodes[2])) for k in self._keys}

    def _activity_sums(self, window: Window) -> Sums:
        sums: Sums = {}
        activities = {}
        for keys in self._keys:
            _, criterion, cells = keys.clusters
            if criterion not in activities:
                activities[criterion] = activity = find_activity(window, criterion)
                sums[keys.correlation] = self._correlations[criterion].add(window, activity)
                if self.layout.has_stress:
                    sums[keys.modulus] = self._moduli[criterion].add(window, activity)
            activity = activities[criterion]
            if keys.clusters not in sums:
                sizes = cluster_sizes(window, activity, cells)
                sides = cube_side(sizes, self.layout.dimension)
                totals = len(activity.rows), len(sizes), sizes.sum(), sides.sum()
                sums[keys.clusters] = np.array(totals)  # as in ClusterSums
            if keys.occupied and keys.occupied not in sums:
                occupied = occupied_blocks(window, activity, keys.occupied[2])
                sums[keys.occupied] = np.array(float(occupied))
        for key, tally in self._episodes.items():
            _, criterion, grid, blocks = key
            episodes = self._episode_sums(tally, window, activities[criterion], grid, blocks)
            sums.update({(key, name): each for name, each in episodes._asdict().items()})
        return sums

    def _episode_sums(
        self, tally: EpisodeTally, window: Window, activity: Activity, grid: Grid, blocks: str
    ) -> EpisodeSums:
        active = active_blocks(window, activity, grid, blocks, self.layout.recording.lag_frames)
        if self.layout.has_stress:
            stresses = stresses_of_grid(window, grid, blocks).astype(float)
        else:  # episodes can still be counted
            stresses = np.zeros((len(active) + 1, prod(grid)))
        return tally.add(active, stresses, self.layout.bins)

    def _stress_sums(self, window: Window) -> Sums:
        sums: Sums = {
            "stress": np.array(window.stress[1:].sum()),
            "stress_change": np.array(window.stress[-1] - window.stress[0]),
            "histogram": self.layout.bins.counts(self._chosen_stresses(window)[1:]),
        }
        for key in dict.fromkeys(keys.differences for keys in self._keys):
            _, grid, blocks, longest_time = key
            stresses = stresses_of_grid(window, grid, blocks)
            sums[key] = difference_sums(stresses, self.layout.separations(longest_time))
        return sums

    def _chosen_stresses(self, window: Window) -> np.ndarray:
        grid = self.layout.grid(self._chosen.block_side)
        return stresses_of_grid(window, grid, self._chosen.blocks)


class ClusterSums(NamedTuple):
    """The columns under `Keys.clusters`, each summed over frames."""

    particles: Floats
    clusters: Floats
    cells: Floats
    root_cells: Floats


def sum_windows(
    replicas: Iterable[Iterable[Window]], recording: Recording, wanted: Sequence[Definitions]
) -> EventSums:
    """Read every window once."""
    sums = None
    for place, window, continues in _in_order(replicas):
        if sums:
            sums.layout.require_same(window, place)
        _require_recording(window, sums.layout if sums else Layout.of(window, recording), place)
        sums = sums or EventSums(window, recording, wanted)
        sums.add(window, continues)
    if sums is None:
        raise InputError("There are no windows to measure. A trajectory needs two frames at least.")
    return sums


def _in_order(replicas: Iterable[Iterable[Window]]) -> Iterator[tuple[str, Window, bool]]:
    """Each window with its place, and whether it opens with the last frame of the one before."""
    for replica, windows in enumerate(replicas, 1):
        if isinstance(windows, Window):
            raise InputError("Give one list of windows for each replica: [windows] for just one.")
        end = None
        for number, window in enumerate(windows, 1):
            gap = np.inf if end is None else abs(window.time[0] - end)
            continues = gap < (window.time[1] - window.time[0]) / 2
            yield f"Window {number} of replica {replica}", window, continues
            end = window.time[-1]


def _require_recording(window: Window, layout: Layout, place: str) -> None:
    recording = layout.recording
    grids = {layout.grid(side) for side in recording.block_sides}
    samples = ((len(window.time) - 1) // recording.lag_frames + 1) * layout.has_stress
    if grids != set(map(tuple, window.grids.tolist())) or samples != len(window.material_stress):
        raise InputError(
            f"{place} was not recorded with a lag of {recording.lag_frames} frames and the block "
            f"sides {recording.block_sides}. Give the Recording that it was made with."
        )


class _Thinned:
    """Evenly spaced values of a stream. The spacing doubles whenever they become too many."""

    def __init__(self) -> None:
        self.values = np.empty(0)
        self._stride = 1
        self._seen = 0

    def extend(self, values: Floats) -> None:
        self.values = np.append(self.values, values[-self._seen % self._stride :: self._stride])
        self._seen += len(values)
        while len(self.values) > 4096:
            self.values = self.values[::2]
            self._stride *= 2
