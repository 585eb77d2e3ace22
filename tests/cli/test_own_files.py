"""``analyze`` and ``local-yield``, and a study that starts from a user's data file."""

import json
import re
import tempfile

import numpy as np
import pytest

import lmpdrive
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.storage.stages import StageStore, frozen_snapshots
from lmpdrive.study.plan import stages
from tests.tiny import tiny_file, tiny_study

KOB_ANDERSEN = [
    "pair_style lj/cut 2.5",
    "pair_modify shift yes",
    "pair_coeff 1 1 1 1",
    "pair_coeff 1 2 1.5 0.8",
    "pair_coeff 2 2 0.5 0.88",
]


@pytest.fixture(scope="module")
def glass(reference, tmp_path_factory):
    """The tiny study's first relaxed snapshot, as a data file."""
    study = tiny_study()
    _, snapshots = frozen_snapshots(study, StageStore(reference, stages(study)[-1]), 6.0)
    path = tmp_path_factory.mktemp("own") / "glass.data"
    path.write_text(data_text(next(iter(snapshots.values())).relaxed()[0], [1, 1]))
    return path


@pytest.fixture(scope="module")
def dump(glass, lmp):
    """A text dump without times or stresses, of a shear that flips the box."""
    setup = ["dimension 2", "read_data glass.data", *KOB_ANDERSEN, "timestep 0.0125"]
    shear = """
        fix 1 all nve
        fix 2 all viscous 1
        fix 3 all deform 1 xy erate 2e-3 remap x
        dump 1 all atom 80 shear.dump
        run 24000"""
    lmp("\n".join(setup) + shear, glass.parent)
    return glass.parent / "shear.dump"


def test_analyze_says_what_would_unlock_the_rest(cli, dump, tmp_path):
    results = cli("analyze", dump, "--lag-frames", 4, "--out", tmp_path, "--json").json()
    (bare,) = results["densities"]
    assert bare["micro_strain"] == pytest.approx(0.6)
    assert bare["event_duration"] is bare["activity_rate"] is bare["shear_modulus"] is None
    assert "--timestep" in " ".join(results["warnings"])
    assert "stress/atom" in " ".join(results["warnings"])

    (timed,) = cli("analyze", dump, "--rate", 2e-3, "--out", tmp_path, "--json").json()["densities"]
    assert timed["micro_rate"] == pytest.approx(2e-3)
    assert timed["event_size"] == pytest.approx(bare["event_size"])
    assert 1 < timed["event_duration"]["value"] < 8
    assert (tmp_path / "report.html").exists()


def test_frames_too_far_apart_give_no_event_size(cli, dump, tmp_path):
    results = cli("analyze", dump, "--step", 30, "--out", tmp_path, "--json").json()
    assert results["densities"][0]["event_size"] is None
    assert "events merge into one cluster" in " ".join(results["warnings"])
    assert not re.search(r"replicas|micro\.|flow\.", str(results["densities"][0]["checks"]))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"replicas": 2}, "would be the same"),
        ({"particles": 255}, "has 256"),
        ({"aspect_ratio": 2}, "leave it out"),
    ],
)
def test_keys_that_contradict_a_data_file(glass, keys, words):
    with pytest.raises(lmpdrive.InputError, match=words):
        lmpdrive.Study(system={"data_file": glass, **keys})


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (("--out", f"{__file__}/below"), "is not a folder"),
        (("--stop", 1), "single frame"),
        (("--lag", 4), "needs frames with times"),
        (("--rate", 1, "--timestep", 1), "not both"),
        (("--cutoff", "nan"), "positive number"),
        (("--normalize", "median"), "Choose one of sum, mean"),
    ],
)
def test_analyze_refuses(cli, dump, tmp_path, args, words):
    outcome = cli("analyze", dump, "--out", tmp_path, *args)
    assert (outcome.code, words in outcome.err) == (2, True), outcome.err


def test_a_run_folder_is_never_written_over(cli, dump, glass, finished):
    for command in (("analyze", dump), ("local-yield", glass)):
        assert "left as it is" in cli(*command, "--out", finished).err


