import re

import gsd.hoomd
import h5py
import MDAnalysis
import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_box

from lmpdrive.analysis.errors import InputError, LmpdriveWarning
from lmpdrive.analysis.frame import Box, Frame
from lmpdrive.io.trajectories.reader import read_frames
from tests.trajectories import assert_same_frames, dump_text

EDGES = np.array([[8.0, 0, 0], [3, 9, 0], [-2, 1, 10]])
POSITIONS = np.random.default_rng(0).random((3, 12, 3)) @ EDGES


def expected(d=3, atoms=slice(None)):
    box = Box(EDGES[:d, :d], np.zeros(d), (True,) * d)
    return [Frame(0, box, np.arange(1, 13)[atoms], each[atoms, :d]) for each in POSITIONS]


def universe_of(positions, dimensions):
    universe = MDAnalysis.Universe.empty(12)
    return universe.load_new(positions.astype(np.float32), order="fac", dimensions=dimensions)


@pytest.fixture
def universe():
    return universe_of(POSITIONS, triclinic_box(*EDGES))


def test_a_universe_and_a_group_of_it(universe):
    assert_same_frames(read_frames(universe), expected(), 1e-5)
    assert [frame.timestep for frame in read_frames(universe, start=-2)] == [1, 2]
    assert_same_frames(read_frames(universe.atoms[[7, 2]]), expected(atoms=[2, 7]), 1e-5)


def test_ids_and_types_come_from_the_topology(universe):
    universe.add_TopologyAttr("ids", np.arange(24, 0, -2))
    universe.add_TopologyAttr("types", ["B"] * 2 + ["A"] * 10)
    frame = next(read_frames(universe))
    assert frame.ids.tolist() == list(range(2, 25, 2))
    assert frame.types.tolist() == [1] * 10 + [2] * 2
    np.testing.assert_allclose(frame.positions, POSITIONS[0, ::-1], atol=1e-5)


def test_a_flat_cell_is_2d():
    a, b, _, _, _, gamma = triclinic_box(*EDGES)
    flat = universe_of(POSITIONS * [1, 1, 0], np.array([a, b, 0, 90, 90, gamma]))
    assert_same_frames(read_frames(flat), expected(2), 1e-5)


def test_a_universe_without_a_box_has_open_edges():
    with pytest.warns(LmpdriveWarning, match="no box"):
        assert next(read_frames(universe_of(POSITIONS, None))).box.periodic == (False,) * 3


@pytest.mark.parametrize("kind", ["DCD", "XTC", "H5MD"])
def test_files_keep_their_tilt_and_units_whatever_their_name(universe, tmp_path, kind):
    path = str(tmp_path / "trajectory")
    with MDAnalysis.Writer(path, 12, format=kind, convert_units=False) as writer:
        for _ in universe.trajectory:
            writer.write(universe.atoms)
    assert_same_frames(read_frames(path), expected(), 1e-3)


@pytest.mark.parametrize("moving", [True, False])
def test_h5md_rows_are_sorted_by_id(universe, tmp_path, moving):
    path = str(tmp_path / "a.h5md")
    with MDAnalysis.Writer(path, 12, convert_units=False) as writer:
        for _ in universe.trajectory:
            writer.write(universe.atoms)
    rows = np.array([np.random.default_rng(seed * moving).permutation(12) for seed in range(3)])
    with h5py.File(path, "a") as file:
        group = file["particles/trajectory"]
        group["position/value"][:] = np.take_along_axis(POSITIONS, rows[..., None], axis=1)
        group["id/value" if moving else "id"] = rows + 1 if moving else rows[0] + 1
    assert_same_frames(read_frames(path), expected(), 1e-5)

    universe.add_TopologyAttr("ids", np.arange(1, 13))
    universe.load_new(path, convert_units=False)
    assert_same_frames(read_frames(universe.atoms[[7, 2]]), expected(atoms=[2, 7]), 1e-5)
    universe.trajectory.close()

    with h5py.File(path, "a") as file:
        file["particles/trajectory/box"].attrs["boundary"] = ["periodic", "none", "periodic"]
    assert next(read_frames(path)).box.periodic == (True, False, True)


@pytest.mark.filterwarnings("ignore:Reader has no dt", "ignore:No mass column", "ignore:Guessed")
def test_a_universe_has_times_only_if_it_has_a_time_step(universe, tmp_path):
    def times(source):
        return [frame.time for frame in read_frames(source)]

    assert times(universe) == [None] * 3
    universe.load_new(POSITIONS.astype(np.float32), dimensions=triclinic_box(*EDGES), dt=0.5)
    assert times(universe) == [0, 0.5, 1]

    path = tmp_path / "a.lammpsdump"
    path.write_text(re.sub(r"(\.\d{5})\n", r"\1 0\n", dump_text()).replace("x y\n", "x y z\n"))
    assert times(MDAnalysis.Universe(path, to_guess=())) == [None] * 3
    assert times(MDAnalysis.Universe(path, [path], to_guess=())) == [None] * 3
    assert times(MDAnalysis.Universe(path, to_guess=(), dt=0.5)) == [0, 5, 10]


@pytest.mark.parametrize("d", [2, 3])
def test_gsd_tilt_factors_are_not_angles(tmp_path, d):
    path = str(tmp_path / "a.gsd")
    with gsd.hoomd.open(path, "w") as file:
        for index, positions in enumerate(POSITIONS):
            frame = gsd.hoomd.Frame()
            frame.configuration.step = 500 * index
            frame.configuration.box = [8, 9, 10 * (d == 3), 3 / 9, -0.2, 0.1]
            frame.particles.N, frame.particles.position = 12, positions * [1, 1, d == 3]
            file.append(frame)
    for source in (path, MDAnalysis.Universe(path, to_guess=())):
        frames = list(read_frames(source))
        assert_same_frames(frames, expected(d), 1e-5)
        assert [frame.timestep for frame in frames] == [0, 500, 1000]


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("start", [b"T\0\0\0CORD", b"\xdf\x65" * 4, b"\x89HDF", b"\0\0\x07\xcb"])
def test_a_damaged_file_is_named(tmp_path, start):
    (tmp_path / "broken").write_bytes(start + bytes(9))
    with pytest.raises(InputError, match="broken"):
        list(read_frames(tmp_path / "broken"))
