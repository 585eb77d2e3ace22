import subprocess
import sys
import unicodedata

import pytest

from lmpdrive.report.summary import summary_html, summary_text
from lmpdrive.report.symbols import as_html
from lmpdrive.results.model import DensityResults
from tests.report.made_up import FAILED, flow_part, results_of, whole_density


def whole_study(count, **fields):
    return results_of(*(whole_density(1.1 + i / 100, 1 + i) for i in range(count)), **fields)


def cells(text, label):
    rows = (line.removeprefix(label) for line in text.splitlines() if line.startswith(label))
    return [row.split() for row in rows]


@pytest.mark.parametrize(("count", "tables"), [(1, 1), (4, 1), (12, 3)])
def test_every_density_fits_in_100_columns(count, tables):
    text = summary_text(whole_study(count, warnings=("Density 1.1: " + "word " * 60,)))
    shown = "".join(character for character in text if not unicodedata.combining(character))
    assert max(map(len, shown.splitlines())) <= 100
    moduli = cells(text, "shear modulus G₀")
    assert len(moduli) == tables
    values = [float(cell.partition("(")[0]) for row in moduli for cell in row]
    assert values == [16 * (1 + i) for i in range(count)]
    assert len({len(line) for line in shown.split("\n\n")[0].splitlines()}) == 1


def test_all_that_is_amiss_is_said_once():
    warnings = [f"Density {d}: {text}" for d in (1.1, 1.11) for text in (FAILED.message, "No n.")]
    text = summary_text(whole_study(2, warnings=(*warnings, "Odd."), missing=("rho1.2: failed.",)))
    assert text.count(FAILED.message) == 1
    assert "Warnings\n  - Densities 1.1, 1.11: No n.\n  - Odd.\n" in text
    assert text.endswith("Missing\n  - rho1.2: failed.")
    assert "fails      An event relaxes all" in text
    assert "11% are ordered" not in text


def test_withheld_values_are_dashes_and_unmeasured_rows_are_left_out():
    text = repr(results_of(DensityResults(density=1.2, **flow_part()), DensityResults(density=1.3)))
    assert cells(text, "stress at γ̇ = 0.01") == [["0.800(40)", "–"]]
    assert "shear modulus" not in text
    assert repr(results_of(DensityResults(density=1.2))).startswith("Nothing has been measured.")


def test_the_notebook_display_escapes_text_and_keeps_its_style_to_itself():
    html = summary_html(whole_study(1, warnings=("<img src=x>",), missing=("a & <b>",)))
    assert "<td>0.1200(60)</td>" in html
    assert "&lt;img src=x&gt;" in html
    assert "a &amp; &lt;b&gt;" in html
    rules = html.partition("<style>")[2].partition("</style>")[0].strip().splitlines()
    assert all(rule.startswith(".lmpdrive ") for rule in rules)


def test_symbols_get_subscripts_and_names_do_not():
    assert as_html("σ_c^m, local_yield, l_pl") == (
        "σ<sub>c</sub><sup>m</sup>, local_yield, l<sub>pl</sub>"
    )


def test_the_summary_does_not_import_matplotlib():
    code = "import sys, lmpdrive.report.summary; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
