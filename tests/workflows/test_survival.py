"""Runs that are really killed, starved of disk or spread out must end like an unbroken one."""

import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import lmpdrive
from lmpdrive.storage.stages import StageStore
from lmpdrive.study.plan import stages
from tests.tiny import AWKWARD_NAME, stored_files, tiny_file, tiny_study


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


def processes_in(folder):
    """The live processes that name the folder or work in it."""
    return [
        process
        for process in psutil.process_iter(["cmdline", "cwd", "status"])
        if process.info["status"] != psutil.STATUS_ZOMBIE
        and str(folder) in " ".join([*(process.info["cmdline"] or ()), process.info["cwd"] or ""])
    ]


def workers_of(folder):
    return [p for p in processes_in(folder) if "lmpdrive.engine.worker" in p.info["cmdline"]]


@pytest.fixture
def spawn(tmp_path):
    """Start a Python module with its output in a file, and end it with the test."""
    started = []

    def start(*args, prefix=(), **options):
        output = tmp_path / f"output{len(started)}.txt"
        with output.open("w") as file:
            command = [*prefix, sys.executable, "-m", *map(str, args)]
            # In a shell's background job SIGINT is ignored, and the child must not inherit that.
            inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
            try:
                process = subprocess.Popen(
                    command, stdout=file, stderr=file, process_group=0, **options
                )
            finally:
                signal.signal(signal.SIGINT, inherited)
        process.output = output.read_text
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()


def until_progress(process, folder):
    before = len(stored_files(folder))
    wait_for(lambda: len(stored_files(folder)) > before or process.poll() is not None)
    assert process.poll() is None, process.output()


def assert_same_results(folder, reference):
    assert (folder / "results.json").read_text() == (reference / "results.json").read_text()
    assert stored_files(folder).keys() == stored_files(reference).keys()
    assert not [*folder.rglob("*.partial"), *folder.glob(".scratch")]


def test_kills_at_random_moments_change_nothing(spawn, tmp_path, reference, cli):
    study, folder, chance = tiny_file(tmp_path), tmp_path / AWKWARD_NAME, random.Random(5)
    kept = {}
    for number, status in (
        (signal.SIGKILL, -9),
        (signal.SIGINT, 130),
        (signal.SIGTERM, 143),
        (signal.SIGKILL, -9),
    ):
        process = spawn(
            "lmpdrive", "run", study, "--out", folder, "--workers", chance.choice([1, 2])
        )
        until_progress(process, folder)
        time.sleep(chance.uniform(0, 0.4))
        os.killpg(process.pid, number)  # as a terminal or a batch system does
        assert process.wait(60) == status, process.output()
        assert "Traceback" not in process.output()
        wait_for(lambda: not processes_in(folder), seconds=10)
        assert kept.items() <= stored_files(folder).items()
        kept = stored_files(folder)
    assert not cli("status", folder, "--json").json()["running"]

    folder = folder.rename(tmp_path / "moved")
    process = spawn("lmpdrive", "run", study, "--out", folder, "--workers", 3)
    until_progress(process, folder)
    process.send_signal(signal.SIGSTOP)
    assert cli("status", folder, "--json").json()["running"]
    second = cli("run", study, "--out", folder)
    assert (second.code, "another run is using" in second.err) == (2, True)
    chance.choice(workers_of(folder)).kill()
    process.send_signal(signal.SIGCONT)
    assert process.wait(300) == 0, process.output()
    assert not processes_in(folder)
    assert kept.items() <= stored_files(folder).items()
    assert_same_results(folder, reference)


def test_a_disk_that_fills_up_loses_nothing(spawn, tmp_path, reference):
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    disk, folder, study = tmp_path / "disk", tmp_path / "run", tiny_file(tmp_path)
    disk.mkdir()
    mount = "mount -t tmpfs -o size=6m tmpfs disk"
    if not shutil.which("unshare") or subprocess.call([*private, mount], cwd=tmp_path):
        pytest.skip("this system does not let a user mount a small disk")
    script = f"""{mount} || exit 9
        "$@" &
        until [ -d disk/run/rho1.2/preshear ]; do sleep 0.05; done
        cat /dev/zero > disk/ballast
        wait $!; status=$?; cp -r disk/run run; exit $status"""
    process = spawn(
        "lmpdrive", "run", study, "--out", "disk/run", prefix=[*private, script, "sh"], cwd=tmp_path
    )
    assert process.wait(300) == 1
    assert "No space left on device. What was finished is kept" in process.output()
    lmpdrive.run(study, folder, progress=False)
    assert_same_results(folder, reference)


