import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.stats import kstest

import hl_theory as hl
from tests.hl_theory.monte_carlo import gaussian_pool, simulate


@pytest.mark.parametrize("alpha", [0.02, 0.3, 0.5, 0.8])
def test_full_relaxation_and_one_threshold_is_the_exact_model(alpha):
    rates, sigma = [0, 1e-12, 1e-6, -1e-3, 0.1, 1e3], np.linspace(-2, 3, 51)
    found, exact = hl.extended_steady_state(alpha, rates), hl.steady_state(alpha, rates)
    np.testing.assert_allclose(found.stress, exact.stress, rtol=1e-5)
    np.testing.assert_allclose(found.activity, exact.activity, rtol=1e-5, atol=1e-13)
    np.testing.assert_allclose(found.pdf(sigma), exact.pdf(sigma), atol=1e-6)


@pytest.mark.parametrize(
    ("alpha", "drop", "pool", "rate", "step", "duration"),
    [
        (0.3, 0.3, gaussian_pool(0.25), 0.05, 0.05, 250),
        (0.1, 0.2, gaussian_pool(0.25), 2e-3, 0.2, 2500),
        (0.3, 1.0, gaussian_pool(0.5), 0.1, 0.02, 200),
        (0.4, 0.5, np.array([1.0]), 1.0, 0.01, 50),
        (2.5, 0.5, np.array([0.05, 0.5, 0.6, 1.4]), 0.3, 0.02, 200),
    ],
)
def test_agrees_with_monte_carlo(alpha, drop, pool, rate, step, duration):
    steps = int(duration / step)
    run = simulate(alpha, drop, pool, np.full(steps, rate), step, sites=4000)
    state = hl.extended_steady_state(alpha, rate, drop, thresholds=pool)
    assert state.stress == pytest.approx(run.stress[steps // 3 :].mean(), rel=0.01)
    assert state.activity == pytest.approx(run.activity[steps // 3 :].mean(), rel=0.01)

    sigma = np.linspace(-4, 4 + 15 * rate, 800)
    cumulative = cumulative_trapezoid(state.pdf(sigma), sigma, initial=0)
    assert cumulative[-1] == pytest.approx(1, abs=2e-3)
    assert kstest(run.site_stresses, lambda s: np.interp(s, sigma, cumulative)).pvalue > 0.01
    seen = hl.observed_thresholds(pool, alpha, rate, drop)
    assert run.site_thresholds.mean() == pytest.approx(seen.mean, abs=4 * seen.std / 63 + 1e-12)


def test_slow_flow_with_one_threshold_obeys_the_stress_balances():
    # Sites yield at 1 and land at 1 − r: γ̇ = r Γ, and 2 γ̇ ⟨σ⟩ + 2 D = Γ (1 − (1 − r)²).
    alpha, drop = 0.1, 0.3
    state = hl.extended_steady_state(alpha, 1e-12, drop)
    assert state.activity == pytest.approx(1e-12 / drop, rel=1e-5, abs=0)
    assert state.stress == pytest.approx(1 - drop / 2 - alpha * drop, rel=1e-5)


def test_error_is_of_second_order():
    stress = [
        hl.extended_steady_state(0.3, 1e-3, 0.3, 0.25, resolution=n).stress for n in (1, 2, 4)
    ]
    assert (stress[0] - stress[1]) / (stress[1] - stress[2]) == pytest.approx(4, rel=0.2)
    assert stress[0] == pytest.approx(stress[2], rel=2e-4)


def test_thresholds_are_not_rescaled():
    gaussian = hl.Thresholds.gaussian(0.25)
    halved = hl.Thresholds(gaussian.values / 2, gaussian.weights)
    whole = hl.extended_steady_state(0.3, 1e-2, 0.3, threshold_spread=0.25)
    half = hl.extended_steady_state(0.3 / 4, 1e-2 / 2, 0.3, thresholds=halved)
    assert half.stress == pytest.approx(whole.stress / 2, rel=1e-6)


def test_planted_distribution_is_recovered_from_monte_carlo():
    pool = np.random.default_rng(3).uniform(0.5, 1.5, 100_000)
    run = simulate(0.3, 0.5, pool, np.full(1000, 0.03), 0.1, sites=20_000)
    drawn = hl.infer_thresholds(run.site_thresholds, 0.3, 0.03, 0.5)
    assert run.site_thresholds.mean() > 1.1
    assert np.abs(np.cumsum(drawn.weights) - (drawn.values - 0.5)).max() < 0.015


@pytest.mark.parametrize(("alpha", "drop", "rate"), [(0.08, 0.2, 1e-4), (0.4, 0.45, 2e-3)])
def test_inference_undoes_observation(alpha, drop, rate):
    planted = hl.Thresholds.gaussian(0.25)
    drawn = hl.infer_thresholds(
        hl.observed_thresholds(planted, alpha, rate, drop), alpha, rate, drop
    )
    assert np.abs(np.cumsum(drawn.weights - planted.weights)).max() < 1e-3


def test_inference_warns_of_what_it_leaves_out_and_leans_on():
    sample = np.append(np.random.default_rng(4).normal(1, 0.2, 300), [-0.1, 0.01])
    with pytest.warns(hl.HLWarning) as caught:
        hl.infer_thresholds(sample, 0.1, 1e-4, 0.4)
    left_out, uncertain = (str(warning.message) for warning in caught)
    assert "1 of 302 thresholds are not positive" in left_out
    assert "weight is at 0.01" in uncertain


def test_warns_when_the_grid_is_noisier_than_the_model():
    with pytest.warns(hl.HLWarning, match="raise the resolution"):
        hl.extended_steady_state(0.002, 1e-3, 0.2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"drop_fraction": 1.5}, "drop_fraction must be"),
        ({"threshold_spread": -0.1}, "threshold_spread must be"),
        ({"threshold_spread": 0.2, "thresholds": [1]}, "not both"),
        ({"thresholds": []}, "at least one positive"),
        ({"thresholds": [1, np.nan]}, "not nan"),
        ({"thresholds": [2e6, 3e6]}, "divide them"),
    ],
)
def test_bad_arguments_are_named(settings, message):
    with pytest.raises(hl.HLError, match=message):
        hl.extended_steady_state(0.3, 0.1, **settings)
