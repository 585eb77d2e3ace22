"""``lmpdrive analyze``: the microscopic measurements on a trajectory of the user's."""

import os
import shlex
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields, replace
from itertools import islice
from math import inf, isclose
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from rich.console import Console

from lmpdrive.analysis.banding import check_shear_band
from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.estimate import Check
from lmpdrive.analysis.events.definitions import EXTENT
from lmpdrive.analysis.events.estimators import NO_STRESS
from lmpdrive.analysis.events.measure import (
    Definitions,
    EventMeasurements,
    EventQuantities,
    measure_events,
)
from lmpdrive.analysis.events.recorder import record
from lmpdrive.analysis.events.window import Recording, Window
from lmpdrive.analysis.frame import Frame
from lmpdrive.analysis.scales import Lengths, default_lengths, is_lennard_jones, neighbor_distance
from lmpdrive.analysis.series import check_steady
from lmpdrive.analysis.structure import check_cavities, check_crystal
from lmpdrive.io.trajectories.order import Order, PathLike
from lmpdrive.io.trajectories.reading import Reading
from lmpdrive.io.trajectories.snapshot import unwarned
from lmpdrive.report.publish import Outcome, check_output_folder, gather, publish
from lmpdrive.report.results import Results
from lmpdrive.results.advice import combine_own
from lmpdrive.results.combine import Measurements
from lmpdrive.results.quasistatic import frame_avalanches
from lmpdrive.results.scene import collect_scene
from lmpdrive.storage.sealed_hdf5 import arrays, frame_tree, open_archive, read_frame, write_archive
from lmpdrive.study.plan import window_lags
from lmpdrive.study.sections import Micro

from .clock import Clock, find_clock
from .frame_source import FrameSource, frame_source

if TYPE_CHECKING:
    from MDAnalysis import AtomGroup, Universe

Q = TypeVar("Q", bound=EventQuantities)

_FEWEST_WINDOWS = 3
_LAG = 4.0
_NEED_TIME = (
    "event_duration",
    "stress_diffusion",
    "diffusion_exponent",
    "activity_rate",
    "diffusion_per_event",
    "stress_per_event",
    "onset_rate",
)
_TIMELESS = ("event_size", "modulus", "onset_drop", "stress_retained", "kick_kurtosis")
_NO_SHEAR = (
    "The box is not sheared, so there is no strain and no shear_modulus. If the file only lacks "
    "the tilt, give --strain-per-frame."
)
_OTHER_SHEAR = (
    "The box is sheared in xz or yz, and only xy counts, so there is no strain and no "
    "shear_modulus. Exchange the axes, so that the flow is along x and its gradient along y."
)
_FOREIGN_LAG = (
    "The lengths are not in Lennard-Jones units, and the default lag is. Give --lag, about the "
    "time that an event takes in your material."
)


@dataclass(frozen=True)
class Sampling:
    """How frames get their times, and what is recorded of them. None means: work it out."""

    timestep: float | None = None
    rate: float | None = None
    lag: float | None = None
    lag_frames: int | None = None
    cutoff: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not (isinstance(value, Real) and 0 < float(value) < inf):
                raise InputError(f"{name} is {value!r}. Give a positive number.")
        if not isinstance(self.lag_frames, Integral | None):
            raise InputError(f"lag_frames is {self.lag_frames}. Give a whole number.")


