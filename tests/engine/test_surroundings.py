"""Other launchers, environments, file systems and platforms than the usual ones."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import lmpdrive
from lmpdrive.engine.command import ranks
from lmpdrive.engine.launch import Launcher
from lmpdrive.engine.preflight import probe
from lmpdrive.engine.worker import call_in_worker, lifetime
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.storage.manifest import RunFolder
from lmpdrive.storage.stages import StageStore
from lmpdrive.study.plan import stages
from tests.conftest import SCRIPTS
from tests.tiny import BRIEF, tiny_file, tiny_study


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(
    ("command", "count"),
    [
        *((f"srun {flag} lmp", 4) for flag in ("-n4", "-n 4", "--ntasks=4", "--ntasks 4")),
        *((f"mpirun {flag} lmp", 4) for flag in ("-np 4", "--np 4", "--bind-to none -n 4")),
        ("nice -n 10 mpiexec -n 4 lmp", 4),
        ("nice -n 10 lmp", 1),
        ("srun -N2 --ntasks-per-node=4 lmp -nc -var n 3", 1),
    ],
)
def test_the_ranks_that_a_command_asks_for(command, count):
    assert ranks(tuple(shlex.split(command))) == count


def test_copies_that_do_not_know_of_each_other_are_refused(cli, tmp_path, format1):
    alone = script(tmp_path / "alone", 'unset PMI_FD PMI_PORT PMI_RANK PMI_SIZE; exec lmp "$@"')
    study = RunFolder(format1).study()
    store = StageStore(format1, stages(study)[0])
    glass = tmp_path / "glass.data"
    glass.write_text(data_text(store.snapshot(store.stage.steps), [1, 1]))
    for command, code in (
        (("run", tiny_file(tmp_path), "--out", tmp_path / "a"), 2),
        (("local-yield", glass, "--out", tmp_path / "b"), 2),
        (("doctor",), 1),
    ):
        done = cli(*command, "--lammps", f"mpiexec -n 2 {alone}")
        assert (done.code, "2 separate copies of LAMMPS" in done.out + done.err) == (code, True)
    assert not list(tmp_path.glob("[ab]/**/*.h5"))


def test_fewer_ranks_than_were_asked_for_are_refused(tmp_path):
    serial = script(tmp_path / "serial-mpirun", 'shift 2; exec "$@"')
    with pytest.raises(lmpdrive.InputError, match="asks for 3 ranks, but LAMMPS ran on 1"):
        probe(Launcher(tmp_path, (str(serial), "-np", "3", "lmp"), {}))


def test_a_command_gets_the_users_environment_and_the_folder_records_what_ran(
    tmp_path, monkeypatch
):
    for name in ("PYTHONPATH", "MPLBACKEND"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "3")
    monkeypatch.setenv("PMIX_MCA_gds", "hash")
    other = script(
        tmp_path / "other",
        f'env > {tmp_path}/seen; mpiexec -n 2 lmp "$@" || exit\n'
        "sed '1s/(.*)/(2 Aug 2023)/' log.lammps > older; mv older log.lammps",
    )
    lmpdrive.run(
        tiny_study(**BRIEF), tmp_path / "run", only="flow", lammps=str(other), progress=False
    )
    seen = dict(line.partition("=")[::2] for line in (tmp_path / "seen").read_text().splitlines())
    assert (seen["OPENBLAS_NUM_THREADS"], seen["PMIX_MCA_gds"]) == ("3", "hash")
    assert not seen.keys() & {"PYTHONPATH", "MPLBACKEND", "LMPDRIVE_USERS_VALUES"}
    (ran,) = json.loads((tmp_path / "run/run.json").read_text())["ran"]
    assert (ran["lammps"], ran["ranks"], ran["accelerator"]) == ("2 Aug 2023", 2, None)


def test_under_a_launcher_lammps_is_not_taken_for_its_rank(tmp_path):
    code = """if True:
        import functools, pathlib
        from lmpdrive.engine import launch, preflight, worker
        with worker.lifetime(here := pathlib.Path.cwd()) as alive:
            for command in (None, ("lmp",), ("mpiexec", "-n", "2", "lmp")):
                task = functools.partial(preflight.probe, launch.Launcher(here, command, {}))
                print(worker.call_in_worker(alive, task).ranks)"""
    command = [SCRIPTS / "mpiexec", "-n", "1", sys.executable, "-c", code]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.stdout.split() == ["1", "1", "2"], done.stderr


def test_no_variable_of_a_launcher_reaches_the_module(tmp_path, monkeypatch):
    monkeypatch.setenv("PMIX_NAMESPACE", "slurm.pmix.1.0")
    monkeypatch.setenv("PMI_JOBID", "1")
    with lifetime(tmp_path) as alive:
        seen = call_in_worker(alive, partial(eval, "list(__import__('os').environ)"))
    assert ("PATH" in seen, [name for name in seen if name.startswith("PMI")]) == (True, [])


def test_a_read_only_install_and_home(tmp_path):
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    home, temporary, root = tmp_path / "home", tmp_path / "tmp", Path(__file__).parents[2]
    home.mkdir()
    temporary.mkdir()
    mounts = " && ".join(
        f"mount --bind {name} {name} && mount -o remount,bind,ro {name}"
        for name in (shlex.quote(str(folder)) for folder in (home, root))
    )
    if not shutil.which("unshare") or subprocess.call([*private, mounts]):
        pytest.skip("this system does not let a user mount a folder read-only")
    environment = {"HOME": home, "TMPDIR": temporary, "PYTHONPATH": root, "CXX": "false"}
    done = subprocess.run(
        [*private, f'{mounts} && exec "$@"', "sh", sys.executable, "-m", "lmpdrive", "doctor"],
        cwd=tmp_path,
        env=environment | {"PATH": os.environ["PATH"]},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert not list(temporary.iterdir())


def test_native_windows_is_told_to_use_wsl(tmp_path):
    """The libraries load first, as they would take this for Windows too."""
    code = """if True:
        import os, signal, sys
        import freud, h5py, matplotlib.figure, numba, rich.progress, scipy.stats, typer
        sys.platform, sys.modules["fcntl"] = "win32", None
        del signal.SIGBUS, signal.SIGKILL, signal.SIGHUP, os.killpg
        from lmpdrive.cli import main
        for args in (["run", "demo", "--out", "out"], ["doctor"]):
            try:
                main(args)
            except SystemExit as stop:
                print(stop.code)"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert done.stdout.split() == [b"2", b"2"], done.stderr.decode()
    assert done.stderr.count(b"native Windows. Install and run it in WSL") == 2
    assert not list(tmp_path.iterdir())
