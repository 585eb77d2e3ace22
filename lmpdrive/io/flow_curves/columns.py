"""Which columns of a block hold the rate, the stress and its error, and their values."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from lmpdrive.analysis.errors import InputError, warn

from .cells import Row
from .curve import FlowCurve
from .header import Header, Role, classify, pascal_seconds, plain
from .table import Block

CURE = "Choose them with --rate-column and --stress-column (a name, or a number from 1)."

Triple = tuple[int, int, int | None]  # the columns of one curve's rate, stress and error


@dataclass(frozen=True)
class Columns:
    """The columns that the user chose, each by its name or its number from 1."""

    rate: str | int | None = None
    stress: str | int | None = None
    error: str | int | None = None
    group: str | int | None = None


def is_flow_table(header: Header, chosen: Columns) -> bool:
    """Whether names or flags give two of rate, stress and viscosity."""
    roles: dict[Role, str | int | None] = {"rate": chosen.rate, "stress": chosen.stress}
    found = [
        bool(header.columns(role) if choice is None else _named(header, str(choice)))
        for role, choice in roles.items()
    ]
    return all(found) or (any(found) and bool(header.columns("viscosity")))


def _named(header: Header, name: str) -> list[int]:
    for form in (str.casefold, plain):
        if found := [column for column, own in header.names.items() if form(own) == form(name)]:
            return found
    return []


def assign(block: Block, header: Header, chosen: Columns) -> list[Triple]:
    """The rate, stress and error column of each curve in a block."""
    rates = find(block, header, "rate", chosen.rate)
    stresses = find(block, header, "stress", chosen.stress)
    errors = find(block, header, "error", chosen.error)
    if chosen.rate is not None and chosen.stress is None:
        stresses = [column for column in stresses if column not in rates]
    elif chosen.stress is not None and chosen.rate is None:
        rates = [column for column in rates if column not in stresses]
    if chosen.error is None:
        errors = [column for column in errors if column not in rates + stresses]
    if bool(rates) != bool(stresses):
        viscosities = find(block, header, "viscosity", None)
        rates, stresses = rates or viscosities, stresses or viscosities
    if not (rates and stresses):
        rates, stresses, errors = _by_position(block, header, rates, stresses, errors)
        if chosen.rate is None and chosen.stress is None:
            _check_order(block, rates[0], stresses[0])
    if len(rates) == 1:
        rates = rates * len(stresses)
    if (
        len(rates) != len(stresses)
        or set(rates) & set(stresses)
        or set(errors) & {*rates, *stresses}
    ):
        raise _unclear(block, header)

    triples: list[Triple] = []
    bounds = [-1, *stresses[1:], max(block.columns) + 1]
    for rate, stress, (left, right) in zip(rates, stresses, pairwise(bounds), strict=True):
        own = [column for column in errors if left < column < right]
        if len(own) > 1:
            raise InputError(
                f"{block.place}: columns {own[0] + 1} and {own[1] + 1} could both be the error "
                "of the stress. Choose one with --error-column."
            )
        triples.append((rate, stress, own[0] if own else None))
    return triples


def find(block: Block, header: Header, role: Role, choice: str | int | None) -> list[int]:
    present = block.columns if role == "group" else block.numeric_columns
    if choice is None:
        return [column for column in header.columns(role) if column in present]
    by_number = [column for column in present if str(column + 1) == str(choice)]
    if found := by_number or [
        column for column in _named(header, str(choice)) if column in present
    ]:
        return found
    raise InputError(
        f"{block.place}: --{role}-column {choice} matches no column with values. "
        f"Choose among {_listing(block, header)}."
    )


def _by_position(
    block: Block, header: Header, rates: list[int], stresses: list[int], errors: list[int]
) -> tuple[list[int], list[int], list[int]]:
    """Fill in what names and flags left open, where the layout leaves little doubt."""
    taken = rates + stresses + errors
    free = [column for column in block.numeric_columns if column not in taken]
    roles = [classify(header.names.get(column, "")) for column in free]
    if any(role and role[0] != "group" for role in roles):
        raise _unclear(block, header)
    if rates or stresses:
        if len(free) != 1 or not header.may_be(free[0], "stress" if rates else "rate"):
            raise _unclear(block, header)
        return rates or free, stresses or free, errors
    if len(free) >= 4 and any(_marks_pairs(row, free) for row in block.headings):
        rates, stresses = free[::2], free[1::2]
    elif len(free) == 2:
        rates, stresses = free[:1], free[1:]
    elif len(free) == 3 and not errors and _could_be_errors(*map(block.values, free)):
        warn(f"{block.place}: took the three unnamed columns for rate, stress and its error.")
        rates, stresses, errors = free[:1], free[1:2], free[2:]
    else:
        raise _unclear(block, header)
    return rates, stresses, errors


def _check_order(block: Block, rate: int, stress: int) -> None:
    """A stress spans fewer decades than its rate, unless the material thickens strongly."""
    if _decades(block.values(stress)) > 1.5 * _decades(block.values(rate)) > 0:
        raise InputError(
            f"{block.place}: the columns are not clearly named, and column {stress + 1} spans "
            f"far more decades than column {rate + 1}, so it may be the rate. {CURE}"
        )


def _marks_pairs(row: Row, columns: list[int]) -> bool:
    """Whether a heading is like ``a,,b,``, ``a,a,b,b`` or ``x1,y1,x2,y2``."""
    names = [row.cell(column) for column in columns]
    if not all(names):
        return row.filled == columns[::2]
    stems = [re.sub(r"[\d\W_]", "", name) for name in names]
    alternate = stems[0] != stems[1] and stems == stems[:2] * (len(stems) // 2)
    return alternate or names[::2] == names[1::2]


def _could_be_errors(
    rate: NDArray[np.float64], stress: NDArray[np.float64], third: NDArray[np.float64]
) -> bool:
    """Whether a third column is small beside the stress, and is not the viscosity."""
    with np.errstate(all="ignore"):
        counts_rows = np.array_equal(rate, rate[0] + np.arange(len(rate)))
        is_viscosity = _decades(third * rate / stress) < 0.02
    return not (counts_rows or is_viscosity or (third > np.abs(stress) / 2).any())


def _decades(values: NDArray[np.float64]) -> float:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.ptp(np.log10(sizes))) if len(sizes) else 0.0


def _unclear(block: Block, header: Header) -> InputError:
    return InputError(
        f"{block.place}: cannot tell the shear rate and the stress among columns "
        f"{_listing(block, header)}. {CURE}"
    )


def _listing(block: Block, header: Header) -> str:
    return ", ".join(map(header.label, block.columns[:30]))


def whole_curve(block: Block, header: Header, columns: Triple) -> FlowCurve:
    """A point for each row, be it missing. A viscosity in place of rate or stress is converted."""
    rate, stress, error = columns
    curve = FlowCurve(
        "",
        block.values(rate),
        block.values(stress),
        None if error is None else _errors(block, header, stress, error),
        header.units.get(rate, ""),
        header.units.get(stress, ""),
    )
    viscosities = header.columns("viscosity")
    with np.errstate(all="ignore"):
        if stress in viscosities:
            scale = _in_pascal_seconds(block, header, stress)
            factor = curve.rate * scale / (60 if "min" in curve.rate_unit else 1)
            return replace(
                curve,
                stress=curve.stress * factor,
                error=None if curve.error is None else curve.error * np.abs(factor),
                stress_unit="Pa" if curve.stress_unit else "",
            )
        if rate in viscosities:
            # The unit of the stress, times a second, is a unit of viscosity.
            pascals = pascal_seconds(f"{curve.stress_unit or 'Pa'} s")
            if pascals is None:
                raise InputError(f"{block.place}: give the stress in Pa, or add the shear rate.")
            viscosity = curve.rate * _in_pascal_seconds(block, header, rate)
            unit = "1/s" if curve.rate_unit else ""
            return replace(curve, rate=curve.stress * pascals / viscosity, rate_unit=unit)
    return curve


def _in_pascal_seconds(block: Block, header: Header, column: int) -> float:
    unit = header.units.get(column, "")
    if not unit and any(header.units.values()):
        warn(
            f"{block.place}: found no unit for column {header.label(column)}, so took it for "
            "Pa·s. Write any other in brackets after the name."
        )
    if scale := (1.0 if unit in ("", "-", "1") else pascal_seconds(unit)):
        return scale
    raise InputError(
        f"{block.place}: column {header.label(column)} is a viscosity in {unit}, which is not "
        "known. Give it in Pa·s, mPa·s, cP or P, or add a column of stress."
    )


def describe(header: Header, triples: list[Triple]) -> str:
    """Which columns were taken for what."""
    viscosities = header.columns("viscosity")
    formulas = {"rate": "stress / viscosity", "stress": "rate × viscosity"}
    parts = []
    for index, role in enumerate(("rate", "stress", "error")):
        columns = list(dict.fromkeys(c for triple in triples if (c := triple[index]) is not None))
        if columns:
            what = (
                f"{role} = {formulas[role]}"
                if role in formulas and columns[0] in viscosities
                else role
            )
            listed = ", ".join(map(header.label, columns[:3])) + (" …" if columns[3:] else "")
            parts.append(f"{what} in column{'s' * (len(columns) > 1)} {listed}")
    return ", ".join(parts)


def _errors(block: Block, header: Header, stress: int, error: int) -> NDArray[np.float64]:
    """The error column in the unit of the stress."""
    name, unit = header.names.get(error, ""), header.units.get(error, "")
    values, stress_unit = block.values(error), header.units.get(stress, "")
    if "%" in name + unit:
        return values / 100 * np.abs(block.values(stress))
    if re.search(r"\brel", plain(name)):
        return values * np.abs(block.values(stress))
    if unit.endswith("Pa") and stress_unit.endswith("Pa") and unit != stress_unit:
        raise InputError(
            f"{block.place}: the stress is in {stress_unit} but its error in {unit}. "
            "Give both in one unit."
        )
    return values
