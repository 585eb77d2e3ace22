import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import hl_theory as hl

REFERENCE = np.loadtxt(Path(__file__).with_name("steady_reference.csv"), delimiter=",", skiprows=1)


def naive_solution(rate, d):
    """D / Γ and the stress, from the six matching conditions solved in high precision."""
    u, root = rate / d, mp.sqrt(rate**2 + 4 * d)
    up, down, e = (rate - root) / (2 * d), (rate + root) / (2 * d), mp.exp(-u)
    # P / Γ = c0 exp(down (σ + 1)) | c1 + c2 exp(u σ) | c3 + c4 exp(u (σ − 1)) | c5 exp(up (σ − 1))
    conditions = mp.matrix(
        [
            [1, -1, -e, 0, 0, 0],
            [down, 0, -u * e, 0, 0, 0],
            [0, 1, 1, -1, -e, 0],
            [0, 0, u, 0, -u * e, 0],
            [0, 0, 0, 1, 1, -1],
            [0, 0, 0, 0, u, -up],
        ]
    )
    c = mp.lu_solve(conditions, mp.matrix([0, 0, 0, 1 / d, 0, 0]))
    mass = c[0] / down + c[1] + c[3] + (c[2] + c[4]) * (1 - e) / u - c[5] / up
    moment = (
        -c[0] * (1 / down + 1 / down**2)
        + (c[3] - c[1]) / 2
        + c[2] * (e / u - (1 - e) / u**2)
        + c[4] * (1 / u - (1 - e) / u**2)
        + c[5] * (1 / up**2 - 1 / up)
    )
    return d * mass, moment / mass


@pytest.mark.parametrize("alpha", np.unique(REFERENCE[:, 0]))
def test_matches_the_80_digit_table(alpha):
    _, rate, *expected = REFERENCE[REFERENCE[:, 0] == alpha].T
    state = hl.steady_state(alpha, rate)
    np.testing.assert_allclose([state.stress, state.diffusion, state.activity], expected, 1e-12)


@pytest.mark.parametrize("alpha", [0.01, 0.3, 0.499, 0.5 - 1e-9, 0.5, 0.5 + 1e-9, 0.501, 0.9, 2])
def test_matches_high_precision_over_the_whole_range(alpha):
    state = hl.steady_state(alpha, np.logspace(-12, 3, 6))
    with mp.workdps(90):
        for rate, diffusion, stress in zip(state.rate, state.diffusion, state.stress, strict=True):
            rate = mp.mpf(rate)
            exact = mp.findroot(
                lambda d, rate=rate: naive_solution(rate, d)[0] - alpha,
                (mp.mpf(diffusion), mp.mpf(diffusion) * (1 + 1e-9)),
                tol=1e-40,
            )
            assert diffusion == pytest.approx(float(exact), rel=1e-12, abs=0)
            assert stress == pytest.approx(float(naive_solution(rate, exact)[1]), rel=1e-12, abs=0)


@pytest.mark.parametrize(("alpha", "exponent"), [(0.3, 1 / 2), (0.5, 1 / 5), (0.7, 1)])
def test_exponent_of_slow_flow(alpha, exponent):
    excess = hl.steady_state(alpha, [1e-12, 1e-11]).stress - hl.yield_stress(alpha)
    assert np.log10(excess[1] / excess[0]) == pytest.approx(exponent, abs=1e-4)


@pytest.mark.parametrize("alpha", [0.02, 0.3, 0.5, 1.5])
@pytest.mark.parametrize("rate", [0, 1e-5, -0.1, 5])
def test_density_has_the_stated_moments(alpha, rate):
    state = hl.steady_state(alpha, rate)
    tail = 40 * (abs(rate) + np.sqrt(state.diffusion))
    edges = [-1 - tail, -1, -0.01, 0, 1, 1 + tail]
    mass = [quad(state.pdf, *ends)[0] for ends in pairwise(edges)]
    moment = sum(quad(lambda s: s * state.pdf(s), *ends)[0] for ends in pairwise(edges))
    assert sum(mass) == pytest.approx(1, abs=1e-7)
    assert mass[0] + mass[-1] == pytest.approx(state.activity, rel=1e-6)
    assert moment == pytest.approx(state.stress, abs=1e-7)


