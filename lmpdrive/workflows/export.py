"""A study as decks that stock LAMMPS runs alone, in the folders that a run would use."""

import posixpath
from collections.abc import Iterator
from functools import partial
from math import ceil, prod
from pathlib import Path

from lmpdrive.analysis.errors import InputError
from lmpdrive.engine import decks
from lmpdrive.engine.initial_state import pair_files, require_shearable, start_frame
from lmpdrive.io.output import check_writable, write_file
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.storage.size import check_limits
from lmpdrive.storage.stages import StageStore, frozen_snapshots
from lmpdrive.study import Study
from lmpdrive.study.plan import Stage, stages

Files = dict[str, str]


def export_decks(study: Study, out: Path) -> None:
    """Write a folder with an ``in.lammps`` for each stage, and ``run.sh`` to run them in order."""
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} is not an empty folder, and is left as it is. Choose a new one.")
    require_shearable(study)
    check_writable(out)
    check_limits(study, None, None)
    runs, shared = [], pair_files(study)
    for stage in stages(study):
        for folder, files in ((stage.path, _stage_files(study, stage)), *_frozen(study, stage)):
            runs.append(f"run {folder}")
            for name, content in (shared | {n: text.encode() for n, text in files.items()}).items():
                write_file(out / folder / name, content)
    write_file(out / "run.sh", decks.fill("run.sh", runs="\n".join(runs)))
    (out / "run.sh").chmod(0o755)


def _stage_files(study: Study, stage: Stage) -> Files:
    if stage.parent is None:
        return {
            "start.data": data_text(start_frame(study, stage.sample), study.mixture.masses),
            "in.lammps": decks.quench_deck(study, stage, name="last"),
        }
    # The frozen matrix starts from the states along the recording, so those are all kept.
    name = "step${stop}" if stage.kind == "record" else "last"
    segment_deck = (
        decks.quasistatic_deck
        if stage.kind == "quasistatic"
        else partial(decks.shear_deck, dump_file="frames${stop}.bin")
    )
    return {
        "in.lammps": decks.fill(
            "segments",
            previous=posixpath.relpath(f"{stage.parent.path}/last.restart", stage.path),
            segments=ceil(stage.steps / stage.segment_steps),
            segment_steps=stage.segment_steps,
            steps=stage.steps,
            name=name,
        ),
        "segment.in": segment_deck(
            study, stage, "${start}", "${stop}", previous="${previous}", name=name
        ),
    }


def _frozen(study: Study, stage: Stage) -> Iterator[tuple[str, Files]]:
    if stage.kind != "record":
        return
    grid, snapshots = frozen_snapshots(study, StageStore(Path(), stage), study.analysis.block_side)
    for step, snapshot in snapshots.items():
        folder = snapshot.path.as_posix()
        restart = posixpath.relpath(f"{stage.path}/step{step}.restart", folder)
        relax = decks.relax_deck(study, f"read_restart {restart}", name="relaxed")
        # How far a user's pair style reaches is not known here, so nothing is cut away for it.
        blocks = decks.frozen_box_deck(
            study,
            "read_restart relaxed.restart",
            grid,
            range(prod(grid)),
            cut_out=not study.mixture.pair,
        )
        yield folder, {"in.lammps": f"{relax}\n{blocks}"}
