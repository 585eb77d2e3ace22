import json
import tracemalloc
from dataclasses import asdict, astuple, fields, replace

import numpy as np
import pytest

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.events.measure import Definitions, EventQuantities, measure_events
from lmpdrive.analysis.events.sums import sum_windows
from tests.analysis.events.planted_events import Planted

LONG = Planted(frames=40_000, window_frames=1000, rate=1e-5, block_sides=(3.0, 6.0, 8.0))
QUANTITIES = [f.name for f in fields(EventQuantities) if "Estimate" in str(f.type)]


def measure(planted, edit=lambda window: window, **definitions):
    windows = map(edit, planted.windows())
    measured = measure_events([windows], planted.recording, Definitions(**definitions))
    json.dumps(asdict(measured), allow_nan=False)
    return measured


def withheld(measured):
    """The names of the withheld quantities, each of which must have a reason."""
    names = {name for name in QUANTITIES if getattr(measured, name) is None}
    assert all(name in " ".join(measured.warnings) for name in names)
    return names


def warned(measured, words):
    return any(words in warning for warning in measured.warnings)


def check(measured, name):
    return {check.name: check for check in measured.checks}[name]


@pytest.fixture(scope="module")
def long():
    return measure(LONG)


@pytest.fixture(scope="module")
def alternatives(long):
    return {alternative.key: alternative for alternative in long.alternatives}


@pytest.mark.parametrize("name", LONG.truth())
def test_planted_values_are_recovered(long, name):
    estimate, truth = getattr(long, name), LONG.truth()[name]
    assert abs(estimate.value - truth) < 3.5 * estimate.error
    assert estimate.error < 0.05 * truth


def test_planted_values_are_recovered_in_three_dimensions():
    planted = replace(LONG, dimension=3, block_sides=(6.0,))
    measured = measure(planted)
    for name, truth in planted.truth().items():
        estimate = getattr(measured, name)
        assert abs(estimate.value - truth) < 3.5 * estimate.error < 0.175 * truth, name
    mean = next(other for other in measured.alternatives if other.key == "mean_event_size")
    assert mean.event_size.value == pytest.approx(1 + np.cbrt(3), rel=0.01)
    assert "volume" in mean.label
    assert measured.block_side == pytest.approx(6)


@pytest.mark.parametrize(("length", "time", "stress"), [(3e-10, 2e-12, 1e9), (3, 1e3, 1 / 200)])
def test_nothing_depends_on_the_units(length, time, stress):
    def converted(window):
        factors = {"lengths": length, "position": length, "d2min": length**2, "time": time}
        factors |= dict.fromkeys(("stress", "material_stress", "lab_stress"), stress)
        return replace(window, **{key: getattr(window, key) * f for key, f in factors.items()})

    planted, usual = Planted(), measure(Planted())
    recording = replace(planted.recording, floor=0.002 * length**2, block_sides=(6 * length,))
    own = Definitions(
        threshold=0.1 * length**2,
        cell_side=2 * length,
        block_side=6 * length,
        diffusion_times=(8 * time, 64 * time),
        damping_time=time,
    )
    measured = measure_events([map(converted, planted.windows())], recording, own, defaults=own)
    units = {"event_size": length, "event_duration": time, "stress_diffusion": stress**2 / time}
    for name, unit in (units | {"shear_modulus": stress, "stress": stress}).items():
        found, expected = astuple(getattr(measured, name)), astuple(getattr(usual, name))
        assert np.divide(found, unit) == pytest.approx(expected, rel=1e-4), name
    assert [other.key for other in measured.alternatives] == [o.key for o in usual.alternatives]
    assert [each.status for each in measured.checks] == [each.status for each in usual.checks]


def test_good_data_pass_without_warnings(long):
    assert (long.rate, long.strain, long.block_side) == pytest.approx((1e-5, 0.4, 6.0))
    assert withheld(long) == set()
    assert long.warnings == ()
    assert [check.status for check in long.checks] == ["passed"] * 3


def test_mean_stress_is_that_of_all_frames(long):
    stress = np.concatenate([window.stress[1:] for window in LONG.windows()])
    assert long.stress.value == pytest.approx(stress.mean())
    assert 3 < long.stress.error / (stress.std() / np.sqrt(len(stress))) < 20  # correlated


