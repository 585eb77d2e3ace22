"""What the text above a flow table says: the columns' names and units, and the curves' titles."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Literal

from .cells import Row
from .table import Block

Role = Literal["rate", "stress", "error", "group", "other"]

# The first pattern that matches a name decides. A "weak" name counts only where no column has a
# clear one: "sigma" is a stress, but not beside a column named "stress".
_RATE = (
    r"\b(shear|strain|e)? ?rates?\b|\b(g|gamma|γ) ?(dot|punkt|point)|\bdot gamma|cisaillement"
    r"|gradient|scher ?(rate|geschw|gefa)|vitesse de deformation"
)
_STRESS = r"stress|contrainte|spannung"
_ERROR = (
    r"\b(err|errors?|std|stdev|stddev|stderr|sd|se|sem|unc|dy|yerr|erreur|d ?stress|d ?sigma"
    r"|d ?tau|delta)\b|uncertain|deviation|incertitude|ecart|fehler|unsicherheit|abweichung"
    r"|±|\+/?-|δ"
)
_OTHER = (
    r"normal|yield|seuil|fliess|visco|visko|\beta\b|η|modul|torque|couple|moment|\btime\b|temps"
    r"|zeit|temperatur|frequen|heating|cooling|flow rate|\b(xx|yy|zz)\b"
    r"|phase (angle|shift)|\btan\b"
)
_PATTERNS: tuple[tuple[Role, bool, str], ...] = (
    ("other", True, _OTHER),
    ("stress", True, rf"^(?=.*({_STRESS}))(?!.*({_ERROR}))"),
    ("other", True, rf"^(?=.*({_RATE}))(?!.*({_STRESS}))(?=.*({_ERROR}))"),
    ("error", True, _ERROR),
    ("rate", True, _RATE),
    ("stress", False, r"\b(sigma|tau|[sp] ?xy)\b|σ|τ"),
    ("rate", False, r"\b(gamma|vitesse|taux|gp)\b|γ"),
    ("other", True, r"strain|deformation|\b(step|index|no|nr|point|punkt)\b"),
    (
        "group",
        True,
        r"^(sample|curve|series|material|echantillon|courbe|probe|kurve)( ?(name|id))?$"
        r"|^(name|nom|label|density|densite|dichte|rho|ρ|phi|φ|volume fraction|concentration)$",
    ),
)
_RATE_UNIT = re.compile(r"1 ?/ ?(s|sec|min)|/s|(s|sec)\^?[-−⁻][1¹]", re.I)
_STRESS_UNIT = re.compile(r"[mkµμg]?pa|n/m[2²]|dyne?s?/cm\^?[2²]|bar|psi", re.I)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_NAME_OF_SEVERAL_WORDS = re.compile(
    r"(?:(?:shear|strain|normal|yield|std\.?|standard|step|gamma(?= dot)|\S+ de) )*\S+"
    r"(?: (?:in )?(?:[(\[][^)\]]*[)\]]|(?:1/s|[mk]?Pa(?:.?s)?)(?!\S)))?",
    re.I,
)
_NAME_KEY = re.compile(r"(test|sample|name|title|curve|[ée]chantillon|probe)( name)?\s*[:=]", re.I)


@dataclass(frozen=True)
class Header:
    """The names and units of a block's columns, and the other rows above it."""

    names: dict[int, str] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)
    titles: list[Row] = field(default_factory=list)
    width: int | None = None  # how many cells the row of names has, where that can be told

    def columns(self, role: Role) -> list[int]:
        """The columns that play a role, by clear names, else by weak ones, else by their units."""
        roles = {column: classify(name) for column, name in self.names.items()}
        for clear in (True, False):
            if found := [column for column, entry in roles.items() if entry == (role, clear)]:
                return found
        pattern = {"rate": _RATE_UNIT, "stress": _STRESS_UNIT}.get(role)
        return [
            column
            for column, unit in self.units.items()
            if pattern and pattern.fullmatch(unit) and roles.get(column) is None
        ]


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
    for row in block.headings[len(titles) + 1 :]:
        below = {column: _unit(cell) for column, cell in cells[row.line].items()}
        if any(below.values()):
            units |= {column: unit or cells[row.line][column] for column, unit in below.items()}
        else:
            titles.append(row)
    return Header(names, units, titles, None if top.comment else len(top.cells))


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
    if bracket := _BRACKETS.search(cell):
        return bracket[1].strip()
    last = re.split(r"[ _]", cell)[-1]
    return last if last == "%" or _RATE_UNIT.fullmatch(last) or _STRESS_UNIT.fullmatch(last) else ""


def title(rows: list[Row], separator: str | None) -> str:
    """The name that the rows above a block give it: a "Sample: …" line, or else the last title."""
    texts = [
        " ".join(
            row.cells[column]
            for column in row.filled
            # Numbers in cells of their own around a title are counters and flags.
            if separator == " " or len(row.filled) < 3 or column not in row.numbers
        )
        for row in rows
    ]
    for text in texts:
        if key := _NAME_KEY.match(text):
            return text[key.end() :].strip()
    texts = [text for text in texts if re.search(r"\w", text) and not text.endswith(":")]
    return next((text for text in reversed(texts) if ":" not in text), texts[0] if texts else "")
