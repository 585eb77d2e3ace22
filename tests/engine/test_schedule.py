from functools import partial

import pytest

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
