"""Validation errors in the user's words: the key, its line, the cause and a suggestion."""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ValidationError

_MOST_SHOWN = 8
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
    known = list(_paths(model))
    siblings = [other[-1] for other in known if other[:-1] == path[:-1]]
    homes = [other for other in known if other[-1] == path[-1]]
    if homes:
        places = (f"under [{home[0]}]" if home[1:] else "above all sections" for home in homes)
        return f" It belongs {' or '.join(places)}."
    return suggest(path[-1], siblings) or f" The keys here are {', '.join(siblings)}."


def _paths(model: type[BaseModel]) -> Iterator[list[str]]:
    for name, field in model.model_fields.items():
        yield [name]
        if isinstance(field.default, BaseModel):
            yield from ([name, key] for key in type(field.default).model_fields)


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
