"""Quasistatic shear in real LAMMPS, on a glass that starts just short of a box flip."""

import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import lmpdrive
from lmpdrive import InputError, SimulationError, Study
from lmpdrive.engine import decks
from lmpdrive.engine.jobs import stage_jobs
from lmpdrive.engine.launch import Launcher
from lmpdrive.engine.quasistatic import read_steps, reduce_steps
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.results.quasistatic import stored_avalanches
from lmpdrive.storage.manifest import RunFolder
from lmpdrive.storage.stages import StageStore
from lmpdrive.study.plan import stages
from lmpdrive.workflows.export import export_decks
from lmpdrive.workflows.status import status
from tests.conftest import SCRIPTS
from tests.engine.direct_sum import direct_sum
from tests.tiny import tiny_study

STEP, STEPS = 2e-4, 200
PLAIN_LOOP = f"""
read_restart rho1.2/quench/last.restart
min_modify norm inf
thermo_style custom step pxy pe
variable n loop 0 {STEPS}
label next
minimize 0 1e-5 100000 1000000
print "$(-pxy) $(pe)" append plain.txt
change_box all xy delta $({STEP}*ly) remap units box
next n
jump SELF next
"""


def simulate(study, root, lammps=None, accelerator="auto", segment_steps=80):
    """The stage's store, once all that is left of it has run in this process."""
    (root / "scratch").mkdir(exist_ok=True, parents=True)
    launcher = Launcher.for_study(study, lammps, accelerator)(root / "scratch")
    planned = stages(study, "quasistatic")
    planned[-1] = replace(planned[-1], segment_steps=segment_steps)
    for job in stage_jobs(launcher, study, root, planned).values():
        for task, _ in job.tasks:
            task()
    return StageStore(root, planned[-1])


def changed(study, **keys):
    resolved = study.model_dump()
    return Study.from_resolved(resolved | {"quasistatic": resolved["quasistatic"] | keys})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("glass")
    fresh = tiny_study(quasistatic={"strain": 0.49, "strain_step": 0.01})
    frame = list(simulate(fresh, root).snapshots())[-1]
    (root / "glass.data").write_text(data_text(frame, [1, 1]))
    return Study(
        system={"data_file": root / "glass.data"},
        quasistatic={"strain": STEPS * STEP, "strain_step": STEP},
    )


@pytest.fixture(scope="module")
def store(study, tmp_path_factory):
    return simulate(study, tmp_path_factory.mktemp("run"))


def first_fall(stress):
    return np.flatnonzero(np.diff(stress) < 0)[0]


def test_the_curve_is_the_plain_loops_up_to_the_first_event(store, lmp):
    lmp(PLAIN_LOOP, store.root)
    stress, energy = np.loadtxt(store.root / "plain.txt").T
    ours, fall = store.thermo(), first_fall(stress)
    assert abs(first_fall(ours["stress"]) - fall) <= 2
    np.testing.assert_allclose(ours["strain"], STEP * np.arange(STEPS + 1))
    # A pair at the cutoff may rest on either side of it, which moves the stress by up to 2e-4.
    np.testing.assert_allclose(ours["stress"][:fall], stress[:fall], atol=5e-4)
    np.testing.assert_allclose(ours["energy"][:fall], energy[:fall], atol=1e-6)
    assert fall > 3

    logged = lmpdrive.read_stress_strain(store.root / "log.lammps")
    assert (logged.particles, logged.volume) == (256, pytest.approx(256 / 1.2))
    np.testing.assert_allclose(logged.strain, ours["strain"], atol=1e-7)
    np.testing.assert_allclose(logged.stress, stress, atol=1e-6)
    np.testing.assert_allclose(np.diff(logged.energy), 1.2 * np.diff(energy), rtol=0.01, atol=3e-7)


def test_every_step_converges_across_a_box_flip(store):
    thermo, frames = store.thermo(), list(store.snapshots())
    assert all(frame.box.vectors[1, 0] < 0 for frame in frames)
    assert thermo["force"].max() <= 1e-5
    for frame in frames:
        forces, virial = direct_sum(frame)
        assert np.abs(forces).max() <= 1e-5
        stress = virial.sum() / frame.box.volume
        assert stress == pytest.approx(thermo["stress"][frame.timestep], abs=1e-9)


def test_an_elastic_branch_retraces_itself(study, store, launcher, tmp_path):
    thermo = store.thermo()
    work = (thermo["stress"][1:] + thermo["stress"][:-1]) / 2 * STEP / 1.2
    ends = np.flatnonzero(np.r_[True, work - np.diff(thermo["energy"]) > 2e-6, True])
    longest = np.diff(ends).argmax()
    first, last = ends[longest], ends[longest + 1] - 1
    assert last - first > 15
    turn = simulate(changed(study, strain=last * STEP), tmp_path)
    shutil.copy(turn.path / "last.restart", tmp_path / "start.restart")
    backwards = replace(store.stage, strain_step=-STEP)
    launcher.run(decks.quasistatic_deck(study, backwards, 0, last - first), tmp_path)
    back = read_steps(tmp_path, study, (0, last - first))
    np.testing.assert_allclose(back["stress"][::-1], thermo["stress"][first : last + 1], atol=2e-3)
    with pytest.raises(SimulationError, match=r"took a strain of -0\.0002 in place of 0\.0002"):
        reduce_steps(tmp_path, study, (0, last - first))


