"""The tables and lists of results as plain text, which the page and the summaries lay out."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from itertools import compress
from math import hypot
from statistics import fmean
from typing import Any, NamedTuple

from lmpdrive.analysis.estimate import Estimate
from lmpdrive.analysis.quasistatic.measure import Avalanches
from lmpdrive.results.differences import flattened
from lmpdrive.results.model import DensityResults, Quantities, ResultSet
from lmpdrive.results.start_up import StartUp
from lmpdrive.results.unit_labels import UnitLabels, unit_labels

from . import paper, quality

WITHHELD = "–"
CHOSEN = "as defined in the settings"

#: The symbol of each quantity, and what it is.
QUANTITIES = {
    "yield_stress": ("σ_Y (n = 1/2)", "yield stress"),
    "prefactor": ("A (n = 1/2)", "prefactor"),
    "exponent": ("n", "free exponent"),
    "micro_rate": ("γ̇", "events measured at"),
    "micro_strain": ("", "strain at that rate"),
    "micro_stress": ("", "stress at that rate"),
    "active_particles": ("", "active particles"),
    "shear_modulus": ("G₀", "shear modulus"),
    "event_size": ("l_pl", "event size"),
    "event_duration": ("τ_p", "event duration"),
    "block_side": ("W", "block side"),
    "stress_diffusion": ("D_σ", "stress diffusion"),
    "diffusion_exponent": ("", "diffusion exponent"),
    "activity_rate": ("Γ", "activity rate"),
    "onset_rate": ("", "onset rate"),
    "onset_stress": ("", "stress at an onset"),
    "onset_drop": ("", "drop in the flow"),
    "stress_retained": ("", "stress retained"),
    "onset_contrast": ("", "onset contrast"),
    "kick_kurtosis": ("", "kick kurtosis"),
    "frozen_blocks": ("", "frozen blocks"),
    "unyielded_blocks": ("", "blocks that never yield"),
    "local_yield_stress": ("σ_c", "local yield stress"),
    "threshold_spread": ("", "spread of σ_c"),
    "local_modulus": ("", "local modulus"),
    "stress_drop": ("Δσ", "stress drop"),
    "relative_drop": ("Δσ/σ_c", "relative drop"),
    "stress_balance": ("G₀γ̇/(ΓΔσ)", "stress balance"),
    "alpha_hl": ("α_HL", "coupling"),
    "alpha_micro": ("α_micro", "coupling"),
    "alpha_flow": ("α_flow", "coupling"),
}
_DETAILS = {
    "micro_strain",
    "micro_stress",
    "active_particles",
    "block_side",
    "diffusion_exponent",
    "onset_rate",
    "onset_contrast",
    "kick_kurtosis",
    "frozen_blocks",
    "local_modulus",
}
_QUASISTATIC = {
    "flow_stress": "flow stress",
    "peak_stress": "peak stress",
    "shear_modulus": "modulus",
    "events": "events",
    "mean_drop": "mean drop",
    "event_spacing": "event spacing",
    "avalanche_exponent": "size exponent τ",
}
_SENSITIVE = (
    "alpha_micro",
    "stress_balance",
    "activity_rate",
    "stress_diffusion",
    "event_duration",
    "event_size",
    "active_particles",
    "shear_modulus",
    "local_yield_stress",
    "stress_drop",
    "relative_drop",
    "alpha_hl",
    "alpha_flow",
)
_OF_YIELDING = (
    "onset_rate",
    "onset_stress",
    "onset_drop",
    "stress_retained",
    "onset_contrast",
    "kick_kurtosis",
)


class Table(NamedTuple):
    """The first cell of a row is its label."""

    header: list[str]
    rows: list[list[str]]


def quantity_name(key: str) -> str:
    return " ".join(QUANTITIES[key][::-1]).strip()


def measurements(
    results: ResultSet, keys: Iterable[str] = QUANTITIES, always: Container[str] = ()
) -> Table:
    """Quantities by density, without those that no density has, unless they are in ``always``."""
    units = unit_labels([results])
    rows = [
        [units.label(quantity_name(key), key), *(_cell(getattr(d, key)) for d in results.densities)]
        for key in keys
        if key in always or any(getattr(d, key) for d in results.densities)
    ]
    return Table(_header(results), rows)


def in_short(results: ResultSet, always: Container[str] = ()) -> Table:
    """The flow stresses, the measurements without their details, and quasistatic shear."""
    header, rows = measurements(results, (key for key in QUANTITIES if key not in _DETAILS), always)
    return Table(header, flow_stresses(results).rows + rows + quasistatic(results).rows)


def flow_stresses(results: ResultSet) -> Table:
    rows = _stresses(results).items()
    return Table(_header(results), [[label, *map(_cell, stresses)] for label, stresses in rows])


def quasistatic(results: ResultSet) -> Table:
    columns = [d.quasistatic for d in results.densities]
    return Table(_header(results), avalanche_rows(columns, unit_labels([results])))


def avalanche_rows(columns: Sequence[Avalanches | None], units: UnitLabels) -> list[list[str]]:
    rows = _avalanche_values(columns, units).items()
    return [[label, *map(_cell, values)] for label, values in rows if any(columns)]


def _avalanche_values(
    columns: Sequence[Avalanches | None], units: UnitLabels
) -> dict[str, list[Any]]:
    return {
        units.label(f"quasistatic {name}", key): [each and getattr(each, key) for each in columns]
        for key, name in _QUASISTATIC.items()
    }


def by_row(results: ResultSet) -> dict[str, list[Any]]:
    """The values behind each row of `measurements`, `flow_stresses` and `quasistatic`."""
    densities, units = results.densities, unit_labels([results])
    quantities = {
        units.label(quantity_name(key), key): [getattr(d, key) for d in densities]
        for key in QUANTITIES
    }
    avalanches = _avalanche_values([d.quasistatic for d in densities], units)
    return quantities | _stresses(results) | avalanches


def _stresses(results: ResultSet) -> dict[str, list[Any]]:
    curves = [{p.rate: p.stress for p in d.flow_curve} for d in results.densities]
    rates = sorted({rate for curve in curves for rate in curve}, reverse=True)
    units = unit_labels([results])
    start, per_time = units.label("stress", "stress"), units.unit("rate").removeprefix("1")
    return {f"{start} at γ̇ = {r:g}{per_time}": [curve.get(r) for curve in curves] for r in rates}


def start_ups(densities: Iterable[tuple[str, Sequence[StartUp]]]) -> Table:
    """A row for each sample, from the name of each density and its replicas."""
    keys = ("rate", "peak_stress", "peak_strain", "steady_stress", "overshoot", "stands_out")
    rows = [
        [
            name + f", replica {s.replica}" * (len(samples) > 1),
            *(_cell(getattr(s, k)) for k in keys),
        ]
        for name, samples in densities
        for s in samples
    ]
    return Table(["density", *(key.replace("_", " ") for key in keys)], rows)


def couplings(results: ResultSet) -> Table:
    """The couplings by density and their means, for the paper's glass beside its values."""
    header = ["density", "α_micro", "paper", "other definitions", "α_flow", "paper", "α_HL"]
    densities = results.densities
    if not any(d.alpha_micro or d.alpha_flow or d.alpha_hl for d in densities):
        return Table(header, [])
    rows = [
        [
            f"{d.density:g}",
            _cell(d.alpha_micro),
            _cell(paper.COUPLINGS["alpha_micro"].get(d.density)),
            "{:.2g} to {:.2g}".format(*d.alpha_micro_range) if d.alpha_micro_range else WITHHELD,
            _cell(d.alpha_flow),
            _cell(paper.COUPLINGS["alpha_flow"].get(d.density)),
            _cell(d.alpha_hl),
        ]
        for d in densities
    ]
    micro, flow, hl = (
        _cell(_mean([getattr(d, key) for d in densities]))
        for key in ("alpha_micro", "alpha_flow", "alpha_hl")
    )
    theirs = {key: str(value) for key, value in paper.MEAN_COUPLINGS.items()}
    rows.append(["mean", micro, theirs["alpha_micro"], "", flow, theirs["alpha_flow"], hl])
    if paper.is_its_glass(results):
        return Table(header, rows)
    ours = [name != "paper" for name in header]
    shown = rows if densities[1:] else rows[:1]
    return Table(list(compress(header, ours)), [list(compress(row, ours)) for row in shown])


