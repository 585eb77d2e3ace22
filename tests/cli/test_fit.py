import numpy as np
import pytest

import hl_theory

RATE = np.geomspace(0.01, 100, 9)
STRESS = 3 + 2 * np.sqrt(RATE)


def table(stress, rate=RATE, title=""):
    lines = [f"{x:.12g},{y:.12g}" for x, y in zip(rate, stress, strict=True)]
    return "\n".join([title, "rate (1/s),stress (Pa)", *lines, ""])


@pytest.fixture
def gel(tmp_path):
    path = tmp_path / "gel.csv"
    path.write_text(table(STRESS))
    return path


def values(curve):
    return [curve[key]["value"] for key in ("yield_stress", "prefactor", "exponent")]


def test_json_holds_the_planted_curve(cli, gel):
    (curve,) = cli("fit", gel, "--json").json()["curves"]
    assert values(curve) == pytest.approx([3, 2, 0.5])
    assert (curve["name"], curve["weights"], curve["warnings"]) == ("gel", "relative", [])


def test_the_range_the_exponent_and_the_weights_are_obeyed(cli, gel):
    gel.write_text(table([9, *STRESS[1:-1], 90]))
    flags = ("--min-rate", 0.02, "--max-rate", 50, "--exponent", 0.5, "--weights", "uniform")
    (curve,) = cli("fit", gel, *flags, "--json").json()["curves"]
    assert values(curve) == pytest.approx([3, 2, 0.5])
    assert (curve["exponent"]["error"], curve["weights"]) == (0, "uniform")
    assert [point["used"] for point in curve["points"]] == [False, *[True] * 7, False]


def test_alpha_flow_inverts_the_yield_stress_of_the_model(cli, gel):
    threshold = 3 / hl_theory.yield_stress(0.3)
    flags = ("--local-yield-stress", threshold, "--local-yield-stress-error", 0.5, "--json")
    alpha = cli("fit", gel, *flags).json()["curves"][0]["alpha_flow"]
    low, high = (hl_theory.alpha_from_yield_stress(3 / (threshold + d)) for d in (-0.5, 0.5))
    assert alpha == pytest.approx({"value": 0.3, "error": (high - low) / 2}, rel=0.01)
    (curve,) = cli("fit", gel, "--sigma-c", 4, "--json").json()["curves"]
    assert curve["alpha_flow"] is None
    assert "α_flow" in curve["warnings"][0]


def test_a_curve_that_fails_leaves_the_others(cli, gel):
    gel.write_text(table(STRESS, title="[b]good") + table([1, 2], [1, 2], title="short"))
    outcome = cli("fit", gel)
    assert outcome.code == 0
    assert "[b]good" in outcome.out
    assert "short: A fit of 3 parameters" in outcome.err
    assert len(cli("fit", gel, "--curve", "[b]good", "--json").json()["curves"]) == 1


@pytest.mark.parametrize("command", [["fit"], ["hl", "fit"]], ids=" ".join)
def test_the_reading_is_said_and_a_step_at_one_rate_is_not_fitted(cli, gel, command):
    stir = [f"stir,{50 + i / 10},{40 + i % 2 / 10}" for i in range(6)]
    sweep = [f"sweep,{x},{y}" for x, y in zip(RATE, STRESS, strict=True)]
    gel.write_text("\n".join(["action,rate,stress", *stir, *sweep]))
    outcome = cli(*command, gel, "--json")
    assert f"2 curves from {gel}: rate in column 2 (rate), stress in column 3" in outcome.err
    assert "The rate stays near 50.2" in outcome.err
    assert [c["name"] for c in outcome.json()["curves"] if c["prefactor"]] == ["sweep"]


def test_a_yield_stress_within_the_zero_offset_of_the_instrument_is_withheld(cli, gel):
    gel.write_text("".join(table(RATE + offset, title="oil") for offset in (-0.2, 0.3, 5)))
    below, near, above = cli("fit", gel, "--json").json()["curves"]
    assert (below["yield_stress"], near["yield_stress"]) == (None, None)
    assert "instrument's zero" in near["warnings"][0]
    assert values(above) == pytest.approx([5, 1, 1])


def test_the_plot_keeps_names_as_text(cli, gel, tmp_path):
    gel.write_text(table(STRESS, title=r"_a $\bad$") + table([-1, *STRESS[1:]], title="ゲル"))
    assert cli("fit", gel, "--plot", tmp_path / "fit.svg").code == 0
    assert r"_a $\bad$: σ_Y = " in (tmp_path / "fit.svg").read_text()


def test_the_plot_never_overwrites_an_input(cli, gel):
    source = gel.rename(gel.with_suffix(".svg"))
    assert "would be overwritten" in cli("fit", source, "--plot", source).err
    assert source.read_text() == table(STRESS)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--min-rate", 50], "leaves out 8 points"),
        (["--min-rate", 5, "--max-rate", 1], "must be below"),
        (["--exponent", "nan"], "exponent must be"),
        (["--weights", "errors"], "no errors"),
        (["--sigma-c", -1], "positive"),
        (["--sigma-c-error", 1], "needs --local-yield-stress"),
        (["--curve", "gle"], "nearest are 'gel'"),
        (["--rate", 1], "for LAMMPS logs"),
        (["--plot", "fit.doc"], ".png"),
    ],
)
def test_a_bad_flag_exits_with_2(cli, gel, flags, message):
    outcome = cli("fit", gel, *flags)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
