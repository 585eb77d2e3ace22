"""The settings in which runs differ, and labels that are made of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from .model import ResultSet, study_of

# These change no number: a preset acts through the other keys.
_WITHOUT_EFFECT = ("preset", "limits.", "micro.keep_dumps")
_LABEL_KEYS = 3
_LABEL_LETTERS = 24


def flattened(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings by their dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        name = f"{prefix}{key}"
        flat |= flattened(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat


def differences(runs: Sequence[ResultSet]) -> dict[str, list[Any]]:
    """Each key that is not the same in all runs, with its value in each."""
    settings = list(map(_settings, runs))
    keys = dict.fromkeys(k for keys in settings for k in keys if not k.startswith(_WITHOUT_EFFECT))
    columns = {key: [each.get(key) for each in settings] for key in keys}
    return {key: values for key, values in columns.items() if values.count(values[0]) < len(values)}


def labels(runs: Sequence[ResultSet], names: Sequence[str]) -> list[str]:
    """A distinct label for each run, such as ``particles = 1000``.

    It holds the first few keys that differ, and any more that it takes to tell the runs apart.
    An ellipsis stands for the other keys. Runs that remain alike get their names too.
    """
    differing = differences(runs)
    # Figures and tables name the density anyway, and a seed explains the least.
    keys = sorted(differing, key=lambda key: (key == "system.densities", key == "seed"))
    endings = Counter(key.rpartition(".")[2] for key in {k for run in runs for k in _settings(run)})
    parts: list[tuple[str, ...]] = [() for _ in runs]
    untold = False
    for index, key in enumerate(keys):
        name = ending if endings[ending := key.rpartition(".")[2]] == 1 else key
        longer = [
            (*part, f"{name} = {_short(value)}")
            for part, value in zip(parts, differing[key], strict=True)
        ]
        if (index < _LABEL_KEYS and key != "system.densities") or len({*longer}) > len({*parts}):
            parts = longer
        else:
            untold |= key != "system.densities"
    if len(set(names)) < len(names):
        names = [f"run {number}" for number in range(1, len(runs) + 1)]
    return [
        ", ".join(part if part and parts.count(part) == 1 else (*part, name)) + ", …" * untold
        for part, name in zip(parts, names, strict=True)
    ]


def _settings(run: ResultSet) -> dict[str, Any]:
    """A study is resolved anew, so that a key which an older version lacked has its default."""
    study = study_of(run)
    return flattened(study.model_dump(mode="json") if study else run.settings)


def _short(value: object) -> str:
    if isinstance(value, list | tuple):
        text = _short(value[0]) if len(value) == 1 else f"[{', '.join(map(_short, value))}]"
    else:
        text = f"{value:g}" if isinstance(value, float) else " ".join(str(value).split())
    return text if len(text) <= _LABEL_LETTERS else f"…{text[1 - _LABEL_LETTERS :]}"
