import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lmpdrive.analysis import Box, Frame, d2min
from lmpdrive.analysis.events.screening import d2min_bound


def pair(seed, dimension, side, tilt, shear, periodic, noise):
    """A sheared sample with a slow wave, noise, one rearranged particle, and perhaps a flip."""
    random, count = np.random.default_rng(seed), round(side**dimension)
    edges = side * np.eye(dimension)
    edges[1, 0] = tilt * side
    earlier = Box(edges, random.uniform(-9, 9, dimension), (True, periodic, True)[:dimension])
    places = random.uniform(-0.05, 1.05, (count, dimension))
    moves = random.normal(0, noise, places.shape) + 0.003 * np.sin(2 * np.pi * places[:, :1])
    moves[count // 2] += 0.5
    edges = edges.copy()
    edges[1, 0] += shear * side
    positions = earlier.origin + places @ edges + moves
    edges[1, 0] -= side * round(edges[1, 0] / side) * periodic
    later, ids = Box(edges, earlier.origin, earlier.periodic), np.arange(count)
    return (
        Frame(0, earlier, ids, earlier.origin + places @ earlier.vectors),
        Frame(1, later, ids, later.wrap(positions)),
    )


@given(
    st.integers(0, 99),
    st.sampled_from([(2, 7.0), (2, 25.0), (3, 8.0)]),
    st.floats(-0.49, 0.49),
    st.floats(0, 0.1),
    st.booleans(),
    st.sampled_from([0, 1e-3, 0.1]),
)
def test_the_bound_is_never_below_d2min(seed, shape, tilt, shear, periodic, noise):
    earlier, later = pair(seed, *shape, tilt, shear, periodic, noise)
    assert not (d2min(earlier, later) > d2min_bound(earlier, later, 2.5)).any()


def test_it_spares_what_is_far_from_an_event_even_across_a_flip():
    earlier, later = pair(1, 2, 100.0, 0.49, 0.02, True, 0)
    assert later.box.vectors[1, 0] < 0
    assert 0 < (d2min_bound(earlier, later, 2.5) > 0.002).mean() < 0.02
