"""What every command shares: results go to standard output, all else to standard error."""

import codecs
import io
import json
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer
from rich.console import Console

_IN_ASCII = {
    **dict(zip("−–—×·’′‘“”•━─█", "---x.'''\"\"*--#", strict=True)),
    **{"±": "+/-", "≈": "~", "≤": "<=", "≥": ">=", "→": "->", "√": "sqrt ", "∞": "inf", "°": "deg"},
    **{"⟨": "<", "⟩": ">", "″": "''", "ⁿ": "^n", "⁻": "^-", "½": "1/2", "\u0307": "dot"},
}


def _spell(character: str) -> str:
    """A character in ASCII: ``sigma`` for σ, ``e`` for é, and else its escape."""
    if character in _IN_ASCII:
        return _IN_ASCII[character]
    base = unicodedata.normalize("NFKD", character)
    match unicodedata.name(base[0], "").split():
        case ["GREEK", case, "LETTER", name]:
            return name.lower() if case == "SMALL" else name.title()
    escape = character.encode("ascii", "backslashreplace")
    return (base.encode("ascii", "ignore") or escape).decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spell, error.object[error.start : error.end])), error.end


def _find_codec(name: str) -> codecs.CodecInfo | None:
    """ASCII under another name, since click sends UTF-8 to a stream that says it is ASCII."""
    if name != "lmpdrive_ascii":
        return None
    codec = codecs.lookup("ascii")
    return codecs.CodecInfo(
        codec.encode,
        codec.decode,
        incrementalencoder=codec.incrementalencoder,
        incrementaldecoder=codec.incrementaldecoder,
        name=name,
    )


# Help is printed before any command runs, so the streams are made safe on import.
codecs.register(_find_codec)
codecs.register_error("lmpdrive.spell", _spell_out)
for _stream in (sys.stdout, sys.stderr):
    if isinstance(_stream, io.TextIOWrapper):
        _is_ascii = codecs.lookup(_stream.encoding).name == "ascii"
        _stream.reconfigure(
            encoding="lmpdrive_ascii" if _is_ascii else None, errors="lmpdrive.spell"
        )

# Markup is off, so that brackets in a user's file names and headers stay text.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def note(message: str) -> None:
    """Say what a command took its input to be."""
    err.print(message, style="dim", soft_wrap=True)


def warn(message: object) -> None:
    err.print(f"Warning: {message}", style="yellow", soft_wrap=True)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Show each warning of a block once, even if it fails, and put them in the list given."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            yield notes
        finally:
            notes += dict.fromkeys(str(warning.message) for warning in caught)
            for message in notes:
                warn(message)
