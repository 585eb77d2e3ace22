import csv

import pytest

import lmpdrive
from lmpdrive.results.model import DensityResults
from tests.report.made_up import flow_part, results_of


def made_up(scale=1.0, density=1.2, **keys):
    settings = lmpdrive.Study(**keys).model_dump(mode="json")
    return results_of(DensityResults(density=density, **flow_part(scale)), settings=settings)


def saved(folder, results):
    folder.mkdir()
    (folder / "results.json").write_text(results.to_json(), "utf-8")
    return folder


def test_two_sizes_side_by_side(cli, tmp_path):
    small = saved(tmp_path / "a", made_up(system={"particles": 500}))
    large = saved(tmp_path / "b", made_up(2, system={"particles": 2000}, limits={"tasks": 9999}))
    command = ("compare", small, large, "--out", tmp_path / "both")
    lines = [" ".join(line.split()) for line in cli(*command).out.splitlines()]
    assert lines[0] == "density 1.2 particles = 500 particles = 2000 apart"
    assert "yield stress σ_Y (n = 1/2) 0.500(25) 1.000(50) 8.9" in lines  # 0.5 / √(0.025² + 0.05²)
    assert cli(*command, "--json").json()["differences"] == {"system.particles": [500, 2000]}
    for name in ("tables/flow_curves.csv", "figures/flow_curves.csv"):
        with (tmp_path / "both" / name).open(encoding="utf-8") as file:
            assert {row["run"] for row in csv.DictReader(file)} == {
                "particles = 500",
                "particles = 2000",
            }


@pytest.mark.parametrize(
    ("keys", "labels"),
    [
        ([{}, {"dynamics": {"damping_time": 2}}], ["damping_time = 1", "damping_time = 2"]),
        ([{}, {"micro": {"strain": 9}}, {}], ["run 1", "micro.strain = 9", "run 3"]),
        (
            [{"system": {"densities": [d]}} for d in (1.2, 1.3)],
            ["densities = 1.2", "densities = 1.3"],
        ),
        ([{}, {}], ["run 1", "run 2"]),
        ([{}, {"preset": "paper"}], [", …", ", …"]),
    ],
)
def test_labels_are_made_of_the_keys_that_differ(keys, labels):
    found = list(lmpdrive.compare([made_up(**each) for each in keys]).runs)
    assert [label[-len(end) :] for label, end in zip(found, labels, strict=True)] == labels


def test_runs_without_a_density_in_common():
    comparison = lmpdrive.compare({"a": made_up(), "b": made_up(density=1.3)})
    assert repr(comparison).split()[:5] == ["density", "1.2,", "a", "1.3,", "b"]
    table = comparison.table()
    assert (table["run"], table["density"]) == (["a", "b"], [1.2, 1.3])


def test_an_old_folder_beside_a_copy_whose_name_stays_text(cli, format1, tmp_path):
    other = saved(tmp_path / "=<b>$\\x$ 玻", lmpdrive.load(format1))
    assert cli("compare", format1, other, "--out", tmp_path / "both").code == 0
    page = (tmp_path / "both/report.html").read_text("utf-8")
    assert ("=&lt;b&gt;$" in page, "=<b>" in page) == (True, False)
    assert all(words in page for words in ("the same settings", '<figure id="start_up">'))
    assert "\n'=<b>" in (tmp_path / "both/tables/summary.csv").read_text("utf-8")


def test_refusals_leave_all_as_it_is(cli, format1, tmp_path):
    for arguments, words in (
        ((format1, "--out", tmp_path / "new"), "two runs or more"),
        ((format1, tmp_path / "none", "--out", tmp_path / "new"), "is not a run folder"),
        ((format1, format1, "--out", format1), "left as it is"),
    ):
        outcome = cli("compare", *arguments)
        assert (outcome.code, words in outcome.err) == (2, True), outcome.err
    assert list(tmp_path.iterdir()) == [format1]


def test_runs_in_different_units_are_said_to_be():
    reduced = made_up()
    metal = results_of(*reduced.densities, settings={"system": {"units": "metal"}})
    assert "differ in their units" in repr(lmpdrive.compare([reduced, metal]))
    assert "differ in their units" not in repr(lmpdrive.compare([reduced, made_up(seed=2)]))
