import json
from dataclasses import asdict, astuple

import numpy as np
import pytest

from lmpdrive.analysis import local_yield
from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.local_yield import find_yield, measure_local_yield
from tests.analysis.correlated import block_field, coverage

STEP = 1e-3
ELASTIC = 0.02 * np.arange(501)


@pytest.fixture
def rng():
    return np.random.default_rng(2)


def curve(threshold, drop=0.5):
    """Loads for 20 steps, loses a quarter of the drop, then the rest, and loads again."""
    return np.append(np.linspace(0, threshold, 21), threshold - drop * np.array([0.25, 1, 0.9]))


def measure(thresholds, **settings):
    return measure_local_yield([curves(row) for row in thresholds], STEP, **settings)


def curves(thresholds):
    return [curve(threshold) for threshold in thresholds]


def statuses(result):
    return {check.name: check.status for check in result.checks}


def test_planted_yield():
    assert astuple(find_yield(curve(2.0), STEP)) == pytest.approx((2.0, 0.02, 0.5, 0.375, 100))


def test_false_maxima_are_ignored():
    stress = curve(2.0)
    stress[5:] -= 0.19  # a net fall of 0.09, just under 1e-3 of the modulus
    assert find_yield(stress, STEP).yield_stress == pytest.approx(1.81)
    assert find_yield(stress, STEP).local_modulus == pytest.approx(100)
    assert find_yield(stress, STEP, fall=8e-4).yield_stress == pytest.approx(0.4)


def test_small_steps_add_up_to_a_fall_and_the_first_fall_counts():
    stress = np.concatenate([ELASTIC[:51], 1 - 0.01 * np.arange(1, 6), [3.0, 0.0]])
    assert astuple(find_yield(stress, STEP)) == pytest.approx((1.0, 0.05, 0.05, 0.01, 20))


def test_curves_that_end_early_or_start_unstable():
    assert find_yield(ELASTIC, STEP) is None
    assert find_yield(curve(2.0)[:-1], STEP).stress_drop == pytest.approx(0.5)
    unstable = find_yield(np.append(0.7, ELASTIC[:10]), STEP)
    assert (unstable.yield_stress, unstable.yield_strain) == (0.7, 0.0)


@pytest.mark.parametrize(
    ("drop", "share"), [("minimum", 1), ("largest_step", 0.75), ("fraction", 0.25)]
)
def test_averages_under_each_definition(rng, drop, share):
    thresholds = rng.normal(3, 0.5, size=(2, 100))
    snapshots = [[curve(value, 0.4 * value) for value in row] for row in thresholds]
    result = measure_local_yield(snapshots, STEP, drop=drop, drop_fraction=0.1)
    assert result.yield_stresses == pytest.approx(thresholds.ravel())
    assert result.stress_drops == pytest.approx(0.4 * share * thresholds.ravel())
    assert result.local_yield_stress.value == pytest.approx(thresholds.mean())
    assert result.spread.value == pytest.approx(thresholds.std(ddof=1), rel=0.01)
    assert result.local_modulus.value == pytest.approx(50 * thresholds.mean())
    assert result.stress_drop.value == pytest.approx(0.4 * share * thresholds.mean())
    assert astuple(result.relative_drop) == pytest.approx((0.4 * share, 0))  # errors cancel
    relative = {entry.definition: entry.relative_drop.value for entry in result.drops}
    assert relative == pytest.approx({"minimum": 0.4, "largest_step": 0.3, "fraction": 0.1})
    assert statuses(result) == {"gaussian_thresholds": "passed", "enough_blocks": "passed"}
    assert result.warnings == ()
    json.dumps(asdict(result), allow_nan=False)


@pytest.mark.parametrize(
    ("snapshots", "side", "replicas", "correlation"),
    [
        (1, 5, 1, {}),
        (1, 20, 1, {"neighbors": 0.3}),
        (4, 5, 1, {"memory": 0.6, "neighbors": 0.2}),
        (10, 10, 1, {"memory": 0.8, "neighbors": 0.3}),
        (5, 10, 1, {"memory": 0.3, "offset": 0.05}),
        (2, 5, 3, {"memory": 0.6}),
        (4, 3, 1, {"memory": 0.6, "dimension": 3}),
        (2, 6, 1, {"memory": 0.6, "neighbors": 0.2, "dimension": 3}),
    ],
    ids=str,
)
def test_intervals_cover_the_truth(rng, snapshots, side, replicas, correlation):
    # On tables of values: finding a million yield points on curves would only add time.
    grid = (side,) * correlation.get("dimension", 2)
    places = local_yield._Places(np.repeat(np.arange(replicas), snapshots), grid)

    def field():
        return np.vstack(
            [block_field(rng, snapshots, side, **correlation) for _ in range(replicas)]
        )

    means, spreads, ratios = [], [], []
    for _ in range(600):
        thresholds = 3 + 0.8 * field()
        drops = 0.3 * thresholds * np.exp(0.5 * field() - 0.125)
        means.append(local_yield._mean(thresholds, places))
        spreads.append(local_yield._spread(thresholds, places))
        ratios.append(local_yield._ratio(drops, thresholds, places))
    for estimates, truth in (means, 3), (spreads, 0.8), (ratios, 0.3):
        assert 0.60 <= coverage(estimates, truth) <= 0.76


