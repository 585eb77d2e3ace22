"""The times and strains of a user's frames, judged from the whole trajectory.

Files round their boxes, so the strain between two frames of a slow shear may be off by tens of
percent. A line through all frames is not.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import compress
from math import isclose
from typing import Protocol

import numpy as np

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Box, Floats, Frame, Integers
from lmpdrive.analysis.strain import strain_increment

# The most by which a file is taken to round a tilt, in units of Lx, and a time, relative to it.
_TILT_ROUNDING = 5e-5
_TIME_ROUNDING = 1e-5
# Gaps between frames that agree within this share are even.
_EVEN = 0.01

_WITHHELD = "No event_duration, activity_rate, onset_rate or stress_diffusion"
_NO_TIME = (
    f"{_WITHHELD}: the frames have steps but no times. Give --timestep or --rate, or dump with "
    "`dump_modify ID time yes`. The lag is in frames."
)
_QUASISTATIC = (
    f"{_WITHHELD}, and no shear rate: the frames are evenly spaced in strain and not in steps or "
    "time, as in quasistatic shear, which has no time. The lag is in frames."
)


class Header(Protocol):
    """What is known of a frame without reading its atoms."""

    @property
    def timestep(self) -> int | None: ...
    @property
    def time(self) -> float | None: ...
    @property
    def box(self) -> Box | None: ...


@dataclass(frozen=True, eq=False)
class Clock:
    """When each of f frames is taken to be.

    Attributes:
        times: (f,) evenly spaced. Unless ``timed`` they only count steps or frames.
        timed: Whether they are times.
        strain: The usual size of the strain between two frames.
        corrections: (f,) the strain to add to each box, to undo its rounding.
        account: Where the times come from, for the user.
        notes: What is withheld or overruled, and why.
        relaxed: If only the strain is evenly spaced, which frames are the last at their strain.
            Only these count among the f.
    """

    times: Floats
    timed: bool
    strain: float
    corrections: Floats
    account: str
    notes: tuple[str, ...] = ()
    relaxed: tuple[bool, ...] | None = None

    @property
    def quasistatic(self) -> bool:
        return self.relaxed is not None

    @property
    def interval(self) -> float | None:
        """The time between two frames, if there is one."""
        return _gap(self.times) if self.timed else None

    def stamp(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The frames with these times and strains. Any that a running job has added are left."""
        frames = compress(frames, self.relaxed) if self.relaxed else frames
        for frame, time, correction in zip(frames, self.times, self.corrections, strict=False):
            vectors = frame.box.vectors.copy()
            vectors[1, 0] += correction * vectors[1, 1]
            yield replace(frame, time=float(time), box=replace(frame.box, vectors=vectors))


def find_clock(headers: Iterable[Header], timestep: float | None, rate: float | None) -> Clock:
    """The clock of two frames or more. A ``timestep`` or ``rate`` overrules their own times."""
    if timestep and rate:
        raise InputError("give --timestep or --rate, not both: the boxes tie one to the other.")
    steps, own, raw, rounding = _survey(headers)
    count = np.arange(len(steps), dtype=float)
    line = _line(count, raw, rounding)
    strain = raw if line is None else line
    moves = np.abs(np.diff(strain))
    usual = float(np.median(moves[moves > 0])) if moves.any() else 0.0
    if (
        own is not None
        and (rounded := _line(count, own, _TIME_ROUNDING * abs(own).max())) is not None
    ):
        own = own if _even(own) else rounded
    even_times = own is not None and _even(own)

    def clock(times: Floats, source: str, *notes: str) -> Clock:
        account = f"Frames are a time {_gap(times):.4g} ({source}) and a strain {usual:.4g} apart."
        if (
            (timestep or rate)
            and own is not None
            and not isclose(_gap(own), _gap(times), rel_tol=_EVEN)
        ):
            notes += (f"The file's own times, {_gap(own):.4g} apart, are overruled {source}.",)
        return Clock(times, True, usual, strain - raw, account, notes)

    if even_times and own is not None and not timestep:
        if not rate:
            return clock(own, "from the file")
        loaded = np.sign(raw[-1]) * rate * (own - own[0])
        if line is not None and np.ptp(raw - loaded) <= _scatter(raw, line, rounding):
            strain, usual = loaded + (raw - loaded).mean(), rate * _gap(own)
            return clock(own, "from the file, as --rate confirms")

    if even_times and not _even(steps):
        raise InputError(
            "the file's times are evenly spaced and its steps are not, as with a varying time "
            f"step. Leave out {'--timestep' if timestep else '--rate'}."
        )
    steady = np.ptp(np.diff(steps)) == 0 and steps[1] > steps[0]
    frozen_time = own is not None and not (even_times or timestep or rate)
    # A dump also takes frames during a minimisation, which all have its box.
    relaxed = np.append(moves > 0, True)
    loads = moves[moves > 0]
    even_strain = len(loads) > (0 if relaxed.all() else 1) and _even(np.cumsum([0, *loads]))
    if even_strain and (frozen_time or not (steady or _paced(steps, raw, line, rounding))):
        unused = "--timestep" if timestep else "--rate" if rate else None
        note = _QUASISTATIC + f" {unused} is not used." * bool(unused)
        account = f"Frames are a strain {usual:.4g} apart, with no time: the shear is quasistatic."
        if skipped := (~relaxed).sum():
            account += f" Only the last frame at each strain is taken ({skipped:,} skipped)."
        corrections, kept = (strain - raw)[relaxed], tuple(relaxed.tolist())
        return Clock(count[: len(loads) + 1], False, usual, corrections, account, (note,), kept)

    if frozen_time and _even(steps):
        raise InputError(
            "the file's times are not evenly spaced, though its steps are. Give --timestep."
        )
    _require_even(steps)
    if timestep:
        return clock(steps * timestep, "by --timestep")
    if rate:
        if not usual:
            raise InputError(
                "the box is not sheared, so --rate cannot give times. Give --timestep."
            )
        if line is None and usual < rounding:
            raise InputError(
                "the tilt does not grow evenly, or the file rounds it too much, so --rate cannot "
                "give times. Give --timestep."
            )
        return clock(steps * (usual / rate / _gap(steps)), "by --rate")
    account = f"Frames are a strain {usual:.4g} apart, and hold no times."
    return Clock(steps, False, usual, strain - raw, account, (_NO_TIME,))


