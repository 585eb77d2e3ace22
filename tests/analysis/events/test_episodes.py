"""Yielding in the flow: on a planted HL process, on its opposite, and against plain loops."""

from collections import defaultdict
from dataclasses import astuple, replace
from itertools import groupby, pairwise

import numpy as np
import pytest
from scipy import stats

import hl_theory
from lmpdrive.analysis import Definitions, Recording, d2min, measure_events, record
from lmpdrive.analysis.blocks import block_index
from lmpdrive.analysis.events.estimators import Estimators
from lmpdrive.analysis.events.sums import sum_windows
from lmpdrive.results.combine import Measurements, combine
from lmpdrive.results.verdict import verdict
from tests.analysis.events.planted_hl import PlantedBlocks
from tests.analysis.quench import sheared_3d

# An exact steady state, in which 4% of the blocks that yield do so at a negative stress.
EXACT = hl_theory.steady_state(0.35, 0.02)
HL = PlantedBlocks(lags=12_000, window_lags=500, loading=0.02, diffusion=EXACT.diffusion)
BLIND = PlantedBlocks(blind_rate=0.3, retained=0.8, kicked=0.05)
NAMES = ("onset_rate", "onset_stress", "onset_drop", "stress_retained", "kick_kurtosis")


def measure(planted, edit=lambda window: window):
    return measure_events([map(edit, planted.windows())], planted.recording)


def statuses(events):
    results, _ = combine(Measurements(density=1.0, events=events))
    found = {finding.key: finding.status for finding in verdict([results])}
    return found["stress_activation"], found["gaussian_kicks"]


def meets(estimate, truth):
    return abs(estimate.value - truth) < 3.5 * estimate.error < 0.15 * abs(truth)


@pytest.fixture(scope="module")
def hl():
    return measure(HL)


def test_the_hl_process_shows_its_step(hl):
    stress, rate, error = np.array(astuple(hl.yield_rate)[:3])
    half_bin = np.diff(stress).max() / 2
    below, above = abs(stress) < 1 - 1.5 * half_bin, abs(stress) > 1 + half_bin
    assert (below.sum() > 5, above.sum() > 1) == (True, True)
    assert not rate[below].any()
    assert (error > 0).all()
    assert (abs(rate - (1 - np.exp(-HL.lag)) / HL.lag) < 3.5 * error)[above].all()
    assert rate[stress < -0.9].any()
    assert hl.onset_contrast.value == pytest.approx(10)


def test_the_hl_process_shows_its_reset(hl):
    assert abs(hl.stress_retained.value) < 1e-6
    assert hl.onset_drop.value == pytest.approx(hl.onset_stress.value, rel=1e-3)
    # The planted process moves in steps of a tenth of τ, which costs it a few percent.
    assert hl.onset_rate.value == pytest.approx(EXACT.activity, rel=0.05)
    assert hl.onset_stress.value == pytest.approx(HL.loading / EXACT.activity, rel=0.05)


def test_the_hl_process_shows_its_gaussian_kicks(hl):
    assert meets(hl.kick_kurtosis, 3)
    kick, density, error = np.array(astuple(hl.kick_density)[:3])
    assert (kick.min() < -3.5, kick.max() > 3.5) == (True, True)
    assert (abs(density - stats.norm.pdf(kick)) < 4 * error + 0.003).all()
    assert statuses(hl) == ("holds", "holds")


def test_yielding_that_ignores_stress_is_told_apart():
    found = measure(BLIND)
    chance = 1 - np.exp(-BLIND.blind_rate * BLIND.lag)
    _, rate, error = np.array(astuple(found.yield_rate)[:3])
    assert (abs(rate - chance / BLIND.lag) < 4 * error).all()
    assert found.yield_rate.fit_y[0] == pytest.approx(chance / BLIND.lag, rel=0.015)
    assert meets(found.onset_contrast, 1)
    assert meets(found.kick_kurtosis, 3 + 3 * 19 / 8)
    assert statuses(found) == ("fails", "fails")
    assert next(a for a in found.alternatives if a.key == "onset_count").activity_rate == (
        found.onset_rate
    )


def blind_truth(planted):
    """An episode lasts n lags with the chance (1 − p) p^(n − 1), and each lag keeps a share."""
    p, share = 1 - np.exp(-planted.blind_rate * planted.lag), planted.retained
    retained = (1 - p) * share / (1 - p * share)
    # Before an onset come quiet lags, 1/p on average, which load what the episode then releases.
    stress = planted.loading * planted.lag / p / (1 - retained)
    return {
        "onset_rate": p * (1 - p) / planted.lag,
        "onset_stress": stress,
        "onset_drop": stress * (1 - retained),
        "onset_contrast": 1,
        "stress_retained": retained,
        "kick_kurtosis": 3 + 3 * (1 / planted.kicked - 1) / 8,
    }


