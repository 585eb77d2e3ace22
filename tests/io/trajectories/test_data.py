import gzip

import numpy as np
import pytest

from lmpdrive.analysis.errors import InputError, LmpdriveWarning
from lmpdrive.analysis.frame import Box, Frame
from lmpdrive.io.trajectories.data import data_text, read_data
from lmpdrive.io.trajectories.reader import read_frames
from tests.trajectories import assert_same_frames

HEADER = "Atoms\n\n2 atoms # two\n2 atom types\n\n-5 5 xlo xhi\n-5 5 ylo yhi\n-5 5 zlo zhi\n\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "a.data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(path, **options)

    return read


def atoms(first="1", second="2", heading="Atoms", flags=""):
    """Two atoms, with what stands between the id and the position. The x would pass for a type."""
    return f"{heading}\n\n7 {second} 1 2.5 -3 {flags}\n3 {first} 2 0.5 4 {flags}\n"


@pytest.mark.parametrize(
    ("section", "style"),
    [
        (atoms(), "atomic"),
        (atoms(flags="0 4 -1"), "atomic"),
        (atoms(heading="Atoms #atomic/kk", flags="0 4 -1"), "atomic"),
        (atoms("1 -0.5", "2 0.5"), "charge"),
        (atoms("5 1", "6 2", flags="0 0 0"), "molecular"),
        (atoms("2 1", "1 2", "Atoms # bond"), "bond"),
        (atoms("9 1 0.1", "9 2 0.1"), "full"),
        (atoms("1 1.4 1", "2 1.0 1"), "sphere"),
        (atoms("1 0.1", "2 0.1", "Atoms # dipole", "0.5 0.5 0"), "dipole"),
        (atoms(heading="Atoms # spin", flags="0.6 0.8 0 2.2 0 0 0"), "spin"),
        (atoms(heading="Atoms # hybrid", flags="4 0.5"), "hybrid"),
        (atoms("1 1 0 1", "2 1 0 1", "Atoms # sph"), "sph"),
        (atoms("9 1 1.5 1", "9 2 1.5 1", "Atoms # bpm/sphere"), "bpm/sphere"),
        (atoms(heading="Atoms # id type x y z ix iy iz", flags="0 0 0"), "atomic"),
        ("Atom Type Labels\n\n1 Ni\n2 P\n\n" + atoms("Ni", "P"), "atomic"),
        ("PairIJ Coeffs # lj/cut\n\n1 1 1 1\n\n" + atoms() + "\nVelocities\n\n3 0 0 0", "atomic"),
    ],
)
def test_each_atom_style_gives_the_types_and_positions(read, section, style):
    data = read(HEADER + section)
    assert (data.atom_style, data.masses, data.has_topology) == (style, None, False)
    assert (data.frame.ids.tolist(), data.frame.types.tolist()) == ([3, 7], [1, 2])
    assert data.frame.positions.tolist() == [[2, 0.5, 4], [1, 2.5, -3]]
    assert data.frame.box.origin.tolist() == [-5, -5, -5]


def test_bonds_settle_which_column_is_the_type(read):
    data = read(HEADER + "1 bonds\n\n" + atoms("2 1", "1 2") + "\nBonds\n\n1 1 3 7\n")
    assert data.has_topology
    assert data.frame.types.tolist() == [1, 2]


def test_windows_text_and_gzip(read):
    text = (HEADER + "Masses\n\n2 30.9 # P\n1 58.7\n\n" + atoms()).replace("\n", "\r\n")
    for content in (text.encode("utf-16"), gzip.compress(text.encode())):
        data = read(content, dimension=2)
        assert data.masses == (58.7, 30.9)
        assert data.frame.positions.tolist() == [[2, 0.5], [1, 2.5]]


def test_the_title_gives_the_step_however_it_is_spaced(read):
    for title in ("timestep = 12", "timestep=12", "timestep\u00a0=\u00a012"):
        assert read(title + HEADER + atoms()).frame.timestep == 12


def test_a_last_line_that_may_be_cut_is_pointed_out(read):
    with pytest.warns(LmpdriveWarning, match="line 13: no line end"):
        read(HEADER + atoms().rstrip())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + atoms("2 1", "1 2"), "line 10: cannot tell.*charge, molecular"),
        (HEADER + atoms(heading="Atoms # full"), "line 12: style full has the columns"),
        (HEADER + atoms(heading="Atoms # smd", flags="1 2 3 4"), "line 10: .*'smd' are not known"),
        (HEADER + atoms(flags="0.6 0.8 0 2.2"), "line 10: cannot tell.*dipole, spin"),
        (HEADER + atoms(first="3"), "line 13: the type is not from 1 to 2"),
        (HEADER + atoms(first="1 1"), "line 13: 6 values, and the first atom has 5"),
        (HEADER + atoms(flags="0.5 0 0"), "line 12: the image flags"),
        (HEADER + atoms().replace("0.5", "0,5"), "line 13: y is not a finite number"),
        (HEADER + atoms() + atoms(), "line 14: a second Atoms"),
        (HEADER.replace("2 atoms", "3 atoms") + atoms(), "line 10: 2 atoms follow.*claims 3"),
        (HEADER.replace("2 atoms", "1000000000 atoms") + atoms(), "line 3: .*1,000,000,000"),
        (HEADER.replace("-5 5 ylo yhi", "") + atoms(), "no 'ylo yhi' line"),
        (HEADER.replace("-5 5 ylo", "5 ylo") + atoms(), "line 7: expected 2 numbers"),
        (HEADER + "Masses\n\n1 1\n\n" + atoms(), "line 10: each of the 2 atom types"),
        (HEADER + "Masses\n\n1 1\n2 0\n\n" + atoms(), "line 13: a mass must be positive"),
        (HEADER, "no atoms under"),
        ("title\nunits lj\n", "line 2: 'units lj' is not a header line"),
    ],
)
def test_a_broken_file_is_named_with_its_line(read, text, message):
    with pytest.raises(InputError, match=f"a.data.*{message}"):
        read(text)


def test_lammps_reads_a_written_file_to_full_precision(read, lmp, tmp_path):
    rng = np.random.default_rng(0)
    box = Box(np.array([[np.pi, 0], [-1.1, np.e]]), np.array([0.25, -7]), (True, True))
    positions = box.origin + rng.uniform(-0.1, 1.1, (20, 2)) @ box.vectors
    frame = Frame(0, box, 3 * np.arange(20) + 2, positions, rng.integers(1, 3, 20))

    data = read(data_text(frame, [1, 2.5, 3]))
    lmp("dimension 2\nread_data a.data\nwrite_dump all custom a.bin id type x y", tmp_path)

    assert data.masses == (1, 2.5, 3)
    np.testing.assert_array_equal(data.frame.positions, positions)
    (theirs,) = read_frames(tmp_path / "a.bin")
    assert_same_frames([theirs], [frame], 1e-14)
    np.testing.assert_array_equal(theirs.types, frame.types)
    with pytest.raises(InputError, match="type 2 has no mass"):
        data_text(frame, [1])