def start_dask(spawn, folder, workers):
    """The address of a new scheduler, its process and those of its workers."""
    address_file = folder / "scheduler.json"
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scheduler = spawn("dask", "scheduler", *loopback, "--port", 0, "--scheduler-file", address_file)
    wait_for(lambda: address_file.exists() and address_file.read_text().endswith("}"))
    address = json.loads(address_file.read_text())["address"]
    options = (*loopback, "--nthreads", 1, "--no-nanny", "--local-directory", folder)
    return address, scheduler, [spawn("dask", "worker", address, *options) for _ in range(workers)]


def test_a_scheduler_that_goes_away_costs_one_line_and_no_work(spawn, tmp_path, cli):
    address, scheduler, _ = start_dask(spawn, tmp_path, workers=1)
    folder = tmp_path / "run"
    command = ("run", tiny_file(tmp_path), "--out", folder, "--only", "flow")
    process = spawn("lmpdrive", *command, "--scheduler", address)
    until_progress(process, folder)
    scheduler.kill()
    assert process.wait(120) == 1
    said = [line for line in process.output().splitlines() if not re.match(r"LAMMPS| *\d+%", line)]
    assert ["or the executor, has gone away" in line for line in said] == [True], said
    wait_for(lambda: not processes_in(folder), seconds=10)
    kept = stored_files(folder)
    assert cli(*command).code == 0
    assert kept.items() < stored_files(folder).items()


def test_dask_with_a_worker_killed_midway(spawn, tmp_path, reference):
    address, _, dask_workers = start_dask(spawn, tmp_path, workers=2)
    folder = tmp_path / "run"
    process = spawn("lmpdrive", "run", tiny_file(tmp_path), "--out", folder, "--scheduler", address)
    victim = psutil.Process(dask_workers[0].pid)
    wait_for(lambda: process.poll() is not None or (stored_files(folder) and victim.children()))
    assert process.poll() is None, process.output()
    victim.kill()
    assert process.wait(300) == 0, process.output()
    wait_for(lambda: not processes_in(folder), seconds=10)
    assert_same_results(folder, reference)


def test_two_mpi_ranks_run_the_same_decks_and_die_with_the_run(
    spawn, tmp_path, finished, reference
):
    # The last window and one snapshot are done again under MPI, to compare with the serial ones.
    study = tiny_study(micro={"strain": 0.1})
    record = StageStore(finished, stages(study)[-1])
    curves = sorted(finished.glob("rho1.2/micro/*/local-yield/*/grid2x2*"))[0]
    curves.unlink()
    command = ("lmpdrive", "run", tiny_file(tmp_path, micro={"strain": 0.1}), "--out", finished)
    command += ("--lammps", "mpiexec -n 2 lmp", "--workers", 1)

    process = spawn(*command)
    wait_for(
        lambda: (
            len([p for p in processes_in(finished) if p.info["cmdline"][0].endswith("lmp")]) == 2
        )
    )
    process.kill()
    wait_for(lambda: not processes_in(finished), seconds=10)

    process = spawn(*command, "--accelerator", "off")  # whose rounding depends on the ranks
    assert process.wait(400) == 0, process.output()
    segment = record.stored()[-1]
    assert "on 2 procs" in record.segment_path(*segment, ".log").read_text()
    parallel, serial = lmpdrive.load(finished).densities[0], lmpdrive.load(reference).densities[0]
    np.testing.assert_allclose(
        parallel.local_yield_stresses, serial.local_yield_stresses, atol=1e-3
    )

    lmpdrive.run(
        study,
        shutil.copytree(reference, tmp_path / "serial"),
        only="micro",
        accelerator="off",
        progress=False,
    )
    expected = list(StageStore(tmp_path / "serial", record.stage).windows())[-1]
    np.testing.assert_allclose(
        list(record.windows())[-1].stress[:8], expected.stress[:8], atol=1e-7
    )