def test_the_elastic_term_stays_out_of_the_slope():
    planted = Planted(frames=10_000, rate=4e-4)
    measured = measure(planted)
    assert measured.stress_diffusion.value == pytest.approx(planted.diffusion, rel=0.1)
    paper, variance = measured.stress_difference, measured.stress_variance
    elastic = (planted.modulus * planted.rate * np.array(paper.x)) ** 2
    assert elastic[15] > 5 * variance.y[15]
    np.testing.assert_allclose(np.subtract(paper.y, variance.y), elastic, rtol=0.1)
    assert warned(measured, "elastic loading outgrows diffusion")
    assert warned(measured, "distorts them")


def test_curves_show_what_was_fitted(long):
    line, decay = long.stress_variance, long.correlation
    assert (line.fit_x[0], line.fit_x[-1]) == (8, 64)
    assert np.polyfit(line.fit_x, line.fit_y, 1)[0] == pytest.approx(long.stress_diffusion.value)
    assert (decay.x[0], decay.y[0]) == pytest.approx((0, 1))
    expected = np.exp(-np.array(decay.fit_x) / long.event_duration.value)
    np.testing.assert_allclose(decay.fit_y, expected)


def test_block_stress_density_is_normalised_and_has_the_planted_shape():
    rng = np.random.default_rng(0)

    def gaussian(window):
        return replace(window, material_stress=rng.normal(0.5, 0.3, (26, 64)).astype(np.float32))

    x, y, error, *_ = asdict(measure(Planted(), gaussian).block_stress_density).values()
    assert sum(y) * (x[1] - x[0]) == pytest.approx(1)
    expected = np.exp(-((np.array(x) - 0.5) ** 2) / 0.18) / np.sqrt(0.18 * np.pi)
    assert 0.4 < np.median(abs(y - expected) / np.maximum(error, 1e-9)) < 1


def test_times_are_in_the_units_of_the_trajectory():
    usual = measure(Planted())
    slow = measure(Planted(), lambda w: replace(w, time=3 * w.time), diffusion_times=(24, 192))
    for name, factor in [("event_duration", 3), ("stress_diffusion", 1 / 3), ("shear_modulus", 1)]:
        assert getattr(slow, name).value == pytest.approx(factor * getattr(usual, name).value)
    assert slow.stress_per_event.value == pytest.approx(usual.stress_per_event.value)


def test_each_alternative_changes_one_definition(long, alternatives):
    assert list(alternatives) == [
        *("short_cutoff", "later_neighbors", "mean_over_neighbors", "low_threshold"),
        *("high_threshold", "tenfold_threshold", "mean_event_size", "lab_blocks", "half_slope"),
        *("tail_time", "damping_time", "area_fraction", "block_fraction", "onset_count"),
        "event_sized_blocks",
    ]
    for alternative in long.alternatives:
        changed = asdict(alternative.definitions).items() - asdict(long.definitions).items()
        assert len(changed) == 1
        assert withheld(alternative) == set()


@pytest.mark.parametrize(
    ("key", "name", "ratio", "tolerance"),
    [
        ("half_slope", "stress_diffusion", 0.5, 1e-9),
        ("lab_blocks", "stress_diffusion", 9, 1e-5),
        ("event_sized_blocks", "stress_diffusion", 4, 0.03),
        ("event_sized_blocks", "activity_rate", 1 / 4, 1e-9),
        ("mean_event_size", "event_size", (1 + np.sqrt(3)) / np.sqrt(8), 0.01),
        ("area_fraction", "activity_rate", 2 / 9, 0.03),
        ("block_fraction", "activity_rate", 1, 0.01),  # events seldom share a block
        # Events are active for 10 or 14 frames. These change the counts to the ones shown.
        ("later_neighbors", "active_particles", (11 + 16) / 24, 0.01),
        ("short_cutoff", "active_particles", (8 + 12) / 24, 0.01),
        ("mean_over_neighbors", "active_particles", (4 + 5) / 24, 0.01),
        ("low_threshold", "active_particles", (14 + 21) / 24, 0.01),
        ("high_threshold", "active_particles", (8 + 11) / 24, 0.01),
    ],
)
def test_alternatives_give_their_planted_values(long, alternatives, key, name, ratio, tolerance):
    expected = ratio * getattr(long, name).value
    assert getattr(alternatives[key], name).value == pytest.approx(expected, rel=tolerance)


def test_only_the_damping_time_has_no_error(long, alternatives):
    exact = [
        (key, name)
        for key, alternative in alternatives.items()
        for name in QUANTITIES
        if getattr(alternative, name).error == 0
    ]
    assert exact == [("damping_time", "event_duration")]
    assert alternatives["damping_time"].event_duration.value == 1


