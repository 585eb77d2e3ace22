from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import lmpdrive
from lmpdrive.analysis import Box, Frame
from lmpdrive.io.trajectories.configuration import upright
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.storage.sealed_hdf5 import frame_tree, open_archive, read_frame, write_archive
from tests.trajectories import assert_same_frames


def frames(dimension):
    random = np.random.default_rng(dimension)
    for step in (0, 10):
        vectors = 9 * np.eye(dimension) + np.tril(random.uniform(-3, 3, (dimension,) * 2), -1)
        box = Box(vectors, random.normal(size=dimension), (True,) * dimension)
        positions = box.origin + random.uniform(size=(20, dimension)) @ vectors
        types, stress = random.integers(1, 3, 20), random.normal(size=20)
        yield Frame(step, box, np.arange(1, 21), positions, types, stress, np.float64(step / 3))


@pytest.mark.filterwarnings("ignore::lmpdrive.LmpdriveWarning")
@pytest.mark.parametrize(("dimension", "name"), [(2, "a.dump"), (3, "a.lammpstrj.gz")])
def test_what_is_written_reads_back(dimension, name, tmp_path):
    lmpdrive.write_frames(tmp_path / name, frames(dimension))
    found = list(lmpdrive.read_frames(tmp_path / name))
    assert_same_frames(found, frames(dimension), tolerance=1e-14)
    for read, written in zip(found, frames(dimension), strict=True):
        for field in ("timestep", "time", "types", "stress"):
            np.testing.assert_allclose(getattr(read, field), getattr(written, field), rtol=1e-15)


def test_lammps_reads_it(lmp, tmp_path):
    frame = next(frames(3))
    lmpdrive.write_frames(tmp_path / "a.dump", frame)
    deck = """
        region r prism 0 1 0 1 0 1 0 0 0
        create_box 2 r
        mass * 1
        read_dump a.dump 0 x y z add keep
        write_data b.data"""
    lmp(deck, tmp_path)
    assert_same_frames([lmpdrive.read_data(tmp_path / "b.data").frame], [frame], tolerance=1e-12)


def test_lammps_reads_a_3d_data_file_of_a_turned_frame(lmp, tmp_path):
    frame = next(frames(3))
    turn = Rotation.from_rotvec([0.4, -2, 1]).as_matrix()
    box = replace(frame.box, vectors=frame.box.vectors @ turn, origin=frame.box.origin @ turn)
    turned = replace(frame, box=box, positions=frame.positions @ turn)
    with pytest.raises(lmpdrive.InputError, match="along x"):
        data_text(turned, [1, 2])
    (tmp_path / "a.data").write_text(data_text(upright(turned), [1, 2]))
    lmp("read_data a.data\nwrite_data b.data", tmp_path)
    assert_same_frames([lmpdrive.read_data(tmp_path / "b.data").frame], [frame], tolerance=1e-12)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_sealed_frame_reads_back(dimension, tmp_path):
    frame = next(frames(dimension))
    write_archive(tmp_path / "a.h5", {"frame": frame_tree(frame)})
    with open_archive(tmp_path / "a.h5") as file:
        found = read_frame(file["frame"])
    assert_same_frames([found], [frame], tolerance=0)
    assert found.box.periodic == frame.box.periodic


@pytest.mark.parametrize(
    ("name", "given", "words"),
    [("a.xyz", [], "end the name in"), ("a.dump", [], "no frames"), ("a.dump", [3], "not int")],
)
def test_a_refusal_keeps_the_earlier_file(tmp_path, name, given, words):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(lmpdrive.InputError, match=words):
        lmpdrive.write_frames(tmp_path / name, given)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
