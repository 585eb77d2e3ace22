import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lmpdrive.analysis import neighbors
from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Box, Frame
from lmpdrive.analysis.nonaffine import LocalFit, d2min, local_strain


def random_frame(rng, vectors, n, periodic=None):
    d = len(vectors)
    box = Box(np.array(vectors, float), rng.normal(0, 30, d), periodic or (True,) * d)
    return Frame(0, box, np.arange(n) + 1, box.origin + rng.random((n, d)) @ box.vectors)


def deformed(frame, gradient, noise=0.0):
    """The frame after an affine map and further moves, flipped and wrapped as LAMMPS would."""
    vectors = frame.box.vectors @ gradient.T
    if frame.box.periodic[1]:
        vectors[1] -= round(vectors[1, 0] / vectors[0, 0]) * vectors[0] * frame.box.periodic[0]
    box = replace(frame.box, vectors=vectors)
    positions = box.origin + (frame.positions - box.origin) @ gradient.T + noise
    return Frame(frame.timestep + 1, box, frame.ids, box.wrap(positions))


def shear(strain, d=2):
    gradient = np.eye(d)
    gradient[0, 1] = strain
    return gradient


def bonds(frame, i):
    """Minimum images by trying the cells around."""
    box = frame.box
    cells = itertools.product(*((-2, -1, 0, 1, 2) if p else (0,) for p in box.periodic))
    inside = box.wrap(frame.positions)
    images = (inside - inside[i])[:, None] + np.array(list(cells)) @ box.vectors
    return images[np.arange(len(inside)), (images**2).sum(axis=2).argmin(axis=1)]


def least_squares(earlier, later, i, cutoff, neighbors):
    a, b = bonds(earlier, i), bonds(later, i)
    near = np.linalg.norm(a if neighbors == "earlier" else b, axis=1) < cutoff
    near[i] = False
    transposed, _, rank, _ = np.linalg.lstsq(a[near], b[near])
    d = a.shape[1]
    if rank < d:
        return np.nan, np.nan, near.sum()
    green = (transposed @ transposed.T - np.eye(d)) / 2
    traceless = green - np.trace(green) / d * np.eye(d)
    residual = ((a[near] @ transposed - b[near]) ** 2).sum()
    return residual, np.sqrt((traceless**2).sum() / 2), near.sum()


@settings(max_examples=30)
@given(
    seed=st.integers(0, 2**32),
    periodic=st.lists(st.booleans(), min_size=2, max_size=3).map(tuple),
    neighbors=st.sampled_from(["earlier", "later"]),
    skin=st.booleans(),
)
def test_equals_brute_force_least_squares(seed, periodic, neighbors, skin):
    rng, d = np.random.default_rng(seed), len(periodic)
    vectors = np.diag(rng.uniform(9, 12, d)) + np.tril(rng.uniform(-4, 4, (d, d)), -1)
    earlier = random_frame(rng, vectors, 100 * d, periodic)
    later = deformed(earlier, shear(0.08, d), rng.normal(0, 0.05, earlier.positions.shape))
    images = rng.integers(-50, 50, later.positions.shape) * periodic
    later = replace(later, positions=later.positions + images @ later.box.vectors)

    found = LocalFit(2.5, skin=skin).fit(earlier, later, neighbors=neighbors)

    rows = rng.choice(len(earlier.ids), 15)
    expected = np.transpose([least_squares(earlier, later, i, 2.5, neighbors) for i in rows])
    np.testing.assert_allclose(found.d2min[rows], expected[0], rtol=1e-8, atol=1e-14)
    np.testing.assert_allclose(found.shear_strain[rows], expected[1], rtol=1e-7)
    np.testing.assert_array_equal(found.neighbors[rows], expected[2])


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def frame(rng):
    return random_frame(rng, [[20, 0], [9.9, 20]], 500)


@pytest.mark.parametrize("vectors", [[[20, 0], [9.9, 20]], [[8, 0, 0], [3.95, 8, 0], [1, 2, 8]]])
def test_affine_shear_across_a_flip_leaves_nothing(rng, vectors):
    earlier = random_frame(rng, vectors, 500)
    later = deformed(earlier, shear(0.01, len(vectors)))
    assert later.box.vectors[1, 0] < 0 < earlier.box.vectors[1, 0]

    found = local_strain(earlier, later)

    assert found.d2min.max() < 1e-24
    np.testing.assert_allclose(found.shear_strain, 0.005, rtol=1e-4)


def test_a_box_that_never_flips_or_is_turned_gives_the_same(rng, frame):
    later = deformed(frame, shear(0.002), rng.normal(0, 0.05, (500, 2)))
    mirror = np.array([[0.6, 0.8], [0.8, -0.6]])

    def disguised(f):
        vectors = np.array([[1, 0], [7, 1]]) @ f.box.vectors @ mirror
        return replace(f, box=replace(f.box, vectors=vectors), positions=f.positions @ mirror)

    plain, other = local_strain(frame, later), local_strain(disguised(frame), disguised(later))
    np.testing.assert_allclose(other.d2min, plain.d2min, rtol=1e-9)
    np.testing.assert_allclose(other.shear_strain, plain.shear_strain, rtol=1e-9)


