"""The plugin is built once and checked, and a run goes on without it whenever that fails."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import lmpdrive
from lmpdrive.engine import decks
from lmpdrive.engine.accelerator import build
from lmpdrive.engine.accelerator.build import trusted_plugin
from lmpdrive.engine.accelerator.coverage import UnavailableError
from lmpdrive.engine.command import parse_command
from lmpdrive.engine.launch import Launcher
from tests.tiny import BRIEF, tiny_file, tiny_study


@pytest.fixture
def builds(compiler, tmp_path, monkeypatch):
    """A new cache, and a compiler that counts its calls and hands out the library built before."""
    ready = trusted_plugin(None, tmp_path)
    calls, script = tmp_path / "calls", tmp_path / "compiler"
    script.write_text(f'#!/bin/sh\necho >> "{calls}"\nfor last; do :; done\ncp "{ready}" "$last"\n')
    script.chmod(0o755)
    calls.touch()
    monkeypatch.setenv("CXX", str(script))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache é $HOME #1"))
    return lambda: len(calls.read_text())


def test_workers_that_start_together_build_it_once(builds, tmp_path, monkeypatch):
    with ThreadPoolExecutor(4) as pool:
        (library,) = set(pool.map(lambda _: trusted_plugin(None, tmp_path), range(4)))
    assert (builds(), library.parents[2].name) == (1, "cache é $HOME #1")

    library.write_bytes(b"damaged")
    assert (trusted_plugin(None, tmp_path), builds()) == (library, 2)
    monkeypatch.setattr(build, "_processor", lambda: ["another node"])
    assert (trusted_plugin(None, tmp_path) != library, builds()) == (True, 3)


def test_a_build_that_is_killed_leaves_nothing_for_good(builds, tmp_path):
    compiler, scratch, temporary = tmp_path / "compiler", tmp_path / "scratch", tmp_path / "tmp"
    temporary.mkdir()
    working = compiler.read_text()
    compiler.write_text(working + 'touch "$TMPDIR/half.s"; kill -9 $PPID\n')
    code = f"import {build.__name__} as b; b.trusted_plugin(None, b.Path({str(scratch)!r}))"
    environment = os.environ | {"TMPDIR": str(temporary)}
    assert subprocess.call([sys.executable, "-c", code], env=environment) == -9
    (folder,) = build.cache_folder().iterdir()
    assert [path.name for path in (*folder.iterdir(), *temporary.iterdir())] == ["lock"]

    compiler.write_text(working)
    (folder / ".0a.partial").touch()  # as from a kill while the library is copied in
    trusted_plugin(None, scratch)
    assert sorted(path.name[:7] for path in folder.iterdir()) == ["acceler", "checked", "lock"]


def test_without_a_cache_it_is_built_in_the_scratch_folder(builds, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert trusted_plugin(None, tmp_path / "scratch").parents[1] == tmp_path / "scratch"


def test_a_plugin_with_wrong_forces_is_not_trusted(compiler, tmp_path, monkeypatch):
    source = shutil.copytree(build.SOURCE, tmp_path / "source")
    text = (source / "forms.h").read_text()
    (source / "forms.h").write_text(text.replace("{2 * c[0]", "{2.00002f * c[0]"))
    monkeypatch.setattr(build, "SOURCE", source)
    monkeypatch.setenv("CXXFLAGS", "-O0")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    with pytest.raises(UnavailableError, match="its forces differ"):
        trusted_plugin(None, tmp_path)
    assert not list(tmp_path.rglob("*.so"))


def test_a_library_that_does_not_load_is_not_trusted(builds, tmp_path):
    (tmp_path / "compiler").write_text('#!/bin/sh\nfor last; do :; done\necho no > "$last"\n')
    with pytest.raises(UnavailableError, match="it failed its check"):
        trusted_plugin(None, tmp_path)


def test_another_lammps_and_a_chosen_package_are_left_alone(tmp_path):
    (tmp_path / "lmp").touch(mode=0o755)
    with pytest.raises(UnavailableError, match="this is another"):
        trusted_plugin(parse_command(f"mpiexec -n 2 {tmp_path}/lmp"), tmp_path)
    with pytest.raises(UnavailableError, match="package of its own"):
        trusted_plugin(parse_command("lmp -sf omp"), tmp_path)


def test_a_run_says_once_why_it_goes_without_and_the_folder_records_it(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("CXX", "false")
    out = tmp_path / "run"
    done = cli("run", tiny_file(tmp_path, **BRIEF), "--out", out, "--only", "flow", "--workers", 1)
    assert done.code == 0
    assert done.err.count("runs without the accelerator: `false` does not compile it") == 1
    (ran,) = json.loads((out / "run.json").read_text())["ran"]
    assert (ran["accelerator"], "false" in ran["why_stock"]) == (None, True)


def test_it_runs_on_the_ranks_of_pips_lammps(compiler, tmp_path):
    launcher = Launcher.for_study(tiny_study(), "mpiexec -n 2 lmp", "auto")(tmp_path)
    assert launcher.run(decks.check_deck(), tmp_path).accelerator.startswith("lj/cut on")
    assert "on 2 procs" in (tmp_path / "log.lammps").read_text()


def test_the_reference_ran_on_it(compiler, reference):
    (ran,) = json.loads((reference / "run.json").read_text())["ran"]
    assert (ran["accelerator"][:9], ran["why_stock"]) == ("lj/cut on", None)
    assert all("Accelerator:" in log.read_text() for log in reference.rglob("steps*.log"))


@pytest.mark.parametrize(
    ("mixture", "choice", "reason"),
    [
        ({}, "off", "it is switched off"),
        ({"pair": ["pair_style morse 2", "pair_coeff * * 1 5 1"]}, "auto", "and not morse"),
    ],
)
def test_it_stays_off_on_request_and_for_other_potentials(tmp_path, mixture, choice, reason):
    launcher = Launcher.for_study(tiny_study(mixture=mixture), None, choice)(tmp_path)
    ran = launcher.run("variable accelerator index off\nprint ${accelerator} file said", tmp_path)
    assert (ran.accelerator, reason in ran.why_stock) == (None, True)
    assert (tmp_path / "said").read_text() == "off\n"
    with pytest.raises(lmpdrive.InputError, match='Choose "auto" or "off"'):
        lmpdrive.run(tiny_study(), tmp_path / "run", accelerator="on")
