"""The package as users get it: built, and run far from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.tiny import tiny_file

ROOT = Path(__file__).parents[1]
SOURCES = ("analysis", "hl_theory", "lmpdrive", "templates")
# No __main__ guard, on purpose.
SCRIPT = """
import analysis, hl_theory, lmpdrive, lmpdrive.analysis
assert analysis.MINE and lmpdrive.analysis.d2min
print(lmpdrive.__file__, hl_theory.__file__)
lmpdrive.run("study.toml", "out", workers=2, only={only!r})
"""


def call(*command, cwd):
    # What decides the last digits is passed on, since results are compared with the reference.
    kept = {k: v for k, v in os.environ.items() if k.startswith(("CXX", "OPENBLAS", "XDG_CACHE"))}
    folders = ["/usr/bin", "/bin", str(Path(shutil.which("c++") or "/usr/bin/c++").parent)]
    environment = kept | {"PATH": os.pathsep.join(reversed(folders))}
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize(("source", "only"), [("wheel", None), ("git", "flow")])
def test_an_install_runs_a_study_beside_a_users_analysis_py(tmp_path, reference, source, only):
    clone, home, environment = tmp_path / "clone", tmp_path / "home", tmp_path / "environment"
    for name in SOURCES:
        shutil.copytree(
            ROOT / name, clone / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, clone)
    if source == "wheel":
        call(sys.executable, "-m", "build", "--no-isolation", cwd=clone)  # by way of an sdist
        (package,) = clone.glob("dist/*.whl")
    else:
        identity = ("-c", "user.name=test", "-c", "user.email=test@localhost")
        for command in (("init",), ("add", "."), (*identity, "commit", "-m", "Add all")):
            call("git", *command, cwd=clone)
        package = f"git+{clone.as_uri()}"

    # The dependencies are borrowed from this environment, so nothing is downloaded.
    venv.create(environment)
    (site,) = environment.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = environment / "bin/python"
    flags = ("--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed")
    call(python, "-m", "pip", "install", *flags, package, cwd=tmp_path)
    shutil.rmtree(clone)

    home.mkdir()
    tiny_file(home)
    (home / "analysis.py").write_text("MINE = True")
    (home / "lammps.py").write_text("raise SystemExit('this is not the module')")
    (home / "script.py").write_text(SCRIPT.format(only=only))
    assert call(python, "script.py", cwd=home).count(str(site)) == 2
    assert "done" in call(environment / "bin/lmpdrive", "status", "out", cwd=home)
    ran, expected = (
        json.loads((f / "run.json").read_text())["ran"] for f in (home / "out", reference)
    )
    assert ran == expected
    table = "tables/flow_curves.csv" if only else "results.json"
    assert (home / "out" / table).read_text() == (reference / table).read_text()


def test_a_run_starts_without_scipys_slowest_modules():
    code = "import sys, lmpdrive.workflows.run; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"scipy.fft", "scipy.signal", "scipy.stats"} & set(loaded) == {"scipy.fft"}
