from dataclasses import fields, replace

import numpy as np
import pytest

from lmpdrive.analysis.blocks import block_grid, block_index
from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.events.measure import Definitions, measure_events
from lmpdrive.analysis.events.recorder import record
from lmpdrive.analysis.events.window import Recording, Window
from lmpdrive.analysis.frame import Box, Frame
from lmpdrive.analysis.nonaffine import LocalFit
from lmpdrive.io.trajectories.reader import read_frames

RECORDING = Recording(lag_frames=2, window_frames=6, block_sides=(4.0, 4.1, 6.0))
LX, LY = 12.0, 16.0


def sheared(count, step=0.03, walls=False):
    """Affine shear through a box flip. In each frame one particle hops; each keeps its stress."""
    rng = np.random.default_rng(0)
    home = np.mgrid[:LX, :LY].reshape(2, -1).T + rng.uniform(0.3, 0.7, (192, 2))
    stress, origin = rng.normal(size=192), np.array([-3.0, 5.0])
    frames = []
    for index in range(count):
        home[rng.integers(192)] += 0.1
        strain = step * index
        tilt = (strain * LY + LX / 2) % LX - LX / 2
        box = Box(np.array([[LX, 0], [tilt, LY]]), origin, (True, not walls))
        positions = box.wrap(origin + home @ [[1, 0], [strain, 1]])
        frames.append(Frame(10 * index, box, np.arange(192), positions, None, stress, 0.5 * index))
    return frames


def test_grid_is_the_nearest_whole_number_of_blocks():
    assert block_grid((118.0, 20.0), 6.0) == (20, 3)
    assert block_grid((2.0, 2.0), 6.0) == (1, 1)


def test_all_images_of_a_point_are_in_one_block():
    box = Box(np.array([[LX, 0], [-5.0, LY]]), np.array([-3.0, 5.0]), (True, True))
    images = box.origin + np.array([9.0, 5.0]) + np.mgrid[-2:3, -2:3].reshape(2, -1).T @ box.vectors
    assert set(block_index(images, box, (3, 4))) == {1 * 3 + 2}


def test_a_particle_beyond_a_wall_is_in_the_nearest_block():
    box = replace(Box.from_lengths(LX, LY), periodic=(True, False))
    assert block_index(np.array([[1.0, -0.1], [-1.0, 16.1]]), box, (3, 4)).tolist() == [0, 11]


@pytest.mark.parametrize(("step", "walls"), [(0.03, False), (-0.03, False), (0.03, True)])
def test_windows_follow_the_strain_across_a_flip(step, walls):
    windows = list(record(sheared(21, step, walls), RECORDING, strain=1.0))
    assert [len(window.time) for window in windows] == [7, 7, 7, 3]
    assert [len(window.lab_stress) for window in windows] == [4, 4, 4, 2]
    assert [window.measured.sum() for window in windows] == [5, 6, 6, 2]
    for window in windows:
        np.testing.assert_allclose(window.strain, 1 + step * window.time / 0.5)
        assert window.grids.tolist() == [[3, 4], [2, 3]]
        assert window.periodic.tolist() == [True, not walls]


def test_rows_are_the_particles_above_the_floor():
    frames = sheared(13)
    _, window = record(frames, RECORDING)
    rows, pair = window.frame == 1, (frames[5], frames[7])
    kept = np.flatnonzero(LocalFit(2.5).fit(*pair).d2min > RECORDING.floor)
    assert 0 < len(kept) < 192
    assert window.particle[rows].tolist() == kept.tolist()
    fits = LocalFit(2.5).fit(*pair), LocalFit(2.5).fit(*pair, neighbors="later")
    for column, fit in enumerate([*fits, LocalFit(1.5).fit(*pair)]):
        np.testing.assert_allclose(window.d2min[rows, column], fit.d2min[kept], 1e-6, 1e-12)
        assert window.neighbors[rows, column].tolist() == fit.neighbors[kept].tolist()
    box = frames[7].box
    images = box.wrap(window.position[rows] + box.origin)
    np.testing.assert_allclose(images, frames[7].positions[kept], atol=1e-5)
    assert ((window.position >= 0) & (window.position <= [LX, LY])).all()


def test_material_blocks_keep_their_particles_and_lab_blocks_do_not():
    (window,) = record(sheared(7), RECORDING)
    assert (window.material_stress == window.lab_stress[0]).all()
    assert (window.lab_stress[-1] != window.lab_stress[0]).any()


def test_recording_in_pieces_gives_the_same_bits():
    frames = sheared(21)
    pieces = list(record(frames[:7], RECORDING))
    for first in (7, 13, 19):
        history, strain = frames[first - 2 : first], pieces[-1].strain[-1]
        pieces += record(frames[first : first + 6], RECORDING, history=history, strain=strain)
    for piece, whole in zip(pieces, record(frames, RECORDING), strict=True):
        for field in fields(Window):
            assert getattr(piece, field.name).tobytes() == getattr(whole, field.name).tobytes()


def test_a_window_comes_before_later_frames_are_read():
    frames = iter(sheared(21))
    next(record(frames, RECORDING))
    assert len(list(frames)) == 14


def test_frames_without_stress_give_no_block_stress():
    (window,) = record([replace(frame, stress=None) for frame in sheared(7)], RECORDING)
    assert window.material_stress.shape == window.lab_stress.shape == (0, 18)
    assert np.isnan(window.stress).all()