def test_the_error_does_not_depend_on_which_axis_is_which(rng):
    field = rng.normal(3, 0.3, size=(3, 4, 5)) + np.linspace(0, 1, 4)[:, None]
    errors = [
        measure([table.ravel()], grid=table.shape[::-1]).local_yield_stress.error
        for table in (field, field.transpose(1, 2, 0), field.T)
    ]
    assert errors == pytest.approx([errors[0]] * 3)
    assert errors[0] > 2 * field.std() / np.sqrt(field.size)


def test_repeating_a_snapshot_gains_nothing_unless_it_is_a_replica(rng):
    row = rng.normal(3, 0.5, size=100)
    once = measure([row]).local_yield_stress.error
    assert measure([row] * 4).local_yield_stress.error == pytest.approx(once)
    assert measure([row] * 4, replicas=range(4)).local_yield_stress.error < once / 2


def test_replicas_that_differ_set_the_error(rng):
    thresholds = rng.normal(3, 0.1, size=(4, 25)) + np.array([[0], [0], [1], [1]])
    error = measure(thresholds, replicas=[7, 7, 9, 9]).local_yield_stress.error
    assert error == pytest.approx(1.837 * 0.5, rel=0.1)  # Student's factor for two values


def test_unyielded_blocks_are_counted_and_reported(rng):
    thresholds = rng.normal(3, 0.5, size=90)
    result = measure_local_yield(
        [curves(thresholds[:50]), [ELASTIC] * 10 + curves(thresholds[50:])], STEP
    )
    assert (result.blocks, result.unyielded) == (100, 10)
    assert result.local_yield_stress.value == pytest.approx(thresholds.mean())
    assert "10 of 100" in result.warnings[0]
    assert statuses(result)["enough_blocks"] == "failed"


@pytest.mark.parametrize("snapshots", [[], [[ELASTIC] * 9], [curves([1, 2, 3])] * 5])
def test_too_few_yields_are_withheld(snapshots):
    result = measure_local_yield(snapshots, STEP)
    assert result.local_yield_stress is result.spread is result.relative_drop is None
    assert "withheld" in result.warnings[-1]
    assert statuses(result) == {"gaussian_thresholds": "unknown", "enough_blocks": "failed"}
    json.dumps(asdict(result), allow_nan=False)


def test_few_blocks_ask_for_more(rng):
    check = measure(rng.normal(3, 0.5, size=(1, 25))).checks[1]
    assert check.status == "failed"
    assert "local_yield.blocks" in check.message


@pytest.mark.parametrize(
    ("draw", "status"),
    [
        (lambda rng: 2 + rng.exponential(size=400), "failed"),
        (lambda rng: rng.normal(rng.choice([2, 4], 400), 0.3), "failed"),
        (lambda rng: np.full(100, 2.0), "failed"),
        (lambda rng: rng.gamma(50, size=4000) / 20, "passed"),  # a significant but small skew
    ],
    ids=["skewed", "bimodal", "identical", "nearly Gaussian"],
)
def test_shape_of_the_distribution(rng, draw, status):
    assert statuses(measure([draw(rng)]))["gaussian_thresholds"] == status


def test_gaussian_thresholds_rarely_fail(rng):
    tables = [3 + 0.8 * block_field(rng, 3, 5, memory=0.6, neighbors=0.2) for _ in range(300)]
    places = local_yield._Places(np.zeros(3), (5, 5))
    checks = [
        local_yield._check_gaussian(table.ravel(), local_yield._mean(table, places))
        for table in tables
    ]
    assert sum(check.status == "failed" for check in checks) <= 6


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"strain_step": 0}, "strain_step"),
        ({"fall": -1}, "fall"),
        ({"drop": "biggest"}, "largest_step"),
        ({"drop_fraction": 20}, "drop_fraction"),
        ({"snapshots": [[ELASTIC] * 9], "grid": (2, 2, 2)}, "does not hold the 9 blocks"),
        ({"replicas": [0, 1]}, "one for each"),
        ({"snapshots": [[ELASTIC, [0, np.nan]]]}, "block 1 of snapshot 0 holds NaN"),
        ({"snapshots": [ELASTIC]}, "block 0 of snapshot 0 has the shape"),
    ],
)
def test_bad_input_is_named(settings, reason):
    with pytest.raises(InputError, match=reason):
        measure_local_yield(**{"snapshots": [[ELASTIC]], "strain_step": STEP} | settings)
