"""What the text above a flow table says: the columns' names and units."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Literal

from lmpdrive.analysis.errors import warn

from .cells import Row
from .table import Block

Role = Literal["rate", "stress", "viscosity", "error", "group", "strain", "other"]

# The first pattern that matches a name decides. A "weak" name counts only where no column has a
# clear one: "sigma" is a stress, but not beside a column named "stress".
_RATE = (
    r"\b(shear|strain|e)? ?rates?\b|\b(g|gamma|γ) ?(dot|punkt|point)|\bdot gamma|gradient"
    r"|(scher|dehn|deformations) ?(rate|geschw|gefa)|snelheid"
    r"|\b(vitesse|taux|velocidad|tasa|taxa|velocita) d[ei] (cis|ciz|cort|tagl|deforma)"
)
_STRESS = r"stress|contrainte|spannung|spanning|esfuerzo|sforzo|tensao"
_ERROR = (
    r"\b(err|errors?|std|stdev|stddev|stderr|sd|se|sem|unc|dy|yerr|erreur|d ?stress|d ?sigma"
    r"|d ?tau|delta)\b|uncertain|deviation|incertitude|ecart|fehler|unsicherheit|abweichung"
    r"|±|\+/?-|δ"
)
_TIME = r"\btime\b|temps|zeit|tiempo|tempo\b|tijd"
_OTHER = (
    rf"normal|yield|seuil|fliess|modul|torque|couple|moment|{_TIME}|temperatur|frequen|heating"
    r"|cooling|flow rate|rotat|drehzahl|\b(xx|yy|zz)\b|phase (angle|shift)|\btan\b"
)
_VISCOSITY = r"visco|visko|\beta\b|η"
_PATTERNS: tuple[tuple[Role, bool, str], ...] = (
    ("other", True, _OTHER),
    ("other", True, rf"^(?=.*({_VISCOSITY}))(?=.*({_ERROR}|[ck]omplex|[ck]inemat|\brel))"),
    ("viscosity", True, _VISCOSITY),
    ("stress", True, rf"^(?=.*({_STRESS}))(?!.*({_ERROR}))"),
    ("other", True, rf"^(?=.*({_RATE}))(?!.*({_STRESS}))(?=.*({_ERROR}))"),
    ("error", True, _ERROR),
    ("rate", True, _RATE),
    ("strain", True, r"strain|deforma|dehnung|scherung"),
    ("stress", False, r"\b(sigma|tau|[sp] ?xy|tensione?)\b|σ|τ"),
    ("rate", False, r"\b(gamma|vitesse|taux|gp|cisaillement)\b|γ"),
    ("other", True, r"\b(step|index|no|nr|point|punkt)\b"),
    (
        "group",
        True,
        r"^(sample|curve|series|material|echantillon|courbe|probe|kurve)( ?(name|id))?$"
        r"|^(name|nom|label|density|densite|dichte|rho|ρ|phi|φ|volume fraction|concentration)$",
    ),
)
_RATE_UNIT = re.compile(r"1 ?/ ?(s|sec|min)|/s|(s|sec)\^?[-−⁻][1¹]", re.I)
_STRESS_UNIT = re.compile(r"[mkµμg]?pa|n/m[2²]|dyne?s?/cm\^?[2²]|bar|psi", re.I)
# MPa·s is left out: it is more often mPa·s in capitals.
_VISCOSITY_UNIT = re.compile(
    r"(?P<prefix>[mkµμu]?)(?i:pa[ .·⋅*×-]{0,3}s(ec)?)|(?i:c?ps?|(centi)?poise)"
)
_UNITS = {"rate": _RATE_UNIT, "stress": _STRESS_UNIT, "viscosity": _VISCOSITY_UNIT}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "µ": 1e-6, "μ": 1e-6, "u": 1e-6}
_OSCILLATION = re.compile(
    r"os[cz]il|amplitud|storage|\bloss\b|speicher|verlust|conservation|stockage|\bperte\b"
    r"|[ck]omple(x|j|ss)|^(?!.*(rotat|dreh)).*fre[qc]uen|\bg ?(['′″’\"]|prime)"
)
_BRACKETS = re.compile(r"[(\[（［]([^()\[\]（）［］]*)[)\]）］]")
_NAME_OF_SEVERAL_WORDS = re.compile(
    r"(?:(?:shear|strain|normal|yield|std\.?|standard|step|gamma(?= dot)|\S+ de) )*\S+"
    r"(?: (?:in )?(?:[(\[][^)\]]*[)\]]|(?:1/s|[mk]?Pa(?:.?s)?|cP)(?!\S)))?",
    re.I,
)


@dataclass(frozen=True)
class Header:
    """The names and units of a block's columns, and the other rows above it."""

    names: dict[int, str] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)
    titles: list[Row] = field(default_factory=list)
    width: int | None = None  # how many cells the row of names has, where that can be told

    def columns(self, role: Role) -> list[int]:
        """The columns that play a role, by clear names, else by weak ones, else by their units.

        A unit outranks a name: what is given in % or in Pa·s is no rate, whatever it is called.
        """
        roles = {column: classify(name) for column, name in self.names.items()}
        by_unit = [
            column
            for column, unit in self.units.items()
            if _measures(unit) == role
            and roles.get(column) not in (("other", True), ("error", True))
        ]
        for clear in (True, False):
            found = [column for column, entry in roles.items() if entry == (role, clear)]
            if found := [column for column in found if self.may_be(column, role)]:
                return found
        # Revolutions are counted by the minute.
        return [column for column in by_unit if "min" not in self.units[column]] or by_unit

    def may_be(self, column: int, role: Role) -> bool:
        """Whether a column's unit allows it a role."""
        unit = self.units.get(column, "")
        return role not in _UNITS or (unit != "%" and _measures(unit) in (role, None))

    def oscillatory(self) -> list[int]:
        """The columns that only a test in oscillation fills."""
        return [
            column
            for column, name in self.names.items()
            if _OSCILLATION.search(f"{plain(name)} {name.casefold()}")
        ]

    def clocks(self) -> list[int]:
        """The columns of time."""
        return [
            column
            for column, name in self.names.items()
            if re.search(_TIME, plain(name)) or self.units.get(column) in ("s", "min")
        ]

    def label(self, column: int) -> str:
        """A column as messages name it."""
        return (
            f"{column + 1} ({self.names[column][:40]})" if column in self.names else f"{column + 1}"
        )


