import io
import re

import numpy as np
import pytest

import hl_theory as hl

PHYSICAL = ("--sigma-c", 2, "--modulus", 20, "--tau", 3)  # the unit of rate is 1/30, of strain 0.1


def test_flow_curve_as_a_table(cli):
    lines = cli("hl", "flow", "--alpha", 0.3, "--rate", 1e-3, "--rate", 0.1).out
    assert lines.split()[:4] == ["rate", "stress", "activity", "diffusion"]
    table = np.loadtxt(io.StringIO(lines), skiprows=1)
    np.testing.assert_allclose(table[:, 1], [0.23338133881003, 0.38702316974766], 1e-7)


def test_flow_curve_in_physical_units(cli):
    found = cli("hl", "flow", "--alpha", 0.3, "--rate", 0.1 / 30, *PHYSICAL, "--json").json()
    assert found["stress"] == pytest.approx([2 * 0.38702316974766])
    assert found["activity"] == pytest.approx([0.083822510527251 / 3])


def test_distribution_is_normalised_in_physical_units(cli):
    model = ("--alpha", 0.3, "--drop-fraction", 0.3, "--threshold-spread", 0.25)
    found = cli("hl", "pdf", *model, "--rate", 1e-3 / 30, *PHYSICAL, "--json").json()
    mass = np.multiply(found["pdf"], np.gradient(found["sigma"]))
    assert mass.sum() == pytest.approx(1, abs=1e-3)
    expected = 2 * hl.extended_steady_state(0.3, 1e-3, 0.3, 0.25).stress
    assert mass @ found["sigma"] == pytest.approx(expected, rel=1e-3)


def test_prefactor_against_yield_stress(cli):
    found = cli("hl", "prefactor", "--alpha", 0.3, "--json").json()
    assert found["yield_stress"] + found["prefactor"] == pytest.approx([0.2204264042, 0.40113318])


def test_observed_thresholds_come_back(cli, tmp_path):
    sample = np.random.default_rng(0).uniform(4, 8, 200)
    path = tmp_path / "thresholds.txt"
    path.write_text("σ_c\n" + "\n".join(f"{x:.6f}".replace(".", ",") for x in sample), "utf-16")
    model = ("--alpha", 0.3, "--drop-fraction", 0.5, "--thresholds", path, "--observed-at", 0.01)
    found = cli("hl", "thresholds", *model, "--rate", 0.01, "--points", 4, "--json").json()
    assert found["units"]["yield_stress"] == pytest.approx(sample.mean())
    np.testing.assert_allclose(found["observed"], np.histogram(sample, 4, density=True)[0], 1e-2)
    assert found["drawn"][0] > 1.3 * found["observed"][0]


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        ("density,local_yield_stress,stress_drop\n1.2,3.5,1\n1.2,4.5,2\n", ()),
        ("density,local_yield_stress,stress_drop\n1.1,9,1\n1.2,3,1\n1.2,5,2\n", ("--density", 1.2)),
        ("# block yield_strain sigma_c\n1 0.1 3.5\n2 0.2 4.5\n", ()),
        ("Bloc;Seuil\n-;Pa\n1;3,5\n2;4,5\n", ()),
        ("1 3.5\n2 4.5\n", ("--thresholds-column", 2)),
        ("a,b\n3.5,1\n4.5,2\n", ("--thresholds-column", "A")),
    ],
)
def test_thresholds_come_from_a_table(cli, tmp_path, table, flags):
    path = tmp_path / "local_yield.csv"
    path.write_text(table)
    outcome = cli("hl", "flow", "--alpha", 0.3, "--rate", 1, "--thresholds", path, *flags, "--json")
    assert outcome.json()["units"]["yield_stress"] == 4
    assert re.search(r"Read .*local_yield.csv: 2 rows.*threshold in column", outcome.err)


@pytest.mark.parametrize(
    "table", ["0 0\n2 0,5\n", "# my ramp of rates\n0 0\n2 0.5\n", "rate,time\n0,0\n0.5,2\n"]
)
def test_a_history_is_read_by_position_or_by_name(cli, tmp_path, table):
    (tmp_path / "ramp").write_text(table)
    found = cli("hl", "history", tmp_path / "ramp", "--alpha", 0.3, "--points", 2, "--json").json()
    assert (found["time"], found["rate"]) == ([0, 2], [0, 0.5])


