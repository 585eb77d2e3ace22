"""What a trajectory was taken to be, in words for its user."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from lmpdrive.analysis.frame import Frame

from .cell import StatedCell
from .snapshot import Snapshot, stress_columns


@dataclass
class Reading:
    """Notes on one pass through a trajectory, which grow as its frames go by.

    Attributes:
        files: In the order in which they are read; none for a ``Universe``.
        cell: What the user stated about the box.
        repeats: The number of frames that were left out because a restart wrote them again.
        stress: The column that was taken as the stress.
        stress_offers: The columns that may be the stress, if none was taken.
    """

    files: Sequence[Path]
    cell: StatedCell
    repeats: int = 0
    stress: str | None = None
    stress_offers: Sequence[str] = ()
    _frames: int = 0
    _steps: tuple[int, int] | None = None
    _kinds: dict[str, None] = field(default_factory=dict)
    _remarks: dict[str, None] = field(default_factory=dict)
    _layout: str = ""

    def add(self, snapshot: Snapshot, frame: Frame, stress: str | None) -> None:
        """Note a frame that was read, with the stress column that was asked for."""
        if not self._frames:
            self.stress = snapshot.stress_column(stress)
            self.stress_offers = () if self.stress else stress_columns(snapshot.columns)
            columns = " ".join(snapshot.coordinate_columns()[: frame.box.dimension])
            self._layout = (
                f"{len(frame.ids):,} atoms in {frame.box.dimension}D at {columns}; "
                f"{self._boundaries(snapshot, frame)}"
            )
        self._frames += 1
        if snapshot.has_step:
            self._steps = self._steps[0] if self._steps else frame.timestep, frame.timestep
        self._kinds[snapshot.kind] = None
        for remark in snapshot.remarks:
            self._remarks[remark] = None

    def __str__(self) -> str:
        names = list(map(str, self.files))
        names = names if len(names) <= 5 else [*names[:3], "...", names[-1]]
        source = ", ".join(names) + ", in this order," * (len(names) > 1) or "the trajectory"
        frames = f"{self._frames:,} frame{'s' * (self._frames != 1)}"
        if self._steps:
            first, last = self._steps
            frames += (
                f" from step {first:,} to {last:,}" if self._frames > 1 else f" at step {last:,}"
            )
        facts = [frames, self._layout, *self._remarks]
        if self.repeats:
            facts.append(f"{self.repeats:,} repeated frame{'s' * (self.repeats > 1)} skipped")
        return f"Read {source} as {' and '.join(self._kinds)}: {'; '.join(facts)}."

    def _boundaries(self, snapshot: Snapshot, frame: Frame) -> str:
        if snapshot.box is None:
            return "no box, so open edges"
        axes = [axis for axis, periodic in zip("xyz", frame.box.periodic, strict=False) if periodic]
        words = f"periodic in {', '.join(axes)}" if axes else "not periodic"
        words += " only" * (0 < len(axes) < frame.box.dimension)
        if self.cell.boundary:
            words += ", as given"
        elif not snapshot.has_boundaries:
            words = f"assumed {words} (--boundary states walls)"
        if self.cell.sheared:
            strain = self.cell.strain_per_frame or 0
            words += f"; tilt {self.cell.tilt or 0:g}, then a strain of {strain:g} per frame"
        elif self.cell.lengths is not None and not frame.box.vectors[1, 0]:
            words += "; assumed untilted (--tilt and --strain-per-frame state a shear)"
        return words