def pascal_seconds(unit: str) -> float | None:
    """A unit of viscosity in Pa·s, or None if it is not known as one."""
    if not (known := _VISCOSITY_UNIT.fullmatch(unit)):
        return None
    if known["prefix"] is None:
        return 1e-3 if unit[0] in "cC" else 0.1
    return _PREFIXES[known["prefix"]]


def _measures(unit: str) -> str | None:
    return next((role for role, pattern in _UNITS.items() if pattern.fullmatch(unit)), None)


def plain(name: str) -> str:
    """A name in lower-case words, without accents or what stands in brackets."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BRACKETS.sub(" ", name))
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W\d_]+|\d+|±|\+/?-|%", "".join(letters).casefold()))


def classify(name: str) -> tuple[Role, bool] | None:
    """The role that a column's name suggests, and whether it does so clearly."""
    text = plain(name[:200])
    # Brackets mostly hold a unit, but "stress (sd)" is an error.
    text += "".join(f" {x}" for x in _BRACKETS.findall(name.lower()) if re.search(_ERROR, x))
    for role, clear, pattern in _PATTERNS:
        if re.search(pattern, text):
            return role, clear
    return None


def read_header(block: Block) -> Header:
    """Tell the rows above a block apart: the names are the last row that says the most."""
    cells = {row.line: _by_column(row, block) for row in block.headings}
    candidates = [row for row in reversed(block.headings) if _can_name(row, cells[row.line], block)]
    if not candidates:
        return Header(titles=block.headings)
    top = max(candidates, key=lambda row: _recognised(cells[row.line]))
    names = cells[top.line]
    units = {column: unit for column, name in names.items() if (unit := _unit(name))}
    titles = [row for row in block.headings if row.line < top.line]
    under_names: list[Row] = []
    for row in block.headings[len(titles) + 1 :]:
        below = {column: _unit(cell) for column, cell in cells[row.line].items()}
        if any(below.values()):
            units |= {column: unit or cells[row.line][column] for column, unit in below.items()}
            # Between names and units, only a row that labels several columns can be a title.
            under_names = [above for above in under_names if len(above.filled) > 1]
        elif row.filled[0] <= block.columns[0] or len(row.filled) > 1:
            under_names.append(row)
    return Header(names, units, titles + under_names, None if top.comment else len(top.cells))


