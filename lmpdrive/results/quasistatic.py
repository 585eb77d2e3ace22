"""Quasistatic shear in the results: from a run folder's stages, or from a user's frames."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from math import hypot

import numpy as np

from lmpdrive.analysis.blocks import lab_positions
from lmpdrive.analysis.estimate import Check, Estimate
from lmpdrive.analysis.events.definitions import Definitions
from lmpdrive.analysis.events.window import Recording
from lmpdrive.analysis.frame import Box, Frame
from lmpdrive.analysis.quasistatic.events import Event, Loading
from lmpdrive.analysis.quasistatic.measure import Avalanches, measure_avalanches
from lmpdrive.analysis.quasistatic.rearrangements import Rearrangements, find_rearrangements
from lmpdrive.analysis.strain import strain_increment
from lmpdrive.storage.stages import StageStore
from lmpdrive.study import Study

from .scene import TELLING_SHARE, Scene, Still


def stored_avalanches(study: Study, stores: Sequence[StageStore]) -> Avalanches:
    """The measurements on the finished stages of all replicas."""
    settings = study.quasistatic
    measured = measure_avalanches(
        [_stored_loading(study, store) for store in stores],
        transient=settings.transient,
        min_dissipation=settings.min_dissipation,
    )

    def of_the_study(event: Event) -> Event:
        """With the sample's own number, and the energy in the study's unit."""
        assert event.dissipated_energy is not None
        return replace(
            event,
            replica=stores[event.replica - 1].stage.sample.replica,
            dissipated_energy=event.dissipated_energy * study.units.work,
        )

    forces = np.concatenate([store.thermo()["force"] for store in stores])
    return replace(
        measured,
        event_table=tuple(map(of_the_study, measured.event_table)),
        checks=(_check_converged(forces, settings.force_tolerance), *measured.checks),
    )


def stored_event(study: Study, store: StageStore) -> Scene | None:
    """Among the largest events of each segment, the one that makes the clearest picture."""
    stage = store.stage
    segments = zip(store.stored(), store.rearrangements(), strict=False)
    scenes = (
        _scene(found, (start + found.largest + 1) * stage.strain_step, study.analysis.threshold)
        for (start, _), found in segments
        if start + found.largest < stage.steps
    )
    return min(filter(None, scenes), key=_dullness, default=None)


def frame_avalanches(
    frames: Iterable[Frame], recording: Recording, definitions: Definitions
) -> tuple[Avalanches | None, Scene | None]:
    """The measurements on a user's frames, one to a step, and a picture of their largest event.

    There are none unless the frames carry stress and are sheared one way. Nothing is left out as a
    transient.
    """
    stream = iter(frames)
    if (first := next(stream)).stress is None:
        return None, None
    boxes: list[Box] = []
    stresses: list[float] = []

    def watched() -> Iterator[Frame]:
        for frame in chain([first], stream):
            boxes.append(frame.box)
            stresses.append(np.nan if frame.stress is None else frame.stress.sum())
            yield frame

    found = find_rearrangements(watched(), recording.cutoff, recording.floor)
    steps = np.array([strain_increment(*pair) for pair in pairwise(boxes)])
    direction = np.sign(steps[0])
    if not ((direction * steps > 0).all() and np.isfinite(stresses).all()):
        return None, None
    loading = Loading(
        strain=np.cumsum([0, *np.abs(steps)]),
        stress=direction * np.array(stresses) / [box.volume for box in boxes],
        volume=first.box.volume,
        particles=len(first.ids),
        active=found.active(definitions.threshold, definitions.normalize),
        place=found.place,
    )
    scene = _scene(found, loading.strain[found.largest + 1], definitions.threshold)
    return measure_avalanches(loading, transient=0.0), scene


def check_limit(yield_stress: Estimate, flow_stress: Estimate) -> Check:
    """Whether the flow curve extrapolates to the stress that is measured at rate zero."""
    gap, error = (
        yield_stress.value - flow_stress.value,
        hypot(yield_stress.error, flow_stress.error),
    )
    meets = abs(gap) <= 2 * error
    message = (
        f"σ_Y = {yield_stress} {'meets' if meets else 'misses'} the quasistatic flow stress "
        f"{flow_stress}: they differ by {Estimate(gap, error)}."
    )
    if meets:
        return Check("quasistatic_limit", "passed", message)
    advice = "The fit with n = 1/2 does not reach rate zero: add slower flow.rates."
    return Check("quasistatic_limit", "failed", f"{message} {advice}")


def _stored_loading(study: Study, store: StageStore) -> Loading:
    thermo, particles = store.thermo(), study.system.particles
    volume = store.snapshot(1).box.volume
    active, place = [], []
    for found in store.rearrangements():
        active.append(found.active(study.analysis.threshold, study.analysis.normalize))
        place.append(found.place)
    return Loading(
        thermo["strain"],
        thermo["stress"],
        thermo["energy"] * particles / (volume * study.units.work),
        volume,
        particles,
        np.concatenate(active)[: store.stage.steps],
        np.concatenate(place)[: store.stage.steps],
    )


def _check_converged(forces: np.ndarray, tolerance: float) -> Check:
    if stalled := np.count_nonzero(forces > tolerance):
        message = (
            f"{stalled:,} of {len(forces):,} minimisations stalled above "
            f"quasistatic.force_tolerance, with forces up to {forces.max():.2g}. Use a potential "
            "without jumps, or raise quasistatic.force_tolerance if such forces do no harm."
        )
        return Check("steps_converged", "failed", message)
    message = f"All {len(forces):,} minimisations left forces below {tolerance:g}."
    return Check("steps_converged", "passed", message)


def _scene(found: Rearrangements, strain: float, threshold: float) -> Scene | None:
    """A scene that is only a still, if anything is active in it."""
    frame, d2min, nothing = found.largest_frame, found.largest_d2min, np.empty(0)
    if not (d2min > threshold).any():
        return None
    position = lab_positions(frame.positions, frame.box).astype(np.float32)
    return Scene(
        lengths=tuple(np.diag(frame.box.vectors).tolist()),
        grid=(1,) * frame.box.dimension,
        threshold=threshold,
        time=nothing,
        strain=nothing,
        stress=nothing,
        active=nothing,
        shots=(),
        still=Still(float(strain), position, d2min.astype(np.float32), True, frame),
    )


def _dullness(scene: Scene) -> float:
    return abs(float(np.log(np.mean(scene.still.d2min > scene.threshold) / TELLING_SHARE)))
