"""When the analysis of one density fails, the others are reported."""

import json
import shutil

import pytest

import lmpdrive
from lmpdrive.storage.sealed_hdf5 import write_archive


@pytest.fixture
def two_densities(format1):
    """The second is a copy of the first, at a density that gives the same blocks."""
    manifest = json.loads((format1 / "run.json").read_text())
    manifest["study"]["system"]["densities"] = [1.21, 1.2]
    (format1 / "run.json").write_text(json.dumps(manifest))
    shutil.copytree(format1 / "rho1.2", format1 / "rho1.21")
    return format1


def test_an_unforeseen_error_costs_one_density(two_densities, cli):
    before = lmpdrive.load(two_densities).densities[0]
    write_archive(next(two_densities.glob("rho1.21/flow/*/steps*.h5")), {"other": 1})
    outcome = cli("report", two_densities)
    assert (outcome.code, "at density 1.21 failed: KeyError" in outcome.err) == (1, True)
    results = lmpdrive.load(two_densities)
    failed, fine = results.densities
    assert (failed.density, failed.flow_curve) == (1.21, ())
    assert fine.event_size.value == pytest.approx(before.event_size.value)
    assert "at density 1.21 failed" in results.missing[-1]
    assert "at density 1.21 failed" in (two_densities / "report.html").read_text("utf-8")


def test_a_damaged_recording_costs_only_its_density(two_densities):
    (two_densities / "results.json").unlink()
    victim = min(two_densities.glob("rho1.21/micro/*/record/steps*.h5"))
    victim.write_bytes(b"damaged")
    results = lmpdrive.open_run(two_densities).results
    assert [bool(d.event_size) for d in results.densities] == [False, True]
    assert f"{victim} is damaged" in results.missing[-1]


def test_earlier_results_stay_if_no_density_is_left(format1, cli):
    before = (format1 / "results.json").read_bytes()
    next(format1.glob("rho1.2/flow/*/steps*.h5")).write_bytes(b"damaged")
    assert cli("report", format1).code == 2
    assert (format1 / "results.json").read_bytes() == before
