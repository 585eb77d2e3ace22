"""Lines of blank-separated values, one for each atom. Most of the time in reading goes here."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lmpdrive.analysis.compiled import compiled
from lmpdrive.analysis.frame import Floats, Integers

from .snapshot import damaged

_NEWLINE, _SPACE, _PLUS, _MINUS, _POINT, _ZERO, _E, _CAPITAL_E = b"\n +-.0eE"
_POWERS_OF_TEN = np.array([float(f"1e{n}") for n in range(309)])
_FULL_MANTISSA = 10**17
_HALF_NUMBER = rb"[-+]|[-+]?\d*\.|[-+]?[\d.]+[eE][-+]?"

NO_LINE_END = "the last line has no line end, so its last number may be cut"


@dataclass(frozen=True)
class AtomLines:
    """Whole lines of a file, of which blank ones do not count.

    Attributes:
        name: The file.
        first_line: The number of the first in the file.
        text: The lines, each with its line end.
        rows: How many atoms they should hold.
        width: How many values each should hold.
    """

    name: str
    first_line: int
    text: bytes
    rows: int
    width: int

    def read(self, wanted: Sequence[int]) -> Floats:
        """(rows, m) values of m distinct columns; NaN for what is not a number."""
        slots = np.full(self.width, -1)
        slots[list(wanted)] = np.arange(len(wanted))
        table = np.empty((len(wanted), self.rows))
        row, values = _parse(np.frombuffer(self.text, np.uint8), slots, table)
        if values:
            raise damaged(self.locate(row), f"{values} values for {self.width} columns")
        if row != self.rows:
            raise damaged(self.locate(row), f"{row:,} atoms where the header claims {self.rows:,}")
        return table.T

    def locate(self, row: int) -> str:
        """The file and line of a row, or of the last one if there are fewer."""
        filled = filled_lines(self.text) or [0]
        return f"{self.name}, line {self.first_line + filled[min(row, len(filled) - 1)]}"


def filled_lines(text: bytes) -> list[int]:
    """The indices of the lines that are not blank."""
    return [index for index, line in enumerate(text.split(b"\n")) if line.strip()]


def may_be_whole(unfinished: bytes, before: bytes, width: int) -> bool:
    """Whether an atom's line that lacks its line end is as long as the lines before it suggest."""
    words = unfinished.split()
    if len(words) != width or b"\0" in unfinished or re.fullmatch(_HALF_NUMBER, words[-1]):
        return False
    # If the lines before all end in equally many decimals, so must this one.
    others = [line.split()[-1] for line in before[-4096:].split(b"\n")[1:] if line.strip()]
    decimals = {len(word.partition(b".")[2]) for word in others}
    return (
        len(others) < 8 or len(decimals) > 1 or len(words[-1].partition(b".")[2]) >= min(decimals)
    )


def without_comments(text: bytes) -> bytes:
    """The same lines, emptied from each ``#`` on."""
    return re.sub(rb"#[^\n]*", b"", text) if b"#" in text else text


@compiled
def _parse(text: NDArray[np.uint8], slots: Integers, table: Floats) -> tuple[int, int]:
    """Put column c into ``table[slots[c]]``.

    Returns the number of rows read, and the number of values in the line that stopped it, or 0.
    """
    end = len(text)
    while end and text[end - 1] != _NEWLINE:  # so that every scan below meets a line end
        end -= 1
    row = column = at = 0
    while at < end:
        byte = text[np.uint64(at)]
        if byte == _NEWLINE and column:
            if column != len(slots) or row == table.shape[1]:
                return row, column
            row, column = row + 1, 0
        if byte <= _SPACE:
            at += 1
            continue
        if column < len(slots) and slots[column] >= 0 and row < table.shape[1]:
            value, at = _number(text, at)
            table[slots[column], row] = value if text[np.uint64(at)] <= _SPACE else np.nan
        while text[np.uint64(at)] > _SPACE:
            at += 1
        column += 1
    return row, 0


@compiled
def _number(text: NDArray[np.uint8], at: int) -> tuple[float, int]:
    """The decimal number that starts at an index, or NaN, and the index after it.

    It is correctly rounded for up to 15 digits and moderate exponents, else good to the last bits.
    """
    negative = text[np.uint64(at)] == _MINUS
    if negative or text[np.uint64(at)] == _PLUS:
        at += 1
    mantissa = exponent = digits = decimal = 0
    while True:
        digit = text[np.uint64(at)] - _ZERO
        if 0 <= digit <= 9:
            digits += 1
            if mantissa < _FULL_MANTISSA:
                mantissa = 10 * mantissa + digit
                exponent -= decimal
            else:
                exponent += 1 - decimal
        elif digit == _POINT - _ZERO and not decimal:
            decimal = 1
        else:
            break
        at += 1
    if text[np.uint64(at)] in (_E, _CAPITAL_E):
        sign = -1 if text[at + 1] == _MINUS else 1
        at += 2 if text[at + 1] in (_PLUS, _MINUS) else 1
        power, start = 0, at
        while _ZERO <= text[at] <= _ZERO + 9:
            power = min(10 * power + text[at] - _ZERO, 9999)
            at += 1
        exponent += sign * power
        digits *= at > start
    if not digits:
        return np.nan, at
    scale = _POWERS_OF_TEN[abs(exponent)] if abs(exponent) < len(_POWERS_OF_TEN) else np.inf
    value = mantissa * scale if exponent > 0 else mantissa / scale
    return -value if negative else value, at
