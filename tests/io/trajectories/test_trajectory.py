"""Selecting frames, and files that are odd or broken."""

import bz2
import gzip
import lzma
import struct
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lmpdrive.analysis.errors import InputError, LmpdriveWarning
from lmpdrive.io.trajectories.atom_lines import AtomLines
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.io.trajectories.dump_text import text_snapshots
from lmpdrive.io.trajectories.reader import read_frames
from tests.trajectories import assert_same_frames, dump_text

TEXT = dump_text()
XYZ = '2\nLattice="9 0 0 3 9 0 0 0 9" Properties=species:S:1:pos:R:3\nA 1 2 3\nB 4 5 6.5\n' * 2


def binary_dump(order="<", atoms=2):
    def pack(layout, *values):
        return struct.pack(order + layout, *values)

    return b"".join(
        pack("q10sii", -10, b"DUMPCUSTOM", 1, 2)
        + pack("qqi6i6d", step, atoms, 0, *[0] * 6, *[0, 9] * 3)
        + pack("ii?i6s", 3, 0, False, 6, b"id x y")
        + pack("ii6d", 1, 6, 2, 4.5, 1.5, 1, 0.5, step)
        for step in (0, 1)
    )


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Read some content from a file called ``traj``."""
    path = tmp_path_factory.mktemp("read") / "traj"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(read_frames(path, **options))

    return read


def steps(frames):
    return [frame.timestep for frame in frames]


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(" 1 ", "\t1\t").replace("\n", "  \n  "),
        TEXT.replace("\n", "\n\n"),
        TEXT.replace(" pp pp pp", ""),
        "# a title\n" + TEXT + "\x1a",
        TEXT.replace("ITEM: T", "# job 2\n#\nITEM: T") + "# done",
        TEXT.replace("ITEM: T", "==> dump.2 <==\nITEM: T") + "Job 17 ended\n",
        TEXT.replace("pp\n", "pp # cell\n").replace("\n3 1", "\n# third\n3 1"),
        dump_text([0]).encode("utf-8-sig") + dump_text([10, 20]).encode("utf-8-sig"),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        gzip.compress(TEXT[:700].encode()) + gzip.compress(TEXT[700:].encode()),
        bz2.compress(TEXT.encode()),
        lzma.compress(TEXT.encode()),
    ],
    ids=range(16),
)
def test_an_ordinary_file_reads_like_a_clean_one(read, content):
    assert_same_frames(read(content), read(TEXT))


@given(size=st.integers(1, 40))
def test_pieces_may_end_anywhere(read, size):
    chunks = (TEXT[at : at + size].encode() for at in range(0, len(TEXT), size))
    assert_same_frames([each.frame() for each in text_snapshots(chunks, "")], read(TEXT))


@pytest.mark.parametrize("order", "<>")
def test_binary_dumps_of_either_byte_order(read, order):
    assert read(binary_dump(order))[1].positions.tolist() == [[0.5, 1], [4.5, 1.5]]


@given(
    start=st.none() | st.integers(-7, 7),
    stop=st.none() | st.integers(-7, 7),
    step=st.none() | st.integers(1, 3),
)
def test_frames_are_selected_like_a_slice(read, start, stop, step):
    found = read(dump_text([0, 1, 2, 2, 3, 4], side=2), start=start, stop=stop, step=step)
    assert steps(found) == [0, 1, 2, 3, 4][start:stop:step]


def test_files_without_steps_come_in_order_of_their_numbers(tmp_path):
    for number in (1, 2, 10):
        (tmp_path / f"f{number}").write_text(f"1\n\nAr {number} 0 0\n")
    with pytest.warns(LmpdriveWarning, match="no box"):
        frames = list(read_frames(tmp_path / "f*"))
    assert [(f.timestep, f.positions[0, 0]) for f in frames] == [(0, 1), (1, 2), (2, 10)]
    assert frames[0].box.periodic == (False, False)


def test_a_restart_from_an_earlier_step_is_spliced(read):
    with pytest.warns(LmpdriveWarning, match="line 101: the step goes back from 30 to 20"):
        assert steps(read(dump_text([0, 10, 20, 30, 20, 30, 40]))) == [0, 10, 20, 30, 40]


def test_a_restart_after_a_kill_in_the_middle_of_a_line(read):
    with pytest.warns(LmpdriveWarning, match="step 20 has 15 whole lines.*restarts"):
        frames = read(TEXT[:-4] + dump_text([10, 20, 30]))
    assert_same_frames(frames, read(dump_text([0, 10, 20, 30])))


def test_a_reset_step_loses_no_frame(read):
    with pytest.warns(LmpdriveWarning, match="reset_timestep"):
        assert steps(read(TEXT + TEXT)) == [0, 10, 20] * 2
    with pytest.warns(LmpdriveWarning, match="step 0 follows step 0"):
        assert steps(read(TEXT.replace("\n10\n", "\n0\n").replace("\n20\n", "\n0\n"))) == [0] * 3


@settings(max_examples=200)
@given(length=st.integers(len(dump_text([0])), len(TEXT)), zeros=st.sampled_from([0, 50]))
def test_a_file_cut_anywhere_keeps_its_whole_frames(read, length, zeros):
    ends = [len(dump_text([0, 10, 20][:count])) for count in (1, 2, 3)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frames = read(TEXT[:length] + "\0" * zeros)
    assert_same_frames(frames, read(TEXT, stop=sum(end <= length + (not zeros) for end in ends)))
    assert len(caught) == (length not in ends or zeros > 0)


@pytest.mark.parametrize(
    ("text", "whole"),
    [
        (TEXT[:-1], TEXT),
        (TEXT.replace("\n", "\r\n")[:-2], TEXT),
        (dump_text([0])[:-1] + dump_text([10, 20]), TEXT),
        (XYZ[:-1], XYZ),
    ],
    ids=range(4),
)
def test_a_last_line_without_its_end_is_read_with_a_warning(read, text, whole):
    with pytest.warns(LmpdriveWarning, match="last number may be cut"):
        frames = read(text)
    assert_same_frames(frames, read(whole))


def test_leaving_the_plane_is_not_passed_over(read):
    text = XYZ.replace("6.5", "3", 1)
    with pytest.raises(InputError, match="line 6: the atoms leave the plane"):
        read(text)
    assert read(text, dimension=3)[0].positions.shape == (2, 3)
    assert read(XYZ + XYZ.replace("6.5", "3"))[-1].positions.shape == (2, 3)


def test_extended_xyz_has_ids_and_walls(read):
    (frame,) = read(
        '2\nLattice="9 0 0 3 9 0 0 0 9" pbc="T F T" Time=2.5 '
        "Properties=id:I:1:species:S:1:pos:R:3:type:I:1\n8 A 1 2 3 2\n5 B 4 5 6 1\n"
    )
    assert (frame.ids.tolist(), frame.types.tolist(), frame.time) == ([5, 8], [1, 2], 2.5)
    assert frame.positions.tolist() == [[4, 5, 6], [1, 2, 3]]
    assert (frame.box.vectors[1, 0], frame.box.periodic) == (3, (True, False, True))


@pytest.mark.parametrize(
    ("columns", "asked", "expected"),
    [
        ("c_stress[1] c_stress[4]", None, [8]),
        ("v_sxy c_pe", None, [7]),
        ("c_stress[4] c_virial[4]", None, None),
        ("c_a[4] c_b[4]", "c_b[4]", [8]),
    ],
)
def test_the_stress_column(read, columns, asked, expected):
    text = dump_text([0], side=1).replace("x y\n", f"x y {columns}\n")[:-1] + " 7 8\n"
    assert np.array_equal(read(text, stress=asked)[0].stress, expected)


def with_line(number, line):
    lines = TEXT.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (with_line(2, "zero"), {}, "line 1: one whole number should follow, not 'zero'"),
        (with_line(4, "1000000000"), {}, "line 3: the header claims 1,000,000,000 atoms"),
        (with_line(4, "17"), {}, "line 9: step 0 has 16 whole lines for the 17 atoms"),
        (with_line(4, "15"), {}, "line 9: step 0 has 16 whole lines for the 15 atoms"),
        (with_line(5, "ITEM: BOX BOUNDS xy pp"), {}, "line 5: unknown kind of box"),
        (with_line(6, "0 6 1"), {}, "line 5: 3 lines of 2 numbers"),
        (with_line(6, "0 0"), {}, "line 1: the box has no area"),
        (with_line(6, "6 0"), {}, "line 5: an upper bound"),
        (with_line(6, "0 inf"), {}, "line 5: the box is not finite"),
        (with_line(9, "ITEM: ATOMS"), {}, "line 9: no column names"),
        (with_line(9, "ITEM: ATOMS mol type x y"), {}, "line 1: no id column"),
        (with_line(9, "ITEM: ATOMS id type x ys"), {}, "line 1: no positions"),
        (with_line(9, "ITEM: ATOMS id zs x y"), {}, "line 1: no column z "),
        (with_line(37, "3 1 0.5"), {}, "line 37: 3 values for 4 columns"),
        (with_line(37, "3 1 0.5 1 1"), {}, "line 37: 5 values for 4 columns"),
        (with_line(37, "3 1 0.5 -nan"), {}, "line 37: y is not a finite number"),
        (with_line(37, "3 1 0,5 1"), {}, "line 37: x is not a finite number"),
        (with_line(37, "3.5 1 0.5 1"), {}, "line 37: the id is not a whole number"),
        (with_line(37, "2 1 0.5 1"), {}, "line 37: id 2 is there twice"),
        (with_line(37, ""), {}, "line 50: 15 atoms where the header claims 16"),
        (with_line(37, "99 1 1 1"), {"same_atoms": True}, "line 26: the atoms change at step 10"),
        (with_line(3, "ITEM: NUMBER OF ENTRIES"), {}, "line 3: a dump of style local"),
        (TEXT[:200], {}, "line 9: .* no whole frame"),
        (TEXT, {"stress": "sxy"}, "line 1: no column 'sxy' among 'id type x y'"),
        ("rate,stress\n1,2\n", {}, "line 1: 'rate,stress' does not start a LAMMPS dump"),
        ("", {}, "is empty"),
        ("---\ncreator: LAMMPS\ntimestep: 0\n", {}, "is a YAML dump"),
        ("Number of particles = 16\nA = 1 Angstrom\n", {}, "is a CFG dump"),
        (bytes(200), {}, "unknown binary format"),
        (b"\x28\xb5\x2f\xfd....", {}, "zstd"),
        (b"\x1f\x8b" + bytes(20), {}, "cannot be read"),
        (binary_dump(atoms=10**9), {}, "frame 0: the header claims 1,000,000,000 atoms"),
        (binary_dump(atoms=3), {}, "frame 0: 6 values where the header has 9"),
        (binary_dump() + bytes(20), {}, "frame 2: no frame starts here"),
        (XYZ.replace("3 9 0 ", ""), {}, "line 2: Lattice needs nine"),
        (XYZ.replace("2\nL", "1\nL"), {}, "line 4: .* is not a count of atoms"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_a_broken_file_is_named_with_its_place_and_cause(read, content, options, message):
    with pytest.raises(InputError, match=f"traj.*{message}"):
        read(content, **options)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("nothing*", {}, "no such file"),
        ("", {}, "is a folder"),
        ("", {"step": 0}, "1 or more"),
        ("", {"dimension": 4}, "2 or 3"),
        ("", {"box": [1, -1]}, "positive side lengths"),
    ],
)
def test_bad_arguments_are_refused_at_once(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        read_frames(tmp_path / name, **options)


def parsed(word):
    return AtomLines("", 1, f"{word}\n".encode(), 1, 1).read([0])[0, 0]


@settings(max_examples=300)
@given(
    value=st.floats(-1e25, 1e25).filter(lambda value: value == 0 or abs(value) > 1e-280),
    layout=st.sampled_from(["%g", "%+.8E", "%.17g", "%.25e", "%.20f", "%d", "%012.3f"]),
)
def test_numbers_are_parsed_as_python_does(value, layout):
    word = layout % value
    exact = layout == "%g" and 1e-15 < abs(value) < 1e15
    assert parsed(word) == pytest.approx(float(word), rel=0 if exact else 5e-16, abs=0)


@pytest.mark.parametrize("word", ["-", ".", "e5", "1e", "1e+", "1.2.3", "1-2", "--1", "0x10", "Fe"])
def test_what_is_not_a_number_is_nan(word):
    assert np.isnan(parsed(word))


JUNK = st.binary(max_size=8) | st.sampled_from(
    [b"\n", b" ", b"-", b"0", b"nan", b"1e999", b"9" * 30, b"ITEM:", b"\xff" * 8, b"Atoms\n"]
)


@pytest.mark.parametrize("kind", ["text", "gzip", "binary", "xyz", "data"])
@settings(max_examples=200)
@given(edits=st.lists(st.tuples(st.integers(0, 500), st.integers(0, 8), JUNK), max_size=3))
def test_damage_gives_sound_frames_or_a_message(read, kind, edits):
    text = dump_text([0, 1, 1], side=2)
    content = bytearray(
        {
            "text": text.encode,
            "gzip": lambda: gzip.compress(text.encode(), mtime=0),
            "binary": binary_dump,
            "xyz": XYZ.encode,
            "data": lambda: data_text(read(text)[0], [1]).encode(),
        }[kind]()
    )
    for at, length, junk in edits:
        at %= len(content)
        content[at : at + (len(junk) if kind == "binary" else length)] = junk
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LmpdriveWarning)
        try:
            frames, message = read(content), "traj"
        except InputError as error:
            frames, message = [], str(error)
    assert "traj" in message
    for frame in frames:
        assert np.isfinite(frame.positions).all()
        assert (np.diff(frame.ids) > 0).all()
        assert 0 < frame.box.volume < np.inf
