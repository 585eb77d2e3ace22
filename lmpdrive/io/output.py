"""Writing files so that a crash leaves the old one or the new one, never half of either."""

import csv
import io
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lmpdrive.analysis.errors import InputError

PARTIAL_SUFFIX = ".partial"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path to write to, which becomes ``path`` if the block ends well."""
    check_writable(path.parent)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{secrets.token_hex(6)}{PARTIAL_SUFFIX}")
    try:
        yield temporary
        with temporary.open("r+b") as file:  # Windows syncs only what is open for writing
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        if str(error.filename) == str(temporary):  # a name that the user has never seen
            raise OSError(error.errno, f"cannot write {path}: {error.strerror}") from None
        raise
    finally:
        temporary.unlink(missing_ok=True)


def write_file(path: Path, content: str | bytes) -> None:
    """Write a whole file atomically; text as UTF-8."""
    with replacing(path) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)


def is_writable(folder: Path) -> bool:
    """Whether a folder can be written to, or be made."""
    nearest = _nearest_existing(folder)
    return os.access(nearest, os.W_OK | os.X_OK) and nearest.is_dir()


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be made or written to, before any work is done for it."""
    if not is_writable(folder):
        nearest = _nearest_existing(folder)
        cause = "is read-only" if nearest.is_dir() else "is not a folder"
        culprit = "it" if nearest == folder else nearest
        raise InputError(
            f"cannot write to {folder.absolute()}: {culprit} {cause}. Choose another place."
        )


def check_output_path(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a name that a result cannot or must not be saved under."""
    check_writable(path.parent)
    if path.is_dir():
        raise InputError(f"{path} is a folder: name a file to write")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is an input and would be overwritten: choose another name")


def check_plot_path(path: Path, inputs: Iterable[Path]) -> None:
    check_output_path(path, inputs)
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot {path}: give a file name that ends in .png, .pdf or .svg.")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A CSV table. ``None`` is an empty cell, and no text can start a spreadsheet formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(f"'{cell}" if _looks_like_formula(cell) else cell for cell in row)
    return buffer.getvalue()


def _nearest_existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))


def _looks_like_formula(cell: object) -> bool:
    return isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
