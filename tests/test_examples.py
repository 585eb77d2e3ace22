import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import lmpdrive
from tests.tiny import tiny_study

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def example(monkeypatch, capsys):
    def run(name, *args):
        monkeypatch.setattr(sys, "argv", [name, *map(str, args)])
        runpy.run_path(str(EXAMPLES / name))
        return capsys.readouterr().out

    return run


def test_the_scripts_on_kept_dumps(example, finished, reference):
    for path in finished.glob("rho1.2/micro/*/record/*.h5"):
        path.unlink()  # so that the recording runs again
    lmpdrive.run(tiny_study(micro={"keep_dumps": True}), finished, only="micro", progress=False)
    dumps = sorted(finished.glob("rho1.2/micro/*/record/*.bin"))

    rows = np.loadtxt(example("d2min_of_a_dump.py", *dumps).splitlines()[1:], delimiter=",")
    assert rows[:, 0].tolist() == list(range(80, 80 * 48 * len(dumps) + 1, 80))
    assert rows[:, 1].max() > 0
    assert np.array_equal(rows[:, 1] > 0, rows[:, 2] > 0.1)
    expected = lmpdrive.load(reference).densities[0].event_size
    assert f"0.1   l_pl = {expected}" in example("event_size_against_threshold.py", *dumps)

    picture = finished / "map.png"
    assert str(expected) in example("events_of_a_dump.py", 0.0125, picture, *dumps)
    assert picture.stat().st_size > 10_000


def test_the_look_into_a_run(example, format1, tmp_path):
    example("look_into_a_run.py", format1, tmp_path / "a.png", tmp_path / "a.dump")
    assert (tmp_path / "a.png").stat().st_size > 10_000
    assert len(list(lmpdrive.read_frames(tmp_path / "a.dump"))) == 13


def test_the_flow_curve_figure(example, reference, tmp_path):
    alpha = lmpdrive.load(reference).densities[0].alpha_flow
    assert f"α_flow = {alpha}" in example("flow_curve_against_hl.py", reference, tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as image:
        assert len(image.getcolors(1 << 20)) > 10


def test_the_table_fit(example, tmp_path):
    rate = np.geomspace(0.01, 100, 9)
    np.savetxt(
        tmp_path / "gel.txt",
        np.c_[rate, 3 + 2 * rate**0.4, np.full(9, 0.01)],
        header="rate stress error",
    )
    assert "σ_Y = 3.00" in example("fit_a_table.py", tmp_path / "gel.txt")
