import errno
import os

import pytest

from lmpdrive.io.output import replacing


def test_init_names_a_read_only_folder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "access", lambda *_: False)  # no mode bits would stop root
    outcome = cli("init")
    assert outcome.code == 2
    assert f"cannot write to {tmp_path}: it is read-only" in outcome.err


def test_a_failed_write_names_the_file_and_keeps_the_old_one(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text("old")
    with pytest.raises(PermissionError, match=r"study\.toml: Denied"), replacing(path) as temporary:
        raise OSError(errno.EACCES, "Denied", str(temporary))
    assert path.read_text() == "old"
