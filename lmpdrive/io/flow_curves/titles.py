"""The names that the lines above blocks of numbers give their curves."""

import re
from collections.abc import Sequence

from .cells import Row

_NAME_KEY = re.compile(r"(test|sample|name|title|curve|[ée]chantillon|probe)( name)?\s*[:=]", re.I)
_KEY = re.compile(r"[^:]+:(?!\S)")


def titles(headings: Sequence[list[Row]], separator: str | None) -> list[str]:
    """A name for each block of a sheet, from the kind of line that tells the blocks apart.

    Among such lines a "Sample: …" comes first, then the last plain title, then any "key: value".
    """
    entries: list[dict[str, str]] = []
    for rows in headings:
        own = _entries(rows, separator)
        # What a line with a key says holds until a plain title or that key comes again.
        above = entries[-1] if entries and own and "" not in own else {}
        entries.append({key: text for key, text in above.items() if key} | own)

    def rank(key: str) -> tuple[bool, bool, bool, bool]:
        texts = {entry.get(key) for entry in entries}
        is_name = bool(_NAME_KEY.match(key))
        is_setting = not (is_name or key == "") and all(not t or t.startswith(key) for t in texts)
        return is_setting, len(texts - {None}) < 2, not is_name, key != ""

    ranks = {key: rank(key) for key in {key for entry in entries for key in entry}}
    return [entry[min(entry, key=ranks.__getitem__)] if entry else "" for entry in entries]


def _entries(rows: list[Row], separator: str | None) -> dict[str, str]:
    """What each line says, by its key. The last plain title has the empty key."""
    entries = {}
    for row in rows:
        text = " ".join(
            row.cells[column]
            for column in row.filled
            # Numbers in cells of their own around a title are counters and flags.
            if separator == " " or len(row.filled) < 3 or column not in row.numbers
        )
        if key := _NAME_KEY.match(text) or _KEY.match(text):
            if value := text[key.end() :].strip():
                # "25 °C" needs its key to be understood, and "gel one" does not.
                entries[key[0]] = value if key.re is _NAME_KEY or value[0].isalpha() else text
        elif re.search(r"\w", text):
            entries[""] = text
    return entries
