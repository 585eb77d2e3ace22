import json
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from lmpdrive.analysis.errors import InputError, InsufficientDataError
from lmpdrive.analysis.herschel_bulkley import fit_herschel_bulkley

RHEOMETER = np.geomspace(0.01, 1000, 25)
GEL = (3.0, 2.5, 0.55)
GLASS = (0.5, 2.7, 0.5)


def law(rate, yield_stress, prefactor, exponent):
    return yield_stress + prefactor * rate**exponent


def noisy(stress, noise, seed=1):
    return stress * (1 + noise * np.random.default_rng(seed).normal(size=len(stress)))


def estimates(fit):
    return fit.yield_stress, fit.prefactor, fit.exponent


@given(st.floats(0.1, 2.0), st.integers(-12, 9), st.integers(-9, 9))
def test_an_exact_curve_is_recovered_in_any_units(exponent, rate_power, stress_power):
    rate_unit, stress_unit = 10.0**rate_power, 10.0**stress_power
    stress = law(RHEOMETER, 3, 2.5, exponent) * stress_unit
    fit = fit_herschel_bulkley(RHEOMETER * rate_unit, stress)
    planted = [3 * stress_unit, 2.5 * stress_unit / rate_unit**exponent, exponent]
    assert [each.value for each in estimates(fit)] == pytest.approx(planted, rel=1e-5)
    assert fit.stress(RHEOMETER * rate_unit) == pytest.approx(stress, rel=1e-6)


@pytest.mark.parametrize("weights", ["errors", "relative", "uniform"])
def test_values_and_covariance_equal_those_of_scipy(weights):
    stress = noisy(law(RHEOMETER, *GEL), 0.02)
    error = 0.05 * np.sqrt(stress)
    sigma = {"errors": error, "relative": stress, "uniform": None}[weights]
    values, covariance = curve_fit(
        law, RHEOMETER, stress, GEL, sigma, absolute_sigma=weights == "errors", ftol=1e-14
    )
    fit = fit_herschel_bulkley(RHEOMETER, stress, error, weights=weights)
    np.testing.assert_allclose(fit.parameters, values, rtol=1e-5)
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-4)


def test_two_points_with_errors_fix_a_line_in_the_root_of_the_rate():
    fit = fit_herschel_bulkley([1, 4], [5, 7], [0.3, 0.4], exponent=0.5)
    found = [number for each in estimates(fit) for number in (each.value, each.error)]
    assert found == pytest.approx([3, np.hypot(0.6, 0.4), 2, 0.5, 0.5, 0])
    assert fit.reduced_chi_squared is None


# The rates, the true curve, the relative noise, whether it is given as errors, a fixed exponent.
DESIGNS = {
    "5 rates over 2 decades, 2% errors": (np.geomspace(1e-4, 1e-2, 5), GLASS, 0.02, True, None),
    "7 rates over 3 decades, 3% errors": (np.geomspace(1e-5, 1e-2, 7), GLASS, 0.03, True, None),
    "4 rates over 2 decades, 1% errors": (np.geomspace(1e-4, 1e-2, 4), GLASS, 0.01, True, None),
    "4 rates, 3% errors, n = 1/2": (np.geomspace(1e-4, 1e-2, 4), GLASS, 0.03, True, 0.5),
    "25 rates over 5 decades, relative": (RHEOMETER, GEL, 0.03, False, None),
    "5 rates over 5 decades, relative": (RHEOMETER[::6], GEL, 0.02, False, None),
}


def coverage(design, trials):
    """For each fitted parameter, how often it is given, and how often its interval then holds."""
    rate, truth, noise, known, exponent = design
    exact = law(rate, *truth)
    error = noise * exact if known else None
    fits = [
        fit_herschel_bulkley(rate, noisy(exact, noise, seed), error, exponent=exponent)
        for seed in range(trials)
    ]
    hits = [
        [abs(each.value - true) <= each.error for each in column if each]
        for column, true in zip(zip(*map(estimates, fits), strict=True), truth, strict=True)
    ][: 3 if exponent is None else 2]
    return [len(each) / trials for each in hits], [np.mean(each) for each in hits]


