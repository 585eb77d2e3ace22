"""A text table or a workbook as rows of cells, whatever its separator and decimal mark."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from typing import Literal

from lmpdrive.analysis.errors import InputError

DecimalMark = Literal["point", "comma"]

MAX_ROWS = 200_000

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SPACE = " "
_SEPARATORS = ("\t", ";", "|", _SPACE, ",")  # in order of preference
_ROWS_SAMPLED = 500
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|NV)|%(?![\t;,]|$)|//|!|@)+\s*")
_TRAILING_COMMENT = re.compile(r"(?<=\d)\s+#\s.*|(?<=\d) +#[a-z].*")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b]")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_MISSING = re.compile(r"|[-–—?.]+|[-+]?(nan|inf)|n/?a|n\.a\.|null|none|#n/a|#nv|#\S+[!?]", re.I)
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}([{group} '’]\d{{3}})+|\d+)([{decimal}]\d*)?|[{decimal}]\d+)"
        r"(e[-+]?\d+)?",
        re.ASCII,
    )
    for mark, decimal, group in (("point", ".", ","), ("comma", ",", "."))
}
_SPELLINGS = str.maketrans("−–\xa0\u202f\u2009EDd", "--   eee")
_TIMES_TEN = re.compile(r" ?[x×*·] ?10\^")


@dataclass(frozen=True)
class Row:
    """One line of a table.

    Attributes:
        line: Its number in the file or sheet, counted from 1.
        cells: The text of each cell, trimmed.
        numbers: The value of each cell that holds a number, by column.
        comment: Whether it began with a comment sign, which is not in ``cells``.
    """

    line: int
    cells: tuple[str, ...]
    numbers: dict[int, float]
    comment: bool = False

    @cached_property
    def words(self) -> set[int]:
        """The columns that hold neither a number nor a sign for a missing one."""
        return {
            column
            for column, cell in enumerate(self.cells)
            if column not in self.numbers and not _MISSING.fullmatch(cell)
        }

    @cached_property
    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """A text file or one sheet of a workbook. ``separator`` is None in a workbook."""

    path: str
    name: str
    rows: list[Row]
    separator: str | None

    def place(self, row: Row) -> str:
        if self.separator is None:
            return f"{self.path}, sheet {self.name!r}, row {row.line}"
        return f"{self.path}, line {row.line}"


def is_workbook(content: bytes) -> bool:
    return content.startswith(_WORKBOOK_SIGNATURES)


def workbook_sheets(content: bytes, path: str, decimal: DecimalMark | None) -> list[Sheet]:
    """The sheets of an xls, xlsx or ods file. Numbers stored as text are numbers too."""
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        grids = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=MAX_ROWS + 1)
            for name in book.sheet_names
        }
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of the compiled reader is not an Exception
        raise InputError(
            f"{path} is not a readable workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    sheets = []
    for name, grid in grids.items():
        _check_length(len(grid), path)
        sheet = Sheet(path, name, [], None)
        _fill(sheet, list(enumerate(grid, start=1)), decimal)
        sheets.append(sheet)
    return sheets


def text_sheet(text: str, path: str, decimal: DecimalMark | None) -> Sheet:
    """The cells of a text table, split at whichever separator gives the most rows of numbers."""
    _check_length(text.count("\n"), path)
    lines = [_TRAILING_COMMENT.sub("", line) for line in text.split("\n")]
    if re.match(r'"?sep=', lines[0]):  # a hint for spreadsheets
        lines[0] = ""
    with_digits = (line for line in lines if re.search(r"\d", line) and not _COMMENT.match(line))
    sample = list(islice(with_digits, _ROWS_SAMPLED))
    separator = max(_SEPARATORS, key=lambda separator: _merit(sample, separator))
    sheet = Sheet(path, "", [], separator)
    _fill(sheet, _split(lines, separator), decimal)
    return sheet


def _check_length(rows: int, path: str) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{path} has more than {MAX_ROWS:,} rows, too many for a table of flow curves. "
            "Give one mean stress for each rate."
        )


def _merit(lines: list[str], separator: str) -> tuple[float, int]:
    """How many lines a separator turns into rows of numbers, and how little text it leaves."""
    rows, leftovers = 0.0, 0
    for _, cells in _split(lines, separator):
        numbers = sum(bool(_readings(cell.strip())) for cell in cells)
        words = sum(bool(cell.strip()) for cell in cells) - numbers
        if numbers >= 2:
            # Spaces also split a title such as "Sample 2 at 25 °C", which must not decide.
            rows += 1e-3 if separator == _SPACE and words >= numbers else 1
            leftovers += words
    return rows, -leftovers


def _split(lines: list[str], separator: str) -> list[tuple[int, list[str]]]:
    """The line number and the cells of each record; a quoted cell may span lines."""
    if separator == _SPACE:
        return list(enumerate(map(_split_at_spaces, lines), start=1))
    ended = (f"{line}\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return [(reader.line_num, cells) for cells in reader]
    except csv.Error:  # a stray quote
        return [
            (number, [cell.strip().strip('"') for cell in line.split(separator)])
            for number, line in enumerate(lines, start=1)
        ]


def _split_at_spaces(line: str) -> list[str]:
    """The words of a line. Wide gaps in a line of text part names of several words."""
    if _COMMENT.match(line):
        return [line]
    words = [quoted or bare for quoted, bare in _WORD.findall(line)]
    names = re.split(r"\s{2,}|\t", line.strip())
    return words if len(names) < 2 or '"' in line or any(map(_readings, words)) else names


@lru_cache(maxsize=4096)
def _readings(cell: str) -> dict[str, float]:
    """The value of a cell under each decimal mark with which it is a number."""
    text = _TIMES_TEN.sub("e", cell.translate(_SPELLINGS)).removeprefix("'")
    readings = {}
    for mark, decimal in (("point", "."), ("comma", ",")):
        if _NUMBER[mark].fullmatch(text):
            value = float(re.sub(rf"[^-+\de{decimal}]", "", text).replace(",", "."))
            if math.isfinite(value):
                readings[mark] = value
    return readings


def _fill(
    sheet: Sheet, records: Sequence[tuple[int, Sequence[object]]], decimal: DecimalMark | None
) -> None:
    """Add the rows to a sheet. Its other numbers settle whether ``1,234`` is about 1 or 1000."""
    marks: set[str] = {decimal} if decimal else set(_evident_marks(records))
    for line, values in records:
        cells = [_cell_text(value) for value in values]
        comment = _COMMENT.match(cells[0]) if cells else None
        if comment and not (cells[0] == "#" and cells[1:]):  # that is a column's name
            cells[0] = cells[0][comment.end() :]
        row = Row(line, tuple(cells), {}, comment is not None)
        for column, value in enumerate(() if comment else values):
            if isinstance(value, int | float) and not isinstance(value, bool):
                row.numbers[column] = float(value)
            elif readings := _readings(cells[column]):
                number = _choose(readings, marks, cells[column])
                if number is None:
                    raise InputError(
                        f"{sheet.place(row)}: {cells[column]!r} could be {readings['comma']:g} or "
                        f"{readings['point']:g}. Give --decimal comma or --decimal point."
                    )
                row.numbers[column] = number
        sheet.rows.append(row)


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return " ".join(_INVISIBLE.sub("", str(value)).split())


def _evident_marks(records: Sequence[tuple[int, Sequence[object]]]) -> Iterator[str]:
    """The decimal mark of each number that can be read in one way only, titles aside."""
    for _, values in records:
        texts = [value.strip() for value in values if isinstance(value, str)]
        numbers = [readings for text in texts if (readings := _readings(text))]
        if len(numbers) + len(values) - len(texts) >= 2:
            yield from (mark for readings in numbers if len(readings) == 1 for mark in readings)


def _choose(readings: dict[str, float], marks: set[str], cell: str) -> float | None:
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if len(marks) == 1:
        return readings[next(iter(marks))]
    return readings["point"] if not marks and "." in cell else None
