"""Forces that are assumed or not continuous are said, and minimisers keep their moves short."""

import re
from dataclasses import replace

import numpy as np
import pytest

import lmpdrive
from lmpdrive.engine import decks
from lmpdrive.engine.forces import assumed_forces, energy_jump
from tests.tiny import BRIEF, tiny_file, tiny_study

LATTICE = """dimension 2
lattice hex 1
region box block 0 10 0 6 -0.5 0.5
create_box 2 box
create_atoms 1 box
set group all type/ratio 2 0.35 7
mass * 1
"""
LJ = ["pair_style lj/cut 2.5", "pair_coeff * * 1 1"]
KOB_ANDERSEN = [*LJ, "pair_coeff 1 2 1.5 0.8", "pair_coeff 2 2 0.5 0.88"]
SHIFT = "pair_modify shift yes"
OVERLAY = ["pair_style hybrid/overlay lj/smooth/linear 2.5 yukawa 1 1.5"]
OVERLAY += ["pair_coeff * * lj/smooth/linear 1 1", "pair_coeff 2 2 yukawa 1"]


def jump_of(launcher, pair):
    message = energy_jump(launcher, tiny_study(mixture={"pair": pair}))
    return message and tuple(map(float, re.search(r"by (\S+) .*r = (\S+)\. ", message).groups()))


@pytest.mark.parametrize(
    ("pair", "expected"),
    [
        (LJ, (4 * (2.5**-6 - 2.5**-12), 2.5)),
        (["pair_style morse 1.8", "pair_coeff * * 1 5 1"], (2 / np.e**4 - 1 / np.e**8, 1.8)),
        (OVERLAY, (np.exp(-1.5) / 1.5, 1.5)),
        ([*LJ, SHIFT], None),
        (["pair_style lj/smooth/linear 2.5", "pair_coeff * * 1 1"], None),
        (["pair_style harmonic/cut", "pair_coeff * * 0.5 1.2"], None),
        (["pair_style no/such 2.5"], None),
    ],
)
def test_a_jump_of_the_energy_is_found_with_its_size(launcher, pair, expected):
    assert jump_of(launcher, pair) == (expected and pytest.approx(expected, rel=0.04))


@pytest.mark.parametrize(("lines", "jumps"), [(LJ, True), ([*LJ, SHIFT], False)])
def test_a_table_is_judged_by_its_numbers(launcher, lmp, tmp_path, lines, jumps):
    lmp(LATTICE + "\n".join([*lines, "pair_write 1 1 2000 r 0.8 2.4999999 lj.table T"]), tmp_path)
    launcher = replace(launcher, files={"lj.table": (tmp_path / "lj.table").read_bytes()})
    found = jump_of(launcher, ["pair_style table linear 2000", "pair_coeff * * lj.table T"])
    assert bool(found) == jumps


@pytest.mark.parametrize(
    ("lines", "option", "other"),
    [
        (LJ, "nocoeff", None),
        (KOB_ANDERSEN, "", None),
        (KOB_ANDERSEN, "pair ij", None),
        (LJ, "", "Pair Coeffs (lj/cut 2 1 1)"),
        ([*KOB_ANDERSEN, "pair_coeff 1 2 1.5 0.8 2"], "pair ij", "(lj/cut 1 2 1.5 0.8 2)"),
        (["pair_style morse 2", "pair_coeff * * 1 1 1"], "", "Pair Coeffs (morse 1 1 1 1)"),
    ],
)
def test_a_data_files_own_coefficients_are_named_if_they_differ(
    lmp, tmp_path, lines, option, other
):
    lmp(LATTICE + "\n".join([*lines, f"write_data glass.data {option}"]), tmp_path)
    system = {"data_file": tmp_path / "glass.data"}
    message = assumed_forces(lmpdrive.Study(system=system), "mixture.pair")
    assert "Kob–Andersen" in message
    assert other in message if other else "has other" not in message
    assert assumed_forces(lmpdrive.Study(system=system, mixture={"pair": LJ}), "") is None


def test_the_commands_say_both_once(cli, lmp, tmp_path):
    lmp(LATTICE + "\n".join([*LJ, "write_data glass.data"]), tmp_path)
    system = {"data_file": "glass.data", "particles": 120, "densities": [1.0]}
    for words, mixture in (("has other Pair Coeffs", {}), ("jumps by 0.016", {"pair": LJ})):
        study = tiny_file(
            tmp_path,
            system=system,
            mixture=mixture,
            micro={"block_sides": [4]},
            analysis={"block_side": 4},
            **BRIEF,
        )
        done = cli("run", study, "--out", tmp_path / words[:3], "--only", "flow", "--workers", 1)
        assert (done.code, done.err.count(words)) == (0, 1), done.err
    options = ("--pair", LJ[0], "--pair", LJ[1], "--max-strain", 0.02, "--block-side", 4)
    done = cli("local-yield", tmp_path / "glass.data", "--out", tmp_path / "map", *options)
    assert done.err.count("jumps by 0.016") == 1


def test_moves_stay_short_in_the_fallback_and_after_it(lmp, tmp_path):
    """The minimum is too far for CG to reach, and each minimiser moves as far as it may."""
    lines = decks._minimization("all", 0.01, 1e-4)
    pulled = """variable accelerator index off
        region box block 0 400 0 1 0 1
        create_box 1 box
        create_atoms 1 single 1 0.5 0.5
        mass 1 1
        atom_modify sort 0 0
        comm_modify cutoff 0.5
        fix pull all spring tether 0.1 91 0.5 0.5 0
        fix_modify pull energy yes
        variable x equal xcm(all,x)
        thermo_style custom step v_x
        thermo 1
        """
    minimize = re.sub(r"100000 1000000", "300 9000", lines["minimize"])
    lmp(pulled + lines["minimizer"] + minimize + "minimize 0 1e-4 20 1000\n", tmp_path)
    runs = lmpdrive.read_log(tmp_path / "log.lammps")
    first, fire, after = (np.diff(run.columns["v_x"]).max() for run in runs)
    assert (first, after) == pytest.approx((0.01, 0.01))
    # FIRE limits a step by the velocity that it has before that step's push. Its default is 0.1.
    assert 0.01 <= fire < 0.011
