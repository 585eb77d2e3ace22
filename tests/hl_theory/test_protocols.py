import numpy as np
import pytest

import hl_theory as hl
from tests.hl_theory.monte_carlo import gaussian_pool, simulate

EXTENDED = hl.Model(0.3, 0.3, hl.Thresholds.gaussian(0.25))


def assert_is_a_distribution(history):
    assert np.abs(history.probability - 1).max() < 1e-10
    sigma = np.linspace(-5, 5, 4001)
    assert min(history.pdf(sigma, i).min() for i in range(history.time.size)) >= 0


def long_start_up(model, rate, resolution=1):
    return hl.start_up(model, rate, 40 + 60 * rate, points=5, resolution=resolution)


@pytest.mark.parametrize("alpha", [0.1, 0.3, 0.5, 0.8])
@pytest.mark.parametrize("rate", [1e-4, 1e-2, 1, 10])
def test_start_up_ends_in_the_exact_steady_state(alpha, rate):
    history, exact = long_start_up(alpha, rate), hl.steady_state(alpha, rate)
    assert history.stress[-1] == pytest.approx(exact.stress, rel=1e-3)
    assert history.activity[-1] == pytest.approx(exact.activity, rel=1e-3)
    sigma = np.linspace(-2, 3, 41)
    np.testing.assert_allclose(history.pdf(sigma), exact.pdf(sigma), atol=1e-3)
    assert_is_a_distribution(history)


@pytest.mark.parametrize("rate", [1e-4, 1])
def test_steady_error_is_of_second_order(rate):
    exact = hl.steady_state(0.3, rate).stress
    coarse, fine = (long_start_up(0.3, rate, n).stress[-1] - exact for n in (1, 2))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.2)


def test_transient_error_is_of_second_order():
    runs = [hl.start_up(0.3, 0.1, 3, points=7, resolution=n).stress for n in (1, 2, 4)]
    coarse, fine = np.linalg.norm(np.diff(runs, axis=0), axis=1)
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.2)
    assert coarse < 3e-4


def test_narrow_start_is_elastic_and_then_overshoots():
    history = hl.start_up(0.3, -1e-3, 2, initial=hl.gaussian(0.08))
    elastic = history.strain > -0.5
    np.testing.assert_allclose(history.stress[elastic], history.strain[elastic], atol=1e-4)
    assert history.stress.min() < -0.7 < -0.3 < history.stress[-1]


def test_without_noise_overstressed_sites_decay_exponentially():
    history = hl.evolve(1e-6, 0, [0, 1, 2], initial=lambda s: np.exp(-(((s - 2) / 0.2) ** 2)))
    np.testing.assert_allclose(history.stress, 2 * np.exp(-history.time), atol=1e-3)


@pytest.mark.parametrize(
    ("model", "pool"), [(hl.Model(0.3), np.ones(1)), (EXTENDED, gaussian_pool(0.25))]
)
def test_shear_reversal_and_rest_agree_with_monte_carlo(model, pool):
    def rate(time):
        return np.select([time < 8, time < 16], [0.2, -0.2], 0.0)

    step, times = 0.02, np.arange(1, 21)
    rates = rate((np.arange(1000) + 0.5) * step)
    run = simulate(model.alpha, model.drop_fraction, pool, rates, step, sites=40_000)
    history = hl.evolve(model, rate, times, initial=hl.gaussian(0.25))
    np.testing.assert_allclose(history.stress, run.stress[49::50], atol=0.01)
    np.testing.assert_allclose(history.activity, run.activity[49::50], atol=0.01)
    np.testing.assert_allclose(history.strain, np.cumsum(rates)[49::50] * step, atol=1e-3)
    assert_is_a_distribution(history)


def test_extended_start_up_ends_in_its_steady_state():
    history, steady = long_start_up(EXTENDED, 1e-4), hl.extended_steady_state(0.3, 1e-4, 0.3, 0.25)
    assert history.stress[-1] == pytest.approx(steady.stress, rel=1e-3)
    assert history.activity[-1] == pytest.approx(steady.activity, rel=1e-3)
    assert_is_a_distribution(history)


def test_a_steady_state_stays_steady():
    steady = hl.extended_steady_state(0.3, -1e-3, 0.3, 0.25)
    history = hl.evolve(EXTENDED, -1e-3, [0, 10, 300], initial=steady)
    np.testing.assert_allclose(history.stress, steady.stress, rtol=1e-3)
    np.testing.assert_allclose(history.activity, steady.activity, rtol=1e-2)


def test_a_table_of_rates_is_interpolated():
    times = np.linspace(0, 4, 5)
    np.testing.assert_allclose(hl.evolve(0.3, times / 4, times).strain, times**2 / 8, atol=1e-3)


def test_measured_stresses_as_the_start():
    sample = np.random.default_rng(0).normal(0.1, 0.3, 5000)
    history = hl.start_up(0.3, 0.05, 2, initial=sample, points=11)
    smooth = hl.start_up(0.3, 0.05, 2, initial=lambda s: hl.gaussian(0.3)(s - 0.1), points=11)
    assert history.stress[0] == pytest.approx(sample.mean(), abs=1e-6)
    np.testing.assert_allclose(history.stress, smooth.stress, atol=0.01)
    assert_is_a_distribution(history)


def test_the_grid_widens_to_hold_the_start():
    history = hl.evolve(0.3, 0, [0], initial=hl.gaussian(20))
    assert history.pdf(40.0) == pytest.approx(hl.gaussian(20)(40.0), rel=1e-2)


