"""``report.html``: one page that holds all that it shows, and needs no network and no script."""

import io
from base64 import b64encode
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from itertools import count
from pathlib import Path

from PIL import Image

from lmpdrive.io.output import write_file
from lmpdrive.results.frozen_matrix import YieldMap
from lmpdrive.results.model import ResultSet
from lmpdrive.results.scene import Scene

from . import content, paper
from .figures.collection import SavedFigure, write_figures
from .markup import bullets, findings, folded, paragraph, table
from .symbols import as_html

_FIGURES = "figures"
_TITLES = {"analyze": "Plastic events in a trajectory", "local-yield": "Local yield stresses"}
_DURATION_PER_LAG = 0.63

_VERDICT = (
    "On the Hébraud–Lequeux (HL) model. A claim holds if it is inside its tolerance by two "
    "standard errors at every density, and fails if it is outside by as much at any."
)
_COUPLINGS = (
    "α_micro = D_σ/(Δσ²Γ) comes from the events, and α_flow from σ_Y/σ_c; the model needs them "
    "equal. α_HL = D_σ/(σ_c²Γ) assumes that an event relaxes all stress. The range under other "
    f"definitions is no statistical error. The paper is {paper.CITATION}: 16,000 particles of "
    "the Kob–Andersen mixture, events at the rate 1e-6, and the mean over its four densities."
)
_NOTATION = (
    "In simulation units. Brackets hold the standard error of the last digits: 0.321(12) is "
    f"0.321 ± 0.012. A value that the data cannot support is withheld ({content.WITHHELD}), and "
    "the warnings say why."
)
_FILES = (
    "Bars are one standard error. Each CSV holds the points of its figure by panel and series: x "
    "and y are as on the axes, and value is the colour."
)
_SENSITIVITY = (
    "The paper leaves several definitions open. Each row changes one of them; a cell is empty "
    "where that changes nothing."
)
_BALANCE = (
    "The stress balance G₀γ̇/(ΓΔσ) is 1 if the events that Γ counts release the stress that "
    "elasticity loads, so it tells which definitions fit together."
)


def write_report(
    results: ResultSet,
    out: Path,
    *,
    scenes: Mapping[float, Scene],
    yield_maps: Mapping[float, YieldMap],
) -> None:
    """Write ``report.html`` and ``figures/`` into ``out``. What has no data is left out.

    The keys of ``scenes`` and ``yield_maps`` are densities, and the first of each is pictured.
    """
    figures = write_figures(results, out / _FIGURES, scenes, yield_maps)
    write_file(out / "report.html", _page(results, figures))


def _page(results: ResultSet, figures: list[SavedFigure]) -> str:
    sections = {name: html for name, html in _sections(results, figures).items() if html}
    title = _TITLES.get(str(results.settings.get("command")), "A sheared glass and the HL model")
    links = " ".join(f'<a href="#{name.lower()}">{name}</a>' for name in sections)
    body = "".join(
        f'<section id="{name.lower()}">\n<h2>{name}</h2>\n{html}</section>\n'
        for name, html in sections.items()
    )
    style = files(__package__).joinpath("page.css").read_text("utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,">\n<title>lmpdrive: {title}</title>\n'
        f"<style>\n{style}</style>\n</head>\n<body>\n"
        f"<header>\n<h1>{title}</h1>\n{paragraph(_subtitle(results))}<nav>{links}</nav>\n</header>\n"
        f"<main>\n{body}</main>\n</body>\n</html>\n"
    )


def _subtitle(results: ResultSet) -> str:
    densities = ", ".join(f"{d.density:g}" for d in results.densities)
    parts = [
        "lmpdrive report",
        f"{'densities' if results.densities[1:] else 'density'} {densities}",
    ]
    if particles := results.settings.get("system", {}).get("particles"):
        parts.append(f"{particles:,} particles")
    return " · ".join(parts + ["incomplete"] * bool(results.missing))


def _sections(results: ResultSet, figures: list[SavedFigure]) -> dict[str, str]:
    measurements = table(content.measurements(results), "Measurements")
    flow = table(content.flow_stresses(results), "Flow stresses")
    return {
        "Verdict": _explained(findings(results.verdict), _VERDICT),
        "Missing": bullets(results.missing)
        and paragraph("These parts are not in the numbers.") + bullets(results.missing),
        "Couplings": _explained(table(content.couplings(results), "Couplings"), _COUPLINGS),
        "Measurements": _explained(measurements + flow, _NOTATION) + _duration_note(results),
        "Figures": _explained("".join(map(_figure, count(1), figures)), _FILES),
        "Checks": _checks(results),
        "Sensitivity": _sensitivity(results),
        "Warnings": bullets(content.other_warnings(results)),
        "Settings": folded("Show all", table(content.settings(results), "Settings", literal=True)),
    }


def _explained(html: str, note: str) -> str:
    return html and f'{html}<p class="note">{as_html(note)}</p>\n'


def _duration_note(results: ResultSet) -> str:
    if not any(d.event_duration for d in results.densities):
        return ""
    lag = results.settings.get("micro", {}).get("lag")
    here = f" ({_DURATION_PER_LAG} × {lag:g} = {_DURATION_PER_LAG * lag:.2g} here)" if lag else ""
    return paragraph(
        f"The default τ_p is bound to be about {_DURATION_PER_LAG} × the lag of D²min{here}: even "
        "an instantaneous event gives a correlation as wide as the lag. Γ and the couplings that "
        "are made of it inherit that choice."
    )


def _figure(number: int, figure: SavedFigure) -> str:
    width, height = Image.open(io.BytesIO(figure.files["png"])).size
    still = _data_url(figure, "png")
    size = f'width="{width * 4 // 5}" height="{height * 4 // 5}"'
    moving = ""
    if "gif" in figure.files:
        motion = "(prefers-reduced-motion: no-preference)"
        moving = f'<source media="{motion}" srcset="{_data_url(figure, "gif")}">'
    links = " ".join(
        f'<a href="{_FIGURES}/{figure.name}.{suffix}">{suffix.upper()}</a>'
        for suffix in figure.files
    )
    return (
        f'<figure id="{figure.name}">\n<picture>{moving}<img alt="{escape(figure.alt_text)}" '
        f'{size} src="{still}"></picture>\n<figcaption><b>{number}. {as_html(figure.title)}.</b> '
        f'{as_html(figure.caption)} <span class="files">{links}</span></figcaption>\n</figure>\n'
    )


def _data_url(figure: SavedFigure, suffix: str) -> str:
    return f"data:image/{suffix};base64,{b64encode(figure.files[suffix]).decode()}"


def _checks(results: ResultSet) -> str:
    html = table(content.checks(results), "Checks")
    for status, title in (("failed", "Failed"), ("unknown", "Unknown"), ("passed", "Passed")):
        messages = bullets(content.check_messages(results, status))
        html += folded(title, messages, is_open=status == "failed")
    return html


def _sensitivity(results: ResultSet) -> str:
    html = ""
    for density in results.densities:
        name = f"Density {density.density:g}"
        html += folded(name, table(content.sensitivity(density), name), is_open=not html)
    balance = f" {_BALANCE}" if any(d.stress_balance for d in results.densities) else ""
    return html and paragraph(_SENSITIVITY + balance) + html
