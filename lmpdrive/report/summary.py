"""The results in short: as text for a terminal, and as HTML for a notebook."""

import textwrap
import unicodedata
from collections.abc import Iterator

from lmpdrive.analysis.quasistatic.measure import Avalanches
from lmpdrive.results.model import ResultSet
from lmpdrive.results.unit_labels import UnitLabels

from . import markup, text_tables

WIDTH = 100

_LEFT_TO_THE_REPORT = {
    "micro_strain",
    "micro_stress",
    "active_particles",
    "block_side",
    "diffusion_exponent",
    "frozen_blocks",
    "local_modulus",
}
NOTATION = (
    f"Brackets hold the standard error of the last digits; {text_tables.WITHHELD} is withheld."
)
_NOTHING = "Nothing has been measured."

# Text keeps the notebook's own colour, and the tints are translucent: they suit any theme.
_STYLE = """<style>
.lmpdrive .scroll {overflow-x: auto}
.lmpdrive table {border-collapse: collapse; color: inherit; margin: 0; table-layout: auto}
.lmpdrive th, .lmpdrive td {padding: .2em .8em; text-align: right; white-space: nowrap}
.lmpdrive tr > :first-child {text-align: left; font-weight: normal}
.lmpdrive thead {border-bottom: 1px solid #8888}
.lmpdrive .verdict {list-style: none; padding: 0; margin: .8em 0}
.lmpdrive .verdict li {display: flex; gap: .7em; align-items: baseline; margin: .25em 0}
.lmpdrive .status {flex: 0 0 7em; text-align: center; border-radius: .3em; background: #8883}
.lmpdrive .good {background: #0072b255}
.lmpdrive .bad {background: #d55e0055}
.lmpdrive summary {cursor: pointer; display: list-item; font-weight: bold}
</style>"""


def summary_text(results: ResultSet) -> str:
    """The main quantities by density, the verdict, and all that is amiss, within `WIDTH`."""
    table = main_quantities(results)
    parts = [*aligned(table), NOTATION] if table.rows else [_NOTHING]
    if results.verdict:
        lines = (_wrapped(f"{f.claim}. {f.evidence}", f"  {f.status:<11}") for f in results.verdict)
        parts.append("\n".join(["Verdict on the Hébraud–Lequeux model", *lines]))
    for title, items in _remarks(results).items():
        parts.append("\n".join([title, *(_wrapped(item, "  - ") for item in items)]))
    return "\n\n".join(parts)


def summary_html(results: ResultSet) -> str:
    """The same for a notebook. Failed checks and warnings unfold on a click."""
    table = markup.table(main_quantities(results), "Measurements")
    remarks = "".join(
        markup.folded(f"{title} ({len(items)})", markup.bullets(items), is_open=title == "Missing")
        for title, items in _remarks(results).items()
    )
    note = markup.paragraph(NOTATION if table else _NOTHING)
    verdict = markup.findings(results.verdict)
    # The two further classes keep MathJax away from a $ in a file's name.
    classes = "lmpdrive tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}">{_STYLE}\n{table}{note}{verdict}{remarks}</div>'


def main_quantities(results: ResultSet) -> text_tables.Table:
    keys = (key for key in text_tables.QUANTITIES if key not in _LEFT_TO_THE_REPORT)
    table = text_tables.measurements(results, keys)
    rows = text_tables.flow_stresses(results).rows + table.rows
    return text_tables.Table(table.header, rows + text_tables.quasistatic(results).rows)


def avalanches_text(measured: Avalanches) -> str:
    """The numbers of ``lmpdrive avalanches``."""
    rows = text_tables.avalanche_rows([measured], UnitLabels())
    table = text_tables.Table(["quantity", "value"], rows)
    return "\n\n".join([*aligned(table), NOTATION])


def _remarks(results: ResultSet) -> dict[str, list[str]]:
    remarks = {
        "Failed checks": text_tables.check_messages(results, "failed"),
        "Warnings": text_tables.other_warnings(results),
        "Missing": list(results.missing),
    }
    return {title: items for title, items in remarks.items() if items}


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


def _wrapped(text: str, lead: str) -> str:
    """Paths stay whole, so that they can be copied."""
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )
