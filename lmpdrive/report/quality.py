"""The quality of a run: the checks that a user can do something about."""

import re
from collections import defaultdict
from collections.abc import Iterator

from lmpdrive.analysis.estimate import Check
from lmpdrive.results.model import ResultSet
from lmpdrive.results.suitability import SUITABLE_SCALES

from . import findings

#: What each check is called if it passes, and if it fails.
_WORDS = {
    "steady_state": ("steady flow", "The flow drifts"),
    "enough_samples": ("enough samples", "Few samples of the stress"),
    "enough_events": ("enough events", "Few events"),
    "enough_blocks": ("enough blocks", "Few frozen blocks yielded"),
    "amorphous": ("no crystal", "The sample has crystallised"),
    "no_cavities": ("no cavity", "The sample has cavitated"),
    "no_shear_band": ("no shear band", "A shear band lasts"),
    SUITABLE_SCALES: ("suitable scales", "The scales do not suit the material"),
    "steps_converged": ("converged steps", "Steps have not converged"),
    "events_resolved": ("resolved events", "Steps hold several events"),
    "drop_balance": ("balanced drops", "The drops do not balance the loading"),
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


def actions(results: ResultSet) -> list[str]:
    """For each check that failed: what is wrong, where, and the advice that ends its message."""
    return [
        f"{_fault(name)}{_where(results, found)}. {_last_sentence(next(iter(found.values())))}"
        for name, found in _messages(results, "failed").items()
    ]


def open_questions(results: ResultSet) -> list[str]:
    """The same for each check that the data were too few for."""
    failed = _messages(results, "failed")
    return [
        f"Not yet shown{_where(results, found)}: {_WORDS.get(name, [name])[0]}. "
        + _last_sentence(next(iter(found.values())))
        for name, found in _messages(results, "unknown").items()
        if name not in failed
    ]


def caution(results: ResultSet) -> str:
    """What must be known before any number is read, or nothing."""
    failed = _messages(results, "failed")
    faults = [
        f"{_fault(name)}{_where(results, failed[name])}." for name in _GRAVE if name in failed
    ]
    return " ".join([*faults, "Mend that before you use these numbers."]) * bool(faults)


def faults(results: ResultSet) -> list[str]:
    return [_fault(name).lower() for name in _messages(results, "failed")]


def _messages(results: ResultSet, status: str) -> dict[str, dict[float, str]]:
    """By check, the gravest first, and by density."""
    messages: dict[str, dict[float, str]] = defaultdict(dict)
    for density, check in sorted(run_checks(results), key=lambda pair: pair[1].name not in _GRAVE):
        if check.status == status:
            messages[check.name][density] = check.message
    return dict(messages)


def _fault(name: str) -> str:
    return _WORDS[name][1] if name in _WORDS else f"The check {name} failed"


def _where(results: ResultSet, found: dict[float, str]) -> str:
    if len(found) == len(results.densities):
        return ""
    return f" at {', '.join(f'{density:g}' for density in found)}"


def _last_sentence(message: str) -> str:
    return re.split(r"(?<=\.) (?=[A-Z])", message)[-1]
