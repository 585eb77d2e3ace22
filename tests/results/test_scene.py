import pickle

import numpy as np
import pytest

from lmpdrive.analysis.events.definitions import Definitions
from lmpdrive.results import scene as scenes
from lmpdrive.results.scene import collect_scene
from tests.report.made_up import trajectory

EVENTS = {2: {0: 0.5, 1: 0.07, 2: 2.0}, 3: {2: 3.0}, 9: {7: 0.11}}


@pytest.mark.parametrize("window_frames", [1, 4, 12])
def test_the_curve_does_not_depend_on_the_windows(window_frames):
    scene = collect_scene(trajectory(EVENTS, window_frames=window_frames), Definitions())
    assert scene.strain == pytest.approx(0.01 * np.arange(1, 13))
    assert scene.stress == pytest.approx(1 + scene.strain)
    assert scene.active.tolist() == [0, 2, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0]
    assert scene.grid == (3, 2)


@pytest.mark.parametrize(
    ("definition", "active"),
    [({"neighborhood": "later"}, 3), ({"normalize": "mean"}, 1), ({"threshold": 5.0}, 0)],
)
def test_activity_follows_the_definitions(definition, active):
    assert collect_scene(trajectory(EVENTS), Definitions(**definition)).active[1] == active


def test_the_map_shows_a_few_events_in_the_lab_frame():
    events = {
        4: dict.fromkeys(range(90), 1.0),
        8: dict.fromkeys(range(6), 0.4) | {50: 0.01},
        12: {3: 9.0},
    }
    pairs = list(trajectory(events, frames=16))
    still = collect_scene(iter(pairs), Definitions()).still
    assert (still.strain, still.exact) == (pytest.approx(0.08), True)
    assert np.flatnonzero(np.isfinite(still.d2min)).tolist() == [0, 1, 2, 3, 4, 5, 50]
    assert still.d2min[[0, 50]] == pytest.approx([0.4, 0.01])
    assert still.position[:90] == pytest.approx(pairs[0][0].position, abs=1e-5)


def test_the_map_finds_an_event_between_two_full_frames():
    pairs = list(trajectory({6: dict.fromkeys(range(90, 95), 0.4)}))
    still = collect_scene(pairs, Definitions()).still
    assert (still.strain, still.exact) == (pytest.approx(0.06), False)
    window, frame = pairs[1]
    assert still.position[90:95] == pytest.approx(window.position)
    x, y = (frame.positions - frame.box.vectors[1])[:90].T
    assert still.position[:90] == pytest.approx(np.c_[(x - 0.02 * y) % 18, y], abs=1e-5)


def test_a_shot_holds_each_particle_once_at_its_largest(monkeypatch):
    monkeypatch.setattr(scenes, "MAX_SHOTS", 4)
    shots = collect_scene(trajectory(EVENTS, frames=11), Definitions()).shots
    assert [shot.end for shot in shots] == [3, 7, 10]
    assert [shot.particle.tolist() for shot in shots] == [[0, 2], [], [7]]
    assert shots[0].d2min.tolist() == [0.5, 3.0]


def test_a_long_busy_trajectory_gives_a_bounded_scene(monkeypatch):
    monkeypatch.setattr(scenes, "STRETCH_FRAMES", 150)
    monkeypatch.setattr(scenes, "MAX_SHOT_PARTICLES", 5)
    busy = {particle: 1.0 + particle for particle in range(30)}
    short, long = (
        collect_scene(trajectory(dict.fromkeys(range(n), busy), n, 50), Definitions())
        for n in (200, 800)
    )
    assert len(pickle.dumps(long)) == len(pickle.dumps(short))
    assert long.active.tolist() == [30] * 150
    assert len(long.shots) <= scenes.MAX_SHOTS
    assert long.shots[-1].particle.tolist() == [25, 26, 27, 28, 29]


def test_no_scene_without_a_d2min():
    pairs = list(trajectory({}))
    for window, _ in pairs:
        window.measured[:] = False
    assert collect_scene(pairs, Definitions()) is None
    assert collect_scene([], Definitions()) is None
