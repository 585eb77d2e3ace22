import json
import subprocess
import sysconfig
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from lmpdrive.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

SCRIPTS = Path(sysconfig.get_path("scripts"))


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
def lmp():
    """Run the text of a deck in stock LAMMPS, in a folder."""

    def run(deck, folder):
        (folder / "test.in").write_text(deck)
        done = subprocess.run(
            [SCRIPTS / "lmp", "-in", "test.in"], cwd=folder, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr

    return run
