"""The manual's snippets run, and it names every key, command, flag and public name."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer.main

import hl_theory
import lmpdrive
from lmpdrive.cli import app
from tests.conftest import SCRIPTS

ROOT = Path(__file__).parents[1]
PAGES = sorted(ROOT.glob("docs/*.md"))
MANUAL = "\n".join(page.read_text() for page in (ROOT / "README.md", *PAGES))
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def commands(group, words=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*words, name))
        else:
            yield " ".join((*words, name)), {flag for p in command.params for flag in p.opts}


COMMANDS = dict(commands(typer.main.get_command(app)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_run_in_order(page, tmp_path):
    """A TOML block that starts with a file's name is saved under it, and any other is checked."""
    environment = os.environ | {"PATH": f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}"}
    python = ""
    for language, text in BLOCK.findall(page.read_text()):
        if language == "toml" and (name := re.match(r"# (\S+\.toml)\n", text)):
            (tmp_path / name[1]).write_text(text)
        elif language == "toml":
            lmpdrive.Study.from_resolved(tomllib.loads(text))
        elif language == "sh":
            subprocess.run(["bash", "-ec", text], cwd=tmp_path, env=environment, check=True)
        elif language == "python":
            python += text
    if python:
        subprocess.run([sys.executable, "-c", python], cwd=tmp_path, check=True)


def test_commands_that_are_only_shown_exist():
    lines = re.findall(r"^(?:\$ )?lmpdrive ((?:hl )?[\w-]+)(.*)", MANUAL, re.MULTILINE)
    shown = [(name, rest) for name, rest in lines if name in COMMANDS or "--" in rest]
    assert len(shown) > 20
    for name, rest in shown:
        assert set(re.findall(r"(?<!\S)--[\w-]+", rest)) <= COMMANDS[name], name
    for target in re.findall(r"^make (\w+)", MANUAL, re.MULTILINE):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()


def test_every_public_name_is_documented():
    keys = [
        key
        for name, part in lmpdrive.Study()
        if name not in ("preset", "glass", "seed")
        for key, _ in part
    ]
    study_page = (ROOT / "docs/study-file.md").read_text()
    assert [key for key in keys if f"`{key}`" not in study_page] == []
    flags = {flag for flags in COMMANDS.values() for flag in flags if flag.startswith("--")}
    assert [flag for flag in flags if flag not in MANUAL] == []
    api_page = (ROOT / "docs/python-api.md").read_text()
    names = [*lmpdrive.__all__, *lmpdrive.analysis.__all__, *lmpdrive.plot.__all__]
    assert [name for name in names if not re.search(rf"`[\w.]*\b{name}\b", api_page)] == []
    assert [name for name in hl_theory.__all__ if name not in MANUAL] == []


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *PAGES):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_reproduction_is_of_the_committed_study_and_is_quoted_as_it_is():
    folder = ROOT / "docs/reproduction"
    results = lmpdrive.load(folder)
    study = lmpdrive.Study.from_file(folder / "study.toml")
    assert (lmpdrive.Study.from_resolved(results.settings), results.missing) == (study, ())
    for page in (ROOT / "README.md", ROOT / "docs/reproduction.md"):
        for name in ("alpha_flow", "alpha_micro"):
            row = " | ".join(str(getattr(density, name)) for density in results.densities)
            assert row in page.read_text()


def test_the_reproduction_passes_its_sampling_checks():
    for density in lmpdrive.load(ROOT / "docs/reproduction").densities:
        status = {check.name: check.status for check in density.checks}
        for name in ("enough_samples", "enough_events", "enough_blocks"):
            assert status[name] == "passed", f"{name} at {density.density}"
        assert status["steady_state"] != "failed"


def test_the_reproduction_keeps_only_figures_that_are_shown():
    kept = {figure.name for figure in (ROOT / "docs/reproduction/figures").iterdir()}
    assert kept == set(re.findall(r"!\[.*\]\(.*reproduction/figures/(.+)\)", MANUAL))
