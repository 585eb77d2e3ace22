"""From a study to the stages that it needs, with their folders, steps and order.

Each sample goes through a tree of stages, and each stage starts from its parent's last state::

    quench ┬ preshear ┬ flow at the highest rate ─ … ─ flow at the lowest rate
           │          └ approach ─ transient ─ record ┄ frozen matrix
           └ quasistatic
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import ceil, floor, inf
from typing import Literal

import numpy as np

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.events.window import Recording

from . import Study

Part = Literal["flow", "micro", "local-yield", "quasistatic"]
Kind = Literal["quench", "preshear", "flow", "approach", "transient", "record", "quasistatic"]

# A segment is the most that a kill can cost, and ends in a snapshot for the structure checks.
_SEGMENT_STEPS = 20_000
_SEGMENT_STRAIN = 1.0
_WINDOW_LAGS = 64
_SAMPLE_STRAIN = 2e-4
# Minimisations in a quasistatic segment. Each leaves a frame, so a large system gets fewer.
_MINIMIZATIONS = ((5_000, 500), (50_000, 100), (inf, 20))


@dataclass(frozen=True)
class Sample:
    """One glass. Replicas count from 1."""

    density: float
    replica: int

    @property
    def path(self) -> str:
        return f"rho{self.density:g}" + (f"-replica{self.replica}" if self.replica > 1 else "")

    def seed(self, study: Study) -> int:
        """A seed in LAMMPS's range, which does not depend on the study's other samples."""
        entropy = [study.seed, round(self.density * 1e6), self.replica]
        return int(np.random.SeedSequence(entropy).generate_state(1)[0]) % 899_999_999 + 1


@dataclass(frozen=True)
class Stage:
    """A stretch of simulation at one rate, run as a chain of segments.

    Attributes:
        path: Its folder in the run folder.
        parent: The stage whose last state it starts from.
        steps: Its length, in time steps or else in quasistatic steps.
        segment_steps: Segments are cut at the multiples of this.
        sample_steps: Steps between samples of the stress.
        transient: The strain to drop before measuring.
        strain_step: The strain of a quasistatic step.
    """

    sample: Sample
    kind: Kind
    path: str
    parent: "Stage | None"
    steps: int
    segment_steps: int
    sample_steps: int
    rate: float = 0.0
    transient: float = 0.0
    strain_step: float = 0.0

    def segments(self, start: int = 0, cuts: Iterable[int] = ()) -> list[tuple[int, int]]:
        """First and last step of each segment from ``start`` on, with extra cuts at ``cuts``.

        Where a run is cut changes its trajectory, so the cuts never depend on how the run went.
        """
        stops = {*range(0, self.steps, self.segment_steps), *cuts, self.steps}
        ordered = sorted(stop for stop in stops if start < stop <= self.steps)
        return list(zip([start, *ordered], ordered, strict=False))


def samples(study: Study) -> list[Sample]:
    replicas = range(1, study.system.replicas + 1)
    return [Sample(density, replica) for density in study.system.densities for replica in replicas]


def stages(study: Study, only: Part | None = None) -> list[Stage]:
    """The stages of the whole study or of one part, parents first."""
    if only == "quasistatic" and not study.quasistatic.strain:
        raise InputError("the study has no quasistatic part: set quasistatic.strain, say to 1.0.")
    return [stage for sample in samples(study) for stage in _stages_of(study, sample, only)]


def recording(study: Study) -> Recording:
    """What the slow shear records. Each of its segments is one window."""
    micro = study.micro
    lag_frames = round(micro.lag / micro.frame_interval)
    return Recording(
        lag_frames=lag_frames,
        window_frames=lag_frames * window_lags(micro.rate * micro.lag, micro.window_strain),
        cutoff=micro.cutoff,
        short_cutoff=micro.short_cutoff,
        floor=micro.floor,
        block_sides=micro.block_sides,
    )


def window_lags(lag_strain: float, window_strain: float) -> int:
    """How many lags of this strain make a window."""
    if lag_strain * _WINDOW_LAGS <= window_strain:
        return _WINDOW_LAGS
    return max(floor(window_strain / lag_strain + 1e-6), 1)


def frame_steps(study: Study) -> int:
    return round(study.micro.frame_interval / study.dynamics.timestep)


def snapshot_steps(study: Study, record: Stage) -> range:
    """The steps of a recording whose last frames may go to the frozen matrix."""
    window_strain = record.segment_steps * study.dynamics.timestep * record.rate
    spacing = max(round(study.local_yield.spacing / window_strain), 1) * record.segment_steps
    return range(min(spacing, record.steps), record.steps + 1, spacing)


def rate_name(rate: float) -> str:
    """``rate1e-03``, ``rate2.5e-04``."""
    digits, exponent = f"{rate:.5e}".split("e")
    return f"rate{digits.rstrip('0').rstrip('.')}e{exponent}"


def _stages_of(study: Study, sample: Sample, only: Part | None) -> Iterator[Stage]:
    quench = study.quench
    steps = max(round((quench.melt_time + quench.cooling_time) / quench.timestep), 2)
    steps = steps if quench.melt else 1
    glass = Stage(sample, "quench", f"{sample.path}/quench", None, steps, steps, 1000)
    yield glass
    if only != "quasistatic":
        yield from _stages_at_a_rate(study, glass, only)
    if only in (None, "quasistatic") and study.quasistatic.strain:
        yield _quasistatic(study, glass)


def _quasistatic(study: Study, glass: Stage) -> Stage:
    settings = study.quasistatic
    return Stage(
        glass.sample,
        "quasistatic",
        f"{glass.sample.path}/quasistatic",
        glass,
        steps=_round_up(settings.strain / settings.strain_step),
        segment_steps=next(n for most, n in _MINIMIZATIONS if study.system.particles <= most),
        sample_steps=1,
        transient=settings.transient,
        strain_step=settings.strain_step,
    )


def _stages_at_a_rate(study: Study, glass: Stage, only: Part | None) -> Iterator[Stage]:
    preshear = _shear(
        study, glass, "preshear", "preshear", study.preshear.rate, study.preshear.strain
    )
    yield preshear
    if only in (None, "flow"):
        parent = preshear
        for rate, transient, strain in study.flow.points():
            parent = _shear(
                study, parent, "flow", f"flow/{rate_name(rate)}", rate, strain, transient
            )
            yield parent
    if only != "flow":
        yield from _micro_stages(study, preshear)


def _micro_stages(study: Study, preshear: Stage) -> Iterator[Stage]:
    micro = study.micro
    folder = f"micro/{rate_name(micro.rate)}"
    faster = max(min(10 * micro.rate, preshear.rate), micro.rate)
    approach = _shear(
        study, preshear, "approach", f"{folder}/approach", faster, micro.approach_strain
    )
    transient = _shear(
        study, approach, "transient", f"{folder}/transient", micro.rate, micro.transient
    )
    window = recording(study).window_frames * frame_steps(study)
    windows = _round_up(micro.strain / (micro.rate * study.dynamics.timestep * window))
    yield from (approach, transient)
    yield Stage(
        preshear.sample,
        "record",
        f"{preshear.sample.path}/{folder}/record",
        transient,
        steps=windows * window,
        segment_steps=window,
        sample_steps=frame_steps(study),
        rate=micro.rate,
    )


def _shear(
    study: Study,
    parent: Stage,
    kind: Kind,
    name: str,
    rate: float,
    strain: float,
    transient: float = 0.0,
) -> Stage:
    step_strain = rate * study.dynamics.timestep
    # The virial costs time, so the stress is sampled at most every tenth step.
    every = min(max(round(_SAMPLE_STRAIN / step_strain), 10), _SEGMENT_STEPS // 10)
    segment = min(_SEGMENT_STEPS, _SEGMENT_STRAIN / step_strain)
    return Stage(
        parent.sample,
        kind,
        f"{parent.sample.path}/{name}",
        parent,
        steps=_round_up((transient + strain) / (step_strain * every)) * every,
        segment_steps=_round_up(segment / every) * every,
        sample_steps=every,
        rate=rate,
        transient=transient,
    )


def _round_up(count: float) -> int:
    return max(ceil(count - 1e-6), 1)
