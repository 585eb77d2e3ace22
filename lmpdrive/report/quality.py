"""The quality of a run: the checks that a user can do something about."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator

from lmpdrive.analysis.estimate import Check
from lmpdrive.results.model import ResultSet
from lmpdrive.results.suitability import SUITABLE_SCALES

from . import findings

#: What each check is called if it passes, and if it fails.
_WORDS = {
    "steady_state": ("steady flow", "Stress or energy drifts"),
    "enough_samples": ("enough samples", "Few samples of the stress"),
    "enough_events": ("enough events", "Few events"),
    "enough_blocks": ("enough blocks", "Too few yield stresses"),
    "amorphous": ("no crystal", "The sample has crystallised"),
    "no_cavities": ("no cavity", "The sample has cavitated"),
    "no_shear_band": ("no shear band", "A shear band lasts"),
    SUITABLE_SCALES: ("suitable scales", "The scales do not suit the material"),
    "steps_converged": ("converged steps", "Steps have not converged"),
    "events_resolved": ("resolved events", "Steps hold several events"),
    "drop_balance": ("balanced drops", "The drops do not balance the loading"),
    "quasistatic_limit": ("σ_Y as in quasistatic shear", "σ_Y misses the quasistatic stress"),
    "quasistatic_steady": ("steady quasistatic flow", "The quasistatic flow drifts"),
}
#: If one of these fails, the numbers are not those of a flowing glass, however small their errors.
_GRAVE = ("amorphous", "no_cavities", "no_shear_band", SUITABLE_SCALES)


def run_checks(results: ResultSet) -> Iterator[tuple[float, Check]]:
    """Each with its density."""
    for d in results.densities:
        yield from ((d.density, check) for check in d.checks if check.name not in findings.CHECKS)


def soundness(results: ResultSet) -> str:
    """A sentence that names the checks that passed at every density, or nothing."""
    names = {check.name for _, check in run_checks(results)}
    names -= {check.name for _, check in run_checks(results) if check.status != "passed"}
    passed = ", ".join(words[0] for name, words in _WORDS.items() if name in names)
    return passed and f"{passed[0].upper()}{passed[1:]}."


def advice(results: ResultSet) -> list[str]:
    """What is wrong or still open, where, and the advice that the check's message ends in."""
    failed, unknown = _messages(results, "failed"), _messages(results, "unknown")
    lines = [
        f"{_fault(name)}{where}. {cure}"
        for name, found in failed.items()
        for cure, where in _cures(results, found).items()
    ]
    return lines + [
        f"Not yet shown{where}: {_WORDS.get(name, [name])[0]}. {cure}"
        for name, found in unknown.items()
        if name not in (*failed, "no_cavities")  # which no longer run would decide
        for cure, where in _cures(results, found).items()
    ]


def caution(results: ResultSet) -> str:
    """What must be known before any number is read, or nothing."""
    failed = _messages(results, "failed")
    faults = [
        f"{_fault(name)}{_where(results, failed[name])}." for name in _GRAVE if name in failed
    ]
    return " ".join([*faults, "Mend that before you use these numbers."]) * bool(faults)


def faults(results: ResultSet) -> list[str]:
    return [_fault(name) for name in _messages(results, "failed")]


def _messages(results: ResultSet, status: str) -> dict[str, dict[float, str]]:
    """By check, the gravest first, and by density."""
    messages: dict[str, dict[float, str]] = defaultdict(dict)
    for density, check in sorted(run_checks(results), key=lambda pair: pair[1].name not in _GRAVE):
        if check.status == status:
            messages[check.name][density] = check.message
    return dict(messages)


def _fault(name: str) -> str:
    return _WORDS[name][1] if name in _WORDS else f"The check {name} failed"


def _where(results: ResultSet, found: Collection[float]) -> str:
    if len(found) == len(results.densities):
        return ""
    return f" at {', '.join(f'{density:g}' for density in found)}"


def _cures(results: ResultSet, found: dict[float, str]) -> dict[str, str]:
    """The last sentences of the messages, each with where it applies."""
    densities = defaultdict(list)
    for density, message in found.items():
        densities[re.split(r"(?<=\.) (?=[A-Z])", message)[-1]].append(density)
    return {cure: _where(results, each) for cure, each in densities.items()}
