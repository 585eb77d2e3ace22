"""Tilts and walls that a file does not hold, and configurations to simulate."""

from pathlib import Path

import numpy as np
import pytest

import lmpdrive
from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.nonaffine import d2min
from lmpdrive.engine.initial_state import start_frame
from lmpdrive.io.trajectories.configuration import read_configuration
from lmpdrive.io.trajectories.reader import read_frames
from lmpdrive.study.plan import samples
from tests.trajectories import assert_same_frames, dump_text, sheared_deck


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("dimension", [2, 3])
def test_an_affine_shear_of_a_file_without_a_box(cli, dimension):
    sites = np.indices((5, 5, 5 if dimension == 3 else 1)).reshape(3, -1).T
    with Path("a.xyz").open("w") as file:
        for strain in (0, 0.1, 0.2):
            file.write(f"{len(sites)}\n\n")
            file.writelines(f"A {(x + strain * y) % 5} {y} {z}\n" for x, y, z in sites)
    command = "d2min", "a.xyz", "--cutoff", 1.7, "--box", ",".join("5" * dimension), "--json"

    unsaid = cli(*command)
    assert "slip across the y edge" in unsaid.err
    assert "assumed untilted" in unsaid.err
    said = cli(*command, "--strain-per-frame", 0.1, "--start", 1)
    assert said.json()["d2min"]["max"] < 1e-20
    assert "Warning" not in said.err


def test_a_stated_tilt_flips_as_that_of_lammps(lmp, tmp_path):
    lmp(sheared_deck("dump a all xyz 20 a.xyz\ndump b all custom 20 a.bin id x y"), tmp_path)
    truth = list(read_frames("a.bin"))
    (lx, _), (xy, ly) = truth[0].box.vectors
    found = read_frames("a.xyz", box=[lx, ly], tilt=xy, strain_per_frame=0.01)
    assert_same_frames(found, truth, 1e-4, ids=False)
    with pytest.raises(InputError, match="a tilt of its own"):
        next(read_frames("a.bin", tilt=1))
    with pytest.raises(InputError, match="no box to take a tilt"):
        next(read_frames("a.xyz", tilt=1))


def test_walls_that_a_file_does_not_hold(cli, lmp, tmp_path):
    deck = """
    dimension 2
    boundary p s p
    lattice hex 0.9
    region box block 0 12 0 7 -0.5 0.5
    create_box 1 box
    create_atoms 1 box
    mass 1 1
    pair_style lj/cut 2.5
    pair_coeff * * 1 1
    velocity all ramp vx 0 0.6 y 0 14 units box
    fix move all nve
    dump a all custom 50 a.bin id x y
    dump b all dcd 50 a.dcd
    write_data 0.data
    run 50
    write_data 1.data
    """
    lmp(deck, tmp_path)
    expected = cli("d2min", "a.bin", "--json").json()["d2min"]
    for files, boundary in (["a.dcd"], "p,f"), (["0.data", "1.data"], "p s p"):
        assumed = cli("d2min", *files).err
        assert "assumed periodic in x, y (--boundary" in assumed
        assert "slip across the y edge" in assumed
        stated = cli("d2min", *files, "--boundary", boundary, "--json")
        assert stated.json()["d2min"] == pytest.approx(expected, rel=1e-3)
    assert "boundaries differ" in cli("d2min", "0.data", "a.bin").err
    assert "a letter for each axis" in cli("d2min", "a.dcd", "--boundary", "y").err


def test_a_turned_box_starts_a_study_as_lammps_turns_it(lmp, tmp_path):
    deck = """
    dimension 2
    lattice custom 1.2 a1 -0.8 0.6 0 a2 -0.7 -0.7 0 basis 0 0 0 triclinic/general
    create_box 2 NULL 0 16 0 16 -0.5 0.5
    create_atoms 1 box
    set group all type/ratio 2 0.35 7
    mass 1 1
    mass 2 3
    displace_atoms all random 0.1 0.1 0 4
    write_data turned.data triclinic/general
    write_dump all custom turned.bin id type mass x y z modify triclinic/general yes
    write_dump all custom upright.bin id type x y
    """
    lmp(deck, tmp_path)
    (truth,) = read_frames("upright.bin")
    for name in ("turned.data", "turned.bin"):
        study = lmpdrive.Study(system={"data_file": name})
        frame = start_frame(study, samples(study)[0])
        assert_same_frames([frame], [truth], 1e-12)
        assert study.mixture.masses == (1, 3)
        assert "turned by -143.1 degrees" in read_configuration(name)[1]


def test_a_left_handed_box_keeps_its_neighbours():
    box = "abc origin pp pp pp\n6 0 0 0\n1 -6 0 6\n0 0 1 -0.5"
    for step in (0, 1):
        text = dump_text([step]).replace("pp pp pp\n0 6.0\n0 6.0\n-0.5 0.5", box)
        Path(f"f{step}").write_text(text)
    upright = [read_configuration(f"f{step}")[0].frame for step in (0, 1)]
    assert upright[0].box.vectors.tolist() == [[6, 0], [-1, 6]]
    np.testing.assert_allclose(d2min(*upright), d2min(*read_frames("f*")))


def test_a_dump_gives_its_last_frame():
    Path("a").write_text(dump_text())
    data, account = read_configuration("a")
    assert_same_frames([data.frame], read_frames("a", start=-1))
    assert "last frame (step 20)" in account


@pytest.mark.parametrize(
    ("old", "new", "words"), [("pp pp pp", "pp ff pp", "walls"), ("type", "mol", "no type numbers")]
)
def test_a_dump_that_cannot_be_simulated(old, new, words):
    Path("a").write_text(dump_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        read_configuration("a")
