"""The few numbers that a summary or a report opens with, and how they compare with the paper."""

import re
from collections import defaultdict

from lmpdrive.results.model import ResultSet

from . import paper, text_tables
from .findings import span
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
_LINES = 15  # for the numbers, the findings and the first warnings together
_FEWEST_ROWS = 7


def main_numbers(results: ResultSet) -> Table:
    """By density, and for the paper's glass beside its values."""
    refused = " ".join(re.findall(r"\bNo (\w+(?:, \w+)*):", " ".join(results.warnings)))
    withheld = set(_MAIN) & set(refused.replace(",", "").split())
    if any(d.flow_curve for d in results.densities):
        withheld |= {"yield_stress", "exponent"}  # whose fits give their reasons in other words
    header, rows = text_tables.in_short(results, withheld)
    main = {
        row[0]: key
        for key in _MAIN
        for row in text_tables.measurements(results, [key], withheld).rows
    }
    leading = [*main, *(row[0] for row in text_tables.quasistatic(results).rows[:1])]
    last = [row[0] for row in text_tables.flow_stresses(results).rows]
    ranked = sorted((row[0] for row in rows), key=lambda row: (row not in leading, row in last))
    room = _LINES - len(results.verdict) - min(2 * len(text_tables.other_warnings(results)), 6)
    shown = ranked[: max(room, len(leading), _FEWEST_ROWS)]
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
    spread = ends and f"Other definitions move α_micro from {span(ends)}."
    balances = [
        d.stress_balance.value
        for d in results.densities
        for check in d.checks
        if d.stress_balance and (check.name, check.status) == ("stress_balance", "failed")
    ]
    mixed = (
        balances and f"It mixes two kinds of event: the stress balance is {span(balances)}, not 1."
    )
    return [remark for remark in (beside_paper(results), spread, mixed) if remark]


def _clause(symbols: list[str], way: str) -> str:
    *first, last = symbols
    names = f"{', '.join(first)} and {last}" if first else last
    if not way:
        return f"{names} {'agree' if first else 'agrees'}"
    return f"{names} {'are' if first else 'is'} {way}"
