"""Dumps as LAMMPS writes them, against the positions that it reports in a binary dump."""

import subprocess

import numpy as np
import pytest

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.nonaffine import d2min
from lmpdrive.analysis.strain import strain_increment
from lmpdrive.io.trajectories.data import read_data
from lmpdrive.io.trajectories.reader import read_frames
from tests.conftest import SCRIPTS
from tests.trajectories import assert_same_frames, sheared_deck

SHAPES = {
    "plain.dump": "custom id type x y z",
    "scaled.dump": "custom id xs ys zs",
    "unwrapped.dump": "custom id xu yu zu",
    "scaled_unwrapped.dump": "custom id xsu ysu zsu",
    "images.dump": "custom id x y z ix iy iz",
    "shuffled.dump": "custom z element vx y type id x",
    "atom.dump": "atom",
    "atom.bin": "atom",
    "packed.gz": "custom/gz id x y z",
    "frame.*.dump": "custom id x y z",
    "frame.*.bin": "custom id xs ys zs",
    "timed.dump": "custom id x y z c_stress[4]",
    "a.dcd": "dcd",
    "a.xtc": "xtc",
    "a.extxyz": "extxyz",
}
DUMPS = "\n".join(
    "dump d{} all {} 20 {} {}".format(index, spec.split()[0], name, spec.partition(" ")[2])
    for index, (name, spec) in enumerate(SHAPES.items())
)
DUMPS += """
dump_modify d5 element Ni P
dump_modify d11 time yes units yes
dump_modify d13 precision 100000
dump_modify d14 element Ni P
dump flat all custom 20 flat.dump id x y
dump xyz all xyz 20 a.xyz
dump truth all custom 20 truth.bin id type x y z c_stress[4]
dump_modify truth time yes units yes
variable sxy equal -pxy
thermo_style custom step pxy
fix stress all print 20 "${sxy}" file stress.txt screen no
"""


@pytest.fixture(scope="module", params=[2, 3], ids=["2D", "3D"])
def folder(request, tmp_path_factory, lmp):
    folder = tmp_path_factory.mktemp("dumps")
    lmp(sheared_deck(DUMPS, request.param) + "write_data end.data", folder)
    return folder


@pytest.fixture(scope="module")
def truth(folder):
    return list(read_frames(folder / "truth.bin"))


def test_the_binary_dump_holds_what_the_deck_did(folder, truth, request):
    dimension = request.node.callspec.params["folder"]
    assert {frame.box.dimension for frame in truth} == {dimension}
    assert [frame.timestep for frame in truth] == [0, 20, 40, 60, 80, 100]
    assert [frame.time for frame in truth] == pytest.approx(np.arange(6) / 10)
    assert truth[0].ids[:6].tolist() == [1, 2, 3, 4, 6, 7]
    assert truth[-1].box.vectors[1, 0] < 0 < truth[0].box.vectors[1, 0]
    assert strain_increment(truth[0].box, truth[-1].box) == pytest.approx(0.05)
    assert truth[0].box.origin[0] == pytest.approx(-3 / 1.1 ** (1 / dimension))
    stress = [frame.stress.sum() / frame.box.volume for frame in truth]
    assert stress == pytest.approx(np.loadtxt(folder / "stress.txt"), rel=1e-9)


@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_gives_the_same_frames(folder, truth, name):
    frames = list(read_frames(folder / name))
    assert_same_frames(frames, truth, 3e-4, ids=not name.startswith("a."))
    assert [frame.timestep for frame in frames] == [frame.timestep for frame in truth]


def test_text_has_time_stress_and_types(folder, truth):
    last = next(read_frames(folder / "timed.dump", start=-1))
    assert last.time == pytest.approx(0.5)
    np.testing.assert_allclose(last.stress, truth[-1].stress, rtol=1e-5)
    last = next(read_frames(folder / "shuffled.dump", start=-1))
    assert last.time is last.stress is None
    np.testing.assert_array_equal(last.types, truth[-1].types)


def test_without_z_a_dump_is_2d(folder, truth):
    forced = read_frames(folder / "truth.bin", dimension=2)
    if truth[0].box.dimension == 2:
        assert_same_frames(read_frames(folder / "flat.dump"), forced, 1e-4)
    else:
        np.testing.assert_array_equal(next(forced).positions, truth[0].positions[:, :2])
    with pytest.raises(InputError, match="no column z"):
        next(read_frames(folder / "flat.dump", dimension=3))


def test_plain_xyz_has_steps_and_takes_a_box(folder, truth):
    lengths = np.diag(truth[0].box.vectors)
    frames = list(read_frames(folder / "a.xyz", box=lengths))
    assert frames[-1].timestep == 100
    np.testing.assert_array_equal(frames[-1].box.vectors, np.diag(lengths))
    np.testing.assert_allclose(frames[-1].positions, truth[-1].positions, atol=1e-4)


