from dataclasses import asdict

import numpy as np
import pytest

from lmpdrive.analysis import Box, Definitions, Frame, Recording
from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.scales import default_lengths, neighbor_distance


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("side", "periodic"), [(3, True), (12, False)])
def test_the_distance_on_a_lattice_is_its_constant(dimension, side, periodic):
    positions = 2.7 * np.indices((side,) * dimension).reshape(dimension, -1).T
    edges = 2.7 * (side if periodic else 10 * side) * np.eye(dimension)
    edges[1, 0] = 2.7 * periodic
    box = Box(edges, np.zeros(dimension), (periodic,) * dimension)
    frame = Frame(0, box, np.arange(len(positions)), positions)
    assert neighbor_distance(frame) == pytest.approx(2.7)


@pytest.mark.parametrize("spacing", [0.7, 0.9, 1.3])
def test_reduced_units_in_2d_get_the_lengths_of_the_paper(spacing):
    usual = asdict(Recording(1, 1)) | asdict(Definitions())
    assert asdict(default_lengths(spacing, 2)).items() <= usual.items()


@pytest.mark.parametrize(("dimension", "spacing"), [(2, 0.9), (3, 1.04)])
@pytest.mark.parametrize("unit", [3, 3e-10])
def test_other_lengths_follow_the_spacing(dimension, spacing, unit):
    usual, other = (asdict(default_lengths(spacing * f, dimension)) for f in (1, unit))
    for name, value in usual.items():
        power = 2 if name in ("threshold", "floor") else 1
        np.testing.assert_allclose(other[name], np.multiply(value, unit**power))
    assert other["block_side"] in other["block_sides"]


def test_particles_that_coincide_have_no_lengths():
    with pytest.raises(InputError, match="coincide"):
        default_lengths(0.0, 3)