def by_definition(density: DensityResults) -> dict[str, Quantities]:
    """The quantities under the chosen definitions and under each alternative, by label."""
    return {CHOSEN: density, **{other.label: other for other in density.sensitivity}}


def sensitivity(density: DensityResults) -> Table:
    """A cell is empty where an alternative leaves the value as it is."""
    rows = by_definition(density) if density.sensitivity else {}
    keys = [key for key in _SENSITIVE if any(getattr(row, key) for row in rows.values())]

    def cell(row: Quantities, key: str) -> str:
        text = _cell(getattr(row, key))
        return "" if row is not density and text == _cell(getattr(density, key)) else text

    return Table(
        ["definition", *(QUANTITIES[key][0] or QUANTITIES[key][1] for key in keys)],
        [[label, *(cell(row, key) for key in keys)] for label, row in rows.items() if keys],
    )


def yielding(results: ResultSet) -> Table:
    """How blocks yield in the flow, as defined and at ten times the threshold."""
    tenfold = [
        next((v for v in d.sensitivity if v.key == "tenfold_threshold"), Quantities())
        for d in results.densities
    ]
    units, rows = unit_labels([results]), []
    for suffix, columns in (("", results.densities), (", threshold × 10", tenfold)):
        for key in _OF_YIELDING:
            if any(values := [getattr(column, key) for column in columns]):
                rows.append([units.label(quantity_name(key), key) + suffix, *map(_cell, values)])
    return Table(_header(results), rows)


