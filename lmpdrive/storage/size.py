"""How many tasks and how much disk a study takes, and the refusal of one that is too large."""

import shutil
from math import ceil, sqrt
from pathlib import Path

from lmpdrive.analysis.errors import InputError
from lmpdrive.study import Study
from lmpdrive.study.plan import Part, Stage, frame_steps, recording, stages

from .stages import BATCH_BLOCKS

# Bytes, as they come out after compression.
_RESTART = 88  # for each particle
_COORDINATE, _SNAPSHOT, _CHECKPOINT, _DUMP = 8, 3, 16, 24  # likewise, without the coordinates
_THERMO_ROW, _BLOCK_STRESS = 135, 3.5
_D2MIN_ROW = {2: 20, 3: 24}
_EVENT_MAP, _EVENT_ROW = 27, 8  # for a particle in the largest event of a segment, and in any
_SEGMENT_FILES, _FROZEN_BLOCK, _REPORT = 25_000, 1_800, 1_200_000
# The share of particles above the floor of D²min is this times the strain of one lag.
_REARRANGING = {2: 200, 3: 320}


def task_count(study: Study, only: Part | None) -> int:
    planned = stages(study, only)
    frozen = sum(stage.kind == "record" and only != "micro" for stage in planned)
    return sum(map(_segments, planned)) + frozen * ceil(study.local_yield.blocks / BATCH_BLOCKS)


def disk_bytes(study: Study, only: Part | None) -> float:
    """The size of the finished run folder."""
    report = _REPORT * sqrt(len(study.system.densities))
    return report + sum(_stage_bytes(study, stage) for stage in stages(study, only))


def check_limits(study: Study, out: Path | None, only: Part | None) -> None:
    """Refuse a study that is beyond its limits, or that cannot fit on the disk of ``out``."""
    if (tasks := task_count(study, only)) > study.limits.tasks:
        raise InputError(
            f"the study has {tasks:,} tasks, and limits.tasks is {study.limits.tasks:,}. Check its "
            "rates, strains and replicas, or raise the limit."
        )
    needed = disk_bytes(study, only)
    advice = "Check micro.rate, micro.strain and micro.keep_dumps"
    if needed > study.limits.disk_gb * 1e9:
        raise InputError(
            f"the study needs about {needed / 1e9:,.3g} GB, and limits.disk_gb is "
            f"{study.limits.disk_gb:g}. {advice}, or raise the limit."
        )
    if out is None:
        return
    free = shutil.disk_usage(next(path for path in (out, *out.parents) if path.exists())).free
    # Half of the estimate, so that its error never turns away a study that would fit.
    if needed / 2 > free and needed / 2 > free + _stored_bytes(out):
        raise InputError(
            f"the study needs about {needed / 1e9:,.3g} GB, and the disk of {out} has "
            f"{free / 1e9:,.3g} GB free. {advice}, or choose another folder."
        )


def _stored_bytes(out: Path) -> int:
    return sum(path.stat().st_size for path in out.glob("rho*/**/*.*") if path.is_file())


def _segments(stage: Stage) -> int:
    return ceil(stage.steps / stage.segment_steps)


def _stage_bytes(study: Study, stage: Stage) -> float:
    particles, micro = study.system.particles, study.micro
    dimension = study.system.dimension
    position = dimension * _COORDINATE
    size = (
        particles * (_RESTART + 2 * (_CHECKPOINT + 2 * position))
        + _segments(stage) * (_SEGMENT_FILES + particles * (_SNAPSHOT + position))
        + stage.steps / stage.sample_steps * _THERMO_ROW
    )
    if stage.kind == "quasistatic":
        rows = particles * min(_REARRANGING[dimension] * stage.strain_step, 1) * stage.steps
        return size + _segments(stage) * particles * _EVENT_MAP + rows * _EVENT_ROW
    if stage.kind != "record":
        return size
    volume = particles / stage.sample.density
    blocks = sum(volume / side**dimension for side in micro.block_sides)
    blocks *= 2 / recording(study).lag_frames
    rows = particles * min(_REARRANGING[dimension] * micro.rate * micro.lag, 1)
    dump = micro.keep_dumps * particles * (_DUMP + position)
    frame = blocks * _BLOCK_STRESS + rows * _D2MIN_ROW[dimension] + dump
    return (
        size + frame * stage.steps / frame_steps(study) + study.local_yield.blocks * _FROZEN_BLOCK
    )
