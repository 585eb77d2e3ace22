import os
import subprocess

import pytest

from tests.conftest import SCRIPTS


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_help_results_and_messages_print_in_any_encoding(tmp_path, encoding):
    def run(*args):
        environment = os.environ | {"PYTHONIOENCODING": encoding}
        done = subprocess.run([SCRIPTS / "lmpdrive", *args], env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr
        return (done.stdout + done.stderr).decode(encoding)

    assert "sigma = sigma_Y + A gammadot^n" in run("fit", "--help")
    path = tmp_path / "ゲル.csv"
    path.write_text("γ̇,τ\n1,3\n4,5\n9,7.1\n16,9\n25,11\n", "utf-8")
    printed = run("fit", path)
    assert all(text in printed for text in ("sigma_Y", r"\u30eb", "column 2 (tau)"))
