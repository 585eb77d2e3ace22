from dataclasses import replace

import numpy as np
import pytest

from lmpdrive import InputError
from lmpdrive.analysis import InsufficientDataError, Loading, measure_avalanches
from lmpdrive.analysis.quasistatic.sizes import fit_sizes
from tests.analysis.sawtooth import MODULUS, STEP, VOLUME, draw_sizes, sawtooth

LOADING, PLANTED = sawtooth()
MEASURED = measure_avalanches(LOADING)


def statuses(measured):
    return {check.name: check.status for check in measured.checks}


def test_planted_events_are_found_with_their_drops_and_energies():
    steps = np.flatnonzero(PLANTED)
    table = MEASURED.event_table
    np.testing.assert_allclose([e.strain for e in table], STEP * (steps + 1))
    np.testing.assert_allclose([e.size for e in table], PLANTED[steps])
    top, bottom = LOADING.stress[steps] + MODULUS * STEP, LOADING.stress[steps + 1]
    released = VOLUME * (top**2 - bottom**2) / (2 * MODULUS)
    np.testing.assert_allclose([e.dissipated_energy for e in table], released, rtol=0.01)
    steady = PLANTED[3000:][PLANTED[3000:] > 0]
    assert MEASURED.mean_drop.value == pytest.approx(steady.mean() / VOLUME)
    assert MEASURED.event_spacing.value == pytest.approx(1.7 / len(steady))
    assert MEASURED.shear_modulus.value == pytest.approx(MODULUS)
    assert MEASURED.flow_stress.value == pytest.approx(LOADING.stress[3000:].mean())
    assert MEASURED.peak_stress.value == LOADING.stress[:3001].max()
    assert abs(MEASURED.avalanche_exponent.value - 1.25) < 3 * MEASURED.avalanche_exponent.error
    assert "failed" not in statuses(MEASURED).values()


def test_the_stress_alone_misses_the_events_that_do_not_make_it_fall():
    measured = measure_avalanches(replace(LOADING, energy=None, particles=None))
    assert measured.events == np.sum(PLANTED > VOLUME * MODULUS * STEP) < MEASURED.events
    assert "no energy" in measured.warnings[0]
    assert "false events" in measured.warnings[1]
    sized = measure_avalanches(replace(LOADING, energy=None))
    assert sized.events == np.sum(0.2 * MODULUS * VOLUME / LOADING.particles < PLANTED)
    large = measure_avalanches(replace(LOADING, energy=None), min_drop=0.01)
    assert large.events == pytest.approx(np.sum(PLANTED > 10), abs=1)


def test_softening_and_rounding_are_no_events():
    strain = STEP * np.arange(2000)
    stress, energy = np.sin(13 * strain), -np.cos(13 * strain) / 13  # it falls past the strain 0.12
    assert measure_avalanches(Loading(strain, stress, energy)).events == 0
    assert measure_avalanches(Loading(strain, stress, energy.round(6))).events == 0
    assert measure_avalanches(Loading(strain, stress)).events > 500


def test_falls_that_are_not_counted_upset_the_balance():
    checks = {each.name: each for each in measure_avalanches(LOADING, min_dissipation=0.5).checks}
    assert checks["drop_balance"].status == "failed"
    assert "Lower the least dissipation" in checks["drop_balance"].message


def test_doubling_the_step_leaves_the_resolved_events():
    coarse = replace(
        LOADING, strain=LOADING.strain[::2], stress=LOADING.stress[::2], energy=LOADING.energy[::2]
    )
    sizes = np.array([event.size for event in measure_avalanches(coarse).event_table])
    assert np.sum(sizes > 10) == pytest.approx(np.sum(PLANTED > 10), rel=0.03)
    assert sizes[sizes > 10].mean() == pytest.approx(PLANTED[PLANTED > 10].mean(), rel=0.03)


def test_the_units_do_not_matter():
    soft = replace(LOADING, stress=LOADING.stress / 200, energy=LOADING.energy / 200, volume=3e4)
    measured = measure_avalanches(soft)
    assert measured.events == MEASURED.events
    assert vars(measured.avalanche_exponent) == pytest.approx(
        vars(MEASURED.avalanche_exponent), rel=1e-3
    )


@pytest.mark.parametrize("exponent", [0.9, 1.25, 1.5])
def test_planted_exponents_come_back_with_honest_errors(exponent):
    random = np.random.default_rng(1)
    samples = (np.array_split(draw_sizes(random, 600, exponent), 16) for _ in range(100))
    fits = [fit_sizes(groups, 1.0).exponent for groups in samples]
    scores = np.array([(fit.value - exponent) / fit.error for fit in fits])
    assert abs(scores.mean()) < 0.3
    assert 0.75 < scores.std() < 1.3


@pytest.mark.parametrize(
    ("draw", "reason"),
    [
        (lambda random: draw_sizes(random, 30, 1.25), "it takes 50"),
        (lambda random: 1 + random.exponential(3, 2000), "cut off at"),
        (lambda random: random.choice([3, 300], 2000) * random.uniform(1, 2, 2000), "no power law"),
    ],
)
def test_an_exponent_that_the_sizes_cannot_support_is_withheld(draw, reason):
    with pytest.raises(InsufficientDataError, match=reason):
        fit_sizes(np.array_split(draw(np.random.default_rng(2)), 8), 1.0)


def test_a_curve_that_ends_in_its_transient_has_no_steady_numbers():
    measured = measure_avalanches([sawtooth(seed, steps=2000)[0] for seed in range(3)])
    assert (measured.flow_stress, measured.mean_drop, measured.avalanche_exponent) == (None,) * 3
    assert measured.peak_stress.error > 0
    assert {event.replica for event in measured.event_table} == {1, 2, 3}
    assert "ends within the transient" in measured.warnings[0]


def test_bad_curves_are_refused():
    with pytest.raises(InputError, match="above the one before"):
        Loading([0, 1, 1], [0, 1, 2])
    with pytest.raises(InputError, match="stress must be a finite"):
        Loading([0, 1, 2], [0, np.nan, 2])
    with pytest.raises(InputError, match="no replicas of one system"):
        measure_avalanches([LOADING, replace(LOADING, volume=4 * VOLUME)])
