import pytest

from lmpdrive.results.start_up import measure_start_up
from tests.report.made_up import start_up_curve


def test_a_planted_overshoot():
    strain, stress = start_up_curve(peak=1.5)
    found = measure_start_up(1, 0.01, strain, stress)
    assert (found.peak_strain, found.peak_stress, found.stands_out) == (0.1, 1.5, True)
    assert found.overshoot.value == pytest.approx(0.5, abs=3 * found.overshoot.error)
    assert found.overshoot.error == pytest.approx(0.01 / 2500**0.5, rel=0.5)


def test_a_late_fluctuation_is_no_peak():
    strain, stress = start_up_curve(peak=1.5)
    stress[4000] = 2
    found = measure_start_up(1, 0.01, strain, stress)
    assert (found.peak_stress, found.stands_out) == (1.5, False)


@pytest.mark.parametrize("end", [0.05, 0.25, 0.301])
def test_a_short_pre_shear_has_no_overshoot(end):
    found = measure_start_up(1, 0.01, *start_up_curve(peak=1.5, end=end))
    assert found.overshoot is found.steady_stress is found.stands_out is None
