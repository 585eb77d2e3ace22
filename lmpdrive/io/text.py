"""Decoding a user's text file, whichever program and system wrote it."""

import codecs
import gzip
import os
import re
import zlib
from pathlib import Path

from lmpdrive.analysis.errors import InputError

MAX_BYTES = 2**30

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 4096
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_LINE_END = re.compile(r"\r*\n|[\r\x85\u2028\u2029]")


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    r"""The text of a file, plain or gzipped, with every line end turned into ``"\n"``.

    Args:
        path: The file.
        encoding: A Python codec name. By default UTF-8 and UTF-16 are recognised, with or
            without a byte order mark, and anything else is read as Windows-1252.

    Raises:
        InputError: The file is missing, unreadable or not text.
    """
    return decode_text(read_bytes(path), path, encoding)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    try:
        with Path(path).open("rb") as file:
            stream = gzip.open(file) if file.peek(2).startswith(b"\x1f\x8b") else file  # noqa: SIM115
            content = bytearray()
            while len(content) <= MAX_BYTES and (chunk := stream.read(2**22)):
                content += chunk
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip data are damaged ({error}). Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} holds more than 1 GiB, too much for a log or a table. Split it.")
    return bytes(content)


def decode_text(content: bytes, path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """What `read_text` gives for a file with this content; ``path`` names it in messages."""
    codec = encoding or _unicode_codec(content)
    try:
        text = content.decode(codec) if codec else _decode_narrow(content)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from None
    except UnicodeError as error:
        raise InputError(
            f"{path} is not {codec} text ({error}). It may be cut short; else save it as UTF-8."
        ) from None
    # A crash can pad a file with zeros, DOS ends one with Ctrl-Z, and joined files keep marks.
    text = _LINE_END.sub("\n", text.rstrip("\0\x1a").replace("\ufeff", ""))
    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > len(sample) / 20:
        raise InputError(f"{path} is a binary file, not text. Export or save it as plain text.")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: zero bytes in the text. Remove the damaged part.")
    return text


def _unicode_codec(content: bytes) -> str | None:
    """UTF-16 or UTF-32, if a mark or the zero half of each Latin character gives it away."""
    for mark, codec in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return codec
    sample = content[:_SAMPLE]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_narrow(content: bytes) -> str:
    """UTF-8, with each byte that is not UTF-8 read as Windows-1252: edited files mix the two."""
    return re.sub(
        "[\udc80-\udcff]",
        lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace"),
        content.decode("utf-8", errors="surrogateescape"),
    )
