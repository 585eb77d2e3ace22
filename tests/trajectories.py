"""Small trajectories for the tests of the readers and of ``lmpdrive d2min``."""

import numpy as np

_SYSTEMS = {
    2: "dimension 2\nlattice sq 1.1\nregion box prism -3 9 2 14 -0.5 0.5 5.8 0 0",
    3: "lattice sc 1.1\nregion box prism -3 4 2 9 1 8 3.4 1 -1",
}


def sheared_deck(dumps, dimension=2):
    """A deck that shears a liquid through a box flip, for 100 steps, with the given dumps."""
    return f"""
{_SYSTEMS[dimension]}
create_box 2 box
create_atoms 1 box
set group all type/ratio 2 0.35 1
group gap id 5 17:19
delete_atoms group gap compress no
mass * 1
pair_style lj/cut 2.5
pair_coeff * * 1 0.9
velocity all create 2 1 loop geom
atom_modify sort 10 1.0
fix move all nve
run 300
reset_timestep 0 time 0
compute stress all stress/atom NULL
fix shear all deform 1 xy erate 0.1 remap x
{dumps}
run 100
"""


def dump_text(steps=(0, 10, 20), side=4):
    """A text dump of a jiggling square lattice. A step gives the same frame each time."""
    grid = np.indices((side, side)).reshape(2, -1).T * 1.5
    text = ""
    for step in steps:
        positions = grid + np.random.default_rng(step).uniform(0.1, 0.4, grid.shape)
        text += (
            f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(grid)}\n"
            f"ITEM: BOX BOUNDS pp pp pp\n0 {1.5 * side}\n0 {1.5 * side}\n-0.5 0.5\n"
            "ITEM: ATOMS id type x y\n"
        )
        text += "".join(f"{i} 1 {x:.5f} {y:.5f}\n" for i, (x, y) in enumerate(positions, 1))
    return text


def assert_same_frames(found, expected, tolerance=0.0, ids=True):
    """The same lattices, and the same positions up to periodic images."""
    for a, b in zip(found, expected, strict=True):
        if ids:
            np.testing.assert_array_equal(a.ids, b.ids)
        assert a.box.periodic == b.box.periodic
        np.testing.assert_allclose(a.box.vectors, b.box.vectors, rtol=0, atol=tolerance)
        moves = a.positions - b.positions
        moves -= np.rint(moves @ np.linalg.inv(b.box.vectors)) @ b.box.vectors
        assert np.abs(moves).max() <= tolerance
