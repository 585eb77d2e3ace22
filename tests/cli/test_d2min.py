import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from lmpdrive.analysis.nonaffine import local_strain
from lmpdrive.io.trajectories.reader import read_frames
from lmpdrive.io.trajectories.strain_output import FittedPair
from lmpdrive.report.figures.strain_map import strain_map
from tests.trajectories import assert_same_frames, dump_text, sheared_deck


@pytest.fixture(scope="module")
def dumps(tmp_path_factory, lmp):
    folder = tmp_path_factory.mktemp("d2min")
    for d in (2, 3):
        lmp(sheared_deck(f"dump a all custom 20 {d}d.dump id type x y z", d), folder)
    return {d: folder / f"{d}d.dump" for d in (2, 3)}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("flags", "pairs", "options"),
    [
        ("", [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)], {}),
        ("--lag-frames 4 --cutoff 1.8", [(0, 4), (1, 5)], {"cutoff": 1.8}),
        ("--start 1 --step 2 --neighbors later", [(1, 3), (3, 5)], {"neighbors": "later"}),
        ("--reference 0 --stop 3 --normalize mean", [(0, 1), (0, 2)], {"normalize": "mean"}),
        ("--reference -1 --start -3", [(5, 3), (5, 4)], {}),
    ],
)
def test_npz_has_a_row_for_each_pair(cli, dumps, flags, pairs, options):
    summary = cli("d2min", dumps[2], "--out", "a.npz", "--json", *flags.split()).json()

    frames = list(read_frames(dumps[2]))
    expected = [local_strain(frames[i], frames[j], **options) for i, j in pairs]
    with np.load("a.npz") as found:
        np.testing.assert_array_equal(found["ids"], frames[0].ids)
        assert found["reference_timesteps"].tolist() == [20 * i for i, _ in pairs]
        assert found["timesteps"].tolist() == [20 * j for _, j in pairs]
        for key in ("d2min", "shear_strain", "neighbors"):
            np.testing.assert_array_equal(found[key], [getattr(each, key) for each in expected])
            assert summary[key] == pytest.approx(
                {"mean": found[key].mean(), "max": found[key].max()}
            )
    assert (summary["pairs"], summary["dimension"]) == (len(pairs), 2)
    assert [path.name for path in Path().iterdir()] == ["a.npz"]


@pytest.mark.parametrize(("d", "name"), [(2, "a.dump"), (3, "a.lammpstrj.gz")])
def test_a_written_dump_reads_back(cli, dumps, d, name):
    done = cli("d2min", dumps[d], "--out", name)

    assert f"in {d}D, 5 frame pairs" in done.out
    frames, written = list(read_frames(dumps[d])), list(read_frames(name, stress="d2min"))
    assert_same_frames(written, frames[1:], 1e-7)
    np.testing.assert_allclose(written[0].box.origin, frames[1].box.origin)
    np.testing.assert_array_equal(written[0].types, frames[0].types)
    np.testing.assert_allclose(written[-1].stress, local_strain(*frames[-2:]).d2min, rtol=1e-8)


def test_a_turned_box_is_written_as_it_is(cli):
    box = "abc origin pp ff pp\n4.8 3.6 0 1\n-3.6 4.8 0 2\n0 0 1 -0.5"
    Path("in").write_text(dump_text().replace("pp pp pp\n0 6.0\n0 6.0\n-0.5 0.5", box))
    assert cli("d2min", "in", "--out", "a.dump").code == 0
    assert_same_frames(read_frames("a.dump"), read_frames("in", start=1))
    assert next(read_frames("a.dump")).box.vectors[0, 1] == 3.6


def test_the_picture_shows_the_values(cli, dumps):
    assert cli("d2min", dumps[3], "--plot", "a.png").code == 0
    assert imread("a.png").std() > 0.1

    earlier, later = read_frames(dumps[2], stop=2)
    strain = local_strain(earlier, later)
    (discs,) = strain_map(FittedPair(earlier, later, strain), 2.5).axes[0].collections
    assert discs.get_array()[-1] == strain.d2min.max()
    hottest = later.box.wrap(later.positions)[strain.d2min.argmax()]
    np.testing.assert_allclose(discs.get_offsets()[-1], hottest)


def test_singular_fits_are_counted(cli, dumps):
    done = cli("d2min", dumps[2], "--cutoff", 0.1, "--json", "--plot", "a.svg")
    assert (done.json()["singular"], done.json()["d2min"]) == (700, None)
    assert "700 of 700 values are NaN" in done.err


def test_a_box_for_a_file_with_none(cli):
    Path("a.xyz").write_text("3\n\nA 0.5 0.5 0\nA 9.5 0.5 0\nA 0.5 9.5 0\n" * 2)
    assert cli("d2min", "a.xyz", "--box", "10,10", "--json").json()["neighbors"]["mean"] == 2
    assert "no box" in cli("d2min", "a.xyz").err


def test_it_says_what_it_took_the_files_to_be(cli):
    Path("f2").write_text(dump_text([0, 10]) + "# next job\n")
    Path("f10").write_text(dump_text([10, 20]))
    assert cli("d2min", "f10", "f2", "--json").err == (
        "Read f2, f10, in this order, as a LAMMPS dump: 3 frames from step 0 to 20; 16 atoms in 2D "
        "at x y; periodic in x, y; comments skipped; 1 repeated frame skipped.\n"
    )


def test_a_cut_file_warns_once(cli):
    Path("cut").write_text(dump_text()[:-3])
    done = cli("d2min", "cut", "--reference", -1, "--json")
    assert done.json()["pairs"] == 1
    assert done.err.count("Warning") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("in.dump --stop 1", "in.dump: D²min needs two frames, and there is only 1"),
        ("in.dump --lag-frames 3", "two frames that are 3 apart, and there are only 3"),
        ("in.dump --reference 0 --stop 1", "only the reference"),
        ("in.dump --reference 3", "no frame 3"),
        ("in.dump --reference -4", "no frame -4"),
        ("in.dump --reference 0 --lag-frames 1", "exclude each other"),
        ("in.dump --cutoff 3.1", "in.dump: the cutoff 3.1 is not below half the width"),
        ("in.dump --cutoff -1", "positive length"),
        ("in.dump --box ten", "side lengths"),
        ("in.dump --out ./in.dump", "would be overwritten"),
        ("in.dump --out a.csv", ".npz, .dump"),
        ("in.dump --plot a.txt", ".png"),
        ("in.dump more.dump", "more.dump, line 1: the atoms change at step 30, from 16 to 25"),
        ("missing.dump", "missing.dump: no such file"),
    ],
)
def test_bad_input_leaves_a_message_and_the_old_output(cli, arguments, message):
    before = {"in.dump": dump_text(), "more.dump": dump_text([30], side=5), "old.npz": "old"}
    for name, text in before.items():
        Path(name).write_text(text)
    done = cli("d2min", "--out", "old.npz", *arguments.split())
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert {path.name: path.read_text() for path in Path().iterdir()} == before


def test_memory_does_not_grow_with_the_frames(cli):
    def peak(count):
        Path("in.dump").write_text(dump_text(range(count), side=30))
        tracemalloc.start()
        assert cli("d2min", "in.dump", "--out", "a.npz").code == 0
        _, highest = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return highest

    Path("first.dump").write_text(dump_text())
    cli("d2min", "first.dump")  # imports and compiles
    assert peak(200) < 1.2 * peak(20)