def analyze(
    source: "PathLike | Iterable[PathLike] | Iterable[Frame] | Universe | AtomGroup",
    out: str | os.PathLike[str] | None = None,
    *,
    timestep: float | None = None,
    rate: float | None = None,
    lag: float | None = None,
    lag_frames: int | None = None,
    cutoff: float | None = None,
    start: int | None = None,
    stop: int | None = None,
    step: int | None = None,
    dimension: int | None = None,
    stress: str | None = None,
    box: Sequence[float] | None = None,
    tilt: float | None = None,
    strain_per_frame: float | None = None,
    boundary: str | None = None,
    order: Order | None = None,
    progress: bool = True,
    **definitions: Any,
) -> Results:
    """Measure the plastic events in a 2D or 3D trajectory that is sheared in xy.

    Lengths that are not given follow the dimension and the nearest-neighbour distance.

    Args:
        source: Whatever `read_frames` takes, or `Frame`s. They must be evenly spaced in steps,
            time or strain. If only the strain is, whatever needs a time is withheld.
        out: A folder for the results and the report. Without one, nothing is kept on disk.
        timestep: The time of a step, if the frames hold no times.
        rate: Or the shear rate, which gives the times.
        lag: The time lag of D²min. By default the whole frames that are nearest to 4.
        lag_frames: Or the lag in frames.
        cutoff: The radius of the neighbourhood of D²min.
        start, stop, step, dimension, stress, box, tilt, strain_per_frame, boundary, order: As for
            `read_frames`.
        progress: Say on standard error what the files were taken to be, and in a terminal which
            step is being read.
        definitions: Any fields of `Definitions`, such as ``threshold`` and ``block_side``.
    """
    known = [field.name for field in fields(Definitions)]
    for name in sorted(definitions.keys() - known):
        raise InputError(f"analyze has no argument {name}. Definitions are {', '.join(known)}.")
    sampling = Sampling(timestep, rate, lag, lag_frames, cutoff)
    chosen = {name: value for name, value in definitions.items() if value is not None}
    Definitions(**chosen)  # to refuse a bad one before any file is read
    if out is not None:
        check_output_folder(Path(out))
    reading = {"dimension": dimension, "stress": stress, "order": order}
    cell = {"box": box, "tilt": tilt, "strain_per_frame": strain_per_frame, "boundary": boundary}
    with frame_source(source, slice(start, stop, step), {**reading, **cell}) as frames:
        results = _measure(frames, sampling, chosen, progress)
        return results if out is None else publish(results, Path(out))


@contextmanager
def _showing_steps(show: bool) -> Iterator[Callable[[Frame], Frame]]:
    console = Console(stderr=True, force_jupyter=False)
    if not (show and console.file.isatty()):  # a notebook claims to be a terminal
        yield lambda frame: frame
        return

    def shown(frame: Frame) -> Frame:
        status.update(f"Step {frame.timestep:,}")
        return frame

    with console.status("Reading") as status:
        yield shown


