from dataclasses import replace
from itertools import product

import numpy as np
import pytest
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
GRID = (6, 5, 3)  # cells of side 2
TEMPLATE = next(Planted(frames=100).windows())


def box_of(tilt, periodic):
    edges = 2.0 * np.diag(GRID[: len(periodic)])
    edges[np.tril_indices(len(periodic), -1)] = tilt
    return Box(edges, np.zeros(len(periodic)), periodic)


def window_of(frames, tilt=0.0, periodic=(True, True)):
    """A window in which the given positions are active in frames 1, 2 and so on."""
    positions = np.concatenate([np.reshape(frame, (-1, len(periodic))) for frame in frames]).astype(
        float
    )
    box = box_of(tilt, periodic)
    return replace(
        TEMPLATE,
        lengths=np.diag(box.vectors),
        tilt=np.array([box.tilts.squeeze()] * 101),
        periodic=np.array(periodic),
        frame=np.arange(1, len(frames) + 1, dtype=np.int32).repeat([len(f) for f in frames]),
        position=lab_positions(positions, box).astype(np.float32),
        d2min=np.ones((len(positions), 3), np.float32),
    )


def sizes(window):
    return sorted(
        cluster_sizes(window, find_activity(window, PLAIN), GRID[: len(window.lengths)]).tolist()
    )


def brute_force(cells, box):
    """Compare every pair of cells, in every periodic image, for a shared piece of a face."""
    corners = 2.0 * np.unique(cells, axis=0)
    touching = np.zeros((len(corners),) * 2, bool)
    for image in product(*(range(-2, 3) if repeats else [0] for repeats in box.periodic)):
        gaps = abs(corners[:, None] - corners - np.dot(image, box.vectors))
        touching |= (gaps <= 2).all(axis=2) & ((gaps == 2).sum(axis=2) == 1)
    return np.bincount(connected_components(touching)[1]).tolist()


@pytest.mark.parametrize(
    "periodic", [*product([True, False], repeat=2), *product([True, False], repeat=3)], ids=str
)
def test_clusters_equal_brute_force(periodic):
    rng, d = np.random.default_rng(0), len(periodic)
    allowed = np.array(periodic)[np.tril_indices(d, -1)[1]]
    for _ in range(40):
        tilt = rng.integers(-10, 11, len(allowed)) / 2 * allowed
        frames = [rng.integers(GRID[:d], size=(rng.integers(1, 10 * d), d)) for _ in range(3)]
        expected = [n for cells in frames for n in brute_force(cells, box_of(tilt, periodic))]
        window = window_of([2 * cells + 1 for cells in frames], tilt, periodic)
        assert sizes(window) == sorted(expected)


def test_a_cluster_across_the_z_seam_is_one_cluster():
    for x, y in product(np.arange(0.05, 12, 0.7), np.arange(0.05, 10, 0.7)):
        window = window_of([[(x, y, 5.9), (x, y, 6.1)]], (-5.3, 0.9, 3.7), (True,) * 3)
        assert sizes(window) == [2]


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