def test_shapes_follow_the_arguments():
    assert isinstance(hl.steady_state(0.3, 0.1).stress, float)
    assert isinstance(hl.yield_stress(0.3), float)
    state = hl.steady_state(0.3, np.full((2, 3), 0.1))
    assert state.activity.shape == (2, 3)
    assert state.pdf(np.zeros(5)).shape == (2, 3, 5)


@pytest.mark.parametrize("alpha", [0.001, 0.01, 0.3, 0.45, 0.499, 0.5 - 1e-12])
def test_slow_flow_constants_match_their_formulas_in_high_precision(alpha):
    with mp.workdps(60):
        u = mp.findroot(lambda u: mp.tanh(u / 2) / u - alpha, mp.sqrt(1 - 2 * alpha) / alpha)
        top = u * (mp.cosh(u) + 3) + 2 * mp.sinh(u) - 3 * u**2 * mp.coth(u / 2)
        expected = mp.coth(u / 2) / 2 - 1 / u, top / (2 * u**1.5 * (mp.sinh(u) - u))
    found = hl.yield_stress(alpha), hl.prefactor(alpha)
    np.testing.assert_allclose(found, np.array(expected, float), 1e-12)


@pytest.mark.parametrize("alpha", [0.05, 0.3, 0.45])
def test_slow_flow_constants_are_the_limit_of_the_flow_curve(alpha):
    rest, slow = hl.steady_state(alpha, [0, 1e-14]).stress
    assert rest == pytest.approx(hl.yield_stress(alpha), rel=1e-13)
    assert (slow - rest) / 1e-7 == pytest.approx(hl.prefactor(alpha), rel=1e-5)


@given(st.floats(1e-3, 0.5))
def test_yield_stress_is_inverted(alpha):
    assert hl.alpha_from_yield_stress(hl.yield_stress(alpha)) == pytest.approx(alpha, rel=1e-11)


@given(st.floats(-6, 6))
def test_flow_curves_rise_at_any_coupling(log_alpha):
    state = hl.steady_state(10**log_alpha, np.logspace(-20, 20, 41))
    assert np.all(np.diff(state.stress) > 0)
    assert np.all((state.activity > 0) & (state.activity <= 1 + 1e-12))


def test_physical_units():
    units = hl.Units(yield_stress=2.0, modulus=20.0, time=3.0)
    rate = 1e-12
    state = hl.steady_state(0.3, units.to_reduced("rate", rate))
    excess = units.to_physical("stress", state.stress) - 2.0 * 0.2204264042
    assert excess / rate**0.5 == pytest.approx(0.40113318 * 120**0.5, rel=1e-4)
    assert units.to_physical("prefactor", 1) == pytest.approx(120**0.5)
    diffusion = units.to_physical("diffusion", state.diffusion)
    assert diffusion / units.to_physical("activity", state.activity) == pytest.approx(0.3 * 2.0**2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hl.steady_state(0, 1), "alpha must be a number from"),
        (lambda: hl.steady_state([0.1, 0.2], 1), "alpha must be one number"),
        (lambda: hl.steady_state(0.3, [1, np.nan]), "rate must be .* not nan"),
        (lambda: hl.steady_state(0.3, "fast"), "rate must be numeric"),
        (lambda: hl.prefactor(0.5), "below 1/2"),
        (lambda: hl.alpha_from_yield_stress(0.6), "not 0.6"),
        (lambda: hl.Units(modulus=0), "modulus must be positive"),
        (lambda: hl.Units().scale("mass"), "use one of stress"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(hl.HLError, match=message):
        call()


def test_needs_only_numpy_and_scipy():
    code = "import sys, hl_theory; print({'lmpdrive', 'numba', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
