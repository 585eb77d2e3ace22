import json
import os
import shlex
import shutil
import subprocess
import sysconfig
import tarfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

import lmpdrive
from lmpdrive.cli import main
from tests.tiny import AWKWARD_NAME, tiny_study

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

SCRIPTS = Path(sysconfig.get_path("scripts"))


def pytest_configure(config):
    """The accelerator is built in the checkout's cache, and the user's own is left alone."""
    os.environ["XDG_CACHE_HOME"] = str(config.rootpath / ".pytest_cache" / "user")


@pytest.fixture(autouse=True)
def blank_pdfs(request, monkeypatch):
    """Embedding fonts is most of a report's time. Its own tests and whole runs keep real PDFs."""
    if request.path.parent.name != "report":
        monkeypatch.setattr("lmpdrive.report.figures.saving.pdf_bytes", lambda figure: b"")


@pytest.fixture(scope="session")
def compiler():
    """Skips a test on a machine with no C++ compiler that works."""
    command = [*shlex.split(os.environ.get("CXX") or "c++"), "--version"]
    if not shutil.which(command[0]) or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("there is no C++ compiler")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a command in this process: ``cli("fit", path, "--json")``."""

    def run(*args):
        with pytest.raises(SystemExit) as stop:
            main([str(arg) for arg in args])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def reference(tmp_path_factory, worker_id):
    """The folder of an unbroken run of the tiny study, on one worker. Do not change it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "reference"
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "report.html").exists():
            lmpdrive.run(tiny_study(), folder, workers=1, progress=False)
    return folder


@pytest.fixture
def finished(reference, tmp_path):
    """A copy of that folder, under a name that LAMMPS, a shell or a glob would mangle."""
    return shutil.copytree(reference, tmp_path / AWKWARD_NAME)


@pytest.fixture
def format1(tmp_path):
    """A run folder as the first release wrote it."""
    with tarfile.open(Path(__file__).with_name("formats") / "format1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "format1"


@pytest.fixture(scope="session")
def lmp():
    """Run the text of a deck in stock LAMMPS, in a folder."""

    def run(deck, folder):
        (folder / "test.in").write_text(deck)
        done = subprocess.run(
            [SCRIPTS / "lmp", "-in", "test.in"], cwd=folder, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr

    return run