def test_a_data_file_is_a_frame_too(folder, truth):
    data = read_data(folder / "end.data")
    assert (data.masses, data.atom_types, data.atom_style) == ((1, 1), 2, "atomic")
    assert_same_frames([data.frame], truth[-1:], 1e-12)
    frames = list(read_frames([folder / "end.data", folder / "frame.20.dump"], order="steps"))
    assert [frame.timestep for frame in frames] == [20, 100]


@pytest.mark.parametrize("dimension", [2, 3])
def test_d2min_is_that_of_fix_nonaffine_displacement(lmp, tmp_path, dimension):
    # The fix acts before the box moves and the dump after, so the shear stops a step early.
    peer = """
    fix d2min all nonaffine/displacement 101 d2min custom 1.8 fixed 0
    dump peer all custom 101 peer.bin id x y z f_d2min[1]
    """
    lmp(sheared_deck(peer, dimension) + "unfix shear\nrun 1", tmp_path)
    earlier, later = read_frames(tmp_path / "peer.bin", stress="f_d2min[1]")
    assert later.box.vectors[1, 0] < 0 < earlier.box.vectors[1, 0]
    ours = d2min(earlier, later, 1.8, neighbors="later", normalize="mean")
    np.testing.assert_allclose(np.sqrt(ours), later.stress, rtol=1e-9)


@pytest.mark.parametrize("name", ["truth.bin", "packed.gz", "a.dcd", "a.xtc", "a.extxyz"])
def test_a_cut_last_frame_is_left_out(folder, name, tmp_path):
    (tmp_path / "cut").write_bytes((folder / name).read_bytes()[:-100])
    with pytest.warns(UserWarning, match="cut.*only the whole frames"):
        frames = list(read_frames(tmp_path / "cut"))
    assert_same_frames(frames, read_frames(folder / name, stop=5))
    assert [path.name for path in tmp_path.iterdir()] == ["cut"]


def test_two_ranks_write_two_chunks(tmp_path):
    dumps = "dump a all custom 50 a.bin id x y\ndump b all custom 50 a.dump id x y"
    (tmp_path / "in").write_text(sheared_deck(dumps))
    command = [SCRIPTS / "mpiexec", "-n", "2", SCRIPTS / "lmp", "-in", "in"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "on 2 procs" in done.stdout
    assert_same_frames(read_frames(tmp_path / "a.bin"), read_frames(tmp_path / "a.dump"), 1e-4)


def test_general_triclinic_boxes(lmp, tmp_path):
    deck = """
    dimension 2
    lattice custom 1 a1 0.8 0.6 0 a2 -0.4 1.0 0 basis 0.25 0.5 0 triclinic/general
    create_box 1 NULL 1 7 -2 4 -0.5 0.5
    create_atoms 1 box
    mass 1 1
    write_dump all custom a.dump id x y z modify triclinic/general yes format float %.15g
    write_dump all custom a.bin id x y z modify triclinic/general yes
    write_dump all atom scaled.dump modify triclinic/general yes
    write_data a.data triclinic/general
    """
    lmp(deck, tmp_path)
    assert "abc origin" in (tmp_path / "a.dump").read_text()
    cell = np.array([[0.8, 0.6], [-0.4, 1.0]]) / np.sqrt(1.04)
    for name in ("a.dump", "a.bin", "scaled.dump", "a.data"):
        (frame,) = read_frames(tmp_path / name)
        np.testing.assert_allclose(frame.box.vectors, 6 * cell, err_msg=name)
        np.testing.assert_allclose(frame.box.origin, [1, -2] @ cell, err_msg=name)
        assert np.abs(frame.positions @ np.linalg.inv(cell) % 1 - [0.25, 0.5]).max() < 1e-4, name


def test_walls_labels_and_a_restart(lmp, tmp_path):
    deck = """
    dimension 2
    boundary p fs p
    lattice sq 1
    region box block 0 6 0 6 -0.5 0.5
    create_box 1 box
    create_atoms 1 box
    mass 1 1
    labelmap atom 1 Ar
    velocity all set 3 0.1 0
    fix move all nve
    dump a all custom 50 a.bin id x y
    dump b all custom 50 a.dump id typelabel xs ys
    run 100
    undump b
    dump b all custom 50 a.dump id typelabel xs ys
    dump_modify b append yes
    run 100
    write_data a.data types labels
    """
    lmp(deck, tmp_path)
    assert (tmp_path / "a.dump").read_text().count("TIMESTEP") == 6
    frames = list(read_frames(tmp_path / "a.dump"))
    assert frames[0].box.periodic == (True, False)
    assert_same_frames(frames, read_frames(tmp_path / "a.bin"), 1e-4)
    assert set(read_data(tmp_path / "a.data").frame.types) == {1}
