"""Opening a file of any size as a stream of bytes, whatever its compression and encoding."""

import bz2
import codecs
import gzip
import io
import itertools
import lzma
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from lmpdrive.analysis.errors import InputError

from .snapshot import CutShortError

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ZSTD = b"\x28\xb5\x2f\xfd"
_CHUNK = 1 << 18


@contextmanager
def open_stream(path: str | os.PathLike[str]) -> Iterator[io.BufferedReader]:
    """The content of a plain, gzip, bzip2 or xz file.

    Raises:
        InputError: If it cannot be opened or read.
        CutShortError: If its compressed data end early.
    """
    try:
        with ExitStack() as stack:
            stream = stack.enter_context(Path(path).open("rb"))
            magic = stream.peek(8)
            if magic.startswith(_ZSTD):
                raise InputError(f"{path} is compressed with zstd: unpack it with 'zstd -d'")
            for start, decompress in _COMPRESSIONS.items():
                if magic.startswith(start):
                    stream = stack.enter_context(decompress(stream))
            yield stream
    except EOFError:
        raise CutShortError(f"{path}: the compressed data end early") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}") from None


def text_chunks(stream: io.BufferedReader) -> Iterator[bytes]:
    """A text in one or more pieces: a superset of ASCII, no byte order mark, lines end in LF."""
    chunks: Iterator[bytes] = iter(lambda: stream.read1(_CHUNK), b"")
    first = next(chunks, b"")
    if codec := _wide_codec(first):
        decoder = codecs.getincrementaldecoder(codec)(errors="replace")
        first = decoder.decode(first).encode()
        chunks = (decoder.decode(chunk).encode() for chunk in chunks)
    chunks = itertools.chain([first.removeprefix(codecs.BOM_UTF8)], chunks)
    if b"\r" in first and b"\n" not in first:
        return (chunk.replace(b"\r", b"\n") for chunk in chunks)
    return chunks


def _wide_codec(head: bytes) -> str | None:
    """UTF-16, as Windows PowerShell writes it, if a text begins like that."""
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    zeros = tuple(index for index, byte in enumerate(head[:4]) if not byte)
    return "utf-16-le" if zeros == (1, 3) else "utf-16-be" if zeros == (0, 2) else None