def _survey(headers: Iterable[Header]) -> tuple[Floats, Floats | None, Floats, float]:
    """The steps, the times if all frames have one, the strains, and how these may be rounded."""
    rows, box, strain = [], None, 0.0
    for header in headers:
        if box and header.box:
            try:
                strain += strain_increment(box, header.box)
            except InputError as error:
                raise InputError(f"Step {header.timestep}: {error}") from None
        box = header.box
        rows.append((header.timestep, np.nan if header.time is None else header.time, strain))
    steps, times, strains = np.array(rows, float).T
    lx, ly = np.linalg.norm(box.vectors[:2], axis=1) if box else (1, 1)
    return steps, None if np.isnan(times).any() else times, strains, _TILT_ROUNDING * lx / ly


def _line(x: Floats, y: Floats, rounding: float) -> Floats | None:
    """The straight line through y, if y departs from it by no more than rounding explains."""
    if not np.ptp(x) or not np.ptp(y):
        return None
    line = np.polynomial.Polynomial.fit(x, y, 1)(x)
    worst = np.abs(y - line).max()
    if worst <= 1e-10 * np.ptp(y):  # exact values keep their last digits
        return y
    return line if worst <= min(rounding, 0.05 * np.ptp(y)) else None


def _scatter(strain: Floats, line: Floats, rounding: float) -> float:
    """The range of the rounding errors, which a few frames are too few to show."""
    return 2 * np.ptp(strain - line) + 1e-6 * np.ptp(line) if len(line) > 7 else rounding / 5


def _paced(steps: Floats, strain: Floats, line: Floats | None, rounding: float) -> bool:
    """Whether the strain follows the steps at least as closely as it follows the frames."""
    paced = _line(steps, strain, rounding)
    if paced is None or line is None:
        return paced is not None
    return bool(np.ptp(strain - paced) <= np.ptp(strain - line)) and steps[1] > steps[0]


def _gap(values: Floats) -> float:
    return float((values[-1] - values[0]) / (len(values) - 1))


def _uneven(values: Floats) -> Integers:
    """The indices of the gaps that differ from the first."""
    gaps = np.diff(values)
    return np.flatnonzero((gaps <= 0) | (np.abs(gaps - gaps[0]) > _EVEN * gaps[0]))


def _even(values: Floats) -> bool:
    return not _uneven(values).size


def _require_even(steps: Floats) -> None:
    for gap in _uneven(steps)[:1]:
        usual = f", and the first two frames are {steps[1] - steps[0]:.0f} apart" if gap else ""
        raise InputError(
            f"Step {steps[gap + 1]:.0f} follows step {steps[gap]:.0f}{usual}. The frames must be "
            "evenly spaced in steps, time or strain: select such with --start, --stop and --step."
        )