def warn_of_lost_points(block: Block, header: Header) -> None:
    """Name the last headings of a block if they may be damaged points, such as ``<1e-5,0.5``.

    A word and a number, ``Gap,1.5``, is a setting, unless it stands between names and numbers.
    """
    below = block.rows[0]
    under_names = bool(header.names) and block.sheet.separator != " "
    for row in reversed(block.headings):
        if not (row.numbers and row.words and row.filled == below.filled):
            return
        first = row.cells[row.filled[0]]
        if row.line + 1 == below.line and (under_names or re.search(r"\d", first)):
            warn(
                f"{block.sheet.place(row)}: took the row that starts with {first[:40]!r} for a "
                "title. If it is a point, write its values as plain numbers."
            )
        below = row


def _recognised(names: dict[int, str]) -> int:
    return len({role[0] for name in names.values() if (role := classify(name))} - {"group"})


def _can_name(row: Row, names: dict[int, str], block: Block) -> bool:
    """Whether a row names the columns, and is not a setting or a title of as many words."""
    if len(names) < 2 or row.numbers:
        return False
    units = sum(bool(_unit(name)) for name in names.values())
    split_at_spaces = block.sheet.separator == " " or len(row.filled) == 1
    if max(_recognised(names), units) >= (2 if split_at_spaces else 1):
        return True
    # Names that mean nothing here, such as "x,y", can still be chosen with a flag.
    covers = len(row.filled) > 1 and set(block.numeric_columns) <= names.keys()
    return covers and not _recognised(names) and row is block.headings[-1]


def _by_column(row: Row, block: Block) -> dict[int, str]:
    """The cells of a heading by the column under them, also where spaces alone part the names."""
    cells = [row.cells[column] for column in row.filled]
    if block.sheet.separator != " " and len(cells) > 1:
        askew = block.sheet.separator == "\t" and len(cells) == len(block.columns)
        return dict(zip(block.columns if askew else row.filled, cells, strict=True))
    text = re.sub(r"^(columns?|fields?)\s*:\s*", "", " ".join(cells), flags=re.I)
    if re.search(r"\b(vs|versus|against|and|et|und)\b", text, re.I):
        return {}
    joined = _NAME_OF_SEVERAL_WORDS.findall(text[:2000])
    for names in (re.split(r"\s*[,;|]\s*", text), cells, joined, text.split()):
        if len(names) == len(block.columns):
            return dict(zip(block.columns, names, strict=True))
    return {}


def _unit(cell: str) -> str:
    """The unit in ``Stress (Pa)``, ``Stress / Pa``, ``stress_Pa`` or ``Pa``."""
    if brackets := [text.strip() for text in _BRACKETS.findall(cell)]:
        return next(filter(_measures, brackets), brackets[0])
    starts = [0, *(gap.end() for gap in re.finditer(r"[ _/,]", cell[:200]))]
    # A lone P is more often a pressure's name than the poise.
    ends = [cell[start:] for start in starts if cell[start:].lower() not in ("p", "ps")]
    return next((end for end in ends if end == "%" or _measures(end)), "")