def coverage(trials):
    planted = replace(BLIND, lags=2000, window_lags=250, blocks_per_side=6, blind_rate=1.0)
    hits = defaultdict(list)
    for trial in range(trials):
        sums = sum_windows([planted.windows(trial)], planted.recording, [Definitions()])
        estimators = Estimators(sums.jackknife(), sums.layout, Definitions())
        for name, truth in blind_truth(planted).items():
            estimate = estimators.jackknife.estimate(getattr(estimators, name)())
            hits[name].append(abs(estimate.value - truth) < estimate.error)
    return {name: float(np.mean(hit)) for name, hit in hits.items()}


def test_intervals_cover_the_truth():
    covered = coverage(150)
    assert {name: share for name, share in covered.items() if not 0.56 <= share <= 0.80} == {}


def test_episodes_span_windows_and_do_not_feel_new_blocks():
    def relaid(window):
        offsets = np.random.default_rng(round(10 * window.time[0])).normal(size=16)
        return replace(window, material_stress=window.material_stress + offsets)

    planted = replace(BLIND, lags=300, blocks_per_side=4, blind_rate=2.0)
    long, short = measure(planted), measure(replace(planted, window_lags=3))
    for name in NAMES:
        assert getattr(short, name).value == pytest.approx(getattr(long, name).value, rel=1e-9)
    jumpy = measure(replace(planted, window_lags=3), relaid)
    for name in ("onset_drop", "kick_kurtosis"):
        assert getattr(jumpy, name).value == pytest.approx(getattr(long, name).value, rel=1e-6)


def test_a_drop_is_positive_in_either_direction():
    def mirrored(window):
        names = ("strain", "stress", "material_stress", "lab_stress")
        return replace(window, **{name: -getattr(window, name) for name in names})

    planted = replace(HL, lags=2000, window_lags=250)
    forth, back = measure(planted), measure(planted, mirrored)
    assert back.onset_stress.value == pytest.approx(-forth.onset_stress.value)
    for name in ("onset_drop", "onset_contrast", "kick_kurtosis"):
        assert getattr(back, name).value == pytest.approx(getattr(forth, name).value)


def test_blocks_that_are_never_quiet_for_long_have_no_kurtosis():
    found = measure(replace(BLIND, lags=200, window_lags=25, blocks_per_side=3, blind_rate=20))
    assert found.onset_drop
    assert (found.kick_kurtosis, found.kick_density) == (None, None)
    assert any("No kick_kurtosis: blocks seldom stay quiet" in text for text in found.warnings)


def test_a_real_glass_against_plain_loops(lmp, tmp_path):
    """Straight from the frames, with no window in between."""
    frames, grid = sheared_3d(lmp, tmp_path, steps=16000), (2, 2, 2)
    side, threshold = frames[0].box.vectors[0, 0] / 2, 0.03
    recording = Recording(1, 10, cutoff=1.6, short_cutoff=1.3, block_sides=(side,))
    definitions = Definitions(threshold=threshold, block_side=side, blocks="lab", cell_side=0.8)
    found = measure_events([record(frames, recording)], recording, definitions)

    blocks = [block_index(frame.positions, frame.box, grid) for frame in frames]
    moved = [d2min(a, b, 1.6) > threshold for a, b in pairwise(frames)]
    onsets, episodes, kicks = [], [], []
    for block in range(8):
        stress = [
            f.stress[b == block].sum() * 8 / f.box.volume
            for f, b in zip(frames, blocks, strict=True)
        ]
        active = [(b[m] == block).any() for b, m in zip(blocks[1:], moved, strict=True)]
        for is_active, run in groupby(range(len(active)), active.__getitem__):
            lags = list(run)
            if not is_active:
                kicks += [stress[start + 8] - stress[start] for start in lags[:-7]]
            elif lags[0]:
                onsets.append(stress[lags[0]])
                if lags[-1] + 1 < len(active):
                    episodes.append((stress[lags[0]], stress[lags[-1] + 1]))
    first, last = np.transpose(episodes)
    expected = (
        len(onsets) / (8 * (frames[-1].time - frames[1].time)),
        np.mean(onsets),
        np.mean(first - last),
        np.polyfit(first, last, 1)[0],
        stats.kurtosis(kicks, fisher=False),
    )
    assert [getattr(found, name).value for name in NAMES] == pytest.approx(expected, rel=1e-4)


def test_an_active_particle_counts_for_the_block_that_it_began_in():
    def sheared(window):
        strain = 0.05 * (window.time - window.time[0])
        position = window.position.copy()
        position[:, 0] = (position[:, 0] + strain[window.frame] * position[:, 1]) % 96
        return replace(window, strain=strain, position=position)

    planted = replace(HL, lags=800, window_lags=100)
    still, moving = measure(planted), measure(planted, sheared)
    assert moving.onset_stress == still.onset_stress
    lab = next(other for other in moving.alternatives if other.key == "lab_blocks")
    assert lab.stress_retained.value > 0.2  # which then blames blocks that did not yield
