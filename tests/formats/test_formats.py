"""A run folder of each released format still opens, gives its numbers, and can be extended."""

import json
import tarfile
from pathlib import Path

import pytest

import lmpdrive
from tests.tiny import stored_files


@pytest.mark.parametrize("name", ["format1"])
def test_an_old_folder_opens_and_goes_on(name, tmp_path, cli):
    with tarfile.open(Path(__file__).with_name(f"{name}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    folder = tmp_path / name
    old, before = lmpdrive.load(folder).densities[0], stored_files(folder)
    status = cli("status", folder, "--json").json()
    assert ({point["state"] for point in status["points"]}, status["damaged"]) == ({"done"}, [])

    cli("report", folder, "--json").json()
    again = lmpdrive.load(folder).densities[0]
    for key in ("prefactor", "shear_modulus", "event_size", "stress_diffusion", "stress_drop"):
        assert getattr(again, key).value == pytest.approx(getattr(old, key).value, rel=1e-6)

    keys = json.loads((folder / "run.json").read_text())["study"]
    keys["micro"]["strain"] += 0.01
    longer = lmpdrive.run(lmpdrive.Study(**keys), folder, only="micro", progress=False)
    assert longer.densities[0].micro_strain > old.micro_strain
    assert before.items() < stored_files(folder).items()
