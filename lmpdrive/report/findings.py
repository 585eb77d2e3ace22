"""The verdict in plain words: what the glass does, set against what the HL model says."""

from collections.abc import Sequence
from typing import NamedTuple

from lmpdrive.results.model import Finding, ResultSet
from lmpdrive.results.verdict import measured

TITLE = "What the glass says about the Hébraud–Lequeux (HL) model"
#: The heading for each status. A claim that fails is a result, and no fault of the run.
HEADINGS = {"holds": "As in HL", "fails": "Unlike HL", "undecided": "Undecided"}
#: The checks of how the glass behaves, which a better run would not change.
CHECKS = (
    "diffusive_stress",
    "exponential_correlation",
    "gaussian_thresholds",
    "stress_balance",
)
MORE = "More on how the glass behaves"

#: Each claim's topic, what to say if it fails, and how to quote its measure. Causes come first.
_WORDS = {
    "stress_diffusion": ("diffusion", "Block stresses do not diffuse", "exponent {}"),
    "stress_activation": (
        "the yield rate",
        "High stress hardly makes a block yield",
        "{} × mean rate",
    ),
    "single_threshold": ("the thresholds", "Frozen blocks differ in yield stress", "spread {}%"),
    "full_relaxation": ("the reset", "Frozen blocks do not reset to zero", "Δσ/σ_c {}"),
    "gaussian_kicks": ("the kicks", "Stress kicks are far from Gaussian", "kurtosis {}"),
    "prefactor_relation": ("the prefactor", "σ_Y does not fix the prefactor A", "ratio {}"),
    "plain_flow_curve": ("the plain model", "The plain model misses the flow curve", "misfit {}%"),
    "extended_flow_curve": (
        "the extended model",
        "The extended model misses the flow curve",
        "misfit {}%",
    ),
}


class Statement(NamedTuple):
    """A finding's topic, its sentence without a stop, its measure in short, and the evidence."""

    topic: str
    sentence: str
    measure: str
    evidence: str


def statements(results: ResultSet) -> dict[str, list[Statement]]:
    """Under each of the `HEADINGS` that has any."""
    places = {key: place for place, key in enumerate(_WORDS)}
    ordered = sorted(results.verdict, key=lambda finding: places.get(finding.key, len(places)))
    groups = {
        heading: [_statement(finding, results) for finding in ordered if finding.status == status]
        for status, heading in HEADINGS.items()
    }
    return {heading: group for heading, group in groups.items() if group}


def _statement(finding: Finding, results: ResultSet) -> Statement:
    claim = finding.claim[:1].lower() + finding.claim[1:]
    topic, otherwise, form = _WORDS.get(
        finding.key, (finding.key, f"It is not so that {claim}", "")
    )
    sentence = {"holds": finding.claim, "fails": otherwise, "undecided": f"Whether {claim}"}
    factor = 100 if form.endswith("%") else 1
    values = [factor * estimate.value for estimate in measured(finding.key, results.densities)]
    evidence = finding.evidence
    kept = [100 * d.stress_retained.value for d in results.densities if d.stress_retained]
    if finding.key == "full_relaxation" and kept:
        evidence += f" In the flow a block that yields retains {span(kept)}% of its stress."
    return Statement(
        topic, sentence[finding.status], form.format(span(values)) * bool(values), evidence
    )


def span(values: Sequence[float]) -> str:
    """From the least to the greatest, to two digits or else the last whole one."""
    ends = (pick(values, default=0) for pick in (min, max))
    return " to ".join(dict.fromkeys(f"{x:.0f}" if x > 9.95 else f"{x:#.2g}" for x in ends))
