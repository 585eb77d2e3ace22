"""Planted measurements must give back the couplings, predictions and verdict that they imply."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import hl_theory
import lmpdrive
from lmpdrive.analysis import Estimate, InsufficientDataError, measure_local_yield
from lmpdrive.results.combine import Measurements, check_balance, combine
from lmpdrive.results.couplings import alpha_flow, alpha_from_noise
from lmpdrive.results.model import FlowPoint
from lmpdrive.results.stored_density import StoredDensity
from lmpdrive.results.verdict import verdict
from tests.tiny import tiny_study

ALPHA, UNITS = 0.3, hl_theory.Units(yield_stress=3.0, modulus=20.0, time=2.5)
RATES = np.geomspace(1e-4, 1e-6, 5)


def near(value):
    return Estimate(float(value), 0.005 * float(value))


def planted(reference, drop, spread):
    """A material whose flow curve is that of the plain HL model."""
    thresholds = UNITS.yield_stress * (1 + spread * np.tile([-1, 1, 1, -1, 0], 20))
    curves = [[*np.linspace(0, top, 100), (1 - drop) * top, top] for top in thresholds]
    events = replace(
        StoredDensity(tiny_study(), reference, 1.2).events(),
        shear_modulus=near(UNITS.modulus),
        event_duration=near(UNITS.time),
        diffusion_exponent=near(1),
        onset_contrast=near(10),
        kick_kurtosis=near(3),
        diffusion_per_event=near(ALPHA * (drop * UNITS.yield_stress) ** 2),
        stress_per_event=near(drop * UNITS.yield_stress),
    )
    flow = hl_theory.steady_state(ALPHA, UNITS.to_reduced("rate", RATES))
    points = [
        FlowPoint(r, near(UNITS.yield_stress * s), 1)
        for r, s in zip(RATES, flow.stress, strict=True)
    ]
    local = measure_local_yield([curves], 1e-3)
    return combine(
        Measurements(density=1, flow_curve=tuple(points), events=events, local_yield=local)
    )[0]


def test_an_hl_material_passes_every_test(reference):
    results = planted(reference, drop=1, spread=0.002)
    assert results.alpha_micro.value == pytest.approx(ALPHA) == results.alpha_hl.value
    assert results.alpha_flow.value == pytest.approx(ALPHA, rel=2e-3)
    assert results.stress_balance.value == pytest.approx(1)
    assert [p.misfit.value < 2e-3 for p in results.predictions] == [True, True]
    assert [finding.status for finding in verdict([results])] == ["holds"] * 8
    density = results.predictions[0].block_stress_density
    assert np.sum(density.y) * (density.x[1] - density.x[0]) == pytest.approx(1, abs=0.01)


def test_partial_drops_and_spread_thresholds_are_found_out(reference):
    results = planted(reference, drop=0.3, spread=0.25)
    assert results.alpha_hl.value == pytest.approx(ALPHA * 0.3**2)
    by_key = {row.key: row for row in results.sensitivity}
    assert by_key["drop_fraction"].alpha_micro.value == pytest.approx(ALPHA * (0.3 / 0.2) ** 2)
    assert results.alpha_micro_range[1] >= by_key["drop_fraction"].alpha_micro.value
    failed = {finding.key for finding in verdict([results]) if finding.status == "fails"}
    assert failed == {"single_threshold", "full_relaxation", "extended_flow_curve"}


@pytest.mark.parametrize(
    ("formula", "first", "second"),
    [
        (alpha_flow, Estimate(0.6, 0.02), Estimate(3, 0.1)),
        (alpha_from_noise, Estimate(0.1, 0.01), Estimate(0.7, 0.03)),
    ],
)
def test_the_intervals_of_the_couplings_cover_the_truth(formula, first, second):
    random, truth = np.random.default_rng(0), formula(first, second).value
    draws = [
        formula(*(Estimate(random.normal(e.value, e.error), e.error) for e in (first, second)))
        for _ in range(500)
    ]
    assert 0.60 < np.mean([abs(draw.value - truth) < draw.error for draw in draws]) < 0.76


def test_a_yield_stress_beyond_the_model_has_no_alpha():
    with pytest.raises(InsufficientDataError, match="σ_c / 2"):
        alpha_flow(near(2), near(3))


def test_the_stress_balance_check():
    assert [check_balance(near(x)).status for x in (0.3, 1.2, 3)] == ["failed", "passed", "failed"]


def test_every_withheld_value_has_a_reason_and_the_tables_agree(reference):
    results = json.loads((reference / "results.json").read_text())
    (density,) = results["densities"]
    with (reference / "tables/summary.csv").open() as file:
        (row,) = csv.DictReader(file)
    keys = (
        "yield_stress prefactor exponent shear_modulus event_size event_duration stress_diffusion "
        "activity_rate local_yield_stress stress_drop alpha_hl alpha_micro alpha_flow"
    )
    for key in keys.split():
        if density[key] is None:
            assert (row[key], key in " ".join(results["warnings"])) == ("", True)
        else:
            assert density[key] == {"value": float(row[key]), "error": float(row[f"{key}_error"])}
    assert lmpdrive.load(reference).to_json() == (reference / "results.json").read_text()
