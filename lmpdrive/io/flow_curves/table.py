"""Finding the blocks of numbers in a sheet, and the lines of text that belong to each."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from lmpdrive.analysis.errors import InputError, warn

from .cells import Row, Sheet

_SUMMARY = re.compile(
    r"(totals?|sum|mean|average|avg|median|m(in|ax)(imum)?|sd|st(an)?d(ard)?\.? ?(dev\w*)?"
    r"|somme|moyenne|summe|mittelwert)[.:]?",
    re.I,
)


@dataclass(frozen=True)
class Block:
    """Rows of numbers that belong together.

    Attributes:
        sheet: Where they are.
        headings: The titles, comments, column names and units above them.
        rows: The rows of numbers.
        gaps: For the index of each row that follows blank lines or comments, those comments.
    """

    sheet: Sheet
    headings: list[Row]
    rows: list[Row] = field(default_factory=list)
    gaps: dict[int, list[Row]] = field(default_factory=dict)

    @property
    def place(self) -> str:
        return self.sheet.place(self.rows[0])

    @cached_property
    def columns(self) -> list[int]:
        """The columns that hold anything."""
        return sorted({column for row in self.rows for column in row.filled})

    @cached_property
    def numeric_columns(self) -> list[int]:
        return sorted({column for row in self.rows for column in row.numbers})

    def labels(self, column: int) -> NDArray[np.str_]:
        """Each row's label as it was first spelled. An empty cell repeats the label above."""
        if column not in self._labels:
            spellings: dict[str, str] = {}
            labels = [""]
            for row in self.rows:
                label = row.cell(column)[:200] or labels[-1]
                key = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
                labels.append(spellings.setdefault(key, label))
            self._labels[column] = np.array(labels[1:])
        return self._labels[column]

    @cached_property
    def _labels(self) -> dict[int, NDArray[np.str_]]:
        return {}

    def values(self, column: int) -> NDArray[np.float64]:
        """One column, NaN where a value is missing. Any other text in it is an error."""
        for row in self.rows:
            if column in row.words:
                raise InputError(
                    f"{self.sheet.place(row)}: {row.cells[column][:40]!r} in column {column + 1} "
                    "is not a number. Correct it, or leave the cell empty."
                )
        return np.array([row.numbers.get(column, np.nan) for row in self.rows])


def find_blocks(sheet: Sheet) -> list[Block]:
    """Split a sheet at its titles and headers. Blank lines and comments alone are only gaps."""
    blocks: list[Block] = []
    pending: list[Row] = []  # what came since the last row of numbers
    model: Row | None = None  # the fullest row of the block that is still open
    content = [row for row in sheet.rows if row.filled and not row.comment]
    following = {row.line: below for row, below in pairwise(content)}
    for row in sheet.rows:
        below = following.get(row.line)
        if row.comment or not row.filled:
            pending.append(row)
        elif (pending or not model) and below and _heads_names(row, below, following):
            pending.append(row)
            model = None
        elif not _is_data(row, model, below, pending):
            if model and not pending and row.numbers and row.filled == model.filled:
                _warn_of_footer(sheet, row)
            pending.append(row)
            model = None
        else:
            if model is None or _is_set_off_comment(pending):
                blocks.append(Block(sheet, [heading for heading in pending if heading.filled]))
                model = row
            elif pending:
                blocks[-1].gaps[len(blocks[-1].rows)] = [gap for gap in pending if gap.filled]
            blocks[-1].rows.append(row)
            model = row if len(row.numbers) > len(model.numbers) else model
            pending = []
    return [_without_summary(block) for block in blocks]


def _heads_names(row: Row, below: Row, following: dict[int, Row]) -> bool:
    """Whether a row's numbers are the titles of groups of columns, with their names between."""
    if below.numbers or len(row.numbers) < 2:
        return False
    while not below.numbers and below.line in following:
        below = following[below.line]
    return _numbers_name_groups(row, below)


def _warn_of_footer(sheet: Sheet, row: Row) -> None:
    warn(
        f"{sheet.place(row)}: left out the row that starts with "
        f"{row.cells[row.filled[0]][:40]!r}, which is not a point."
    )


