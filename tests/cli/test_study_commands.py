import os
import subprocess
import sys
from importlib import metadata

import numpy as np
import pytest

import lmpdrive
from lmpdrive import Study
from lmpdrive.analysis import find_yield
from tests.conftest import SCRIPTS
from tests.tiny import AWKWARD_NAME, tiny_file


def test_help_imports_nothing_heavy():
    code = "import sys, lmpdrive.cli; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pydantic", "matplotlib", "h5py"} & set(modules)


def test_version(cli):
    assert cli("--version").out.strip() == metadata.version("lmpdrive")


def test_init_writes_a_valid_file_once(cli, tmp_path):
    path = tmp_path / "study.toml"
    assert cli("init", path, "--preset", "paper").code == 0
    assert cli("init", path).code == 2
    assert Study.from_file(path) == Study(preset="paper")


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (("run", "absent.toml", "--out", "x"), "neither a file nor a preset"),
        (("run", "demo", "--out", "x", "--lammps", "no-such-lmp -sf opt"), "a program on PATH"),
        (("run", "demo", "--out", "x", "--scheduler", "what://"), "no Dask scheduler"),
        (("status", "x"), "not a run folder"),
        (("report", "x"), "not a run folder"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, tmp_path, monkeypatch, args, words):
    monkeypatch.chdir(tmp_path)
    outcome = cli(*args)
    assert (outcome.code, words in outcome.err) == (2, True), outcome.err
    assert not list(tmp_path.iterdir())


def test_doctor(cli):
    checks = cli("doctor", "--json").json()["checks"]
    needed = [check["status"] for check in checks if check["name"] != "accelerator"]
    assert needed == ["passed"] * 6
    broken = cli("doctor", "--lammps", "false")
    assert (broken.code, "FAILED lammps" in broken.out) == (1, True)


def test_dry_run_counts_what_is_left_and_writes_nothing(cli, tmp_path, finished):
    study = tiny_file(tmp_path, system={"replicas": 2})
    expected = cli("run", study, "--out", finished, "--dry-run", "--json", "--workers", 2).json()
    stored = [*finished.glob("rho*/**/steps*.h5"), *finished.glob("rho*/**/local-yield/*/*.h5")]
    assert expected["tasks"] == len([p for p in stored if not p.name.startswith("grid3")])
    assert expected["worker_seconds"] / 2 < expected["wall_seconds"] < expected["worker_seconds"]
    assert not (finished / "rho1.2-replica2").exists()


def test_report_gives_the_same_results_again(cli, finished):
    before = (finished / "results.json").read_text()
    (finished / "results.json").write_text(before[:100])
    with pytest.raises(lmpdrive.InputError, match="lmpdrive report"):
        lmpdrive.load(finished)
    assert cli("report", finished, "--json").out == before


def test_exported_decks_give_the_numbers_of_a_run(cli, tmp_path):
    folder = tmp_path / AWKWARD_NAME
    assert cli("decks", tiny_file(tmp_path), "--out", folder).code == 0
    assert cli("decks", "demo", "--out", folder).code == 2
    subprocess.run([folder / "run.sh"], env=os.environ | {"LMP": str(SCRIPTS / "lmp")}, check=True)
    # The decks run in stock LAMMPS, and the accelerator's trajectory soon leaves theirs.
    stock = lmpdrive.run(tmp_path / "study.toml", tmp_path / "run", accelerator="off")
    expected = stock.densities[0]

    micro = folder / "rho1.2/micro/rate2e-04"
    dumps = micro.glob("record/frames*.bin")
    cli("analyze", *dumps, "--diffusion-times", 8, 32, "--out", tmp_path / "own", "--json").json()
    found = lmpdrive.load(tmp_path / "own").densities[0]
    for name in (
        "event_size",
        "event_duration",
        "shear_modulus",
        "stress_diffusion",
        "activity_rate",
    ):
        assert vars(getattr(found, name)) == pytest.approx(vars(getattr(expected, name)), rel=1e-9)

    fitted = cli("fit", *folder.glob("rho1.2/flow/*/log.lammps"), "--exponent", 0.5, "--json")
    yield_stress = fitted.json()["curves"][0]["yield_stress"]["value"]
    assert yield_stress == pytest.approx(
        expected.yield_stress.value, abs=expected.yield_stress.error
    )

    stresses = []
    for path in sorted(micro.glob("local-yield/*/curves.txt")):
        block, _, stress, _ = np.loadtxt(path).T
        stresses += [find_yield(stress[block == b], 0.004).yield_stress for b in range(4)]
    np.testing.assert_allclose(stresses, expected.local_yield_stresses, atol=1e-3)
