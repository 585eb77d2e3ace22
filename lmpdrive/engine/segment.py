"""The task of one segment: run its deck, check it, reduce its dump, and store the outcome."""

import shutil
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from lmpdrive.analysis.events.recorder import record
from lmpdrive.analysis.events.window import Window
from lmpdrive.analysis.frame import Floats, Frame
from lmpdrive.analysis.quasistatic.rearrangements import Rearrangements
from lmpdrive.errors import SimulationError
from lmpdrive.io.output import replacing, write_file
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.io.trajectories.reader import read_frames
from lmpdrive.storage.stages import Checkpoint, StageStore
from lmpdrive.study import Study
from lmpdrive.study.plan import Stage, recording

from . import decks
from .command import DECK, LOG
from .initial_state import start_frame
from .launch import Launcher, Ran
from .outputs import check_run, check_skin, check_strain, end_state, last_run, own_output
from .quasistatic import read_steps, reduce_steps

_DUMP = "frames.bin"


class _Outcome(NamedTuple):
    """What a segment's deck has left, once it is checked."""

    ran: Ran
    state: Checkpoint
    thermo: dict[str, Floats]
    snapshot: Frame
    reduced: Window | Rearrangements | None = None


def run_segment(
    launcher: Launcher,
    study: Study,
    store: StageStore,
    segment: tuple[int, int],
    parent: StageStore | None,
) -> Ran | None:
    """Take a stage through one segment. Stopped at any point, it can simply be run again."""
    stage, (start, stop) = store.stage, segment
    if store.position() >= stop:
        return None  # an earlier try got as far as storing it
    with launcher.workspace(store.failure) as folder:
        if parent is None:
            state = Checkpoint(b"", origin="start.data")
            frame = start_frame(study, stage.sample)
            (folder / "start.data").write_text(data_text(frame, study.mixture.masses))
        else:
            state = _starting_state(store, start, parent)
            (folder / "start.restart").write_bytes(state.restart)
        simulate = _minimizations if stage.kind == "quasistatic" else _dynamics
        done = simulate(launcher, study, stage, segment, state, folder)

        keep_dump = stage.kind == "record" and study.micro.keep_dumps
        _keep_files(folder, store, segment, keep_dump)
        if stop == stage.steps:
            write_file(store.path / "last.restart", done.state.restart)
        store.write_checkpoint(stop, done.state)
        store.write_segment(segment, done.thermo, done.snapshot, done.reduced)
    if start:
        store.checkpoint_path(start).unlink(missing_ok=True)
    shutil.rmtree(store.failure, ignore_errors=True)
    return done.ran


def _dynamics(
    launcher: Launcher,
    study: Study,
    stage: Stage,
    segment: tuple[int, int],
    state: Checkpoint,
    folder: Path,
) -> _Outcome:
    start, stop = segment
    if stage.kind == "quench":
        ran = launcher.run(decks.quench_deck(study, stage), folder)
    else:
        for skin_factor in (1, 4):  # a stiff potential can throw a particle across the skin
            deck = decks.shear_deck(study, stage, start, stop, skin_factor=skin_factor)
            ran = launcher.run(deck, folder)
            if not last_run(folder).dangerous_builds:
                break

    with own_output():
        run = last_run(folder)
        check_run(run, study.system.particles)
        snapshot, restart = end_state(folder, study.system.dimension)
        if stage.kind != "quench":  # which ends in a minimisation
            check_skin(run)
            strain = stage.rate * (stop - start) * study.dynamics.timestep
            check_strain(run, snapshot.box.vectors[0, 0], strain)
        state, window = replace(state, restart=restart), None
        if stage.kind == "record":
            state, window = _reduce(folder / _DUMP, study, state)

    steps = run.columns["Step"]
    # Only in Lennard-Jones units does LAMMPS log the energy of one particle.
    logged_particles = 1 if study.system.units == "lj" else study.system.particles
    thermo = {
        "step": steps,
        "strain": steps * stage.rate * study.dynamics.timestep,
        "stress": -run.columns["Pxy"] * study.units.per_pressure,
        "energy": run.columns["PotEng"] / logged_particles,
    }
    # The first row repeats the last of the segment before.
    return _Outcome(ran, state, {k: v[1:] for k, v in thermo.items()}, snapshot, window)


def _minimizations(
    launcher: Launcher,
    study: Study,
    stage: Stage,
    segment: tuple[int, int],
    state: Checkpoint,
    folder: Path,
) -> _Outcome:
    ran = launcher.run(decks.quasistatic_deck(study, stage, *segment), folder)
    with own_output():
        thermo = read_steps(folder, study, segment)
        snapshot, restart = end_state(folder, study.system.dimension)
        reduced = reduce_steps(folder, study, segment)
    return _Outcome(ran, replace(state, restart=restart), thermo, snapshot, reduced)


def _starting_state(store: StageStore, step: int, parent: StageStore) -> Checkpoint:
    """A stage keeps the state that it began from, since its parent may later be made longer."""
    if step == 0 and not store.checkpoint_path(0).exists():
        if (last := parent.position()) < parent.stage.steps:
            raise SimulationError(f"the last checkpoint of {parent.stage.path} is gone")
        origin = f"{parent.stage.path}, step {last}"
        store.write_checkpoint(0, Checkpoint(parent.checkpoint(last).restart, origin))
    return store.checkpoint(step)


def _reduce(dump: Path, study: Study, state: Checkpoint) -> tuple[Checkpoint, Window]:
    settings = recording(study)
    recent = deque(state.history, maxlen=settings.lag_frames)

    def frames() -> Iterator[Frame]:
        stream = read_frames(dump, dimension=study.system.dimension, stress="c_stress[4]")
        # After a restart the first frame is the one that the history ends with.
        for frame in islice(stream, 1 if state.history else 0, None):
            assert frame.stress is not None
            recent.append(replace(frame, stress=frame.stress * study.units.per_pressure))
            yield recent[-1]

    windows = list(record(frames(), settings, history=state.history, strain=state.strain))
    if [len(window.time) for window in windows] != [settings.window_frames + 1]:
        raise SimulationError("the dump does not hold every frame of the segment")
    return replace(state, history=tuple(recent), strain=windows[0].strain[-1]), windows[0]


def _keep_files(folder: Path, store: StageStore, segment: tuple[int, int], keep_dump: bool) -> None:
    names = {DECK: ".in", LOG: ".log"} | ({_DUMP: ".bin"} if keep_dump else {})
    for name, suffix in names.items():
        with replacing(store.segment_path(*segment, suffix)) as temporary:
            shutil.move(folder / name, temporary)
