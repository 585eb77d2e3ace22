"""The sections of the report on one study, or on a user's files."""

from pathlib import Path

from lmpdrive.analysis.quasistatic.measure import PEAK_STRAIN
from lmpdrive.results.model import ResultSet
from lmpdrive.results.unit_labels import unit_labels

from . import findings, headline, markup, paper, quality, text_tables
from .document import NOTATION, Figures, explained, write_page
from .figures.saving import FIGURES
from .markup import alert, bullets, folded, paragraph, table
from .results import Results, pictures_of
from .runs import Runs

_TITLES = {"analyze": "Plastic events in a trajectory", "local-yield": "Local yield stresses"}
_DURATION_PER_LAG = 0.63

#: The report opens with the first of these figures that has data.
_OPENING = ("flow_curves", "quasistatic", "activity", "local_yield")

_MODEL = (
    "The Hébraud–Lequeux (HL) model divides a glass into blocks, which yield above one threshold, "
    "lose all their stress, and kick each other at random. This is how the glass compares."
)
_VERDICT = (
    "“As in HL” means inside the range by two standard errors at every density, and “unlike HL” "
    "outside it by as much at any."
)
_YIELDING = (
    "An onset is the start of a run of lags in which a block holds an active particle. HL expects "
    "it beyond ±σ_c, a drop of all the stress, none retained, a contrast of up to 10 between the "
    "most stressed tenth of the blocks and the mean, and a kurtosis of 3."
)
_COUPLINGS = (
    "α_micro = D_σ/(Δσ²Γ) comes from the events, and α_flow from σ_Y/σ_c; the model needs them "
    "equal. α_HL = D_σ/(σ_c²Γ) assumes that an event relaxes all stress. The range under other "
    "definitions is no statistical error."
)
_PAPER = (
    f" The paper is {paper.CITATION}: 16,000 particles of the Kob–Andersen mixture, events at "
    "the rate 1e-6, and the mean over its four densities."
)
_START_UP = (
    "The first shear of each fresh glass. The overshoot is its largest stress up to the strain "
    f"{PEAK_STRAIN:g}, less the steady stress of the curve's second half, whose error it has. It "
    "stands out if the steady stress never comes as high; if not, it may be a mere fluctuation. "
    f"Values are withheld ({text_tables.WITHHELD}) where the steady part is too short to give an "
    "error: raise preshear.strain."
)
_QUASISTATIC = (
    "Shear in small steps, each followed by a minimisation. An event is a step that dissipates. "
    "Its size is the volume times its drop of stress. The peak is that of the mean curve up to the "
    f"strain {PEAK_STRAIN:g}, and the count is of all events. The other values leave out the "
    "transient. tables/avalanches.csv lists the events."
)
_SENSITIVITY = (
    f"{paper.CITATION} leave several definitions open. Each row changes one definition, open or "
    "not; a cell is empty where that changes nothing."
)
_BALANCE = (
    "The stress balance G₀γ̇/(ΓΔσ) is 1 if the events that Γ counts release the stress that "
    "elasticity loads, so it tells which definitions fit together."
)


def write_report(results: Results, out: Path) -> None:
    """Write ``report.html`` and ``figures/`` into ``out``. What has no data is left out."""
    title = _TITLES.get(str(results.settings.get("command")), "A sheared glass and the HL model")
    write_page(out, title, _subtitle(results), _sections(results, out))


def start_up_section(runs: Runs) -> str:
    rows = [
        (", ".join(filter(None, [f"{d.density:g}", label])), pictures.start_ups)
        for label, results in runs.items()
        for d in results.densities
        if (pictures := pictures_of(results, d.density))
    ]
    return explained(table(text_tables.start_ups(rows), "Start-up"), _START_UP)


def _subtitle(results: ResultSet) -> str:
    densities = ", ".join(f"{d.density:g}" for d in results.densities)
    parts = [
        "lmpdrive report",
        f"{'densities' if results.densities[1:] else 'density'} {densities}",
    ]
    system, mixture = (results.settings.get(name, {}) for name in ("system", "mixture"))
    if particles := system.get("particles"):
        parts.append(f"{particles:,} particles" + " in 3D" * (system.get("dimension") == 3))
    if lines := mixture.get("pair"):
        parts.append(" ".join(lines[0].split()[:2]))
    if (units := system.get("units", "lj")) != "lj":
        parts.append(f"{units} units")
    return " · ".join(parts + ["incomplete"] * bool(results.missing))


def _sections(results: Results, out: Path) -> dict[str, str]:
    figures = Figures({"": results}, out, FIGURES)
    measurements = table(text_tables.measurements(results), "Measurements")
    flow = table(text_tables.flow_stresses(results), "Flow stresses")
    notation = f"{unit_labels([results])} {NOTATION}"
    couplings = _COUPLINGS + _PAPER * paper.is_its_glass(results)
    return {
        "Missing": bullets(results.missing)
        and paragraph("These parts are not in the numbers.") + bullets(results.missing),
        "Findings": _findings(results, figures),
        "The HL model": _model(results, figures),
        "Quality": _quality(results),
        "Couplings": explained(table(text_tables.couplings(results), "Couplings"), couplings),
        "Measurements": explained(measurements + flow, notation) + _duration_note(results),
        "Start-up": start_up_section({"": results}),
        "Quasistatic": _quasistatic(results),
        "Figures": figures.rest(),
        "Sensitivity": _sensitivity(results),
        "Warnings": bullets(text_tables.other_warnings(results)),
        "Settings": folded(
            "Show all", table(text_tables.settings(results), "Settings", literal=True)
        ),
    }


def _findings(results: ResultSet, figures: Figures) -> str:
    remarks = " ".join(headline.remarks(results))
    numbers = table(headline.main_numbers(results), "Main numbers") + (
        remarks and paragraph(remarks)
    )
    note = f"{unit_labels([results])} {NOTATION}" + _PAPER * bool(headline.beside_paper(results))
    opening = figures.take(_OPENING, most=1)
    return alert(quality.caution(results)) + opening + explained(numbers, note)


def _model(results: ResultSet, figures: Figures) -> str:
    html = (
        explained(markup.findings(findings.statements(results)), _VERDICT)
        + figures.take(["yield_rate", "kicks"])
        + explained(table(text_tables.yielding(results), "Yielding in the flow"), _YIELDING)
        + figures.take(["predictions"])
        + folded(findings.MORE, bullets(text_tables.named_checks(results, findings.CHECKS)))
    )
    return html and paragraph(_MODEL) + html


def _quality(results: ResultSet) -> str:
    if not (checks := table(text_tables.checks(results), "Checks")):
        return ""
    sound = quality.soundness(results)
    failed, unknown, passed = (
        bullets(text_tables.check_messages(results, status))
        for status in ("failed", "unknown", "passed")
    )
    return (
        (sound and paragraph(sound))
        + folded("To improve", failed, is_open=True)
        + folded("Too little data to tell", unknown, is_open=True)
        + folded("Every check", checks + passed)
    )


def _quasistatic(results: ResultSet) -> str:
    numbers = table(text_tables.quasistatic(results), "Quasistatic shear")
    limits = text_tables.named_checks(results, ["quasistatic_limit"])
    return explained(numbers, _QUASISTATIC) + bullets(limits)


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


def _sensitivity(results: ResultSet) -> str:
    html = ""
    for density in results.densities:
        name = f"Density {density.density:g}"
        html += folded(name, table(text_tables.sensitivity(density), name), is_open=not html)
    balance = f" {_BALANCE}" if any(d.stress_balance for d in results.densities) else ""
    return html and paragraph(_SENSITIVITY + balance) + html
