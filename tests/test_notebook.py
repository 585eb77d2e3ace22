"""What a user does in a notebook, with public names only, on a new folder and on an old one."""

import csv
import json
import pickle
import shutil
from importlib import metadata

import MDAnalysis
import numpy as np
import pytest
from matplotlib.figure import Figure

import lmpdrive
from lmpdrive import plot


@pytest.fixture(params=["format1", "reference"])
def run(request):
    folder = request.getfixturevalue(request.param)

    def state():
        return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}

    before = state()
    yield lmpdrive.open_run(folder)
    assert state() == before


def test_a_stress_strain_curve(run):
    curve = run.stress_strain("flow", density=1.2, rate=0.1)
    logs = sorted(run.path.glob("rho1.2/flow/rate1e-01/*.log"))
    assert curve.strain.shape == curve.stress.shape == curve.energy.shape
    assert curve.strain[-1] == pytest.approx(2)
    steady = curve.stress[curve.strain > curve.transient + 1e-9]
    assert steady.mean() == pytest.approx(run.results.densities[0].flow_curve[0].stress.value)
    for log in logs[-1:]:  # the old folder comes without its logs
        assert curve.stress[-1] == -lmpdrive.read_log(log)[-1].columns["Pxy"][-1]
    start = run.stress_strain("preshear")
    assert start.strain[-1] == pytest.approx(run.study.preshear.strain)


def test_snapshots_go_to_a_dump(run, tmp_path):
    frames = run.snapshots("micro")
    assert len(frames[-1].ids) == run.study.system.particles
    first, second = frames[:2]
    strain = lmpdrive.analysis.strain_increment(first.box, second.box)
    assert strain == pytest.approx(run.study.micro.rate * (second.time - first.time))
    lmpdrive.write_frames(tmp_path / "a.dump", frames)
    for written, read in zip(frames, lmpdrive.read_frames(tmp_path / "a.dump"), strict=True):
        assert (read.timestep, read.time) == (written.timestep, written.time)
        np.testing.assert_allclose(read.positions, written.positions, rtol=1e-15)


def test_block_stresses_average_to_the_stress_of_the_box(run):
    curve = run.stress_strain("micro")
    for options in ({}, {"block_side": 4}, {"blocks": "material"}):
        blocks = run.block_stresses(**options)
        expected = np.interp(blocks.strain[1:], curve.strain, curve.stress)
        np.testing.assert_allclose(blocks.stress[1:].mean(axis=(1, 2)), expected, atol=1e-5)
    assert len(blocks.time) == len(set(blocks.time)) + blocks.window[-1]
    lab = run.block_stresses(block_side=4)
    assert lab.stress.shape[1] == round(run.study.box_lengths(1.2)[1] / 4)
    np.testing.assert_allclose(np.diff(lab.time), run.study.micro.lag)


def test_frozen_curves_hold_the_local_yield_stresses(run):
    curves = run.frozen_curves()
    peaks = [curve.yield_stress for curve in curves if curve.yield_stress is not None]
    assert peaks == list(run.results.densities[0].local_yield_stresses)
    assert [(curve.row, curve.column) for curve in curves[:3]] == [(0, 0), (0, 1), (1, 0)]
    assert curves[0].strain[1] == run.study.local_yield.strain_step
    assert curves[0].yield_stress in curves[0].stress


def test_the_local_yield_of_a_snapshot(run):
    curves = run.frozen_curves()[:4]
    (frame,) = (f for f in run.snapshots("micro") if f.timestep == curves[0].timestep)
    results = lmpdrive.local_yield(frame, strain_step=0.004, workers=1)
    expected = [curve.yield_stress for curve in curves]
    assert results.densities[0].local_yield_stresses == pytest.approx(expected, abs=1e-3)
    (mesh,) = plot.frozen_matrix(results, ax=Figure().subplots()).collections
    assert mesh.get_array().ravel().tolist() == pytest.approx(expected, abs=1e-3)


