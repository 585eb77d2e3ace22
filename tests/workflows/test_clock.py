"""The times that ``analyze`` gives to frames, and what it says of its reading."""

import re
from pathlib import Path

import numpy as np
import pytest

import lmpdrive
from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Box, Frame
from lmpdrive.io.trajectories.reader import Trajectory
from lmpdrive.workflows.clock import find_clock
from tests.trajectories import dump_text

GLASS = """
dimension 2
lattice sq 1.2
region box prism 0 14 0 14 -0.5 0.5 0 0 0
create_box 2 box
create_atoms 1 box
set group all type/ratio 2 0.35 7
mass * 1
pair_style lj/smooth/linear 2.5
pair_coeff 1 1 1 1
pair_coeff 1 2 1.5 0.8
pair_coeff 2 2 0.5 0.88
displace_atoms all random 0.3 0.3 0 4
change_box all xy final 5 remap units box
minimize 0 1e-6 10000 100000
reset_timestep 0 time 0
compute stress all stress/atom NULL virial
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def headers(steps, strains, times=None):
    times = [None] * len(steps) if times is None else times
    return [
        Frame(step, Box.from_lengths(10, 10, 10 * strain), np.empty(0), np.empty((0, 2)), time=time)
        for step, strain, time in zip(steps, strains, times, strict=True)
    ]


def test_rounded_boxes_give_the_right_times(lmp, tmp_path):
    shear = """
    timestep 0.01
    fix 1 all deform 1 xy erate 1e-6 remap x
    dump a all dcd 100 a.dcd
    dump b all extxyz 100 a.extxyz
    dump_modify b element A B
    run 6000
    """
    lmp(GLASS + shear, tmp_path)
    Path("bare.extxyz").write_text(re.sub(r"Time=\S+", "", Path("a.extxyz").read_text()))
    for name, tolerance in (("a.dcd", 1e-6), ("a.extxyz", 1e-6), ("bare.extxyz", 2e-3)):
        trajectory = Trajectory(name)
        clock = find_clock(trajectory.snapshots(), None, 1e-6)
        assert clock.interval == pytest.approx(1, rel=tolerance)
        tilts = [frame.box.vectors[1, 0] for frame in clock.stamp(trajectory.frames())]
        assert np.diff(tilts) == pytest.approx(1e-6 * 14 / np.sqrt(1.2), rel=2e-3)
    with pytest.raises(InputError, match="rounds it too much"):
        find_clock(Trajectory("bare.extxyz").snapshots(stop=4), None, 1e-6)


def test_quasistatic_shear_has_sizes_and_a_modulus_but_no_times(cli, lmp, tmp_path):
    loop = """
    thermo_style custom step pxy
    dump a all custom 1000000 a.dump id type x y c_stress[4]
    dump_modify a time yes
    variable i loop 100
    label again
    change_box all xy delta $(0.002*ly) remap units box
    minimize 0 1e-6 10000 100000
    print "$(-pxy)" append stress.txt screen no
    next i
    jump test.in again
    """
    lmp(GLASS + loop, tmp_path)
    outcome = cli("analyze", "a.dump", "--timestep", 0.005, "--out", "out", "--json")
    (found,) = outcome.json()["densities"]

    assert "a strain 0.002 apart, with no time" in outcome.err
    assert "The column c_stress[4] is taken as xy stress times area" in outcome.err
    assert "--timestep is not used" in " ".join(outcome.json()["warnings"])
    timed = "micro_rate", "event_duration", "activity_rate", "stress_diffusion"
    assert [found[name] for name in timed] == [None] * 4
    assert found["event_size"]["value"] > 2
    slopes = np.diff(np.loadtxt("stress.txt")) / 0.002
    assert found["shear_modulus"]["value"] == pytest.approx(np.median(slopes[slopes > 0]), rel=0.15)
    events = found["quasistatic"]["event_table"]
    largest = max(events, key=lambda event: event["drop"])
    assert largest["strain"] == pytest.approx(0.002 * (slopes.argmin() + 1))  # from the first frame
    assert largest["active_particles"] > 0


@pytest.mark.parametrize(
    ("steps", "strains", "times"),
    [
        ([0, 410, 770, 1300], [0, 0.002, 0.004, 0.006], None),
        ([0, 0, 0, 0], [0, -0.002, -0.004, -0.006], None),
        ([0, 53, 21, 38], [0, 0.002, 0, -0.002], None),
        ([0, 1000, 2001, 3000], [0, 1e-5, 2e-5, 3e-5], None),
        ([0, 1, 2, 3], [0, 0.002, 0.004, 0.006], [7, 7, 7, 7]),
    ],
)
def test_only_the_strain_is_even(steps, strains, times):
    clock = find_clock(headers(steps, strains, times), None, None)
    assert (clock.quasistatic, clock.interval) == (True, None)
    assert clock.strain == pytest.approx(abs(strains[1]))


def test_frames_within_a_minimisation_are_skipped():
    frames = headers([0, 100, 187, 200, 370, 400, 433], [0, 0, 0, 0.1, 0.1, 0.2, 0.2])
    clock = find_clock(frames, None, None)
    assert [frame.timestep for frame in clock.stamp(frames)] == [187, 370, 433]
    assert "4 skipped" in clock.account


def test_a_varying_time_step_keeps_its_times():
    frames = headers([0, 410, 770], [0, 0.002, 0.004], [0, 2, 4])
    assert find_clock(frames, None, None).interval == find_clock(frames, None, 1e-3).interval == 2
    with pytest.raises(InputError, match="Leave out --timestep"):
        find_clock(frames, 0.005, None)


def test_a_flag_that_overrules_the_files_times_says_so():
    clock = find_clock(headers([0, 10, 20], [0, 0.01, 0.02], [0, 1, 2]), None, 0.005)
    assert clock.interval == pytest.approx(2)
    assert "own times, 1 apart, are overruled" in clock.notes[0]


def test_a_missing_frame_is_not_taken_for_quasistatic_shear():
    with pytest.raises(InputError, match=r"Step 40 follows step 20, and the first two .* 10 apart"):
        find_clock(headers([0, 10, 20, 40], [0, 1e-6, 2e-6, 4e-6]), 0.1, None)


@pytest.mark.parametrize(
    ("columns", "offer"),
    [
        ("c_s[4] c_pe", "--stress 'c_s[4]'."),
        ("v_sxy c_virial[4]", "v_sxy or --stress 'c_virial[4]'"),
    ],
)
def test_a_column_that_may_be_the_stress_is_offered(columns, offer, capsys):
    text = re.sub(r"(\.\d{5})\n", r"\1 0 0\n", dump_text()).replace("x y\n", f"x y {columns}\n")
    Path("a").write_text(text)
    assert offer in " ".join(lmpdrive.analyze("a", block_side=2).warnings)
    assert "No column is taken as the stress" in capsys.readouterr().err
