"""The claim on a folder, with and without ``flock``."""

import errno
import fcntl
import os
import socket
import subprocess

import pytest

from lmpdrive import InputError
from lmpdrive.storage.lock import claimed, is_running


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK])
def no_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", refuse)


def leave_behind(folder, holder):
    (folder / ".scratch").mkdir()
    (folder / ".holder").write_text(holder)


def assert_one_at_a_time(folder):
    with claimed(folder) as scratch:
        with pytest.raises(InputError, match=f"process {os.getpid()} on"), claimed(folder):
            pass
        assert (is_running(folder), scratch.exists()) == (True, True)
    assert (is_running(folder), [path.name for path in folder.iterdir()]) == (False, [".lock"])


def test_with_flock_a_killed_job_locks_no_one_out(tmp_path):
    leave_behind(tmp_path, "process 7 on another-node")
    assert not is_running(tmp_path)
    assert_one_at_a_time(tmp_path)


def test_without_it_a_job_killed_on_this_machine_locks_no_one_out(no_flock, tmp_path):
    with subprocess.Popen(["true"]) as ended:
        leave_behind(tmp_path, f"process {ended.pid} on {socket.gethostname()}")
    assert not is_running(tmp_path)
    assert_one_at_a_time(tmp_path)


def test_without_it_the_next_node_is_told_the_file_its_holder_and_the_cure(no_flock, tmp_path):
    leave_behind(tmp_path, "process 7 on another-node")
    with pytest.raises(InputError, match="process 7 on another-node") as caught, claimed(tmp_path):
        pass
    assert f"delete {tmp_path / '.holder'} and run" in str(caught.value)
    (tmp_path / ".holder").unlink()
    assert_one_at_a_time(tmp_path)