def test_the_tail_ignores_what_happens_within_the_lag():
    class Plateau(Planted):
        profiles = np.array([10 * np.exp(-(np.arange(80) - 4).clip(0) / 5)] * 2)

    assert measure(Plateau(), duration="tail").event_duration.value == pytest.approx(5, rel=0.01)
    assert measure(Plateau()).event_duration.value > 6


def test_the_default_is_an_alternative_to_another_choice():
    planted = Planted(block_sides=(6.0, 8.0))
    chosen = measure(planted, activity="blocks", block_side=8.0)
    others = {alternative.key: alternative for alternative in chosen.alternatives}
    assert "block_fraction" not in others
    assert others["cluster_count"].activity_rate == measure(planted, block_side=8.0).activity_rate
    expected = measure(planted, activity="blocks")
    assert others["default_block_side"].activity_rate == expected.activity_rate
    assert others["default_block_side"].block_side == 6


def test_results_do_not_depend_on_where_windows_are_cut():
    whole = Planted(frames=600, lag=1, event_rate=0.03)
    long, short = measure(whole), measure(replace(whole, window_frames=1))
    for name in ("event_size", "event_duration", "shear_modulus", "activity_rate"):
        assert getattr(short, name).value == pytest.approx(getattr(long, name).value, rel=1e-9)
    assert withheld(short) == {"stress_diffusion", "diffusion_exponent", "diffusion_per_event"}
    assert warned(short, "The lag is one frame")


def test_replicas_are_pooled_but_never_joined():
    planted = Planted()
    one, two = list(planted.windows(1)), list(planted.windows(2))
    forth, back = (measure_events(pair, planted.recording) for pair in ([one, two], [two, one]))
    assert forth.strain == pytest.approx(0.5)
    for name in QUANTITIES:
        binned = name == "onset_contrast"  # the first window lays out the bins
        expected = pytest.approx(getattr(back, name).value, rel=0.03 if binned else 1e-9)
        assert getattr(forth, name).value == expected


def test_memory_does_not_grow_with_the_number_of_windows():
    window = next(Planted(frames=8, window_frames=8).windows())

    def peak(count):
        windows = (replace(window, time=window.time + 8 * index) for index in range(count))
        tracemalloc.start()
        sum_windows([windows], Planted(window_frames=8).recording, [Definitions()])
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(1100) < 1.2 * peak(270)


def test_negative_shear_keeps_its_sign_and_gives_positive_results():
    forward, backward = measure(Planted()), measure(Planted(rate=-1e-4))
    assert (backward.rate, backward.stress.value) == (-forward.rate, -forward.stress.value)
    assert backward.shear_modulus == forward.shear_modulus
    assert backward.stress_per_event == forward.stress_per_event


def without_stress(window):
    nothing = window.lab_stress[:0]
    return replace(
        window, stress=np.nan * window.stress, material_stress=nothing, lab_stress=nothing
    )


MODULUS = {"shear_modulus", "stress_per_event"}
DIFFUSION = {"stress_diffusion", "diffusion_exponent", "diffusion_per_event"}
DURATION = {"event_duration", "activity_rate", "diffusion_per_event", "stress_per_event"}
SHAPES = {"stress_retained", "kick_kurtosis"}
ONSETS = SHAPES | {"onset_stress", "onset_drop", "onset_contrast"}
ACTIVITY = DURATION | ONSETS | {"active_particles", "active_fraction", "event_size", "onset_rate"}


@pytest.mark.parametrize(
    ("edit", "names", "reason"),
    [
        (without_stress, {"stress"} | MODULUS | DIFFUSION | ONSETS, "compute stress/atom"),
        (lambda w: replace(w, strain=0 * w.strain), MODULUS, "not sheared"),
        (lambda w: replace(w, stress=-w.stress), MODULUS, "sign"),
        (lambda w: replace(w, material_stress=0 * w.lab_stress), DIFFUSION | SHAPES,
         "do not fluctuate"),
        (lambda w: replace(w, time=20 * w.time), DIFFUSION, "Take frames more often"),
        (lambda w: replace(w, time=w.time / 2), set(), "up to the time 50, not 64"),
        (lambda w: replace(w, strain=w.strain**2), set(), "not constant"),
        (lambda w: replace(w, particle=np.int32(range(len(w.frame))) + 500 * np.int32(w.time[0])),
         DURATION, "zero within one frame"),
    ],
)  # fmt: skip
def test_what_the_windows_cannot_support_is_withheld_or_flagged(edit, names, reason):
    measured = measure(Planted(), edit)
    assert withheld(measured) == names
    assert warned(measured, reason)


