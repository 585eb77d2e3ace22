"""The order of several files, and dumps with a file for each MPI rank."""

import subprocess
from pathlib import Path

import pytest

from lmpdrive.analysis.errors import InputError, LmpdriveWarning
from lmpdrive.io.trajectories.reader import read_frames
from tests.conftest import SCRIPTS
from tests.trajectories import assert_same_frames, dump_text, sheared_deck


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def steps(source, **options):
    return [frame.timestep for frame in read_frames(source, **options)]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("f1 f10 f2", "f1 f2 f10"),
        ("f.100.x f.10.x f.1.x f.2.x", "f.1.x f.2.x f.10.x f.100.x"),
        ("start f1 f10 f2 end", "start f1 f2 f10 end"),
        ("f10 f2 f1", "f10 f2 f1"),
        ("f2 f10 f1", "f1 f2 f10"),  # as the file system lists them
        ("before after", "before after"),
        ("g0.05.x g0.1.x g0.15.x g0.2.x", "g0.05.x g0.1.x g0.15.x g0.2.x"),
        ("g0.15.x g0.1.x g0.2.x g1.x", "g0.1.x g0.15.x g0.2.x g1.x"),
        ("r.1.10 r.1.5 r.2.0", "r.1.5 r.1.10 r.2.0"),
        ("g1e-02 g1e-03", "g1e-03 g1e-02"),
    ],
)
def test_the_order_typed_counts_unless_nobody_chose_it(given, expected):
    for step, name in enumerate(expected.split()):
        Path(name).write_text(dump_text([step], side=1))
    assert steps(given.split()) == list(range(len(given.split())))


@pytest.mark.parametrize("written", [[530, 210, 380], [0, 10, 20, 30, 20], [100, 530, 210, 380]])
def test_a_conflict_with_the_steps_is_said_and_costs_no_frame(written):
    for number, step in enumerate(written, 8):
        Path(f"conf.{number}").write_text(dump_text([step]))
    with pytest.warns(LmpdriveWarning, match="follows step .* --order steps"):
        assert steps("conf.*") == written
    assert steps("conf.*", order="steps") == sorted(set(written))


def test_a_pattern_of_unlike_names_goes_by_the_steps():
    for name, inside in {"a[1]": [30, 40], "b": [5], "c": [10, 20, 30]}.items():
        Path(name).write_text(dump_text(inside))
    assert steps("*") == steps(map(Path, ["c", "a[1]", "b"])) == [5, 10, 20, 30, 40]
    with pytest.warns(LmpdriveWarning, match="step 5 follows step 40"):
        assert steps(["a[1]", "b"]) == [30, 40, 5]
    Path("a").touch()
    with pytest.warns(LmpdriveWarning, match="a is empty"):
        assert steps("*") == [5, 10, 20, 30, 40]


def test_the_order_can_be_forced():
    for step, name in enumerate(["f1", "f10", "f2"]):
        Path(name).write_text(dump_text([step]))
    assert steps("f*", order="given") == [0, 1, 2]
    Path("f3").write_text("1\n\nAr 0 0 0\n")
    with pytest.raises(InputError, match="f3 holds no step"):
        steps("f*", order="steps")


def test_a_restart_in_a_new_file_is_spliced():
    Path("run1").write_text(dump_text([0, 10, 20, 30]))
    Path("run2").write_text(dump_text([20, 30, 40]))
    with pytest.warns(LmpdriveWarning, match="as at a restart"):
        assert steps("run*") == [0, 10, 20, 30, 40]


def test_minimisations_that_each_count_from_zero_are_no_restart():
    written = [0, 53, 21, 38, 60, 30, 45]
    Path("a").write_text(dump_text(written))
    with pytest.warns(LmpdriveWarning, match="reset_timestep"):
        assert steps("a") == written


def test_the_files_of_the_ranks_are_joined():
    dumps = """
    dump a all custom 50 whole.bin id type x y
    dump b all custom 50 rank.%.dump id type x y
    dump c all custom 50 each.%.*.bin id type x y
    """
    Path("in").write_text(sheared_deck(dumps))
    command = [SCRIPTS / "mpiexec", "-n", "3", SCRIPTS / "lmp", "-in", "in"]
    subprocess.run(command, capture_output=True, check=True)
    for source in ("rank.*.dump", "rank.%.dump", sorted(Path().glob("each.*"))):
        assert_same_frames(read_frames(source), read_frames("whole.bin"), 1e-4)

    with pytest.warns(LmpdriveWarning, match="no rank's file is missing"):
        steps("rank.[02].dump")
    text = Path("rank.1.dump").read_text()
    Path("rank.1.dump").write_text(text[: text.rindex("ITEM: TIMESTEP")])
    with pytest.warns(LmpdriveWarning, match="rank.1.dump ends before step 100"):
        assert steps("rank.*") == [0, 50]
    Path("rank.1.dump").write_text(text.replace("TIMESTEP\n50", "TIMESTEP\n60"))
    with pytest.raises(InputError, match="step 60 does not match step 50"):
        steps("rank.*")
