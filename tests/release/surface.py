"""All that a user's program can lean on, as lines of text.

``0.1.0.txt`` holds the lines of that release, and is never made again. For a new release:

    python -m tests.release.surface > tests/release/VERSION.txt
"""

import contextlib
import dataclasses
import inspect
import io
import json
import sys
import tarfile
import tempfile
import typing
from pathlib import Path

import typer.main
from pydantic import BaseModel

import hl_theory
import lmpdrive
from lmpdrive.cli import app, main
from tests.trajectories import dump_text

FORMAT1 = Path(__file__).parents[1] / "formats/format1.tar.xz"
_RATES = (1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1)
_HL = {
    "flow": "--rate 0.1",
    "pdf": "--rate 0.1",
    "prefactor": "",
    "thresholds": "--rate 0.1 --threshold-spread 0.2",
    "start-up": "--rate 0.1",
    "cessation": "--rate 0.1 --duration 1",
    "ageing": "--duration 1",
    "creep": "--stress 0.4 --duration 1",
    "oscillation": "--amplitude 0.5 --frequency 1",
    "history": "history.txt",
}


def python_names():
    """Exported names with their arguments, and the attributes of all that they return."""
    classes = []
    for module in (lmpdrive, lmpdrive.analysis, hl_theory):
        for name in module.__all__:
            yield (path := f"{module.__name__}.{name}")
            thing = getattr(module, name)
            if inspect.isclass(thing) and issubclass(thing, BaseException):
                yield from (f"{path} is a {base.__name__}" for base in thing.__mro__[1:-2])
            elif callable(thing):
                yield from _arguments(path, thing)
                classes += _own_classes(thing if inspect.isclass(thing) else _returned(thing))
    for kind in classes:  # which grows
        for name, hint in _attributes(kind).items():
            yield f"{kind.__name__}.{name}"
            member = getattr(kind, name, None)
            if inspect.isfunction(member) or inspect.ismethod(member):
                yield from _arguments(f"{kind.__name__}.{name}", member)
            classes += [other for other in _own_classes(hint) if other not in classes]


def commands(group=None, words="lmpdrive"):
    group = group or typer.main.get_command(app)
    arguments = [p for p in group.params if p.param_type_name == "argument"]
    yield from (f"$ {words} argument {index}" for index in range(len(arguments)))
    for option in (p for p in group.params if p not in arguments):
        for flag in (*option.opts, *option.secondary_opts):
            yield f"$ {words} {flag}" + " VALUE" * (not option.is_flag)
        if option.required:
            yield f"$ {words} requires {option.opts[0]}"
    for name, command in getattr(group, "commands", {}).items():
        yield f"$ {words} {name}"
        yield from commands(command, f"{words} {name}")


def study_keys():
    for preset in ("demo", "workstation", "paper"):
        yield from _keys(lmpdrive.Study(preset=preset).model_dump(mode="json"), "study ")
        yield f"study preset {preset}"


def output_keys():
    """The keys of each quick command's JSON, and the files and columns that a run folder gets."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        with tarfile.open(FORMAT1) as archive:
            archive.extractall(filter="data")
        Path("a.dump").write_text(dump_text(steps=range(0, 90, 10), side=8))
        Path("history.txt").write_text("0 0.1\n1 0.2\n2 0\n")
        rows = (
            f"{rate} {1 + 2 * rate**0.5 + 0.002 * (-1) ** i}\n" for i, rate in enumerate(_RATES)
        )
        Path("curve.txt").write_text("rate stress\n" + "".join(rows))
        calls = {
            "status": "format1",
            "report": "format1",
            "d2min": "a.dump --cutoff 2.5",
            "analyze": "a.dump --timestep 0.1 --lag-frames 1 --out events",
            "fit": "curve.txt",
            "hl fit": "curve.txt",
            **{f"hl {name}": f"--alpha 0.3 {flags}" for name, flags in _HL.items()},
        }
        for command, flags in calls.items():
            content = _json_of(f"{command} {flags} --json")
            if command == "analyze":  # the rest is as for a study
                content = {"settings": content["settings"]}
            yield from _keys(content, f"json of {command}: ")
        for path in Path("format1").glob("[tf]*/*"):
            yield f"file {path.parent.name}/{path.name}"
        for path in Path("format1").glob("tables/*"):
            header = path.read_text("utf-8").partition("\n")[0]
            yield from (f"column of {path.name}: {name}" for name in header.split(","))


def _json_of(line):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(line.split())
    return json.loads(text.getvalue())


def _keys(content, prefix):
    if isinstance(content, dict) and content.keys() == {"value", "error"}:
        return  # an estimate, which a later version may rightly withhold
    for item in content if isinstance(content, list) else [content]:
        for key, value in item.items() if isinstance(item, dict) else ():
            yield f"{prefix}{key}"
            yield from _keys(value, f"{prefix}{key}.")


def _arguments(path, function):
    for index, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name.startswith("_") or argument.name == "self":
            continue
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"{path}({index}: {argument.name})"
        if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
            yield f"{path}({argument.name}=)"
            if argument.default is argument.empty:
                yield f"{path} requires {argument.name}"


def _returned(function):
    hint = getattr(function, "__annotations__", {}).get("return")
    with contextlib.suppress(NameError):
        hint = typing.get_type_hints(function).get("return")
    return hint


def _attributes(kind):
    """The public ones that the project defines, each with its type."""
    hints = {}
    for base in filter(_is_own, kind.__mro__):
        for name, member in vars(base).items():
            wrapped = (getattr(member, key, None) for key in ("fget", "func", "__func__"))
            function = next(filter(None, wrapped), member)
            if inspect.isfunction(function):
                hints[name] = _returned(function)
    if dataclasses.is_dataclass(kind):
        hints |= {field.name: field.type for field in dataclasses.fields(kind)}
    elif not issubclass(kind, BaseModel):  # whose fields are the study's keys
        hints |= inspect.get_annotations(kind)
    return {name: hint for name, hint in hints.items() if not name.startswith(("_", "model_"))}


def _own_classes(hint):
    if typing.get_args(hint):
        return [kind for part in typing.get_args(hint) for kind in _own_classes(part)]
    return [hint] if inspect.isclass(hint) and _is_own(hint) else []


def _is_own(kind):
    return kind.__module__.partition(".")[0] in ("lmpdrive", "hl_theory")


def surface():
    return {*python_names(), *commands(), *study_keys(), *output_keys()}


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in sorted(surface()))
