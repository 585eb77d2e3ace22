"""``lmpdrive avalanches`` and its reader."""

import numpy as np
import pytest

from lmpdrive import InputError, LmpdriveWarning, read_stress_strain
from lmpdrive.analysis import measure_avalanches
from tests.analysis.sawtooth import PARTICLES, VOLUME, sawtooth

LOADING, PLANTED = sawtooth(steps=4000)
STRAIN, STRESS, ENERGY = LOADING.strain, LOADING.stress, LOADING.energy


def table(folder, header, *columns, **options):
    np.savetxt(folder / "a.txt", np.column_stack(columns), header=header, **options)
    return folder / "a.txt"


def test_the_command_gives_the_numbers_a_table_and_a_figure(cli, tmp_path):
    path = table(tmp_path, "step strain Pxy PotEng", STRAIN * 1e4, STRAIN, -STRESS, 7 * ENERGY - 3)
    system = ("--volume", VOLUME, "--particles", PARTICLES, "--transient", 0.1)
    files = ("--events", tmp_path / "events.csv", "--plot", tmp_path / "a.png")
    outcome = cli("avalanches", path, *system, *files, "--json")
    expected = measure_avalanches(LOADING, transient=0.1)
    assert outcome.json()["mean_drop"] == pytest.approx(vars(expected.mean_drop))
    assert "stress in column 3 (Pxy)" in outcome.err
    assert "sign is reversed" in outcome.err
    events = np.genfromtxt(tmp_path / "events.csv", delimiter=",", names=True)
    np.testing.assert_allclose(events["size"], PLANTED[PLANTED > 0])
    assert (tmp_path / "a.png").stat().st_size > 10_000
    assert str(expected.event_spacing) in cli("avalanches", path, *system).out
    assert cli("avalanches", path, "--events", path).code == 2


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", (STRAIN, STRESS)),
        ("gamma sigma_xx sigma_xy", (STRAIN, STRAIN, STRESS)),
        ("Stress (Pa)\tStrain (%)", (STRESS, 100 * STRAIN)),
        ("strain stress", (-STRAIN, -STRESS)),
        ("strain stress", ((STRAIN + 0.15) % 0.3 - 0.15, STRESS)),
        ("strain stress", (STRAIN.repeat(2), np.c_[STRESS + 1, STRESS].ravel())),
    ],
)
def test_tables_as_users_write_them(tmp_path, header, columns):
    loading = read_stress_strain(table(tmp_path, header, *columns, delimiter="\t", comments=""))
    np.testing.assert_allclose(loading.strain, STRAIN, atol=1e-12)
    np.testing.assert_allclose(loading.stress, STRESS)


@pytest.mark.parametrize(
    ("header", "line"), [("strain,stress\nzero,0.1", 2), ("O.OO1,0.1", 1), ("0.0,lost", 1)]
)
def test_a_damaged_first_row_is_named(tmp_path, header, line):
    path = table(tmp_path, header, STRAIN[1:], STRESS[1:], delimiter=",", comments="")
    with pytest.warns(LmpdriveWarning, match=f"line {line}: took the row .* for a title"):
        np.testing.assert_allclose(read_stress_strain(path).stress, STRESS[1:])


def test_an_energy_with_too_few_digits_is_not_used(tmp_path):
    path = table(tmp_path, "strain stress energy", STRAIN, STRESS, ENERGY.round(4))
    with pytest.warns(LmpdriveWarning, match="too few digits"):
        assert read_stress_strain(path).energy is None


@pytest.mark.parametrize(
    ("header", "columns", "words"),
    [
        ("", (STRAIN, STRESS, ENERGY), "--stress-column"),
        ("strain stress1 stress2", (STRAIN, STRESS, STRESS), "--stress-column"),
        ("strain stress", (STRAIN % 0.2, STRESS), "line 2002: the strain turns back"),
        (
            "strain stress",
            (STRAIN, np.where(STRAIN == 0.1, np.nan, STRESS)),
            "line 1002: the stress",
        ),
        ("strain stress", (STRAIN[:5], STRESS[:5]), "at least 10"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, header, columns, words):
    with pytest.raises(InputError, match=words):
        read_stress_strain(table(tmp_path, header, *columns))
