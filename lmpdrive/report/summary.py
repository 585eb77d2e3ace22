"""The results in short: as text for a terminal, and as HTML for a notebook."""

import textwrap
import unicodedata
from collections.abc import Iterator

from lmpdrive.analysis.quasistatic.measure import Avalanches
from lmpdrive.results.model import ResultSet
from lmpdrive.results.unit_labels import UnitLabels

from . import findings, headline, markup, quality, text_tables

WIDTH = 100
"""The columns that a table may take."""
SCREEN = (80, 29)
"""The columns of the text, and the lines beyond which warnings are only counted."""

NOTATION = (
    f"Brackets hold the standard error of the last digits; {text_tables.WITHHELD} is withheld."
)
_QUALITY = "Quality of the run"
_WHERE = "See the report, or results.warnings"
_NOTHING = "Nothing has been measured."

# Text keeps the notebook's own colour, and the tints are translucent: they suit any theme.
_STYLE = """<style>
.lmpdrive .scroll {overflow-x: auto}
.lmpdrive table {border-collapse: collapse; color: inherit; margin: 0; table-layout: auto}
.lmpdrive th, .lmpdrive td {padding: .2em .8em; text-align: right; white-space: nowrap}
.lmpdrive tr > :first-child {text-align: left; font-weight: normal}
.lmpdrive thead {border-bottom: 1px solid #8888}
.lmpdrive .findings {display: grid; grid-template-columns: max-content 1fr; gap: .3em 1.5em}
.lmpdrive dt {grid-column: 1; float: none; width: auto; font-weight: normal}
.lmpdrive dd {grid-column: 2; float: none; width: auto; margin: 0}
.lmpdrive .alert {padding: .3em .8em; background: #d55e0055}
.lmpdrive summary {cursor: pointer; display: list-item; font-weight: bold}
</style>"""


def summary_text(results: ResultSet) -> str:
    """One screen: the main numbers, what they say about the model, and the run's quality."""
    table = headline.main_numbers(results)
    numbers = "\n\n".join(aligned(table)) if table.rows else _NOTHING
    withheld = [NOTATION] * any(text_tables.WITHHELD in row for row in table.rows)
    parts = [
        _wrapped(quality.caution(results)),
        _incomplete(results),
        "\n".join([numbers, *withheld, *map(_wrapped, headline.remarks(results))]),
        _findings(results),
        _quality(results),
    ]
    text = "\n\n".join(filter(None, parts))
    return text + _warnings(results, SCREEN[1] - len(text.splitlines()))


def summary_html(results: ResultSet) -> str:
    """The same for a notebook. All measurements and the warnings unfold on a click."""
    table = markup.table(headline.main_numbers(results), "Main numbers")
    note = " ".join([*headline.remarks(results), NOTATION]) if table else _NOTHING
    verdict = markup.findings(findings.statements(results))
    sound, warnings = quality.soundness(results), text_tables.other_warnings(results)
    advice = markup.bullets(
        [text for s in ("failed", "unknown") for text in text_tables.check_messages(results, s)]
    )
    more = markup.bullets(text_tables.named_checks(results, findings.CHECKS))
    parts = [
        markup.folded("Missing", markup.bullets(results.missing), is_open=True),
        markup.alert(quality.caution(results)) + table + markup.paragraph(note),
        markup.folded(findings.TITLE, verdict, is_open=True),
        markup.folded(_QUALITY, (sound and markup.paragraph(sound)) + advice, is_open=True),
        markup.folded(findings.MORE, more),
        markup.folded("All measurements", markup.table(text_tables.measurements(results), "All")),
        markup.folded(f"Warnings ({len(warnings)})", markup.bullets(warnings)),
    ]
    # The two further classes keep MathJax away from a $ in a file's name.
    classes = "lmpdrive tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}">{_STYLE}\n{"".join(parts)}</div>'


def avalanches_text(measured: Avalanches) -> str:
    """The numbers of ``lmpdrive avalanches``."""
    rows = text_tables.avalanche_rows([measured], UnitLabels())
    table = text_tables.Table(["quantity", "value"], rows)
    return "\n\n".join([*aligned(table), NOTATION])


def _incomplete(results: ResultSet) -> str:
    if not results.missing:
        return ""
    first, *others = results.missing
    more = f" The report lists {len(others)} more." * bool(others)
    return _wrapped(first + more, "Missing: ")


def _findings(results: ResultSet) -> str:
    lines = []
    for heading, group in findings.statements(results).items():
        texts = [each.sentence + f" ({each.measure})" * bool(each.measure) for each in group]
        if heading == findings.HEADINGS["undecided"] and group[1:]:
            texts = ["On " + ", ".join(each.topic for each in group)]
        lines += [_wrapped(f"{t}.", f"  {'' if i else heading:<11}") for i, t in enumerate(texts)]
    return "\n".join([findings.TITLE, *lines]) * bool(lines)


def _quality(results: ResultSet) -> str:
    sound, advice = quality.soundness(results), quality.advice(results)
    lines = [_wrapped(f"{_QUALITY}: {sound}"), *(_wrapped(item, "  - ") for item in advice)]
    return "\n".join(lines) * bool(sound or advice)


def _warnings(results: ResultSet, room: int) -> str:
    """As many as fit into ``room`` lines, and the number of the others."""
    items = [_wrapped(warning, "  - ") for warning in text_tables.other_warnings(results)]
    for count in range(len(items), 0, -1):
        rest = [f"  - And {len(items) - count} more. {_WHERE}."] * (count < len(items))
        text = "\n".join(["\n\nWarnings", *items[:count], *rest])
        if text.count("\n") <= room:
            return text
    return f"\nWarnings: {len(items)}. {_WHERE}." * bool(items)


def aligned(table: text_tables.Table) -> Iterator[str]:
    """The table, in several parts if its columns do not fit side by side."""
    rows = [table.header, *table.rows]
    label_width = max(_width(label) for label, *_ in rows)
    widths = [3 + max(map(_width, column)) for column in list(zip(*rows, strict=True))[1:]]
    parts: list[list[int]] = []
    for index, width in enumerate(widths):
        if not parts or label_width + sum(widths[i] for i in parts[-1]) + width > WIDTH:
            parts.append([])
        parts[-1].append(index)
    for part in parts:
        lines = [
            label
            + " " * (label_width - _width(label))
            + "".join(cells[index].rjust(widths[index]) for index in part)
            for label, *cells in rows
        ]
        yield "\n".join(map(str.rstrip, [lines[0], "-" * len(lines[0]), *lines[1:]]))


def _width(text: str) -> int:
    """Columns on a terminal, where the dot of γ̇ takes none."""
    return sum(not unicodedata.combining(character) for character in text)


def _wrapped(text: str, lead: str = "") -> str:
    """Paths stay whole, so that they can be copied."""
    return textwrap.fill(
        text,
        SCREEN[0],
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )
