import subprocess
import sys
import unicodedata
from dataclasses import replace

import pytest

from lmpdrive.analysis import Check, Estimate
from lmpdrive.report.headline import beside_paper
from lmpdrive.report.summary import summary_html, summary_text
from lmpdrive.report.symbols import as_html
from lmpdrive.results.model import DensityResults
from tests.report.made_up import FAILED, event_part, flow_part, results_of, whole_density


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
    thresholds = cells(text, "local yield stress σ_c")
    assert len(thresholds) == tables
    values = [float(cell.partition("(")[0]) for row in thresholds for cell in row]
    assert values == [2 * (1 + i) for i in range(count)]


def test_all_that_is_amiss_is_said_once():
    warnings = [f"Density {d}: {text}" for d in (1.1, 1.11) for text in (FAILED.message, "No n.")]
    partial = summary_text(whole_study(2, missing=("rho1.2: failed.", "rho1.3: not run.")))
    assert partial.startswith("Missing: rho1.2: failed. The report lists 1 more.\n")
    text = summary_text(whole_study(2, warnings=(*warnings, "Odd.")))
    assert "No crystal.\n  - Few events. Measure over more strain.\n" in text
    assert text.endswith("Warnings\n  - Densities 1.1, 1.11: No n.\n  - Odd.")
    assert "Only 7 events" not in text


@pytest.mark.parametrize("warnings", [0, 1, 40])
def test_one_screen_holds_a_whole_study(warnings):
    notes = tuple(f"Warning number {number} is " + "long " * 20 for number in range(warnings))
    lines = summary_text(whole_study(2, warnings=notes)).splitlines()
    assert (len(lines) <= 29, max(map(len, lines)) <= 80) == (True, True)
    shown = sum("Warning number" in line for line in lines)
    assert shown == warnings or f"{warnings - shown}" in lines[-1]


def test_what_the_glass_does_is_a_finding_and_no_failure():
    triangle = Check("exponential_correlation", "failed", "C_p is a triangle.")
    checks = triangle, Check("steady_state", "passed", "No drift.")
    density = replace(whole_density(1.149), checks=checks, diffusion_exponent=Estimate(1, 0.02))
    results = results_of(density, warnings=(f"Density 1.149: {triangle.message}",))
    text = summary_text(results)
    assert "  As in HL   Block stresses diffuse (exponent 1.0)." in text
    assert "Frozen blocks differ in yield stress (spread 25%)." in text
    assert text.endswith("Quality of the run: Steady flow.")
    assert "fail" not in text + summary_html(results)
    assert [finding.status for finding in results.verdict][:3] == ["fails", "holds", "fails"]


def test_a_crystal_is_named_before_any_number():
    crystal = Check("amorphous", "failed", "It is 99% ordered. Change mixture.fractions.")
    short = Check("steady_state", "unknown", "Too short to tell. Raise flow.strain.")
    sound = whole_density(1.2)
    results = results_of(replace(whole_density(1.1), checks=(FAILED, short, crystal)), sound)
    assert summary_text(results).startswith("The sample has crystallised at 1.1. Mend that")
    assert summary_text(results).endswith(
        "Quality of the run:\n"
        "  - The sample has crystallised at 1.1. Change mixture.fractions.\n"
        "  - Few events. Measure over more strain.\n"
        "  - Not yet shown at 1.1: steady flow. Raise flow.strain."
    )
    html = summary_html(results)
    assert html.index("crystallised at 1.1. Mend that") < html.index("<table>")


def test_each_density_gets_its_own_advice_and_a_withheld_main_number_its_row():
    def density(value, advice):
        checks = (Check("enough_blocks", "failed", f"Few. {advice}"),)
        return DensityResults(density=value, checks=checks, **flow_part())

    warnings = ("Density 1.1: No exponent: three rates are too few.",)
    text = repr(results_of(density(1.1, "Do this."), density(1.2, "Do that."), warnings=warnings))
    assert all(words in text for words in ("at 1.1. Do this.", "at 1.2. Do that.", "three rates"))
    assert cells(text, "free exponent n") == [["–", "–"]]


def test_the_comparison_with_the_paper_allows_for_errors_and_rounding():
    low = replace(whole_density(1.149), exponent=Estimate(0.6, 0.03), event_size=Estimate(6.6, 0.1))
    high = replace(low, density=1.322, alpha_flow=Estimate(0.39, 0.01), relative_drop=None)
    assert beside_paper(results_of(low, high)) == (
        "Against the paper: n and l_pl agree; α_micro is lower; Δσ/σ_c is higher at 1.149; "
        "α_flow is higher at 1.322."
    )
    rough = results_of(replace(low, alpha_micro=Estimate(0.7, 1.1)))
    assert "α_micro is too rough to compare" in beside_paper(rough)
    own = results_of(DensityResults(density=1.149, **event_part()), settings={"command": "analyze"})
    assert "paper" not in summary_text(own)
    assert cells(summary_text(own), "shear modulus G₀") == [["16.00(80)"]]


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
