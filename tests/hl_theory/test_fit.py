import numpy as np
import pytest

import hl_theory as hl

UNITS = hl.Units(yield_stress=40.0, modulus=300.0, time=0.02)
TRUTH = {"alpha": 0.3, "local_yield_stress": 40.0, "viscosity": 6.0}


def planted(low, high, noise, alpha=0.3, seed=0):
    """Rates, stresses and errors between the reduced rates 10^low and 10^high."""
    state = hl.steady_state(alpha, np.logspace(low, high, 20))
    stress = UNITS.to_physical("stress", state.stress)
    measured = stress * (1 + noise * np.random.default_rng(seed).standard_normal(20))
    return UNITS.to_physical("rate", state.rate), measured, noise * stress


@pytest.mark.parametrize("alpha", [0.07, 0.31, 0.5, 0.9])
def test_exact_points_return_their_parameters(alpha):
    rate, stress, _ = planted(-4, 1, 0, alpha)
    fit = hl.fit_flow_curve(rate, stress)
    for name, value in (TRUTH | {"alpha": alpha}).items():
        assert getattr(fit, name).value == pytest.approx(value, rel=1e-5)
    np.testing.assert_allclose(fit.stress(rate), stress, 1e-6)
    assert "only as their product" in fit.notes[0]
    if alpha > 0.5:
        assert fit.yield_stress is None


def test_errors_match_the_scatter_of_repeated_fits():
    truth = TRUTH | {
        "yield_stress": UNITS.to_physical("stress", hl.yield_stress(0.3)),
        "prefactor": UNITS.to_physical("prefactor", hl.prefactor(0.3)),
    }
    fits = [hl.fit_flow_curve(*planted(-4, 1, 0.01, seed=seed)) for seed in range(12)]
    for name, value in truth.items():
        pulls = [(getattr(fit, name).value - value) / getattr(fit, name).error for fit in fits]
        assert 0.55 < np.sqrt(np.mean(np.square(pulls))) < 1.45, name


def test_slow_flow_fixes_only_two_combinations_until_one_parameter_is_held():
    data = planted(-6, -3, 0.002)
    fit = hl.fit_flow_curve(*data)
    assert fit.alpha is fit.local_yield_stress is fit.viscosity is None
    assert "cannot separate alpha, local_yield_stress and viscosity" in fit.notes[1]
    assert fit.yield_stress.value == pytest.approx(40 * 0.2204264, abs=3 * fit.yield_stress.error)
    assert fit.yield_stress.error < 0.02

    held = hl.fit_flow_curve(*data, local_yield_stress=40)
    assert held.local_yield_stress.error == 0
    assert held.alpha.value == pytest.approx(0.3, abs=3 * held.alpha.error)
    assert held.viscosity.value == pytest.approx(6, abs=3 * held.viscosity.error)


def test_a_newtonian_fluid_has_no_yield_stress():
    rate = np.logspace(-2, 2, 12)
    fit = hl.fit_flow_curve(rate, 3 * rate, 0.03 * rate)
    assert fit.yield_stress is fit.local_yield_stress is None
    assert fit.misfit < 1e-3


def test_says_when_the_model_does_not_fit():
    rate = np.logspace(-3, 3, 30)
    stress = 1 + rate**0.25
    assert "does not fit" in hl.fit_flow_curve(rate, stress, 0.002 * stress).notes[-2]
    assert "follow a trend" in hl.fit_flow_curve(rate, stress).notes[-1]


@pytest.mark.parametrize(
    ("args", "held", "message"),
    [
        (([1, 2, 3], [1, 2, 3]), {}, "at least 4 different rates"),
        (([1, 2, 3, 4], [1, 2, 3]), {}, "same length"),
        (([0, 2, 3, 4], [1, 2, 3, 4]), {}, "each rate"),
        (([1, 2], [1, 2]), TRUTH, "every parameter is held"),
    ],
)
def test_bad_data_are_refused(args, held, message):
    with pytest.raises(hl.HLError, match=message):
        hl.fit_flow_curve(*args, **held)