def test_events_of_the_snapshots_and_of_a_universe(run):
    frames = run.snapshots("micro")
    options = {"lag_frames": 1, "threshold": 0.002}  # low, so that every window has events
    results = lmpdrive.analyze(frames, **options)
    assert results.densities[0].micro_rate == pytest.approx(run.study.micro.rate)
    assert plot.d2min_map(results, ax=Figure().subplots()).collections

    universe = MDAnalysis.Universe.empty(len(frames[0].ids), trajectory=True)
    (lx, _), (_, ly) = frames[0].box.vectors
    positions = np.array([np.pad(frame.positions, [(0, 0), (0, 1)]) for frame in frames])
    angles = [np.degrees(np.arctan2(ly, frame.box.vectors[1, 0])) for frame in frames]
    boxes = np.array([[lx, ly / np.sin(np.radians(a)), 1, 90, 90, a] for a in angles])
    universe.load_new(positions, order="fac", dimensions=boxes)
    (other,) = lmpdrive.analyze(universe, rate=run.study.micro.rate, **options).densities
    expected = results.densities[0].active_particles
    assert float(other.active_particles) == pytest.approx(float(expected), rel=0.01)


def test_a_figure_on_ones_own_axes(run):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert plot.flow_curves(run.results, ax=left) is left
    assert plot.start_up(run, ax=right) is right
    assert figure.axes == [left, right]
    points = left.containers[0].lines[0].get_xydata().tolist()
    assert points == [[p.rate, p.stress.value] for p in run.results.densities[0].flow_curve]
    curve = run.stress_strain("preshear")
    assert right.containers[0].lines[0].get_ydata()[0] == curve.stress[curve.strain <= 0.3].max()
    assert plot.activity(pickle.loads(pickle.dumps(run.results)), ax=figure.add_subplot()).lines


@pytest.mark.parametrize("name", ["summary", "flow_curves", "sensitivity", "local_yield", "checks"])
def test_a_table_is_that_of_the_folder(run, name):
    with (run.path / "tables" / f"{name}.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    table = run.results.table(name)
    for key, cells in zip(header, zip(*rows, strict=True), strict=True):
        assert [str(cell) for cell in table[key]] == [cell or "nan" for cell in cells]


@pytest.mark.parametrize(
    ("method", "arguments", "words"),
    [
        ("stress_strain", {"stage": "flow"}, "give the rate: the study has 0.1, 0.02"),
        ("stress_strain", {"stage": "record"}, "Choose one of preshear, flow, micro"),
        ("snapshots", {"stage": "micro", "density": 1.3}, "density is 1.3: the study has 1.2"),
        ("snapshots", {"stage": "micro", "replica": 0}, "replica is 0: the study has 1"),
        ("block_stresses", {"block_side": 3}, "the study has 4, 5, 6, 7, 8"),
        ("block_stresses", {"blocks": "fixed"}, "Choose one of lab, material"),
        ("frozen_curves", {"block_side": 4}, "no frozen matrix at the block side 4"),
    ],
)
def test_a_wrong_request_names_the_choices(format1, method, arguments, words):
    with pytest.raises(lmpdrive.InputError, match=words):
        getattr(lmpdrive.open_run(format1), method)(**arguments)


def test_an_unfinished_run_gives_what_it_has(format1):
    whole = lmpdrive.load(format1).densities[0]
    (format1 / "results.json").unlink()
    shutil.rmtree(format1 / "rho1.2/micro")
    (format1 / "rho1.2/flow/rate2e-02/steps000004000-000008000.h5").unlink()
    run = lmpdrive.open_run(format1)
    assert run.stress_strain("flow", rate=0.02).strain[-1] == pytest.approx(1)
    (point,) = run.results.densities[0].flow_curve
    assert point.stress.value == pytest.approx(whole.flow_curve[0].stress.value)
    assert "rho1.2/flow/rate2e-02: only 50% has been run." in run.results.missing
    assert not (format1 / "results.json").exists()
    with pytest.raises(lmpdrive.InputError, match="nothing is stored yet"):
        run.snapshots("micro")


def test_results_hold_nothing_but_their_json(format1):
    results = lmpdrive.load(format1)
    assert (
        json.loads(results.to_json()).keys()
        == json.loads((format1 / "results.json").read_bytes()).keys()
    )
    assert lmpdrive.__version__ == metadata.version("lmpdrive")
