import re
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmpdrive import InputError, Study
from lmpdrive.study.commented import commented_study
from lmpdrive.study.model import PRESETS, load_study


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "study.toml"
    path.write_bytes(text.encode(encoding))
    return Study.from_file(path)


def test_the_paper_preset_is_the_papers_protocol():
    study = Study(preset="paper")
    assert study.system.particles == 16_000
    assert study.system.densities == (1.149, 1.189, 1.253, 1.322)
    assert (study.dynamics.timestep, study.dynamics.drag) == (0.005, "langevin")
    assert min(study.flow.rates) == study.micro.rate == 1e-6
    assert min(study.micro.transient, *study.flow.transient) >= 0.2


def test_keys_override_the_preset_one_by_one(tmp_path):
    study = read(tmp_path, 'preset = "workstation"\n[system]\nparticles = 4e3\n')
    assert study.system.particles == 4000
    assert len(study.system.densities) == 4
    assert study == Study(preset="workstation", system={"particles": 4000})


def test_new_rates_take_the_presets_strain_at_the_nearest_rate():
    study = Study(preset="workstation", flow={"rates": [2e-5, 1e-2]})
    preset = Study(preset="workstation").flow.points()
    assert study.flow.points() == [preset[0], (2e-5, *preset[-1][1:])]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "[system]\nparticels = 500",
            "line 2: unknown key system.particels. Did you mean particles?",
        ),
        ("[sistem]\nparticles = 500", "Did you mean system?"),
        ("particles = 500", "It belongs under [system]"),
        ("[flow]\nseed = 2", "It belongs above all sections"),
        ("[dynamics]\ntemperature = 0.1", "shear is athermal"),
        ("[flow]\nkT = 0.1", "shear is athermal"),
        ("[quench]\nmelt_temperature = 2", "Did you mean temperature?"),
        ("[flow]\nrate = 0.1", "Did you mean flow.rates?"),
        ("[micro]\nrates = [0.1]", "Did you mean micro.rate?"),
        ("[flow]\nstrain_rate = 0.1", "Did you mean rates?"),
        ("rate = 0.1", "under [flow] as rates"),
        ("[flow]\ntimestep = 0.1", "under [quench] (Time step of the melt) or under [dynamics]"),
        ('preset = "workstaton"', "Did you mean workstation?"),
        ('[dynamics]\ndrag = "Viscous"', "Did you mean viscous?"),
        ("\n[flow]\nrates = [1e-2, -1]", "line 3: flow.rates must be greater"),
        ("[flow]\nrates = []", "flow.rates must not be empty"),
        ("[flow]\nrates = [1e-2, 0.01]", "holds the same value twice"),
        ("[flow]\nrates = [1e-2, 1e-3]\nstrain = [1, 2, 3]", "3 numbers for 2 rates"),
        ("[system]\nparticles = true", "must be a whole number"),
        ("[system]\nparticles = 1e9", "less than or equal to 4000000"),
        ('[system]\ndensities = "1.2"', "must be a number"),
        ("[system]\ndensities = [nan]", "system.densities must be a finite number"),
        ("[system]\ndensities = [1149]", "check system.densities"),
        ('[system]\ndata_file = "absent.data"', "system.data_file: there is no file"),
        ("system = 3", "must be a [section]"),
        ("[dynamics]\ntimestep = 0.007", "must be a multiple of dynamics.timestep"),
        ("[mixture]\nfractions = [0.6, 0.3]", "sum to 0.9"),
        ("[mixture]\nsigma = [[1, 0.8], [0.9, 1]]", "symmetric 2 × 2"),
        ('[mixture]\npair = ["shell touch x"]', "must start with pair_style"),
        ('[mixture]\npair = ["pair_style lj/cut 2.5\\nshell touch x"]', "one whole command"),
        ('[mixture]\npair = ["pair_style lj/cut ${x}"]', "without $"),
        ("[analysis]\nblock_side = 9", "not among micro.block_sides"),
        ("[analysis]\nthreshold = 1e-4", "below micro.floor"),
        ("[local_yield]\nmax_strain = 0.002", "at least ten times"),
        (" \n", "is empty"),
        ("[micro]\nrate = 0,5", "not valid TOML"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=re.escape(words)) as error:
        read(tmp_path, text)
    assert "study.toml" in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    text = f"# densité{end}seed = 7{end}[system]{end}densities = 1.2{end}"
    assert read(tmp_path, text, encoding) == Study(seed=7, system={"densities": [1.2]})


@pytest.mark.parametrize("preset", PRESETS)
def test_the_commented_file_equals_its_preset_with_or_without_the_hashes(preset):
    text = commented_study(preset)
    assert Study(**tomllib.loads(text)) == Study(preset=preset)
    opened = re.sub(r"(?m)^#(?!data_file|max_fit_rate)(?=\w)", "", text)
    assert opened != text
    assert Study(**tomllib.loads(opened)) == Study(preset=preset)


def test_numpy_numbers_count_as_numbers():
    study = Study(
        seed=np.int64(2), system={"particles": np.int64(500), "densities": np.array([1.2])}
    )
    assert study == Study(seed=2, system={"particles": 500, "densities": 1.2})


def test_a_misspelt_preset():
    with pytest.raises(InputError, match="Did you mean demo"):
        load_study("dmeo")


_KEYS = [
    (name, key)
    for name, section in Study()
    if name not in ("preset", "glass", "seed")
    for key, _ in section
]
_VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda v: st.lists(v, max_size=3),
)


@given(st.lists(st.tuples(st.sampled_from(_KEYS), _VALUES), min_size=1, max_size=2))
def test_any_values_give_a_study_that_round_trips_or_a_message(entries):
    keys = {}
    for (name, key), value in entries:
        keys.setdefault(name, {})[key] = value
    try:
        study = Study(**keys)
    except InputError as error:
        message = str(error)
    else:
        assert Study.from_resolved(study.model_dump(mode="json")) == study
        return
    assert re.search(r"\w+\.\w+", message)