@pytest.mark.parametrize(("alpha", "exponent"), [(0.3, -2), (0.5, -1), (0.7, 0)])
def test_ageing_exponents(alpha, exponent):
    history = hl.ageing(alpha, 1e5)
    slope = np.polyfit(np.log(history.time[-15:]), np.log(history.activity[-15:]), 1)[0]
    assert slope == pytest.approx(exponent, abs=0.03)
    assert_is_a_distribution(history)


def test_after_cessation_a_glass_keeps_stress_and_a_fluid_does_not():
    slow, fast = (hl.cessation(0.3, rate, 1e4) for rate in (1e-3, 0.1))
    assert slow.stress[0] == pytest.approx(hl.steady_state(0.3, 1e-3).stress, rel=1e-3)
    assert 0.05 < fast.stress[-1] < slow.stress[-1] < hl.yield_stress(0.3)
    fluid = hl.cessation(0.8, 0.1, 1e7)
    assert abs(fluid.stress[-1]) < 1e-8
    assert fluid.activity[-1] == pytest.approx(hl.steady_state(0.8, 0).activity, rel=1e-3)
    assert_is_a_distribution(fluid)


@pytest.mark.parametrize(("alpha", "rate"), [(0.3, 1e-2), (0.3, 3), (0.7, 1e-3)])
def test_creep_at_the_steady_stress_returns_the_steady_rate(alpha, rate):
    stress = hl.steady_state(alpha, rate).stress
    history = hl.creep(alpha, stress, 1e6, initial=hl.gaussian(0.5))
    assert history.rate[-1] == pytest.approx(rate, rel=1e-3)
    assert history.strain[0] == pytest.approx(stress)
    np.testing.assert_allclose(history.stress, stress, atol=1e-7)
    assert_is_a_distribution(history)


def test_extended_creep_returns_the_steady_rate():
    stress = hl.extended_steady_state(0.3, 0.2, 0.3, 0.25).stress
    assert hl.creep(EXTENDED, stress, 1e3, points=5).rate[-1] == pytest.approx(0.2, rel=5e-3)


def test_creep_below_the_yield_stress_stops():
    history = hl.creep(0.3, 0.15, 1e4, initial=hl.gaussian(0.5))
    assert 0.16 < history.strain[-1] < 1
    assert history.rate[-1] * history.time[-1] < 1e-3


def linear_modulus(alpha, frequency):
    """G′ + i G″ of the fluid at rest, as derived in docs/hl-theory.md."""
    layer = (np.sqrt(4 * alpha - 1) - 1) / 2
    k, q = np.sqrt(1j * frequency) / layer, np.sqrt(1 + 1j * frequency) / layer
    c = -(k + np.sinh(k) / layer) / (k * np.cosh(k) + q * np.sinh(k))
    return 1 - (layer + layer**2 + c * (1 / q + 1 / q**2)) / (1j * frequency * alpha)


@pytest.mark.parametrize("frequency", [1e-3, 0.3, 3])
def test_small_amplitude_moduli_obey_linear_response(frequency):
    found, expected = hl.oscillation(0.8, 1e-3, frequency), linear_modulus(0.8, frequency)
    assert found.storage == pytest.approx(expected.real, rel=5e-3, abs=1e-4 * abs(expected))
    assert found.loss == pytest.approx(expected.imag, rel=5e-3)


def test_slow_linear_response_is_the_newtonian_viscosity():
    viscosity = hl.steady_state(0.8, 1e-9).stress / 1e-9
    assert linear_modulus(0.8, 1e-4).imag / 1e-4 == pytest.approx(viscosity, rel=1e-6)


def test_a_glass_is_elastic_at_small_amplitude_and_flows_at_large():
    small, large = (hl.oscillation(0.3, amplitude, 0.1, cycles=4) for amplitude in (0.01, 3))
    assert small.storage == pytest.approx(1, abs=1e-4)
    assert abs(small.loss) < 1e-4
    last = slice(-97, None)
    stress, strain = large.evolution.stress[last], large.evolution.strain[last]
    work = (stress[1:] + stress[:-1]) @ np.diff(strain) / 2
    assert large.loss == pytest.approx(work / (np.pi * 3**2), rel=5e-3)
    assert large.loss > 2 * large.storage


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hl.start_up(0.3, 1e-3, 0.2, initial=[0.0]), "numerical diffusion"),
        (lambda: hl.evolve(0.3, 0, [0], initial=hl.gaussian(1e-3)), "too sharp"),
        (lambda: hl.ageing(0.3, 1e10), "too small to resolve"),
        (lambda: hl.oscillation(0.3, 0.1, 10, cycles=2, initial=hl.gaussian(1)), "more than 2"),
    ],
)
def test_warns_of_what_it_cannot_resolve(call, message):
    with pytest.warns(hl.HLWarning, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hl.evolve(0.3, 1, [2, 1]), "ascending"),
        (lambda: hl.evolve(0.3, [1, 2], [1, 2, 3]), "as many rates"),
        (lambda: hl.evolve(0.3, lambda t: np.nan, [1]), "the rate at time 1"),
        (lambda: hl.start_up(0.3, 0), "use ageing"),
        (lambda: hl.ageing(0.3, 1, initial=[]), "empty"),
        (lambda: hl.ageing(0.3, 1, initial=[4e5]), "reduced units"),
        (lambda: hl.ageing(0.3, 1, initial=np.sin), "initial P"),
        (lambda: hl.ageing(0.3, 1, initial=np.zeros_like), "zero at every node"),
        (lambda: hl.ageing(0.3, 1, initial=np.ones_like), "does not fall off"),
        (lambda: hl.ageing(0.3, 1, initial=hl.steady_state(0.3, [1, 2])), "at one rate"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(hl.HLError, match=message):
        call()
