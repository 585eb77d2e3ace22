"""The error bars of the event measurements mean what they say."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from lmpdrive.analysis.events.estimators import Estimators
from lmpdrive.analysis.events.measure import Definitions
from lmpdrive.analysis.events.sums import sum_windows
from lmpdrive.analysis.resampling import Piles
from tests.analysis.events.planted_events import Planted


def coverage(planted, trials, replicas=1):
    """For each quantity, the share of the trials whose 68% interval holds the planted value."""
    truth, hits = planted.truth(), defaultdict(list)
    for trial in range(trials):
        windows = [planted.windows((trial, replica)) for replica in range(replicas)]
        sums = sum_windows(windows, planted.recording, [Definitions()])
        estimators = Estimators(sums.jackknife(), sums.layout, Definitions())
        for name, value in truth.items():
            estimate = estimators.jackknife.estimate(getattr(estimators, name)())
            hits[name].append(abs(estimate.value - value) < estimate.error)
    return {name: float(np.mean(hit)) for name, hit in hits.items()}


def test_intervals_cover_the_truth_on_correlated_data():
    covered = coverage(Planted(), trials=500)
    assert {name: share for name, share in covered.items() if not 0.60 <= share <= 0.76} == {}


def pile_up(values, sizes, **options):
    piles = Piles(**options)
    for value, size in zip(values, sizes, strict=True):
        piles.add({"sum": np.array(float(value)), "size": np.array(float(size))})
    return piles


def mean_of(piles, groups):
    jackknife = piles.jackknife(groups, size="size")
    return jackknife.estimate(jackknife.samples["sum"] / jackknife.samples["size"])


def test_error_of_a_mean_is_students():
    values = np.array([1.0, 4.0, 2.0, 8.0, 5.0])
    mean = mean_of(pile_up(values, np.ones(5)), groups=5)
    assert mean.value == pytest.approx(4.0)
    assert mean.error == pytest.approx(1.1416 * values.std(ddof=1) / np.sqrt(5), rel=1e-4)


def test_few_unequal_groups_cover_the_truth():
    rng = np.random.default_rng(1)
    sizes = np.array([100, 100, 100, 100, 5])
    means = [mean_of(pile_up(rng.normal(0, np.sqrt(sizes)), sizes), 5) for _ in range(2000)]
    assert 0.64 < np.mean([abs(mean.value) < mean.error for mean in means]) < 0.72


def test_merged_piles_keep_the_order_and_the_sums():
    values = np.random.default_rng(2).normal(size=256).cumsum()
    merged = pile_up(values, np.ones(256), capacity=4)
    expected = mean_of(pile_up(values, np.ones(256)), groups=8)
    assert len(merged.jackknife(100, size="size").shares) == 8
    assert mean_of(merged, groups=8).value == pytest.approx(expected.value)
    assert mean_of(merged, groups=8).error == pytest.approx(expected.error)


def test_what_one_group_stores_and_the_next_releases_does_not_inflate_the_error():
    rng = np.random.default_rng(3)
    plain, aware = [], []
    for _ in range(1500):
        changes = np.diff(rng.normal(0, 1, 9))
        released = rng.normal(0, 1, 8) - changes
        jackknife = pile_up(released, np.ones(8)).jackknife(8, size="size")
        samples = jackknife.samples["sum"] / jackknife.samples["size"]
        stored = np.append(changes.sum(), changes.sum() - changes)
        plain.append(abs(samples[0]) < jackknife.errors(samples))
        aware.append(abs(samples[0]) < replace(jackknife, stored=stored).errors(samples))
    assert 0.60 < np.mean(aware) < 0.76 < np.mean(plain)
