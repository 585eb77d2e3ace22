import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmpdrive.analysis.errors import InputError
from lmpdrive.io.text import decode_text, read_text

TEXT = "Größe;température [°C] – 5 µm\n1;2\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(codec, end):
    assert decode_text(TEXT.replace("\n", end).encode(codec), "a") == TEXT


def test_a_file_edited_in_two_encodings_is_read():
    assert decode_text(TEXT.encode() + TEXT.encode("cp1252"), "a") == 2 * TEXT


def test_a_named_code_page_is_used():
    assert decode_text("скорость".encode("cp1251"), "a", "cp1251") == "скорость"


def test_gzip_is_known_by_its_content(tmp_path):
    (tmp_path / "a.txt").write_bytes(gzip.compress(TEXT.encode()))
    assert read_text(tmp_path / "a.txt") == TEXT


def test_zeros_that_a_crash_left_at_the_end_are_dropped():
    assert decode_text(b"1 2\n" + bytes(500), "a") == "1 2\n"


@pytest.mark.parametrize(
    ("content", "encoding", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\2", None, "binary"),
        (b"1 2\n" * 2000 + b"\0\0\0" + b"3 4\n", None, "line 2001: zero bytes"),
        (TEXT.encode("utf-16")[:-1], None, "not utf-16"),
        (gzip.compress(TEXT.encode())[:-9], None, "gzip data are damaged"),
        (TEXT.encode("cp1252"), "utf-8", "not utf-8"),
        (b"1", "klingon", "Unknown encoding"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_text_is_refused(tmp_path, content, encoding, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a", encoding)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="gone: no such file"):
        read_text(tmp_path / "gone")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@given(st.binary(max_size=200))
def test_any_bytes_give_clean_text_or_an_input_error(content):
    try:
        text = decode_text(content, "a")
    except InputError:
        return
    assert not set(text) & {"\r", "\0", "\ufeff"}