def test_mean_divides_by_the_neighbours(rng, frame):
    later = deformed(frame, shear(0), rng.normal(0, 0.05, (500, 2)))
    plain = local_strain(frame, later)
    mean = d2min(frame, later, normalize="mean")
    np.testing.assert_array_equal(mean, plain.d2min / plain.neighbors)


def test_lone_and_collinear_particles_are_nan():
    positions = [[1, 1], [10, 10], [10.6, 10.3], [11.2, 10.6], [20, 5], [21, 5], [20, 6]]
    frame = Frame(0, Box.from_lengths(30, 30), np.arange(7), np.array(positions))
    found = local_strain(frame, frame)
    assert np.isnan(found.d2min).tolist() == [True] * 4 + [False] * 3
    assert np.isnan(found.shear_strain).tolist() == [True] * 4 + [False] * 3
    assert found.neighbors.tolist() == [0, 2, 2, 2, 2, 2, 2]


@pytest.mark.parametrize("x", np.linspace(3000, 4000, 7))
def test_the_cutoff_is_exact_beyond_single_precision(x):
    positions = np.array([[x, 7], [x + 2.5 - 1e-10, 7], [x, 9.5 + 1e-10]])
    frame = Frame(0, Box.from_lengths(4100, 4100), np.arange(3), positions)
    assert local_strain(frame, frame).neighbors.tolist() == [1, 1, 0]


@pytest.mark.parametrize("periodic", [(True, True), (True, False)])
def test_a_kept_list_gives_the_bits_of_a_fresh_one(rng, periodic, monkeypatch):
    frames = [random_frame(rng, [[16, 0], [6, 16]], 300, periodic)]
    for index in range(60):
        noise = rng.normal(0, 0.02, (300, 2))
        noise[index] += 3 * (index == 40)  # a jump beyond any skin
        frames.append(deformed(frames[-1], shear(0.006), noise))
    pairs, some = list(zip(frames, frames[4:], strict=False)), np.arange(0, 300, 7)
    expected = [
        (d2min(*pair), d2min(*pair, neighbors="later")[some], d2min(*pair, 1.5)[some])
        for pair in pairs
    ]
    queries, query = [], neighbors._query
    monkeypatch.setattr(neighbors, "_query", lambda *args: queries.append(1) or query(*args))

    fitter = LocalFit(2.5)
    for pair, (whole, later, short) in zip(pairs, expected, strict=True):
        np.testing.assert_array_equal(fitter.fit(*pair).d2min, whole)
        found = fitter.fit(*pair, neighbors="later", particles=some)
        np.testing.assert_array_equal(found.d2min, later)
        np.testing.assert_array_equal(fitter.fit(*pair, cutoff=1.5, particles=some).d2min, short)
    assert 1 < len(queries) < 20


def test_affine_shear_alone_wears_out_a_list(frame):
    fitter = LocalFit(2.5)
    for strain in np.arange(0, 1.6, 0.1):
        now = deformed(frame, shear(strain))
        assert np.array_equal(fitter.fit(now, now).neighbors, local_strain(now, now).neighbors)


def test_a_fitter_may_move_on_to_another_system(rng, frame):
    fitter = LocalFit(2.5)
    for now in (frame, random_frame(rng, 7 * np.eye(3), 200), random_frame(rng, 9 * np.eye(2), 80)):
        assert np.array_equal(fitter.fit(now, now).neighbors, local_strain(now, now).neighbors)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"cutoff": 9.5}, "half the width.*under 8.96"),
        ({}, {"cutoff": 0}, "positive length"),
        ({}, {"cutoff": np.nan}, "positive length"),
        ({}, {"neighbors": "both"}, "'earlier' or 'later'"),
        ({}, {"normalize": "max"}, "'sum' or 'mean'"),
        ({"ids": np.arange(500) + 3}, {}, "atoms change.*2 ids go and 2 come"),
        ({"positions": np.full((500, 2), np.nan)}, {}, "finite positions"),
        ({"positions": np.zeros((499, 2))}, {}, r"shape \(500, 2\)"),
        ({"box": Box.from_lengths(20, 0)}, {}, "no volume"),
    ],
)
def test_bad_input_is_named(frame, change, options, message):
    with pytest.raises(InputError, match=message):
        d2min(frame, replace(frame, **change), **options)


def test_a_cutoff_in_the_wrong_unit_is_refused_before_it_fills_the_memory(rng):
    frame = random_frame(rng, np.eye(2), 16000, (False, False))
    with pytest.raises(InputError, match="length unit"):
        d2min(frame, frame, 2.5)


def test_one_call_cannot_widen_the_cutoff(frame):
    with pytest.raises(InputError, match="at most 2"):
        LocalFit(2).fit(frame, frame, cutoff=2.5)
