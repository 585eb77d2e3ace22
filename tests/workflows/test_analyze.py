"""``analyze`` in three dimensions and in other units, and the maps of a 3D sample."""

import csv
from dataclasses import astuple, replace

import numpy as np
import pytest

import lmpdrive
from lmpdrive.analysis import Box, d2min
from lmpdrive.report.publish import Outcome, gather, publish
from lmpdrive.results.frozen_matrix import YieldMap
from lmpdrive.results.model import DensityResults
from tests.analysis.quench import sheared_3d


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("glass3d")


@pytest.fixture(scope="module")
def frames(lmp, folder):
    return sheared_3d(lmp, folder, steps=9600)


def dump_columns(path):
    lines = path.read_text().splitlines()
    start = next(i for i, line in enumerate(lines) if line.startswith("ITEM: ATOMS"))
    return dict(zip(lines[start].split()[2:], np.loadtxt(lines[start + 1 :]).T, strict=True))


def csv_values(path):
    with path.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["series"] in ("block", "particle")]
    return np.array([float(row["value"] or "nan") for row in rows])


def test_a_3d_dump_is_measured_and_mapped(cli, frames, folder, tmp_path):
    flags = "--cutoff", 1.6, "--out", tmp_path, "--json"
    outcome = cli("analyze", folder / "shear.dump", *flags)
    (found,) = outcome.json()["densities"]
    assert "in 3D" in outcome.err
    assert "cutoff 1.6 (short 1.3" in outcome.err
    assert found["density"] == pytest.approx(1.2)
    assert found["micro_strain"] == pytest.approx(0.06)
    assert 1.6 < found["event_size"]["value"] < 6.6
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "is a slice" in page
    assert "is a projection" in page

    path = tmp_path / "figures" / "d2min_map.dump"
    (mapped,), field = lmpdrive.read_frames(path), dump_columns(path)["d2min"]
    (index,) = (i for i, f in enumerate(frames) if np.allclose(f.box.vectors, mapped.box.vectors))
    expected = d2min(frames[index - 4], frames[index], 1.6)
    np.testing.assert_allclose(field, expected * (field > 0), rtol=1e-5)
    assert expected[field == 0].max(initial=0) < 0.0025
    images = mapped.box.fractional(mapped.positions) - mapped.box.fractional(
        frames[index].positions
    )
    np.testing.assert_allclose(images[field > 0], images[field > 0].round(), atol=1e-5)
    shown = csv_values(path.with_suffix(".csv"))
    assert 0.4 < len(shown) / len(field) < 0.6
    assert np.nanmax(shown) == pytest.approx(field.max(), rel=0.01)


def test_results_follow_the_units_of_the_frames(frames):
    def converted(frame):
        box = replace(frame.box, vectors=10 * frame.box.vectors, origin=10 * frame.box.origin)
        stress, time = 5 * frame.stress, 300 * frame.time
        return replace(frame, box=box, positions=10 * frame.positions, stress=stress, time=time)

    other = list(map(converted, frames))
    usual, results = lmpdrive.analyze(frames), lmpdrive.analyze(other, lag=1200)
    units = {"event_size": 10, "event_duration": 300, "stress_diffusion": 200**-2 / 300}
    for name, unit in units.items():
        found, expected = (astuple(getattr(r.densities[0], name)) for r in (results, usual))
        assert np.divide(found, unit) == pytest.approx(expected, rel=1e-4), name
    assert len(results.warnings) == len(usual.warnings)
    assert "Give --lag" in " ".join(lmpdrive.analyze(other[:9]).warnings)


def test_shear_in_another_plane_is_named(frames):
    def tilted(index):
        edges = np.diag(np.diag(frames[0].box.vectors))
        edges[2, 0] = 0.01 * index
        box = Box(edges, np.zeros(3), (True,) * 3)
        return replace(frames[index], box=box, positions=frames[0].box.fractional(start) @ edges)

    start = frames[0].positions
    assert "sheared in xz or yz" in " ".join(lmpdrive.analyze(map(tilted, range(9))).warnings)


def test_a_rough_layer_is_refused(frames):
    layers = [replace(frame, positions=frame.positions * [1, 1, 0.01]) for frame in frames[:3]]
    with pytest.raises(lmpdrive.InputError, match="--dimension 2"):
        lmpdrive.analyze(layers)


def test_the_frozen_matrix_shows_the_weakest_layer_and_dumps_every_block(frames, tmp_path):
    stress = np.arange(2.0, 26).reshape(4, 3, 2)
    stress[2, 1, 1], stress[0, 0, 0] = 1, np.nan
    curves = [np.array([0, 1, 0.5]) * value for value in np.nan_to_num(stress).ravel()]
    lengths = np.diag(frames[0].box.vectors)
    frame = replace(frames[0], positions=np.random.default_rng(0).random((343, 3)) * lengths)
    blocks = YieldMap(tuple(lengths), stress, curves, 1e-3, frame)
    publish(gather([Outcome(DensityResults(density=1.2), [], yield_map=blocks)], {}), tmp_path)

    assert csv_values(tmp_path / "figures/frozen_matrix.csv").tolist() == [14, 15, 16, 1, 18, 19]
    ix, iy, iz = (frame.positions / lengths * [2, 3, 4]).astype(int).T
    found = dump_columns(tmp_path / "figures/frozen_matrix.dump")["local_yield_stress"]
    np.testing.assert_array_equal(found, stress[iz, iy, ix])
