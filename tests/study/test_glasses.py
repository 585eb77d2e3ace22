import re
import tomllib

import pytest

from lmpdrive import InputError, Study
from lmpdrive.engine.initial_state import start_frame
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.study.glasses import GLASSES
from lmpdrive.study.model import PRESETS
from lmpdrive.study.plan import samples, stages

DISCS = ["pair_style harmonic/cut", "pair_coeff * * 1 1.0", "pair_coeff 2 2 1 1.4"]
MORSE = {"pair": ["pair_style morse 6", "pair_coeff * * 0.3 1.4 2.8"], "masses": [63.5, 91.2]}


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("glass", GLASSES)
def test_init_writes_out_the_glass(cli, tmp_path, glass, preset):
    assert cli("init", tmp_path / "s.toml", "--glass", glass, "--preset", preset).code == 0
    study = Study(glass=glass, preset=preset)
    assert Study.from_file(tmp_path / "s.toml") == study
    text = (tmp_path / "s.toml").read_text()
    opened = tomllib.loads(re.sub(r"(?m)^#(?!data_file|max_fit_rate)(?=\w)", "", text))
    assert Study(**opened | {"glass": "kob-andersen-2d"}).model_dump(
        exclude={"glass"}
    ) == study.model_dump(exclude={"glass"})


@pytest.mark.parametrize("preset", PRESETS)
def test_a_slower_glass_takes_as_many_steps(preset):
    usual = stages(Study(preset=preset, system={"densities": 1.149}))
    slow = stages(Study(preset=preset, glass="harmonic-2d"))
    assert [s.steps for s in slow] == pytest.approx([s.steps for s in usual], rel=0.05)


def test_the_users_keys_win():
    study = Study(glass="harmonic-2d", system={"densities": 0.8}, dynamics={"damping_time": 1})
    assert (study.system.densities, study.system.packing_fractions) == ((0.8,), ())
    assert (study.dynamics.damping_time, study.micro.lag) == (1, 60)
    assert Study(glass="harmonic-2d", scales={"time": 10}).micro.lag == 40
    wider = Study(system={"dimension": 3}, mixture={"sigma": [[1, 1], [1, 1.2]]})
    assert (wider.glass, wider.mixture.cutoff) == ("kob-andersen-3d", ((2.5, 2.5), (2.5, 3.0)))


@pytest.mark.parametrize(
    ("keys", "density"),
    [
        ({"glass": "harmonic-2d"}, 0.7743),
        ({"glass": "harmonic-2d", "system": {"dimension": 3, "packing_fractions": 0.7}}, 0.7142),
        (
            {"system": {"packing_fractions": 0.9}, "mixture": {"pair": DISCS, "fractions": [0, 1]}},
            0.5847,
        ),
    ],
)
def test_a_packing_fraction_stands_for_a_density(keys, density):
    assert Study(**keys).system.densities == pytest.approx((density,), abs=1e-4)


def test_a_3d_file_in_metal_or_real_units_sets_the_box_and_the_scales(tmp_path):
    keys = {"dimension": 3, "particles": 720, "aspect_ratio": 1.25, "depth_ratio": 1.125}
    made = Study(system=keys | {"densities": 0.05, "units": "metal"}, mixture=MORSE)
    frame = start_frame(made, samples(made)[0])
    (tmp_path / "a.data").write_text(data_text(frame, MORSE["masses"]))
    metal, real = (
        Study(
            system={"data_file": tmp_path / "a.data", "units": u}, mixture={"pair": MORSE["pair"]}
        )
        for u in ("metal", "real")
    )
    assert metal.box_lengths(0.05) == pytest.approx([n * 20 ** (1 / 3) for n in (10, 8, 9)])
    assert metal.analysis.block_side == pytest.approx(4 * 20 ** (1 / 3) / 1.04, rel=0.03)
    assert real.dynamics.timestep == pytest.approx(1000 * metal.dynamics.timestep)
    assert real.quench.temperature == metal.quench.temperature == 2900


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"glass": "harmonic"}, "must be 'kob-andersen-2d'"),
        ({"system": {"packing_fractions": 0.9}}, "needs particles with diameters"),
        ({"glass": "harmonic-2d", "system": {"packing_fractions": 1, "densities": 1}}, "only one"),
        ({"system": {"units": "metal"}}, "needs mixture.pair and"),
        ({"system": {"dimension": 4}}, "system.dimension must be less"),
        ({"system": {"depth_ratio": 2}}, "needs system.dimension = 3"),
        ({"mixture": {"cutoff": [[2, 2.5], [2, 2]]}}, "mixture.cutoff must be a symmetric"),
        ({"mixture": {"cutoff": -1}}, "mixture.cutoff must be greater than 0"),
        ({"scales": {"time": 0}}, "scales.time must be greater"),
    ],
)
def test_a_mistake_is_named(keys, words):
    with pytest.raises(InputError, match=re.escape(words)):
        Study(**keys)