def _measure(
    source: FrameSource, sampling: Sampling, chosen: dict[str, Any], progress: bool
) -> Results:
    with unwarned():
        first, second = _first_frames(source.frames(), source.name)
        clock = find_clock(source.headers(), sampling.timestep, sampling.rate)
    notes = list(clock.notes)
    lag_frames = _lag_frames(sampling, clock.interval, notes)
    spacing, dimension = neighbor_distance(first), first.box.dimension
    lengths = default_lengths(spacing, dimension)
    defaults = Definitions(
        threshold=lengths.threshold, cell_side=lengths.cell_side, block_side=lengths.block_side
    )
    if clock.interval and not is_lennard_jones(spacing):
        defaults = replace(defaults, diffusion_times=_in_lags(lag_frames * clock.interval))
        notes += [_FOREIGN_LAG] * (sampling.lag is None and sampling.lag_frames is None)
    definitions = replace(defaults, **chosen)
    recording = _recording(lengths, sampling.cutoff, definitions, lag_frames, clock.strain)
    if (intervals := len(clock.times) - 1) < _FEWEST_WINDOWS * recording.window_frames:
        lags = max(intervals // (lag_frames * (_FEWEST_WINDOWS + 1)), 1)  # errors need several
        recording = replace(recording, window_frames=lags * lag_frames)
    if not clock.strain:
        sideways = not np.array_equal(first.box.tilts[1:], second.box.tilts[1:])
        notes.append(_OTHER_SHEAR if sideways else _NO_SHEAR)

    with tempfile.TemporaryDirectory() as folder:
        spool = _Spool(Path(folder), first.box.periodic)
        with _showing_steps(progress) as shown:
            spool.fill(clock.stamp(map(shown, source.frames())), recording)
        if (reading := source.reading()) and progress:
            account = f"{reading}\n{clock.account} {_stress_account(reading, dimension)}"
            if dimension == 3 or not is_lennard_jones(spacing):
                account += f" {_length_account(spacing, recording, definitions)}"
            print(account, file=sys.stderr)
        events = measure_events([spool.windows()], recording, definitions, defaults=defaults)
        scene = collect_scene(zip(spool.windows(), spool.frames(), strict=True), definitions)
        checks = tuple(_checks(spool))
    avalanches, avalanche = None, None
    if clock.quasistatic:
        with unwarned():
            frames = clock.stamp(source.frames())
            avalanches, avalanche = frame_avalanches(frames, recording, definitions)

    measured = Measurements(
        density=float(f"{len(first.ids) / first.box.volume:.6g}"),
        events=events if clock.timed else _timeless(events),
        quasistatic=avalanches,
        checks=checks,
        notes=tuple(notes),
    )
    results, warnings = combine_own(measured)
    results = results if clock.timed else replace(results, micro_rate=None)
    settings = {
        "command": "analyze",
        "files": source.name,
        "micro": asdict(recording)
        | ({"lag": lag_frames * clock.interval} if clock.interval else {}),
        "analysis": asdict(definitions),
    }
    warnings = [_fitting_advice(warning, clock, reading) for warning in warnings]
    return gather([Outcome(results, warnings, scene, avalanche=avalanche)], settings)


class _Spool:
    """Windows and their last frames on disk, so that memory does not grow with the trajectory."""

    def __init__(self, folder: Path, periodic: tuple[bool, ...]) -> None:
        self.folder, self.periodic, self.count = folder, periodic, 0

    def fill(self, frames: Iterator[Frame], recording: Recording) -> None:
        latest: list[Frame] = []

        def watched() -> Iterator[Frame]:
            for frame in frames:
                latest[:] = [frame]
                yield frame

        for window in record(watched(), recording):
            tree = {"window": vars(window), "frame": frame_tree(latest[0])}
            write_archive(self.folder / f"{self.count}.h5", tree)
            self.count += 1

    def windows(self) -> Iterator[Window]:
        for index in range(self.count):
            with open_archive(self.folder / f"{index}.h5") as file:
                yield Window(**arrays(file["window"]))

    def frames(self, start: int = 0, stride: int = 1) -> Iterator[Frame]:
        for index in range(start, self.count, stride):
            with open_archive(self.folder / f"{index}.h5") as file:
                frame = read_frame(file["frame"])
            yield replace(frame, box=replace(frame.box, periodic=self.periodic))


def _first_frames(frames: Iterator[Frame], name: str) -> list[Frame]:
    """The first two frames, if they are fit for the analysis."""
    found = list(islice(frames, 2))
    if len(found) < 2:
        raise InputError(f"{name}: the analysis needs a trajectory, and this is a single frame.")
    if not any(found[0].box.periodic) and found[0].box.volume != found[1].box.volume:
        raise InputError(f"{name} has no fixed box to lay blocks on. Give its sides with --box.")
    if found[0].box.dimension == 3:
        lx, ly, depth = np.ptp(found[0].positions, axis=0)
        if depth**2 < lx * ly / len(found[0].ids):
            raise InputError(f"{name} is a single layer, but not flat. --dimension 2 ignores z.")
    return found


def _in_lags(lag: float) -> tuple[float, float]:
    """The times of the fit of D_σ that are as many lags as they are in a study."""
    start, stop = (float(f"{time * lag / _LAG:.6g}") for time in Definitions.diffusion_times)
    return start, stop


def _length_account(spacing: float, recording: Recording, definitions: Definitions) -> str:
    return (
        f"Nearest neighbours are {spacing:.3g} apart, and lengths that were not given follow "
        f"that: cutoff {recording.cutoff:g} (short {recording.short_cutoff:g}), cell side "
        f"{definitions.cell_side:g}, block side {definitions.block_side:g}, threshold "
        f"{definitions.threshold:g} (floor {recording.floor:g})."
    )


def _stress_account(reading: Reading, dimension: int) -> str:
    if not reading.stress:
        return "No column is taken as the stress."
    return (
        f"The column {reading.stress} is taken as xy stress times {EXTENT[dimension]}, with the "
        "sign of compute stress/atom (--stress names another)."
    )


def _fitting_advice(warning: str, clock: Clock, reading: Reading | None) -> str:
    """A warning, with a cure that this trajectory allows."""
    if reading and reading.stress_offers:
        flags = " or ".join(f"--stress {shlex.quote(name)}" for name in reading.stress_offers[:6])
        cure = f"Name the xy column of compute stress/atom, as with {flags}"
        warning = warning.replace(NO_STRESS, f"no column is known to be the stress. {cure}")
    if clock.quasistatic:
        warning = warning.replace("hear more slowly", "hear in smaller steps")
    return warning


def _lag_frames(sampling: Sampling, interval: float | None, notes: list[str]) -> int:
    if sampling.lag is not None and (sampling.lag_frames or interval is None):
        raise InputError("--lag is a time: it needs frames with times, and no --lag-frames.")
    if sampling.lag_frames or interval is None:
        return sampling.lag_frames or 1
    lag = sampling.lag or _LAG
    frames = max(round(lag / interval), 1)
    if not isclose(frames * interval, lag, rel_tol=0.01):
        notes.append(
            f"The lag is {frames * interval:.4g} in place of {lag:g}, since frames are "
            f"{interval:.4g} apart. Every result depends on it."
        )
    return frames


def _recording(
    lengths: Lengths, cutoff: float | None, definitions: Definitions, lag_frames: int, strain: float
) -> Recording:
    """What a study records, with the lengths in proportion where the user has changed one."""
    cutoff, side, sides = cutoff or lengths.cutoff, definitions.block_side, lengths.block_sides
    strain = float(f"{strain:.4g}")  # so that a file's rounding cannot tip the length of a window
    return Recording(
        lag_frames=lag_frames,
        window_frames=lag_frames * window_lags(strain * lag_frames, Micro().window_strain),
        cutoff=cutoff,
        short_cutoff=lengths.short_cutoff * cutoff / lengths.cutoff,
        floor=definitions.threshold / (lengths.threshold / lengths.floor),
        block_sides=sides
        if side in sides
        else tuple(side * (s / lengths.block_side) for s in sides),
    )


def _checks(spool: _Spool) -> Iterator[Check]:
    stress = np.concatenate([window.stress[1:] for window in spool.windows()])
    if np.isfinite(stress).all():
        yield check_steady({"stress": [stress]})
    last = list(spool.frames(start=spool.count - 1))
    yield check_crystal(last)
    yield check_cavities(last)
    if window_strain := abs(np.ptp(next(spool.windows()).strain)):
        yield check_shear_band(spool.frames(stride=max(round(0.01 / window_strain), 1)))


def _timeless(events: EventMeasurements) -> EventMeasurements:
    """Without all that would be in units of steps."""

    def cleared(quantities: Q) -> Q:
        kept = (note for note in quantities.warnings if any(key in note for key in _TIMELESS))
        return replace(quantities, **dict.fromkeys(_NEED_TIME), warnings=tuple(kept))  # type: ignore[arg-type]

    return replace(
        cleared(events),
        stress_difference=None,
        stress_variance=None,
        correlation=None,
        yield_rate=None,
        tenfold_yield_rate=None,
        checks=tuple(check for check in events.checks if check.name == "enough_events"),
        alternatives=tuple(map(cleared, events.alternatives)),
    )