def checks(results: ResultSet) -> Table:
    """Those of the run's quality."""
    statuses = {(check.name, at): check.status for at, check in quality.run_checks(results)}
    rows = [
        [_check_name(name), *(statuses.get((name, d.density), WITHHELD) for d in results.densities)]
        for name in dict.fromkeys(name for name, _ in statuses)
    ]
    return Table(_header(results), rows)


def _check_name(name: str) -> str:
    return name.replace("_", " ")


def check_messages(results: ResultSet, status: str) -> list[str]:
    """What each check of the run's quality with this outcome found."""
    return _grouped(
        (f"{density:g}", f"[{_check_name(check.name)}] {check.message}")
        for density, check in quality.run_checks(results)
        if check.status == status
    )


def named_checks(results: ResultSet, names: Iterable[str]) -> list[str]:
    """What these checks found, whatever their outcome."""
    return _grouped(
        (f"{d.density:g}", check.message)
        for name in names
        for d in results.densities
        for check in d.checks
        if check.name == name
    )


def other_warnings(results: ResultSet) -> list[str]:
    """The warnings that are not the message of a failed check."""
    failed = {
        (f"{d.density:g}", check.message)
        for d in results.densities
        for check in d.checks
        if check.status == "failed"
    }
    matches = (re.fullmatch(r"(?:Density ([^ ]+): )?(.*)", w, re.DOTALL) for w in results.warnings)
    warnings = ((match[1] or "", match[2]) for match in matches if match)
    return _grouped(warning for warning in warnings if warning not in failed)


def settings(results: ResultSet) -> Table:
    rows = [[key, setting_text(value)] for key, value in flattened(results.settings).items()]
    return Table(["setting", "value"], rows)


def setting_text(value: object) -> str:
    return WITHHELD if value is None else str(value)


def _grouped(messages: Iterable[tuple[str, str]]) -> list[str]:
    """Each message once, led by the densities that it is about."""
    densities: dict[str, list[str]] = defaultdict(list)
    for density, message in messages:
        densities[message] += [density] if density else []
    return [
        f"{'Densities' if where[1:] else 'Density'} {', '.join(where)}: {text}" if where else text
        for text, where in densities.items()
    ]


def _header(results: ResultSet) -> list[str]:
    label = unit_labels([results]).label("density", "density")
    return [label, *(f"{d.density:g}" for d in results.densities)]


def _mean(estimates: list[Estimate | None]) -> Estimate | None:
    """That of independent estimates, if none is withheld."""
    known = [estimate for estimate in estimates if estimate]
    if len(known) < len(estimates):
        return None
    return Estimate(fmean(e.value for e in known), hypot(*(e.error for e in known)) / len(known))


def _cell(value: Estimate | float | None) -> str:
    if value is None:
        return WITHHELD
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
