from contextlib import suppress

import numpy as np
import pytest

from lmpdrive.analysis.errors import InputError, InsufficientDataError
from lmpdrive.analysis.estimate import Estimate
from lmpdrive.analysis.series import check_samples, check_steady, series_mean
from tests.analysis.correlated import ar1, coverage, saw_tooth


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("process", [ar1, saw_tooth])
@pytest.mark.parametrize(
    "independent", [(4,), (10,), (40,), (150,), (5, 15), (2, 2, 2, 2)], ids=str
)
def test_intervals_cover_the_truth(rng, process, independent):
    estimates = []
    for _ in range(800):
        with suppress(InsufficientDataError):
            estimates.append(series_mean([process(rng, 20 * n) for n in independent]))
    assert len(estimates) > 0.95 * 800
    assert 0.60 <= coverage(estimates) <= 0.76


@pytest.mark.parametrize(("replicas", "offset"), [(2, 0.22), (2, 1.0), (4, 0.22)])
def test_intervals_cover_the_truth_when_replicas_differ(rng, replicas, offset):
    estimates = [
        series_mean([ar1(rng, 400) + offset * rng.normal() for _ in range(replicas)])
        for _ in range(600)
    ]
    assert 0.60 <= coverage(estimates) <= 0.76


def test_error_of_a_long_series_is_the_analytic_one(rng):
    errors = [series_mean([ar1(rng, 4000)]).error for _ in range(100)]
    assert np.mean(errors) == pytest.approx(np.sqrt(20 / 4000), rel=0.15)


def test_error_sees_a_slow_signal_under_fast_noise(rng):
    estimates = [series_mean([ar1(rng, 2000, 50) + 3 * rng.normal(size=2000)]) for _ in range(400)]
    assert 0.60 <= coverage(estimates) <= 0.76


def test_every_sample_weighs_the_same(rng):
    replicas = [ar1(rng, 500), ar1(rng, 3), []]
    assert series_mean(replicas).value == pytest.approx(np.concatenate(replicas).mean())


def test_units_do_not_matter(rng):
    values = ar1(rng, 500)
    scaled = series_mean([1e-20 * (values + 1e4)])
    assert 1e20 * scaled.error == pytest.approx(series_mean([values]).error)


def test_constant_series():
    assert series_mean([np.full(50, 0.5)] * 2) == Estimate(0.5, 0.0)
    assert check_steady({"stress": [np.full(50, 0.1)]}).status == "passed"


@pytest.mark.parametrize(
    ("replicas", "error", "reason"),
    [
        ([], InsufficientDataError, "0 samples"),
        ([[1.0, 2.0, 1.5]], InsufficientDataError, "3 samples"),
        ([np.linspace(0, 1, 300)], InsufficientDataError, "correlation time"),
        (np.ones(20), InputError, r"\[values\] for a single series"),
        ([np.ones(20), [1.0, np.nan]], InputError, "replica 1 .* NaN"),
    ],
)
def test_refusals_give_their_reason(replicas, error, reason):
    with pytest.raises(error, match=reason):
        series_mean(replicas)


@pytest.mark.parametrize("shape", [lambda t: 8 * t, lambda t: 12 * np.exp(-5 * t)])
def test_drift_fails_and_is_named(rng, shape):
    drift = shape(np.linspace(0, 1, 800))
    for _ in range(20):
        check = check_steady({"stress": [saw_tooth(rng, 800)], "energy": [ar1(rng, 800) + drift]})
        assert (check.name, check.status) == ("steady_state", "failed")
        assert "energy" in check.message
        assert "flow.transient" in check.message
        assert "micro.transient" in check.message
    assert "stress" not in check.message


@pytest.mark.parametrize("process", [ar1, saw_tooth])
@pytest.mark.parametrize(("independent", "usual"), [(5, "unknown"), (40, "passed")])
def test_false_alarms_are_rare_among_many_series(rng, process, independent, usual):
    outcomes = [
        check_steady({str(i): [process(rng, 20 * independent)] for i in range(8)}).status
        for _ in range(100)
    ]
    assert outcomes.count("failed") <= 5
    assert outcomes.count(usual) >= 85


def test_offsets_between_replicas_are_no_drift(rng):
    assert check_steady({"stress": [ar1(rng, 800), 50 + ar1(rng, 500)]}).status == "passed"


@pytest.mark.parametrize("short", [[1.0, 2.0], np.linspace(0, 1, 200) ** 2])
def test_short_series_leave_steadiness_unknown(rng, short):
    check = check_steady({"long": [ar1(rng, 2000)], "brief": [short]})
    assert check.status == "unknown"
    assert "brief" in check.message


def test_independent_samples_are_counted(rng):
    def failures(*independent):
        checks = [check_samples({"s": [ar1(rng, 20 * n) for n in independent]}) for _ in range(100)]
        return sum(check.status == "failed" for check in checks)

    assert failures(3) >= 85
    assert failures(40) <= 5
    assert failures(10, 10, 10, 10) <= 5


def test_too_few_samples_are_named(rng):
    check = check_samples({"long": [ar1(rng, 2000)], "brief": [[1.0, 2.0]]})
    assert (check.name, check.status) == ("enough_samples", "failed")
    assert "brief" in check.message
    assert "long" not in check.message
    assert "flow.strain" in check.message


def test_no_series_is_no_verdict():
    assert check_steady({}).status == check_samples({}).status == "unknown"