def _without_summary(block: Block) -> Block:
    """The block without the means, totals and the like at its end."""
    end = len(block.rows)
    while end > 1 and _is_summary(block.rows[end - 1], block.rows[0]):
        end -= 1
    if end == len(block.rows) or end == 1:
        return block
    for row in block.rows[end:]:
        _warn_of_footer(block.sheet, row)
    gaps = {index: rows for index, rows in block.gaps.items() if index < end}
    return replace(block, rows=block.rows[:end], gaps=gaps)


def _is_set_off_comment(rows: list[Row]) -> bool:
    """Whether a comment follows a blank line, as the title of a block does."""
    return bool(rows) and not rows[0].filled and any(row.filled for row in rows)


def _is_data(row: Row, model: Row | None, below: Row | None, pending: list[Row]) -> bool:
    """Whether a row is one of numbers, be it damaged, and not a title, header or footer.

    ``model`` is a row of the open block, and ``pending`` what stands between the two.
    """
    inside = model is not None and not pending
    if below is not None and len(below.numbers) < 2:
        below = None
    like = model if inside else below or model
    if like is None:
        return len(row.numbers) >= 2 and row.filled[0] in row.numbers
    if _numbers_name_groups(row, below):
        return False
    under_header = bool(pending) and len(pending[-1].words) >= 2
    clashes = [row.cells[column] for column in row.words & like.numbers.keys()]
    if not clashes:  # a number alone in the first cell can be a title
        return bool(row.numbers) and (inside or under_header or row.filled != like.filled[:1])
    if all(map(_is_mostly_digits, clashes)):
        return inside or bool(row.numbers)
    if not row.numbers or row.filled != like.filled:
        return False
    if inside:
        return min(like.numbers) in row.numbers or below is not None
    # What starts with a word is more likely a setting, "Gap,1.5", than a damaged first row.
    if under_header and min(like.numbers) in row.numbers:
        return True
    return any(re.search(r"\d[.,]\d+$", cell) for cell in clashes)


def _is_summary(row: Row, like: Row) -> bool:
    """Whether a row starts with a word where a point has a number, or with one such as "mean"."""
    column = row.filled[0]
    label = row.cells[column]
    if column in row.words and column in like.numbers:
        return not re.search(r"\d", label)
    return label not in like.cells and _SUMMARY.fullmatch(label) is not None


def _is_mostly_digits(cell: str) -> bool:
    return 2 * len(re.findall(r"[\d.,]", cell)) >= len(cell)


def _numbers_name_groups(row: Row, below: Row | None) -> bool:
    """Whether a row is like ``0.8,,0.76,,`` or ``0.8,0.8,0.76,0.76`` above pairs of columns."""
    if below is None or len(below.numbers) < 4:
        return False
    columns, values = list(below.numbers), list(row.numbers.values())
    if list(row.numbers) == columns:
        return values[::2] == values[1::2]
    return len(values) > 1 and row.filled in (columns[::2], columns[::3])


def aligned(block: Block) -> Block:
    """The block with its cells in the right columns, or an error where they cannot be told."""
    separator = block.sheet.separator
    shapes = {(row.filled[0], len(row.filled)) for row in block.rows}
    if separator == "\t" and len(shapes) == 1 and len(block.rows[0].filled) < len(block.columns):
        # As many cells in each row, yet in other places: the tabs only line the numbers up.
        return replace(block, rows=[_closed_up(row) for row in block.rows])
    if separator == " ":
        widths = [max(row.numbers, default=0) + 1 for row in block.rows]
        usual = Counter(widths).most_common(1)[0][0]
        for row, width in zip(block.rows, widths, strict=True):
            if width > usual or len(row.cells) < usual:
                raise InputError(
                    f"{block.sheet.place(row)}: {len(row.cells)} cells where other rows have "
                    f"{usual}, and spaces do not show which is which. Write nan for a missing "
                    "value, or separate the cells with tabs or commas."
                )
    return block


def _closed_up(row: Row) -> Row:
    numbers = {new: row.numbers[old] for new, old in enumerate(row.filled) if old in row.numbers}
    return Row(row.line, tuple(row.cells[column] for column in row.filled), numbers)
