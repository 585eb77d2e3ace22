import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmpdrive.analysis.errors import InputError, LmpdriveWarning
from lmpdrive.io.log import parse_log, read_log

LOG = """\
LAMMPS (22 Jul 2025)
timestep 0.01
fix shear all deform 1 xy erate ${rate} remap x
fix shear all deform 1 xy &
    erate 0.002 remap x
run 20
Per MPI rank memory allocation (min/avg/max) = 3.1 | 3.1 | 3.1 Mbytes
   Step   Pxy   c_s[4]
      0   -1.25   10
WARNING: 2 atoms are too fast (src/fix.cpp:12)
     10   -1.5    20
2 atoms were deleted by a fix
     20   -1.75   30
Loop time of 0.1 on 1 procs for 20 steps with 100 atoms

Histogram: 1 0 0
Dangerous builds = 3
unfix shear
run 20 pre no
   Step   Pxy   c_s[4]
     20   -1.75   30
     30   -2.125  4"""


def test_runs_keep_their_columns_commands_and_summary():
    first, second = parse_log(LOG, "log")
    assert {name: list(values) for name, values in first.columns.items()} == {
        "Step": [0, 10, 20],
        "Pxy": [-1.25, -1.5, -1.75],
        "c_s[4]": [10, 20, 30],
    }
    assert (first.line, first.complete, first.dangerous_builds) == (8, True, 3)
    assert (first.timestep, first.deform_rates) == (0.01, {"xy": 0.002})
    assert (second.complete, second.dangerous_builds, second.deform_rates) == (False, None, {})
    assert list(second.columns["Step"]) == [20]


def test_a_damaged_row_is_named_and_left_out():
    with pytest.warns(LmpdriveWarning, match="log, line 11"):
        runs = parse_log(LOG.replace("-1.5    20", "-1.5"), "log")
    assert list(runs[0].columns["Step"]) == [0, 20]


def test_a_list_of_logs_gives_their_runs_in_order(tmp_path):
    for name in "ab":
        (tmp_path / name).write_text(LOG)
    runs = read_log([tmp_path / "b", str(tmp_path / "a")])
    assert [(run.path[-1], run.line) for run in runs] == [("b", 8), ("b", 20), ("a", 8), ("a", 20)]


@pytest.mark.parametrize(
    "foreign",
    ["30 7", "35 7", "0.15 7", "5 7", "9000 7", "30 7\n30 8", "nan 7"],
)
def test_a_row_must_continue_the_steps_of_its_run(foreign):
    rows = [f"{step} 1" for step in (3, 10, 20, 30, 40, 50, 60, 64)]
    rows.insert(4 if foreign == "35 7" else 3, foreign)
    with pytest.warns(LmpdriveWarning, match="continue its run"):
        (run,) = parse_log("\n".join(["Step Pxy", *rows, "Loop time of 1"]), "log")
    assert list(run.columns["Step"]) == [3, 10, 20, 30, 40, 50, 60, 64]
    assert set(run.columns["Pxy"]) == {1}


def test_what_fix_print_writes_changes_no_style_of_lammps(lmp, tmp_path):
    start = """
        lattice fcc 0.8
        region box block 0 2 0 2 0 2
        create_box 1 box
        create_atoms 1 box
        mass 1 1
        pair_style lj/cut 1.5
        pair_coeff 1 1 1 1
        velocity all create 1 7
        fix move all nve
        variable uneven equal logfreq(5,3,4)
    """
    styles = [
        "custom step pxy\nthermo 10",
        "custom pxy step\nthermo 10",
        "custom time pxy\nthermo 10",
        "custom step pxy\nthermo v_uneven",
        'custom step pxy\nthermo 10\nthermo_modify format line "%d %.8g"',
        "custom step cpu pxy\nthermo 10\nthermo_modify line multi",
    ]

    def stresses(fix):
        lmp("".join(f"{start}thermo_style {s}\n{fix}\nrun 45\nclear\n" for s in styles), tmp_path)
        return [list(run.columns["Pxy"]) for run in read_log(tmp_path / "log.lammps")]

    clean = stresses("")
    assert [len(column) for column in clean] == [6, 6, 6, 7, 6, 6]
    for every, first in ((5, "step"), (15, "step"), (20, "time")):
        with pytest.warns(LmpdriveWarning, match="fix print"):
            assert stresses(f'fix say all print {every} "$({first}) 77"') == clean


def test_a_log_without_a_run_is_refused():
    with pytest.raises(InputError, match="log holds no thermo output"):
        parse_log("LAMMPS (22 Jul 2025)\nERROR: Unknown command\n", "log")


def test_the_three_styles_of_lammps_agree(lmp, tmp_path):
    run = "run 20\nclear\n"
    start = """
        units lj
        lattice fcc 0.8
        region box block 0 3 0 3 0 3
        create_box 1 box
        create_atoms 1 box
        mass 1 1
        pair_style lj/cut 2.0
        pair_coeff 1 1 1 1
        minimize 0 0 2 2
        reset_timestep 0
        velocity all create 1 7
        fix move all nve
        thermo 10
    """
    lmp("".join(f"{start}thermo_style {s}\n{run}" for s in ("one", "multi", "yaml")), tmp_path)
    runs = read_log(tmp_path / "log.lammps")
    assert [run.minimization for run in runs] == [True, False] * 3
    for run in runs[1::2]:
        assert (run.complete, run.timestep) == (True, 0.005)
        assert list(run.columns["Step"]) == [0, 10, 20]
        np.testing.assert_allclose(run.columns["Press"], runs[1].columns["Press"], atol=1e-4)


def test_a_log_cut_anywhere_gives_only_true_rows():
    whole = parse_log(LOG, "log")
    for end in range(LOG.index("WARNING"), len(LOG)):
        for cut, run in zip(parse_log(LOG[:end], "log"), whole, strict=False):
            for name, values in cut.columns.items():
                assert list(values) == list(run.columns[name][: len(values)])


MULTI = ["------ Step 5 ----- CPU = 0.1 (sec) -----", "Temp = 1 Press = 2", "Press = x", "- [1, 2]"]


@given(st.lists(st.sampled_from(LOG.split("\n") + MULTI) | st.text(max_size=12), max_size=40))
def test_any_lines_give_rectangular_runs_or_an_input_error(lines):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LmpdriveWarning)
        try:
            runs = parse_log("\n".join(lines), "log")
        except InputError:
            return
    assert all(len({len(values) for values in run.columns.values()}) == 1 for run in runs)
