"""One run or several, each under its label, from whatever a user gives for them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from lmpdrive.analysis.errors import InputError
from lmpdrive.results.differences import labels

from .results import Results


class HasResults(Protocol):
    @property
    def results(self) -> Results: ...


Source = Results | HasResults
#: Results by label. That of a run that stands alone is empty.
Runs = Mapping[str, Results]


def labelled(
    given: Source | Iterable[Source] | Mapping[str, Source], names: Sequence[str] = ()
) -> Runs:
    """A mapping keeps its labels. Others are made of the keys that differ, or else of ``names``."""
    if isinstance(given, Mapping):
        runs = {str(label): _results(source) for label, source in given.items()}
    elif isinstance(given, Iterable) and not isinstance(given, str):
        found = list(map(_results, given))
        names = names or [f"run {number}" for number in range(1, len(found) + 1)]
        runs = dict(zip(labels(found, names) if found[1:] else [""], found, strict=False))
    else:
        runs = {"": _results(given)}
    if not runs:
        raise InputError("no results are given.")
    return runs


def _results(source: object) -> Results:
    results = getattr(source, "results", source)
    if not isinstance(results, Results):
        raise InputError(
            f"give Results, or a run from lmpdrive.open_run, not {type(source).__name__}."
        )
    return results