def test_local_yield_with_own_pair_lines_equals_the_studys(cli, glass, tmp_path, reference):
    pairs = [word for line in KOB_ANDERSEN for word in ("--pair", line)]
    outcome = cli("local-yield", glass, *pairs, "--strain-step", 0.004, "--out", tmp_path, "--json")
    expected = lmpdrive.load(reference).densities[0].local_yield_stresses[:4]
    found = outcome.json()["densities"][0]["local_yield_stresses"]
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_local_yield_of_a_3d_crystal_has_its_modulus_in_gigapascals(cli, lmp, tmp_path):
    """Each atom of an fcc crystal is a centre of inversion, so its shear is affine."""
    pair = ["pair_style lj/smooth/linear 5.5", "pair_coeff * * 0.4 2.3"]
    deck = [
        "units metal\nlattice fcc 3.6\nregion r prism 0 4 0 4 0 4 0 0 0\ncreate_box 1 r",
        "create_atoms 1 box\ndisplace_atoms all move 0.1 0.1 0.1\nmass * 63\nwrite_data cube.data",
        *pair,
        "change_box all xy delta $(5e-3*ly) remap units box\nthermo_style custom step pxy\nrun 0",
    ]
    lmp("\n".join(deck), tmp_path)
    bars = -lmpdrive.read_log(tmp_path / "log.lammps")[-1].columns["Pxy"][0]
    command = ("local-yield", tmp_path / "cube.data", "--units", "metal", "--out", tmp_path / "out")
    assert "give them with --pair" in cli(*command).err
    flags = ("--pair", pair[0], "--pair", pair[1], "--block-side", 7.2, "--max-strain", 0.01)
    (found,) = cli(*command, *flags, "--json").json()["densities"]
    assert found["frozen_blocks"] == 8
    assert found["local_modulus"]["value"] == pytest.approx(bars / 1e4 / 5e-3, rel=0.01)


def test_a_study_from_own_data_and_a_tabulated_potential(cli, glass, lmp, tmp_path, reference):
    types = ("1 1", "1 2", "2 2")
    tables = [f"pair_write {t} 3000 rsq 0.5 2.5 ka.table T{t.replace(' ', '')}" for t in types]
    (tmp_path / "glass.data").write_text(glass.read_text())
    lmp("\n".join(["dimension 2", "read_data glass.data", *KOB_ANDERSEN, *tables]), tmp_path)
    lines = [f"pair_coeff {t} ka.table T{t.replace(' ', '')}" for t in types]
    own = {
        "system": {"data_file": "glass.data"},
        "mixture": {"pair": ["pair_style table spline 3000", *lines], "pair_files": ["ka.table"]},
        "flow": {"rates": [0.1]},
    }
    command = ("run", tiny_file(tmp_path, **own), "--out", tmp_path / "run", "--only", "flow")
    found = cli(*command, "--json").json()["densities"][0]["flow_curve"][0]["stress"]
    expected = lmpdrive.load(reference).densities[0].flow_curve[0].stress
    assert abs(found["value"] - expected.value) < 3 * np.hypot(found["error"], expected.error)
    assert "langevin" not in next(tmp_path.glob("run/rho1.2/quench/*.in")).read_text()

    with (tmp_path / "ka.table").open("a") as table:
        table.write("# changed\n")
    assert "mixture.pair_files" in cli(*command).err
    (tmp_path / "glass.data").unlink()
    assert cli("status", tmp_path / "run").code == 0


def test_python_gives_the_commands_results_from_any_source(cli, dump, tmp_path, monkeypatch):
    expected = cli("analyze", dump, "--rate", 2e-3, "--stop", 60, "--out", tmp_path / "a", "--json")
    monkeypatch.chdir(tmp_path)
    frames = list(lmpdrive.read_frames(dump, stop=70))
    for source in (dump, frames, iter(frames)):
        results = lmpdrive.analyze(source, rate=2e-3, stop=60)
        assert json.loads(results.to_json())["densities"] == expected.json()["densities"]
    assert results.densities[0].event_size
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"treshold": 1}, "no argument treshold"),
        ({"timestep": -1}, "positive number"),
        ({"lag_frames": 1.5}, "whole number"),
        ({"stress": "c_s[4]"}, "these are Frames"),
        ({"start": -5}, "Give a list"),
    ],
)
def test_analyze_refuses_in_python(dump, keys, words):
    with pytest.raises(lmpdrive.InputError, match=words):
        lmpdrive.analyze(lmpdrive.read_frames(dump), **keys)


def test_local_yield_of_a_frame_writes_nothing(glass, reference, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    frame = lmpdrive.read_data(glass).frame
    (found,) = lmpdrive.local_yield(frame, pair=KOB_ANDERSEN, strain_step=0.004).densities
    expected = lmpdrive.load(reference).densities[0].local_yield_stresses[:4]
    np.testing.assert_allclose(found.local_yield_stresses, expected, atol=1e-3)
    assert list(tmp_path.iterdir()) == []
