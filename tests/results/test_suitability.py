import re
from dataclasses import replace

import numpy as np
import pytest

from lmpdrive import Study
from lmpdrive.results.suitability import check_scales, initial_modulus, loose_tolerance
from lmpdrive.results.verdict import verdict
from lmpdrive.study.model import PRESETS
from tests.report.made_up import whole_density

DISCS = {"system": {"densities": 0.7743}, "mixture": Study(glass="harmonic-2d").mixture}


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    ("glass", "modulus"),
    [
        ("kob-andersen-2d", 13),
        ("kob-andersen-3d", 14),
        ("lancon-billard", 14),
        ("harmonic-2d", 0.056),
    ],
)
def test_each_glass_suits_itself(glass, modulus, preset):
    study = Study(glass=glass, preset=preset)
    assert check_scales(study, study.system.densities[0], modulus).status == "passed"


def test_soft_discs_on_lennard_jones_scales_get_a_cure_that_works_and_no_verdict():
    check = check_scales(Study(**DISCS), 0.7743, 0.056)
    assert check.status == "failed"
    assert all(f"{key} is" in check.message for key in ("lag", "micro.rate", "force_tolerance"))
    scales = {k: float(v) for k, v in re.findall(r"scales\.(\w+) = ([\d.]+)", check.message)}
    assert scales == pytest.approx(dict(Study(glass="harmonic-2d").scales), rel=0.1)
    assert check_scales(Study(**DISCS, scales=scales), 0.7743, 0.056).status == "passed"

    density = whole_density(1.149)
    assert {finding.status for finding in verdict([density])} > {"fails"}
    assert {finding.status for finding in verdict([replace(density, checks=(check,))])} == {
        "undecided"
    }


def test_a_loose_tolerance_is_named_alone():
    assert "--force-tolerance 5e-07" in loose_tolerance(Study(**DISCS), 0.7743, 0.056).message
    assert loose_tolerance(Study(), 1.149, 13) is None


def test_the_initial_modulus_passes_over_an_event():
    strain = np.arange(1, 500) * 2e-4
    stress = np.minimum(0.1 + 13 * strain - 0.2 * (strain > 0.01), 0.5)
    assert initial_modulus(strain, stress) == pytest.approx(13)
    assert check_scales(Study(), 1.149, initial_modulus(strain, -stress)).status == "unknown"
