"""``report.html``: one page that holds all that it shows, and needs no network and no script."""

import io
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from itertools import count
from pathlib import Path

from PIL import Image

from lmpdrive.io.output import write_file

from .figures.function import PlotFunction
from .figures.saving import SavedFigure, write_figures
from .markup import paragraph
from .runs import Runs
from .symbols import as_html
from .text_tables import WITHHELD

NOTATION = (
    "Brackets hold the standard error of the last digits: 0.321(12) is "
    f"0.321 ± 0.012. A value that the data cannot support is withheld ({WITHHELD}), and "
    "the warnings say why."
)
_FIGURES = "figures"
_FILES = (
    "Bars are one standard error. Each CSV holds the points of its figure by panel and series: x "
    "and y are as on the axes, and value is the colour. A DUMP has the whole field, for OVITO."
)


def write_page(out: Path, title: str, subtitle: str, sections: Mapping[str, str]) -> None:
    """``sections`` holds the HTML under each heading. Empty ones are left out."""
    sections = {name: html for name, html in sections.items() if html}
    links = " ".join(f'<a href="#{_anchor(name)}">{name}</a>' for name in sections)
    body = "".join(
        f'<section id="{_anchor(name)}">\n<h2>{name}</h2>\n{html}</section>\n'
        for name, html in sections.items()
    )
    style = files(__package__).joinpath("page.css").read_text("utf-8")
    write_file(
        out / "report.html",
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,">\n<title>lmpdrive: {title}</title>\n'
        f"<style>\n{style}</style>\n</head>\n<body>\n"
        f"<header>\n<h1>{title}</h1>\n{paragraph(subtitle)}<nav>{links}</nav>\n</header>\n"
        f"<main>\n{body}</main>\n</body>\n</html>\n",
    )


def _anchor(name: str) -> str:
    return name.lower().replace(" ", "-")


def explained(html: str, note: str) -> str:
    return html and f'{html}<p class="note">{as_html(note)}</p>\n'


class Figures:
    """Writes the figures into ``out``, and numbers them in the order in which they are shown."""

    def __init__(self, runs: Runs, out: Path, functions: Sequence[PlotFunction]) -> None:
        saved = write_figures(runs, out / _FIGURES, functions)
        self._left = {figure.name: figure for figure in saved}
        self._count = len(saved)

    def take(self, names: Iterable[str], most: int | None = None) -> str:
        """The HTML of the first of these that have data and have not been shown."""
        taken = [self._left[name] for name in names if name in self._left][:most]
        html = "".join(map(_figure, count(self._count - len(self._left) + 1), taken))
        for figure in taken:
            del self._left[figure.name]
        return html

    def rest(self) -> str:
        return explained(self.take(list(self._left)), _FILES)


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