@pytest.mark.parametrize("name", DESIGNS)
def test_the_intervals_cover_the_truth_two_times_in_three(name):
    given_, covered = coverage(DESIGNS[name], 400)
    assert min(given_) > 0.9
    assert all(0.60 <= share <= 0.76 for share in covered), covered


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("exponent", [0.4, 1.0])
def test_a_power_law_has_no_yield_stress(exponent, noise):
    fit = fit_herschel_bulkley(RHEOMETER, noisy(law(RHEOMETER, 0, 2, exponent), noise))
    assert fit.yield_stress is None
    assert "no yield stress" in fit.warnings[0]
    assert fit.exponent.value == pytest.approx(exponent, abs=0.01)


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_plateau_fixes_the_yield_stress_alone(noise):
    fit = fit_herschel_bulkley(RHEOMETER, noisy(np.full(25, 7.0), noise))
    assert fit.yield_stress.value == pytest.approx(7, rel=0.02)
    assert (fit.prefactor, fit.exponent) == (None, None)
    assert "cannot fix" in fit.warnings[0]


def test_a_narrow_range_of_rates_cannot_fix_the_exponent():
    rate = np.linspace(10, 12, 8)
    fit = fit_herschel_bulkley(rate, noisy(law(rate, *GEL), 0.01))
    assert estimates(fit) == (None, None, None)
    assert "cannot fix the exponent" in fit.warnings[0]


def test_errors_that_are_too_small_are_flagged():
    stress = noisy(law(RHEOMETER, *GEL), 0.05)
    assert "misses the points" in fit_herschel_bulkley(RHEOMETER, stress, stress / 100).warnings[0]


def test_a_curve_of_another_shape_is_flagged():
    stress = law(RHEOMETER, *GEL) * np.where(RHEOMETER > 1, 4, 1)
    assert "describes them poorly" in fit_herschel_bulkley(RHEOMETER, stress).warnings[-1]


def test_unusable_points_are_named_and_change_nothing():
    stress = noisy(law(RHEOMETER, *GEL), 0.02)
    fit = fit_herschel_bulkley([0.001, 0, *RHEOMETER, 5], [-0.25, 3, *stress, np.nan])
    assert fit.parameters == fit_herschel_bulkley(RHEOMETER, stress).parameters
    assert (fit.left_out, fit.points) == ((0, 1, 27), 25)
    assert "(0.001, -0.25), (0, 3), (5, nan)" in fit.warnings[0]


@pytest.mark.parametrize(
    ("rate", "stress", "options", "kind", "message"),
    [
        ([1, 2, 3], [1, 2, 3], {}, InsufficientDataError, "at least 4 points"),
        ([1, 1, 2, 2], [1, 2, 3, 4], {}, InsufficientDataError, "found 4 at 2"),
        (RHEOMETER, RHEOMETER**-0.05, {}, InsufficientDataError, "falls"),
        ([1, 2, 3], [1, 2, 3], {"error": [1, 0, 1]}, InsufficientDataError, "rate 2 is 0"),
        ([1, 2, 3], [1, 2], {}, InputError, "equally long"),
        ([1, 2, 3], [1, 2, 3], {"weights": "errors"}, InputError, "no errors"),
        ([1, 2, 3], [1, 2, 3], {"weights": "equal"}, InputError, "Unknown weights"),
        ([1, 2, 3], [1, 2, 3], {"exponent": 0}, InputError, "above 0"),
    ],
)
def test_what_cannot_be_fitted_is_refused(rate, stress, options, kind, message):
    with pytest.raises(kind, match=message):
        fit_herschel_bulkley(rate, stress, **options)


NUMBERS = st.floats(0.01, 100) | st.floats(0, 1e300) | st.floats()


@given(st.lists(st.tuples(NUMBERS, NUMBERS), min_size=6), st.sampled_from([None, 0.5]))
def test_any_numbers_give_valid_json_or_a_reason(points, exponent):
    try:
        fit = fit_herschel_bulkley(*zip(*points, strict=True), exponent=exponent)
    except InsufficientDataError:
        return
    assert json.loads(json.dumps(asdict(fit), allow_nan=False))["parameters"][0] >= 0
    assert all(estimates(fit)) or fit.warnings