def test_extending_and_mending_repeat_an_unbroken_run(study, store, tmp_path):
    simulate(changed(study, strain=160 * STEP), tmp_path)
    assert [p.progress for p in status(study, tmp_path) if "quasi" in p.path] == [0.8]
    longer = simulate(study, tmp_path)
    assert np.array_equal(longer.thermo()["stress"], store.thermo()["stress"])
    longer.segment_path(80, 160).unlink()
    assert np.array_equal(simulate(study, tmp_path).thermo()["stress"], store.thermo()["stress"])


def test_the_results_list_every_step_in_which_particles_rearrange(study, store, tmp_path):
    folder = shutil.copytree(store.root, tmp_path / "run")
    RunFolder(folder).write_manifest(study, None)
    run = lmpdrive.open_run(folder)
    events = run.results.table("avalanches")
    active = np.concatenate([each.active(0.1) for each in store.rearrangements()])
    assert sum(events["active_particles"]) == active.sum() > 0
    assert len(events["drop"]) <= np.count_nonzero(active) + 3
    curve = run.stress_strain("quasistatic")
    assert max(events["drop"]) == pytest.approx(-np.diff(curve.stress).min(), abs=30 * STEP)
    checks = {check.name: check.status for check in run.results.densities[0].checks}
    assert checks["steps_converged"] == checks["drop_balance"] == "passed"


def test_stalled_steps_are_counted_and_say_what_to_change(study, store):
    forces = store.thermo()["force"]
    values, counts = np.unique(forces, return_counts=True)
    strict = changed(study, force_tolerance=float(values[-4]))
    check = stored_avalanches(strict, [store]).checks[0]
    assert (check.name, check.status) == ("steps_converged", "failed")
    assert check.message.startswith(f"{counts[-3:].sum()} of {len(forces)} ")
    assert "raise quasistatic.force_tolerance" in check.message.split(". ")[-1]


def test_two_ranks_follow_one(study, store, tmp_path):
    short = changed(study, strain=10 * STEP)
    stress = simulate(short, tmp_path, "mpiexec -n 2 lmp", "off").thermo()["stress"]
    elastic = slice(first_fall(store.thermo()["stress"]))
    np.testing.assert_allclose(stress[elastic], store.thermo()["stress"][:11][elastic], atol=5e-4)


def test_exported_decks_give_the_same_table(study, tmp_path, monkeypatch):
    monkeypatch.setattr("lmpdrive.study.plan._MINIMIZATIONS", ((np.inf, 8),))
    short = changed(study, strain=20 * STEP)
    export_decks(short, tmp_path / "decks")
    script = tmp_path / "decks/run.sh"
    lines = script.read_text().splitlines()
    script.write_text("\n".join(x for x in lines if not x.startswith("run rho") or "/qu" in x))
    subprocess.run([script], env=os.environ | {"LMP": str(SCRIPTS / "lmp")}, check=True)
    table = np.genfromtxt(tmp_path / "decks/rho1.2/quasistatic/steps.txt", names=True)
    for name, values in simulate(short, tmp_path, None, "off", 8).thermo().items():
        assert np.array_equal(table[name], values)


def test_a_step_that_does_not_converge_stops_the_run(study, tmp_path, monkeypatch):
    fill = decks.fill
    monkeypatch.setattr(
        decks, "fill", lambda *a, **k: fill(*a, **k).replace("0 1e-05 100000", "0 1e-05 0")
    )
    with pytest.raises(SimulationError, match=r"(?s)quasistatic\.force_tolerance.*Step \d+ ends"):
        simulate(study, tmp_path)


def test_what_the_stored_steps_depend_on(study, store, tmp_path):
    folder = RunFolder(shutil.copytree(store.root, tmp_path / "run"))
    folder.write_manifest(study, None)
    folder.check_usable(changed(study, strain=1.0, transient=0.1, min_dissipation=0.01))
    with pytest.raises(InputError, match=r"(?s)quasistatic\.strain_step.*rho\*/quasistatic"):
        folder.check_usable(changed(study, strain_step=1e-4))


def test_a_study_without_that_part_says_so(tmp_path):
    assert "quasistatic" not in {stage.kind for stage in stages(tiny_study())}
    with pytest.raises(InputError, match=r"set quasistatic\.strain"):
        lmpdrive.run(tiny_study(), tmp_path / "run", only="quasistatic")
    assert not (tmp_path / "run").exists()
