import os
import re
import signal
from functools import partial

import pytest

from lmpdrive.analysis.errors import LmpdriveWarning, warn
from lmpdrive.engine import schedule, stalls
from lmpdrive.engine.jobs import Job
from lmpdrive.engine.progress import showing_progress
from lmpdrive.engine.schedule import open_pool


# Tasks are lines of code, so that a worker need not import this module.
def note(path, word, then=""):
    return partial(
        exec, f"file = open({str(path)!r}, 'a'); file.write({word!r}); file.flush()\n{then}"
    )


def die(path, times):
    return note(path, "x", f"if file.tell() <= {times}: import os; os.kill(os.getpid(), 9)")


fail = partial(exec, "import lmpdrive; raise lmpdrive.SimulationError('lost atoms')")


@pytest.fixture
def work(tmp_path):
    with open_pool(tmp_path, None, workers=1) as pool, showing_progress(False) as progress:
        yield lambda *jobs: pool.run(jobs, progress)


def test_the_longest_chain_goes_first_and_fillers_last(work, tmp_path):
    def job(name, *costs, **options):
        return Job(name, None, [(note(tmp_path / "order", name), c) for c in costs], **options)

    lead = job("a", 1)
    work(job("f", 100, filler=True), job("s", 5), lead, job("b", 4, 4, needs=lead))
    assert (tmp_path / "order").read_text() == "absbf"


def test_a_task_is_tried_again_after_a_death_but_not_forever(work, tmp_path):
    unlucky = Job("unlucky", None, [(die(tmp_path / "a", 2), 1)])
    doomed = Job("doomed", None, [(die(tmp_path / "b", 99), 1)])
    work(unlucky, doomed)
    assert (unlucky.error, unlucky.tasks) == (None, [])
    assert "the worker process died" in doomed.error


def test_a_notebooks_plotting_backend_does_not_reach_the_worker(work, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "only-in-the-notebook")
    job = Job("import", None, [(partial(exec, "import matplotlib"), 1)])
    work(job)
    assert job.results == [None]


def test_a_failure_stops_only_what_needs_it(work):
    broken = Job("broken", None, [(fail, 1)])
    child = Job("child", None, [(int, 1)], needs=broken)
    adopted = Job("adopted", None, [(fail, 1)], broken, fallback=lambda: Job("", None, [(int, 1)]))
    work(broken, child, adopted)
    assert (child.skipped, child.results) == (True, [])
    assert (adopted.error, adopted.results) == (None, [0])


def test_a_workers_warning_reaches_the_user_once(work):
    last_words = "from lmpdrive.analysis.errors import warn; warn('b'); " + fail.args[0]
    tasks = [partial(warn, "a"), partial(warn, "a"), partial(exec, last_words)]
    with pytest.warns(LmpdriveWarning) as caught:
        work(*(Job("", None, [(task, 1)]) for task in tasks))
    assert sorted(str(warning.message) for warning in caught) == ["a", "b"]


def test_a_lammps_that_hangs_is_named_and_the_cure_works(tmp_path, launcher, monkeypatch):
    monkeypatch.setattr(stalls, "_LEAST_SECONDS", 0.2)
    for module in (stalls, schedule):
        monkeypatch.setattr(module, "LOOK_SECONDS", 0.05)
    hung, said = tmp_path / "hung", []
    deck = f'shell "test -e {hung} || (touch {hung}; sleep 60)"'
    code = "with launcher.workspace(launcher.scratch) as folder: launcher.run(deck, folder)"
    job = Job("rho1/quench", None, [(partial(exec, code, {"launcher": launcher, "deck": deck}), 1)])

    def follow_the_cure(line):
        if hung.exists() and not said:
            said.append(line)
            os.kill(int(re.search(r"kill -9 (\d+)", line)[1]), signal.SIGKILL)

    with open_pool(launcher.scratch, None, 1) as pool, showing_progress(False) as progress:
        progress.say = follow_the_cure
        pool.run([job], progress)
    assert re.match(r"rho1/quench has shown no progress for 0:00:\d\d", said[0])
    assert (job.error, job.tasks) == (None, [])


def test_a_task_that_writes_or_is_expected_to_take_long_is_not_named(tmp_path, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(stalls, "time", type("Clock", (), {"monotonic": lambda: now[0]}))

    def complaints(cost, writing):
        watch = stalls.Watch(tmp_path, "task", cost)
        (tmp_path / f"task,{watch.ticket},node,7").touch()
        (tmp_path / "node-7-a").mkdir(exist_ok=True)
        for look in range(50):
            now[0] += 10
            if writing or not look:
                (tmp_path / "node-7-a/log").write_text("." * look)
            if line := watch.complaint():
                yield re.search(r"for (\S+):", line)[1]

    assert list(complaints(1, writing=False)) == ["0:01:00", "0:02:00", "0:04:00", "0:08:00"]
    assert list(complaints(1, writing=True)) == list(complaints(2e9, writing=False)) == []
