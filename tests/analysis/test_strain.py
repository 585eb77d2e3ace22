import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Box
from lmpdrive.analysis.strain import strain_increment


@given(tilt=st.floats(-15, 15), strain=st.floats(-0.37, 0.37), flips=st.integers(-3, 3))
def test_the_strain_is_found_whatever_the_flips(tilt, strain, flips):
    later = Box.from_lengths(30, 20, tilt + 20 * strain + 30 * flips)
    found = strain_increment(Box.from_lengths(30, 20, tilt), later)
    assert found == pytest.approx(strain, abs=1e-14)


def test_a_turned_box_has_the_same_strain():
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    boxes = [Box(np.array([[10, 0], [xy, 10]]) @ turn, np.ones(2), (True, True)) for xy in (5, -4)]
    assert strain_increment(*boxes) == pytest.approx(0.1)


def test_a_tilted_box_that_swells_is_not_sheared():
    found = strain_increment(Box.from_lengths(10, 10, 4), Box.from_lengths(11, 11, 4.4))
    assert found == pytest.approx(0, abs=1e-15)


def test_frames_too_far_apart_are_refused():
    with pytest.raises(InputError, match=r"too far apart.*0\.4 or -0\.6"):
        strain_increment(Box.from_lengths(10, 10), Box.from_lengths(10, 10, 4))


def test_a_box_with_side_walls_cannot_flip():
    boxes = [Box(np.array([[10.0, 0], [xy, 10]]), np.zeros(2), (False, True)) for xy in (0, 7)]
    assert strain_increment(*boxes) == pytest.approx(0.7)
