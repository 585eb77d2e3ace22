"""The field's symbols are written as plain text, σ_c or γ̇, and typeset here."""

import re
from html import escape

_SUBSCRIPT = re.compile(r"(?<![A-Za-z_])([σταDlC])_(micro|flow|HL|pl|[Ycpσ])(?![A-Za-z_])")


def as_html(text: str) -> str:
    """Any text, escaped."""
    html = _SUBSCRIPT.sub(r"\1<sub>\2</sub>", escape(text))
    return html.replace("^m", "<sup>m</sup>").replace("D²min", "D²<sub>min</sub>")


def as_mathtext(label: str) -> str:
    """One of our own labels, for matplotlib."""
    label = _SUBSCRIPT.sub(r"\1$_{\2}$", label).replace("^m", "$^{m}$")
    label = label.replace("γ̇", r"$\dot{γ}$").replace("D²min", "D$^{2}_{min}$")
    return label.replace("$$", "")