@pytest.mark.parametrize("count", [0, 1])
def test_fewer_than_two_frames_give_no_window(count):
    assert list(record(sheared(count), RECORDING)) == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ids": np.arange(1, 193)}, "same particles"),
        ({"time": 1.7}, "evenly spaced"),
        ({"time": 1.0}, "not later"),
        ({"time": None}, "no time"),
        ({"stress": None}, "per-particle stress"),
        ({"stress": np.full(192, np.nan)}, "not finite"),
        ({"box": Box.from_lengths(12.1, LY)}, "fixed size"),
        ({"box": Box.from_lengths(LX, LY, 5.9)}, "flip"),
        ({"box": Box(20 * np.eye(3), np.zeros(3), (True,) * 3)}, "20 × 20 × 20"),
        ({"box": Box(np.array([[LX, 1], [0, LY]]), np.zeros(2), (True, True))}, "along x"),
        ({"box": replace(Box.from_lengths(LX, LY, 1), periodic=(False, True))}, "periodic"),
    ],
)
def test_a_bad_frame_is_named_by_its_step(change, cause):
    frames = sheared(5)
    frames[3] = replace(frames[3], **change)
    with pytest.raises(InputError, match=f"Step 30: .*{cause}"):
        list(record(frames, RECORDING))


@pytest.mark.parametrize(
    "change",
    [{"window_frames": 7}, {"lag_frames": 0}, {"short_cutoff": 3.0}, {"block_sides": ()}],
)
def test_an_impossible_recording_is_refused(change):
    with pytest.raises(InputError):
        list(record(sheared(5), replace(RECORDING, **change)))


def test_all_images_of_a_point_are_in_one_block_with_three_tilts():
    box = Box(np.array([[LX, 0, 0], [-5, LY, 0], [4.5, 7, 10]]), np.array([-3, 5, 1]), (True,) * 3)
    images = np.array([9, 5, 7]) + (np.indices((5, 5, 5)).reshape(3, -1).T - 2) @ box.vectors
    assert set(block_index(box.origin + images, box, (3, 4, 2))) == {(1 * 4 + 1) * 3 + 2}


@pytest.mark.parametrize("dimension", [2, 3])
def test_only_the_surroundings_of_a_hop_are_recorded_in_affine_shear(dimension):
    rng, part = np.random.default_rng(1), slice(dimension)
    home = np.indices((8,) * dimension).reshape(dimension, -1).T / 8
    home += rng.uniform(-0.02, 0.02, home.shape)
    frames = []
    for index in range(5):
        edges = np.array([[8, 0, 0], [3.5 + 0.3 * index, 8, 0], [-2, 3, 8]])[part, part]
        home[0, 0] += 0.05 * (index == 4)
        positions = home @ edges
        edges[1, 0] -= 8 * (edges[1, 0] > 4)
        box = Box(edges, np.zeros(dimension), (True,) * dimension)
        frames.append(Frame(index, box, np.arange(len(home)), box.wrap(positions), time=index))
    (window,) = record(frames, Recording(1, 4, cutoff=1.7))
    np.testing.assert_allclose(window.strain, 0.3 / 8 * np.arange(5))
    np.testing.assert_allclose(window.tilt[-1], [-3.3, -2, 3] if dimension == 3 else -3.3)
    assert set(window.frame) == {4}
    assert len(window.frame) == 1 + window.neighbors[0, 0]
    images = box.fractional(window.position) - box.fractional(positions[window.particle])
    np.testing.assert_allclose(images, images.round(), atol=1e-6)


CELLS = {
    2: "dimension 2\nlattice sq 1.149\nregion box prism 0 16 0 16 -0.1 0.1 7 0 0",
    3: "lattice sc 1.2\nregion box prism 0 6 0 6 0 6 2.7 -1 2",
}
DECK = """
create_box 2 box
create_atoms 1 box
set group all type/ratio 2 0.35 1
mass * 1
pair_style lj/cut 2.5
pair_coeff 1 1 1 1
pair_coeff 1 2 1.5 0.8
pair_coeff 2 2 0.5 0.88
velocity all create 1 1
timestep 0.01
fix move all nve
fix drag all viscous 1.0
if "$(extract_setting(dimension)) == 2" then "fix flat all enforce2d"
run 1000
reset_timestep 0
fix shear all deform 1 xy erate 1e-3 remap x
compute stress all stress/atom thermo_temp
dump frames all custom 100 shear.dump id x y z c_stress[4]
dump_modify frames format float %.15g
fix stress all ave/time 100 1 100 c_thermo_press[4] file pressure.txt format " %.15g"
run 16000
"""


@pytest.mark.parametrize(("dimension", "sides", "first"), [(2, (4, 6), 16), (3, (2, 6), 27)])
def test_blocks_average_to_the_stress_of_lammps(lmp, tmp_path, dimension, sides, first):
    lmp(CELLS[dimension] + DECK, tmp_path)
    frames = (replace(f, time=0.01 * f.timestep) for f in read_frames(tmp_path / "shear.dump"))
    recording = Recording(lag_frames=4, window_frames=8, cutoff=1.7, block_sides=sides)
    windows = list(record(frames, recording))
    stress = -np.loadtxt(tmp_path / "pressure.txt")[:, 1]

    assert np.ravel(windows[0].tilt[0])[0] > 0 > np.ravel(windows[-1].tilt[-1])[0]
    for index, window in enumerate(windows):
        expected = stress[8 * index : 8 * index + 9]
        np.testing.assert_allclose(window.stress, expected, atol=1e-10)
        for blocks in (window.material_stress, window.lab_stress):
            for grid in np.split(blocks, [first], axis=1):
                np.testing.assert_allclose(grid.mean(axis=1), expected[::4], atol=1e-6)
    measured = measure_events([windows], recording, Definitions(block_side=sides[0]))
    assert (measured.rate, measured.strain) == pytest.approx((1e-3, 0.16))
    density = measured.block_stress_density
    assert np.average(density.x, weights=density.y) == pytest.approx(stress[4::4].mean(), abs=0.01)
