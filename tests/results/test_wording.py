"""A warning names what is missing as the results name it."""

from dataclasses import fields, replace

import pytest

import lmpdrive
from lmpdrive.analysis import Estimate
from lmpdrive.results.combine import combine
from lmpdrive.results.model import DensityResults, FlowPoint
from lmpdrive.results.stored_density import StoredDensity


def measured(folder, **definitions):
    keys = lmpdrive.open_run(folder).study.model_dump()
    keys["analysis"] |= definitions
    stored = StoredDensity(lmpdrive.Study(**keys), folder, 1.2)
    return stored.measurements(stored.events())


def test_without_events_the_couplings_ask_for_the_activity_rate(format1):
    results, warnings = combine(measured(format1, threshold=1e6))  # as for very soft particles
    assert results.stress_diffusion
    assert "No alpha_micro: it needs activity_rate." in warnings
    assert "No alpha_hl: it needs activity_rate." in warnings
    assert not any("stress_diffusion" in text for text in warnings if text.startswith("No "))
    (withheld,) = (text for text in warnings if text.startswith("No active_particles"))
    names = withheld[3:].partition(":")[0].split(", ")
    assert "activity_rate" in names
    assert set(names) <= {field.name for field in fields(DensityResults)}


def test_it_is_said_which_stress_and_which_yield_stress_are_meant(format1):
    curve = [(3e-2, 1.304, 0.081), (1e-2, 0.965, 0.064), (3e-3, 0.841, 0.076)]
    parts = measured(format1)
    results, warnings = combine(
        replace(
            parts,
            flow_curve=tuple(FlowPoint(rate, Estimate(*stress), 1) for rate, *stress in curve),
            events=replace(parts.events, stress=None, warnings=("No stress: it drifts.",)),
        )
    )
    assert results.yield_stress.value == pytest.approx(0.6, abs=0.01)
    assert "No micro_stress (the mean stress while events were recorded): it drifts." in warnings
    assert not any("No stress:" in text or "no yield stress" in text for text in warnings)
    (free,) = (text for text in warnings if "σ_Y above 0" in text)
    assert free.startswith("The fit with n free, which gives the exponent but not yield_stress")
