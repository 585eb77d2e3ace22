"""Pieces of HTML. Text is escaped on its way in, and a piece without content is empty."""

from collections.abc import Mapping, Sequence
from html import escape

from .findings import Statement
from .symbols import as_html
from .text_tables import Table

_MARKS = {"passed": ("good", "✓"), "failed": ("bad", "✗"), "unknown": ("open", "?")}


def paragraph(text: str) -> str:
    return f"<p>{as_html(text)}</p>\n"


def bullets(items: Sequence[str]) -> str:
    lines = "".join(f"<li>{as_html(item)}</li>\n" for item in items)
    return lines and f"<ul>\n{lines}</ul>\n"


def folded(summary: str, html: str, *, is_open: bool = False) -> str:
    start = "<details open>" if is_open else "<details>"
    return html and f"{start}<summary>{as_html(summary)}</summary>\n{html}</details>\n"


def table(content: Table, name: str, *, literal: bool = False) -> str:
    """A table that scrolls in its own box. A ``literal`` one has no symbols or statuses in it."""
    if not content.rows:
        return ""
    cell = escape if literal else _cell
    head = "".join(f'<th scope="col">{cell(text)}</th>' for text in content.header)
    body = "".join(
        f'<tr><th scope="row">{cell(label)}</th>{"".join(f"<td>{cell(c)}</td>" for c in cells)}'
        "</tr>\n"
        for label, *cells in content.rows
    )
    return (
        f'<div class="scroll{" literal" * literal}" role="region" aria-label="{escape(name)}" '
        f'tabindex="0"><table>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody></table>'
        "</div>\n"
    )


def findings(groups: Mapping[str, Sequence[Statement]]) -> str:
    html = "".join(
        f"<dt>{as_html(heading)}</dt>\n"
        + "".join(
            f"<dd><b>{as_html(each.sentence)}.</b> <span>{as_html(each.evidence)}</span></dd>\n"
            for each in group
        )
        for heading, group in groups.items()
    )
    return html and f'<dl class="findings">\n{html}</dl>\n'


def alert(text: str) -> str:
    return text and f'<p class="alert">{as_html(text)}</p>\n'


def _cell(text: str) -> str:
    if text not in _MARKS:
        return as_html(text)
    kind, mark = _MARKS[text]
    return f'<span class="status {kind}">{mark} {text}</span>'
