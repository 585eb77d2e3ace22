"""Running again in a folder that holds data."""

import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import h5py
import pytest

import lmpdrive
from lmpdrive import InputError, SimulationError
from lmpdrive.storage.manifest import RunFolder
from lmpdrive.storage.stages import pending_segments
from lmpdrive.study.plan import stages
from tests.tiny import stored_files, tiny_file, tiny_study


def run(study, folder, **options):
    return lmpdrive.run(study, folder, progress=False, **options)


def test_more_work_reuses_what_is_stored(finished):
    before, old = stored_files(finished), lmpdrive.load(finished).densities[0]
    study = tiny_study(
        system={"densities": [1.2, 1.25], "replicas": 2},
        flow={"rates": [0.1, 0.05, 0.03], "strain": [2.5, 1.9, 1.9]},
    )
    with ThreadPoolExecutor(2) as executor:
        results = run(study, finished, only="flow", executor=executor)
    assert before.items() <= stored_files(finished).items()
    first, second = results.densities
    assert [(p.rate, p.strain) for p in first.flow_curve] == [(0.1, 5), (0.05, 3.8), (0.03, 3.8)]
    assert second.flow_curve[0].stress.value > first.flow_curve[0].stress.value
    assert (first.event_size, second.event_size) == (old.event_size, None)
    assert "rho1.25/micro/rate2e-04/record: only 0% has been run." in results.missing


def test_a_new_definition_is_computed_from_stored_data(finished):
    before, old = stored_files(finished), lmpdrive.load(finished).densities[0]
    changes = {"threshold": 0.1 * 3, "drop": "fraction"}
    new = run(tiny_study(analysis=changes), finished, only="micro").densities[0]
    assert stored_files(finished) == before
    foreseen = {row.key: row for row in old.sensitivity}
    assert new.event_size == foreseen["high_threshold"].event_size != old.event_size
    assert new.stress_drop.value == pytest.approx(0.2 * old.local_yield_stress.value)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"seed": 2}, "seed is 2, but the stored data have 1"),
        ({"system": {"particles": 300}}, "system.particles"),
        ({"mixture": {"cutoff": 2.0}}, "mixture.cutoff"),
        ({"dynamics": {"timestep": 0.01}}, "dynamics.timestep"),
        ({"micro": {"lag": 2}}, "micro.lag"),
        ({"micro": {"cutoff": 2}}, "micro.cutoff"),
        ({"micro": {"transient": 0.1}}, "micro.transient"),
        ({"local_yield": {"strain_step": 0.001}}, "local_yield.strain_step"),
    ],
)
def test_a_conflict_is_refused_by_name(finished, changes, key):
    before = stored_files(finished), (finished / "run.json").read_text()
    with pytest.raises(InputError, match=re.escape(key)):
        run(tiny_study(**changes), finished)
    assert (stored_files(finished), (finished / "run.json").read_text()) == before


def test_a_conflict_outlasts_the_deletion_of_the_first_stages(finished):
    for name in ("quench", "preshear"):
        shutil.rmtree(finished / "rho1.2" / name)
    with pytest.raises(InputError, match=re.escape("deleting rho*/flow, rho*/micro.")):
        run(tiny_study(seed=2), finished)


def test_a_lost_checkpoint_is_made_again_only_when_it_is_needed(finished):
    for path in finished.glob("rho1.2/flow/*/checkpoint*.h5"):
        if path.name != "checkpoint000000000.h5":
            path.unlink()

    def pending(study):
        return [
            stage.rate for stage, left in pending_segments(finished, stages(study)).items() if left
        ]

    assert pending(tiny_study()) == []
    assert pending(tiny_study(flow={"rates": [0.1, 0.03, 0.02, 0.01]})) == [0.03, 0.02]


def test_a_key_is_free_until_data_depend_on_it(finished):
    for path in finished.glob("rho1.2/micro/*/local-yield/*/*.h5"):
        path.unlink()
    study = tiny_study(local_yield={"strain_step": 0.001})
    folder = RunFolder(finished)
    folder.check_usable(study)
    folder.write_manifest(study, None)
    assert folder.study() == study


def test_a_damaged_file_is_named_and_computed_anew_once_deleted(finished, reference, cli, tmp_path):
    victim = sorted(finished.glob("rho1.2/micro/*/record/steps*.h5"))[2]
    content = bytearray(victim.read_bytes())
    content[len(content) // 2] ^= 1
    victim.write_bytes(content)
    for command in (("run", tiny_file(tmp_path), "--out"), ("report",)):
        outcome = cli(*command, finished)
        assert (outcome.code, f"{victim} is damaged" in outcome.err) == (2, True)
    assert cli("status", finished, "--json").json()["damaged"] == [
        str(victim.relative_to(finished))
    ]
    victim.unlink()
    assert run(tiny_study(), finished) == lmpdrive.load(reference)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("run.json", "{", "run.json is damaged"),
        ("run.json", '{"format": 99}', "Upgrade lmpdrive"),
        ("notes.txt", "mine", "is not a run folder"),
    ],
)
def test_other_folders_are_left_alone(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=words):
        run(tiny_study(), tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, text)]


def test_one_failed_point_leaves_the_others_to_finish(tmp_path, cli):
    # Without drag to speak of, the fastest rate heats the glass until the time step is too large.
    study = tiny_study(
        system={"densities": [1.2, 1.25]},
        dynamics={"timestep": 0.02, "damping_time": 3},
        flow={"rates": [0.5, 0.03], "strain": [30, 1.9]},
    )
    with pytest.raises(SimulationError) as error:
        run(study, tmp_path, only="flow")
    failed = tmp_path / "rho1.2/flow/rate5e-01/failed"
    for words in (str(failed / "in.lammps"), "which ends:", "Lower dynamics.timestep"):
        assert words in str(error.value)
    assert "erate 0.5" in (failed / "in.lammps").read_text()

    results = lmpdrive.load(tmp_path)
    assert [[point.rate for point in d.flow_curve] for d in results.densities] == [[0.03], [0.03]]
    assert results.missing[0].startswith("rho1.2/flow/rate5e-01: failed.")
    assert "rho1.2/flow/rate5e-01" in (tmp_path / "report.html").read_text()
    states = {p["path"]: p["state"] for p in cli("status", tmp_path, "--json").json()["points"]}
    assert (states["rho1.2/flow/rate5e-01"], states["rho1.2/flow/rate3e-02"]) == ("failed", "done")


def test_provenance_and_plain_hdf5(reference):
    manifest = json.loads((reference / "run.json").read_text())
    assert manifest["study"] == tiny_study().model_dump(mode="json")
    (deck,) = reference.glob("rho1.2/quench/*.in")
    assert str(manifest["seeds"]["rho1.2"]) in deck.read_text()
    assert manifest["versions"][0]["lammps"]
    with h5py.File(next(reference.glob("rho1.2/flow/*/steps*.h5"))) as file:
        assert file["snapshot/positions"].shape == (256, 2)
    assert not list(reference.rglob("*.bin"))
