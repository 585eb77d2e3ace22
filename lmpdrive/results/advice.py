"""Advice on a user's own files, where the study keys that the checks name do not exist."""

import re
from dataclasses import replace

from .combine import Measurements, combine
from .model import DensityResults

# The first pattern that a sentence matches says what takes its place.
_ADVICE = {
    r"local_yield\.max_strain": "Raise --max-strain.",
    r"local_yield\.blocks": "Give a larger configuration.",
    r"flow\.transient|^Lengthen the transient": "Leave out the start-up with --start.",
    r"(flow|micro)\.strain|^Measure over more strain": "Give a longer trajectory.",
    r"\b(system|mixture|analysis)\.[a-z]": "",
}


def combine_own(measured: Measurements) -> tuple[DensityResults, list[str]]:
    """As `combine`, with advice that fits ``analyze`` and ``local-yield``."""
    results, warnings = combine(measured)
    checks = tuple(replace(check, message=_reworded(check.message)) for check in results.checks)
    return replace(results, checks=checks), list(map(_reworded, warnings))


def _reworded(message: str) -> str:
    sentences = (
        next((new for pattern, new in _ADVICE.items() if re.search(pattern, sentence)), sentence)
        for sentence in re.split(r"(?<=\.) (?=[A-Z])", message.replace(" or add replicas", ""))
    )
    return " ".join(filter(None, sentences))
