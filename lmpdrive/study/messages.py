"""Validation errors in the user's words: the key, its line, the cause and a suggestion."""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ValidationError

_MOST_SHOWN = 8
_THERMAL = re.compile(r"(^|_)(temp(erature?s?)?|thermostat|k_?b?_?t)($|_)|^t$", re.I)
_PLAIN_WORDS = {
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "tuple_type": "must be a list in [brackets]",
    "string_type": "must be text in quotes",
    "bool_type": "must be true or false",
    "model_type": "must be a [section] with keys of its own",
    "too_short": "must not be empty",
    "missing": "has too few values",
}


def suggest(word: str, choices: Iterable[str]) -> str:
    """`` Did you mean …?`` if one of the choices is near the word, and else nothing."""
    matches = get_close_matches(word.lower(), list(choices), n=1)
    return f" Did you mean {matches[0]}?" if matches else ""


def explain(error: ValidationError, model: type[BaseModel], text: str) -> str:
    """One line for each wrong key of a model that was read from this TOML text."""
    lines: dict[str, str] = {}
    for problem in error.errors():
        path = [part for part in problem["loc"] if isinstance(part, str)]
        line = _line_of(path, text)
        place = f"line {line}: " if line else ""
        lines.setdefault(".".join(path), place + _describe(problem, path, model))
    return "\n".join(list(lines.values())[:_MOST_SHOWN])


def _describe(problem: Any, path: list[str], model: type[BaseModel]) -> str:
    key, kind, value = ".".join(path), problem["type"], problem["input"]
    if kind == "extra_forbidden":
        return f"unknown key {key}.{_suggest_key(path, model)}"
    if kind == "value_error" and isinstance(value, dict):
        return str(problem["ctx"]["error"])  # a check across keys names them itself
    cause = _PLAIN_WORDS.get(kind, problem["msg"])
    cause = cause.replace("Value error, ", "").replace("Input should", "must")
    hint = suggest(str(value), re.findall(r"'(\w+)'", cause)) if kind == "literal_error" else ""
    return f"{key} {cause}, but is {value!r:.80}.{hint}"


def _suggest_key(path: list[str], model: type[BaseModel]) -> str:
    """What was probably meant. A key of the same section comes before a namesake elsewhere."""
    *section, key = path
    known = dict(_keys(model))
    siblings = [other[-1] for other in known if list(other[:-1]) == section]
    if section != ["quench"] and _THERMAL.search(key):
        return " The shear is athermal. Only the melt has a temperature: quench.temperature."
    homes = [other for other in known if other[-1].rstrip("s") == key.lower().rstrip("s")]
    # The last word of a name says what it is: a strain_rate is a rate, not a strain.
    for word in (key.lower(), key.lower().rpartition("_")[2]):
        if near := get_close_matches(word, siblings, n=1, cutoff=0.85):
            return f" Did you mean {'.'.join([*section, *near]) if homes else near[0]}?"
        if homes:
            return f" It belongs {' or '.join(_home(home, key, known[home]) for home in homes)}."
    return suggest(key, siblings) or f" The keys here are {', '.join(siblings)}."


def _home(path: tuple[str, ...], typed: str, description: str) -> str:
    """Where a key stands, and what it means there, since the user may have meant something else."""
    place = f"under [{path[0]}]" if path[1:] else "above all sections"
    spelling = "" if path[-1] == typed else f" as {path[-1]}"
    meaning = description.partition(". ")[0].rstrip(".")
    return place + spelling + (f" ({meaning})" if meaning else "")


def _keys(model: type[BaseModel]) -> Iterator[tuple[tuple[str, ...], str]]:
    """The path and the description of every section and key."""
    for name, field in model.model_fields.items():
        yield (name,), field.description or ""
        if isinstance(field.default, BaseModel):
            yield from (((name, *path), text) for path, text in _keys(type(field.default)))


def _line_of(path: list[str], text: str) -> int | None:
    section: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*\[\s*([\w-]+)\s*\]", line):
            section = here = [header[1]]
        elif key := re.match(r"\s*([\w.-]+)\s*=", line):
            here = section + key[1].split(".")
        else:
            continue
        if here == path:
            return number
    return None