@pytest.mark.parametrize(
    ("planted", "names", "reason"),
    [
        (Planted(event_rate=0), ACTIVITY, "lower the threshold"),
        (Planted(event_rate=2), MODULUS, "free of active particles"),
        (Planted(decay_times=(900, 900), event_rate=0.01), DURATION, "C_p is still"),
        (Planted(frames=200), set(QUANTITIES) - {"stress"}, "shorter windows"),
        (Planted(frames=2), set(QUANTITIES), "more frames"),
    ],
)
def test_too_little_or_too_much_activity_withholds(planted, names, reason):
    measured = measure(planted)
    assert withheld(measured) - {"stress"} == names - {"stress"}
    assert warned(measured, reason)


@pytest.mark.parametrize(
    ("name", "planted", "status", "words"),
    [
        ("enough_events", Planted(event_rate=0.004), "failed", "25 are needed"),
        ("enough_events", Planted(event_rate=0), "failed", "Measure for longer"),
        ("enough_events", Planted(frames=8000, window_frames=2000), "failed", "only 4 windows"),
        ("enough_events", Planted(frames=6000, rate=1e-6), "failed", "forget its state"),
        ("diffusive_stress", Planted(kick_memory=10), "failed", "still correlated"),
        ("diffusive_stress", Planted(frames=200), "unknown", "Too little"),
        ("exponential_correlation", Planted(instantaneous=True), "failed", "triangle"),
        ("exponential_correlation", Planted(event_rate=0), "unknown", "Too little"),
    ],
)
def test_checks_trigger(name, planted, status, words):
    outcome = check(measure(planted), name)
    assert outcome.status == status
    assert words in outcome.message


def test_events_are_counted_once_however_long_they_last(long):
    count = int(check(long, "enough_events").message.split()[1])
    assert count == pytest.approx(LONG.event_rate * LONG.frames, rel=0.1)


def test_noise_on_block_stresses_is_not_diffusive():
    rng = np.random.default_rng(0)

    def noisy(window):
        noise = rng.normal(0, 0.1, (26, 64)).astype(np.float32)
        return replace(window, material_stress=window.material_stress + noise)

    assert "levels off" in check(measure(Planted(), noisy), "diffusive_stress").message


def test_a_large_departure_within_its_error_does_not_fail():
    def one_runaway(window):
        drift = (window.time[0] == 0) * np.outer(np.arange(26), np.linspace(-0.2, 0.2, 64))
        return replace(window, material_stress=window.material_stress + drift.astype(np.float32))

    measured = measure(Planted(), one_runaway)
    assert measured.diffusion_exponent.value > 1.25
    assert check(measured, "diffusive_stress").status == "unknown"


def test_a_significant_but_small_departure_passes():
    measured = measure(replace(LONG, kick_memory=0.7, block_sides=(6.0,)))
    assert measured.diffusion_exponent.value - 1 > 5 * measured.diffusion_exponent.error
    assert check(measured, "diffusive_stress").status == "passed"


def test_instantaneous_events_last_six_tenths_of_the_lag():
    duration = measure(Planted(instantaneous=True)).event_duration
    assert duration.value == pytest.approx(0.55 * 4, rel=0.1)


def test_an_alternative_under_the_floor_is_left_out():
    measured = measure(Planted(), threshold=0.01)
    assert "low_threshold" not in [alternative.key for alternative in measured.alternatives]
    assert warned(measured, "lower floor")


@pytest.mark.parametrize(
    ("definitions", "words"),
    [
        ({"duration": "tale"}, "one of fit, tail, damping"),
        ({"cell_side": 0}, "positive"),
        ({"threshold": float("nan")}, "positive"),
        ({"diffusion_times": (64, 8)}, "shorter one first"),
        ({"block_side": 5.0}, "recorded sides are 6"),
        ({"threshold": 0.001}, "lower floor"),
    ],
)
def test_bad_definitions_are_refused(definitions, words):
    with pytest.raises(InputError, match=words):
        measure(Planted(), **definitions)


def test_bad_windows_are_refused():
    planted = Planted(frames=300)
    windows, recording = list(planted.windows()), planted.recording
    with pytest.raises(InputError, match="no windows"):
        measure_events([[]], recording)
    with pytest.raises(InputError, match="for each replica"):
        measure_events(windows, recording)
    with pytest.raises(InputError, match=r"Window 1 of replica 2 .* frames 2 apart"):
        measure_events([windows, [replace(w, time=2 * w.time) for w in windows]], recording)
    with pytest.raises(InputError, match="Recording that it was made with"):
        measure_events([windows], replace(recording, lag_frames=2))
