"""The few numbers that a summary or a report opens with, and how they compare with the paper."""

from collections import defaultdict

from lmpdrive.results.model import ResultSet

from . import paper, text_tables
from .text_tables import QUANTITIES, Table

#: What the paper is about. Other quantities come in as far as these are missing.
_MAIN = (
    "yield_stress",
    "exponent",
    "event_size",
    "local_yield_stress",
    "relative_drop",
    "alpha_micro",
    "alpha_flow",
)
_LINES = 15  # for the numbers and the findings together


def main_numbers(results: ResultSet) -> Table:
    """By density, and for the paper's glass beside its values."""
    header, rows = text_tables.in_short(results)
    main = {row[0]: key for key in _MAIN for row in text_tables.measurements(results, [key]).rows}
    leading = [*main, *(row[0] for row in text_tables.quasistatic(results).rows[:1])]
    last = [row[0] for row in text_tables.flow_stresses(results).rows]
    ranked = sorted((row[0] for row in rows), key=lambda row: (row not in leading, row in last))
    shown = ranked[: max(_LINES - len(results.verdict), len(leading))]
    rows = [row for row in rows if row[0] in shown]
    if not beside_paper(results):
        return Table(header, rows)
    return Table([*header, "paper"], [[*row, paper.quoted(main.get(row[0], ""))] for row in rows])


def beside_paper(results: ResultSet) -> str:
    """A sentence on which of the main numbers meet the paper's; nothing for another glass."""
    groups, count = defaultdict(list), len(results.densities)
    for key in _MAIN if paper.is_its_glass(results) else ():
        found = paper.departures(results, key)
        ways = [
            way + f" at {', '.join(f'{density:g}' for density in where)}" * (len(where) < count)
            for way, where in found.items()
            if way != "equal"
        ]
        if found:
            groups[" and ".join(ways)].append(QUANTITIES[key][0])
    clauses = [_clause(groups[way], way) for way in sorted(groups, key=len)]
    return f"Against the paper: {'; '.join(clauses)}." * bool(clauses)


def remarks(results: ResultSet) -> list[str]:
    """What belongs under the table."""
    ends = [end for d in results.densities for end in d.alpha_micro_range or ()]
    spread = ends and f"Other definitions move α_micro from {min(ends):.2g} to {max(ends):.2g}."
    return [remark for remark in (beside_paper(results), spread) if remark]


def _clause(symbols: list[str], way: str) -> str:
    *first, last = symbols
    names = f"{', '.join(first)} and {last}" if first else last
    if not way:
        return f"{names} {'agree' if first else 'agrees'}"
    return f"{names} {'are' if first else 'is'} {way}"
