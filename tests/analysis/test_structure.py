from dataclasses import replace

import numpy as np
import pytest

from lmpdrive.analysis.frame import Box, Frame
from lmpdrive.analysis.scales import neighbor_distance
from lmpdrive.analysis.structure import check_cavities, check_crystal
from tests.analysis.quench import sheared, sheared_3d

SQUARE = np.eye(2)
HEXAGONAL = np.array([[1, 0], [0.5, np.sqrt(3) / 2]])


def frame_of(box, positions):
    return Frame(0, box, np.arange(len(positions)), positions, np.ones(len(positions), dtype=int))


def sites(cell, side):
    return np.indices((side, side)).reshape(2, -1).T @ cell


def crystal(cell, side=24):
    return frame_of(Box(side * cell, np.zeros(2), (True, True)), sites(cell, side))


def polycrystal(cell, grain=8):
    """Sixteen square grains at random angles, with 8% of noise on the positions."""
    rng = np.random.default_rng(3)
    grains = []
    for corner in sites(grain * SQUARE, 4):
        cos, sin = np.cos(angle := rng.uniform(0, np.pi)), np.sin(angle)
        points = (sites(cell, 31) - 15 * cell.sum(axis=0)) @ [[cos, sin], [-sin, cos]]
        grains.append(corner + points[np.abs(points).max(axis=1) < grain / 2 - 0.3])
    positions = np.vstack(grains)
    return frame_of(Box.from_lengths(4 * grain, 4 * grain), rng.normal(positions, 0.08))


@pytest.fixture(scope="module", params=[1.149, 1.322])
def glass(request, lmp, tmp_path_factory):
    return sheared(lmp, tmp_path_factory.mktemp("glass"), density=request.param, strain=0.3)[::5]


def test_kob_andersen_glass_passes(glass):
    found = [(check.name, check.status) for check in (check_crystal(glass), check_cavities(glass))]
    assert found == [("amorphous", "passed"), ("no_cavities", "passed")]


@pytest.mark.parametrize("unit", [3.4e-10, 1e3])
def test_units_origin_orientation_and_images_do_not_matter(glass, unit):
    frame = glass[-1]
    turn = unit * np.array([[0.6, 0.8], [-0.8, 0.6]])
    images = np.random.default_rng(0).integers(-9, 9, frame.positions.shape) @ frame.box.vectors
    box = Box(frame.box.vectors @ turn, np.full(2, 1e4 * unit), (True, True))
    other = replace(frame, box=box, positions=(frame.positions + images) @ turn, types=None)
    assert check_crystal([other]) == check_crystal([frame])
    assert check_cavities([other]) == check_cavities([frame])


def test_one_crystalline_frame_among_glassy_ones_fails(glass):
    assert check_crystal([glass[0], crystal(SQUARE), glass[1]]).status == "failed"


def test_one_component_liquid_crystallises(lmp, tmp_path):
    check = check_crystal(sheared(lmp, tmp_path, density=0.93, small=0, strain=0.02))
    assert check.status == "failed"
    assert "hexagonal and 100% of type 1" in check.message
    assert "mixture.fractions" in check.message


@pytest.mark.parametrize("build", [crystal, polycrystal])
@pytest.mark.parametrize(("cell", "lattice"), [(SQUARE, "square"), (HEXAGONAL, "hexagonal")])
def test_planted_crystals_fail_and_have_no_cavities(build, cell, lattice):
    check = check_crystal([build(cell)])
    assert check.status == "failed"
    assert lattice in check.message
    assert check_cavities([build(cell)]).status == "passed"


def test_glass_at_low_density_cavitates(lmp, tmp_path):
    frames = sheared(lmp, tmp_path, density=1.0, strain=0.1)[-1:]
    check = check_cavities(frames)
    assert check.status == "failed"
    assert "system.densities" in check.message
    assert check_crystal(frames).status == "passed"


@pytest.mark.parametrize(("radius", "status"), [(1.0, "passed"), (3.0, "failed")])
def test_hole_on_the_corner_of_a_tilted_box_has_its_radius(radius, status):
    whole = crystal(HEXAGONAL)
    box = whole.box
    offsets = ((box.fractional(whole.positions) + 0.5) % 1 - 0.5) @ box.vectors
    check = check_cavities([frame_of(box, whole.positions[np.hypot(*offsets.T) > radius - 0.01])])
    assert check.status == status
    assert f"radius of {radius} " in check.message


@pytest.mark.parametrize("cell", [HEXAGONAL, np.array([[1, 0], [12, 0]])], ids=["drop", "line"])
def test_particles_in_a_far_larger_box_are_a_cavity(cell):
    points = sites(cell, 12) + 100.0
    assert check_cavities([frame_of(Box.from_lengths(400, 900), points)]).status == "failed"


def test_frames_that_cannot_be_judged():
    tiny, whole = crystal(SQUARE, side=2), crystal(SQUARE)
    walled = replace(whole, box=replace(whole.box, periodic=(True, False)))
    assert check_crystal([tiny]).status == check_cavities([tiny, walled]).status == "unknown"


BASES = {
    "fcc": ([1, 1, 1], [[0, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]]),
    "hcp": (
        [1, 3**0.5, (8 / 3) ** 0.5],
        [[0, 0, 0], [0.5, 0.5, 0], [0.5, 1 / 6, 0.5], [0, 2 / 3, 0.5]],
    ),
    "bcc": ([1, 1, 1], [[0, 0, 0], [0.5, 0.5, 0.5]]),
    "simple cubic": ([1, 1, 1], [[0, 0, 0]]),
}


def solid(lattice, cells=6):
    """A crystal in a box with three tilts."""
    sides, basis = BASES[lattice]
    positions = (np.indices((cells,) * 3).reshape(3, -1).T[:, None] + basis).reshape(-1, 3) * sides
    edges = np.array([[cells, 0, 0], [2, cells, 0], [-1, 2, cells]]) * np.array(sides, float)
    return frame_of(Box(edges, np.zeros(3), (True,) * 3), positions)


@pytest.mark.parametrize("lattice", BASES)
def test_warm_crystals_fail_in_three_dimensions(lattice):
    frame = solid(lattice)
    noise = np.random.default_rng(0).normal(
        0, 0.07 * neighbor_distance(frame), frame.positions.shape
    )
    warm = replace(frame, positions=frame.positions + noise)
    check = check_crystal([warm])
    assert check.status == "failed"
    assert lattice in check.message
    assert check_cavities([warm]).status == "passed"


def test_a_spherical_hole_on_the_corner_has_its_radius():
    whole = solid("simple cubic", cells=10)
    box = whole.box
    offsets = ((box.fractional(whole.positions) + 0.5) % 1 - 0.5) @ box.vectors
    check = check_cavities([frame_of(box, whole.positions[(offsets**2).sum(axis=1) > 8.9])])
    assert check.status == "failed"
    assert "radius of 3.0 " in check.message


def test_three_dimensional_glass_passes(lmp, tmp_path):
    frames = sheared_3d(lmp, tmp_path, steps=400)
    assert check_crystal(frames).status == check_cavities(frames).status == "passed"
