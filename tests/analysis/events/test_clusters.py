from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from lmpdrive.analysis.blocks import lab_positions
from lmpdrive.analysis.events.clusters import (
    Criterion,
    cluster_sizes,
    find_activity,
    occupied_blocks,
)
from lmpdrive.analysis.frame import Box
from tests.analysis.events.planted_events import Planted

PLAIN = Criterion(0.1, "earlier", "sum")
GRID = (6, 5)  # cells of side 2
TEMPLATE = next(Planted(frames=100).windows())


def window_of(frames, tilt=0.0, periodic=(True, True)):
    """A window in which the given positions are active in frames 1, 2 and so on."""
    positions = np.concatenate([np.reshape(frame, (-1, 2)) for frame in frames]).astype(float)
    return replace(
        TEMPLATE,
        lengths=np.array([12.0, 10.0]),
        tilt=np.full(101, tilt),
        periodic=np.array(periodic),
        frame=np.arange(1, len(frames) + 1, dtype=np.int32).repeat([len(f) for f in frames]),
        position=lab_positions(positions, Box.from_lengths(12, 10, tilt)).astype(np.float32),
        d2min=np.ones((len(positions), 3), np.float32),
    )


def sizes(window):
    return sorted(cluster_sizes(window, find_activity(window, PLAIN), GRID).tolist())


def brute_force(cells, tilt, periodic):
    """Compare every pair of squares, in every periodic image, for a shared piece of edge."""
    corners = 2.0 * np.reshape(sorted(set(cells)), (-1, 2))
    touching = np.zeros((len(corners),) * 2, bool)
    for image in product(*(range(-2, 3) if repeats else [0] for repeats in periodic)):
        dx, dy = abs(corners[:, None] - corners - np.dot(image, [[12, 0], [tilt, 10]])).T
        touching |= ((dx == 2) & (dy == 0)) | ((dx < 2) & (dy == 2))
    return np.bincount(connected_components(touching)[1]).tolist()


@given(
    frames=st.lists(
        st.lists(st.tuples(st.integers(0, 5), st.integers(0, 4)), min_size=1, max_size=18),
        min_size=1,
        max_size=4,
    ),
    tilt=st.integers(-12, 12).map(lambda halves: halves / 2),
    periodic=st.sampled_from([(True, True), (True, False), (False, True), (False, False)]),
)
def test_clusters_equal_brute_force(frames, tilt, periodic):
    tilt *= periodic[0]
    window = window_of([2 * np.array(cells) + 1 for cells in frames], tilt, periodic)
    assert sizes(window) == sorted(
        n for cells in frames for n in brute_force(cells, tilt, periodic)
    )


@pytest.mark.parametrize("tilt", [0.0, 0.9, 4.0, -5.3, 6.0])
def test_a_cluster_across_a_seam_is_one_cluster(tilt):
    assert sizes(window_of([[(11.9, 5), (12.1, 5)]], tilt)) == [2]
    for x in np.arange(0.05, 12, 0.25):
        assert sizes(window_of([[(x, 9.9), (x, 10.1)]], tilt)) == [2]
    assert sizes(window_of([[(11.9, 9.9), (12.1, 9.9), (12.1, 10.1)]], tilt)) == [3]


def test_cells_that_would_touch_without_the_tilt_do_not():
    assert sizes(window_of([[(1, 9), (1, 1)]], tilt=0.0)) == [2]
    assert sizes(window_of([[(1, 9), (1, 1)]], tilt=5.0)) == [1, 1]


def test_corners_and_other_frames_do_not_connect():
    assert sizes(window_of([[(3, 3), (5, 5)], [(5, 3)]])) == [1, 1, 1]


def test_a_block_counts_once_in_each_frame():
    window = window_of([[(1, 1), (3, 3), (9, 9)], [(1, 1)]])
    assert occupied_blocks(window, find_activity(window, PLAIN), (2, 2)) == 3


def test_a_singular_fit_is_not_active():
    window = window_of([[(1, 1), (5, 5)]])
    window = replace(window, neighbors=np.array([[9, 9, 0], [9, 9, 5]], np.uint16))
    window.d2min[0, 2] = np.nan
    assert find_activity(window, Criterion(0.1, "short", "mean")).rows.tolist() == [1]