def test_start_up_from_measured_stresses(cli, tmp_path):
    sample = np.random.default_rng(0).normal(0.2, 0.5, 500)
    np.savetxt(tmp_path / "blocks.txt", sample, header="block stress")
    options = ("--rate", 0.1 / 30, "--strain", 1, "--initial", tmp_path / "blocks.txt", *PHYSICAL)
    found = cli("hl", "start-up", "--alpha", 0.3, *options, "--json").json()
    assert found["stress"][0] == pytest.approx(sample.mean(), abs=1e-5)
    assert found["stress"][-1] == pytest.approx(2 * 0.387023, rel=1e-3)
    assert found["time"][-1] == pytest.approx(300)


def test_creep_from_steady_flow(cli):
    options = ("--stress", 2 * 0.387023, "--duration", 3e3, "--initial-rate", 0.01, *PHYSICAL)
    found = cli("hl", "creep", "--alpha", 0.3, *options, "--json").json()
    assert found["rate"][-1] == pytest.approx(0.1 / 30, rel=1e-3)


def test_oscillation_in_physical_units(cli):
    options = ("--amplitude", 1e-3, "--frequency", 0.1, "--cycles", 4, *PHYSICAL)
    found = cli("hl", "oscillation", "--alpha", 0.8, *options, "--json").json()
    expected = hl.oscillation(0.8, 1e-2, 0.3, cycles=4)
    assert found["loss"] == pytest.approx([20 * expected.loss], rel=1e-4)


def test_history_from_a_file(cli, tmp_path):
    (tmp_path / "rates.csv").write_text("time,rate\n0,0\n0.3,0.1\n1, 0.1\n")
    found = cli("hl", "history", tmp_path / "rates.csv", "--alpha", 0.3, "--json").json()
    assert found["strain"][-1] == pytest.approx(0.085, abs=1e-5)
    assert len(found["time"]) == 201


@pytest.mark.parametrize(
    "command", [("cessation", "--rate", 0.1, "--duration", 10), ("ageing", "--duration", 10)]
)
def test_rest_is_plotted(cli, tmp_path, command):
    found = cli("hl", *command, "--alpha", 0.3, "--plot", tmp_path / "a.png", "--json").json()
    assert found["activity"][-1] < found["activity"][0] / 10
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_warnings_reach_the_user(cli):
    options = ("--rate", 1e-3, "--strain", 0.2, "--initial-width", 0.008, "--json")
    outcome = cli("hl", "start-up", "--alpha", 0.3, *options)
    assert "numerical diffusion" in outcome.err
    assert "numerical diffusion" in outcome.json()["warnings"][0]


def test_fit(cli, tmp_path):
    state = hl.steady_state(0.3, np.logspace(-4, 1, 12))
    path = tmp_path / "gel $_$.csv"
    np.savetxt(path, np.c_[state.rate / 30, state.stress * 2], delimiter=",", header="rate,stress")
    (found,) = cli("hl", "fit", path, "--plot", tmp_path / "fit.svg", "--json").json()["curves"]
    values = [found[name]["value"] for name in ("alpha", "local_yield_stress", "viscosity")]
    assert values == pytest.approx([0.3, 2, 60], rel=1e-5)
    assert (tmp_path / "fit.svg").exists()
    assert "only as their product" in cli("hl", "fit", path, "--sigma-c", 2).out
    refused = cli("hl", "fit", path, "--max-rate", 1e-5)
    assert refused.code == 2
    assert "gel" in refused.err


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1\n", ("--drop-fraction", 2), "drop_fraction must be"),
        ("1\n", ("--min-rate", 0), "--min-rate must be positive"),
        ("1\n", ("--tau", -1), "must be positive"),
        ("1\n", ("--threshold-spread", 0.2), "not both"),
        ("1\n2 3\n", (), "line 2: cannot read '2 3'"),
        ("1\nnan\n", (), "line 2"),
        ("density,threshold\n1.1,2\n1.2,3\n", (), "1.1, 1.2. Choose one with --density"),
        ("density,threshold\n1.1,2\n1.1,3\n", ("--density", 2), "densities 1.1."),
        ("a,b\n1.5,2\n", (), "1 (a), 2 (b). Choose it with --thresholds-column"),
        ("threshold, Pa\n1,5\n2,5\n", (), "decimal mark"),
        ("# empty\n", (), "holds no numbers"),
        ("1\n", ("--plot", "sample.png"), "would be overwritten"),
    ],
)
def test_bad_input(cli, tmp_path, monkeypatch, content, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sample.png").write_text(content)
    outcome = cli("hl", "flow", "--alpha", 0.3, "--thresholds", "sample.png", *options)
    assert outcome.code == 2
    assert message in outcome.err
