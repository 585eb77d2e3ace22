import base64
import csv
import io
import re
from collections import defaultdict
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from lmpdrive import Study, plot
from lmpdrive.analysis.estimate import Check
from lmpdrive.analysis.events.definitions import Definitions
from lmpdrive.analysis.quasistatic.measure import measure_avalanches
from lmpdrive.report.figures.saving import FIGURES
from lmpdrive.report.page import write_report
from lmpdrive.report.paper import is_its_glass
from lmpdrive.results.model import DensityResults, Finding, Variation
from lmpdrive.results.quasistatic import check_limit
from lmpdrive.results.scene import collect_scene
from tests.analysis.sawtooth import sawtooth
from tests.report import made_up
from tests.report.made_up import about, results_of, trajectory, whole_density

EVENTS = {3: {1: 0.5, 2: 0.05}, 8: dict.fromkeys(range(6), 1.5)}
HOSTILE = '<script src="//x">$\\frac$ & =1'


class Report(HTMLParser):
    """Write a report, and read its tags and the text of each section."""

    def __init__(self, results, out, *pictures, **more):
        super().__init__()
        write_report(made_up.with_pictures(results, *pictures, **more), out)
        self.out, self.tags, self.text, self._section = out, [], defaultdict(str), "head"
        self.feed((out / "report.html").read_text("utf-8"))
        self.sections, self.figures = self.values("section", "id"), self.values("figure", "id")

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag == "section":
            self._section = dict(attrs)["id"]
        self.text[self._section] += "|" * (tag == "td")

    def handle_data(self, data):
        self.text[self._section] += data

    def values(self, tag, key):
        return [attrs.get(key) for name, attrs in self.tags if name == tag]

    def data(self, figure, columns, **where):
        with (self.out / "figures" / f"{figure}.csv").open(encoding="utf-8") as file:
            rows = [row for row in csv.DictReader(file) if where.items() <= row.items()]
        return np.array([[float(row[key] or "nan") for key in columns.split()] for row in rows])

    def files(self):
        return {p.name: p.read_bytes() for p in self.out.rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    results = results_of(
        replace(whole_density(1.149), quasistatic=measure_avalanches(sawtooth()[0])),
        whole_density(1.3, scale=2),
        warnings=("Density 1.3: No exponent.",),
        missing=("rho1.3/flow/rate1e-05: failed. Lost atoms.",),
        settings={"seed": 7, "micro": {"lag": 4.0}},
    )
    scene = collect_scene(trajectory(EVENTS), Definitions())
    out = tmp_path_factory.mktemp("report")
    pictures = scene, made_up.frozen_blocks(), made_up.start_ups(), scene
    return Report(results, out, *({1.149: each} for each in pictures))


def test_a_whole_study_has_every_section_and_figure(whole):
    assert " ".join(whole.sections) == (
        "missing findings the-hl-model quality couplings measurements start-up quasistatic "
        "figures sensitivity warnings settings"
    )
    assert len(whole.figures) == 18
    names = {f"{name}.{suffix}" for name in whole.figures for suffix in ("pdf", "png", "csv")}
    assert set(whole.files()) == names | {
        "events.gif",
        "d2min_map.dump",
        "avalanche_map.dump",
        "report.html",
    }
    assert all(len(alt) > 30 for alt in whole.values("img", "alt"))
    assert "0.63 × the lag of D²min (0.63 × 4 = 2.5 here)" in whole.text["measurements"]
    assert "Lost atoms" in whole.text["missing"]
    assert "micro.lag|4.0" in whole.text["settings"]


def test_the_page_needs_nothing_else(whole):
    for _, attrs in whole.tags:
        assert all(attrs.get(key, "data:").startswith("data:") for key in ("src", "srcset"))
        link = attrs.get("href", "#")
        assert link.startswith(("#", "data:")) or (whole.out / link).is_file()
    page = whole.files()["report.html"]
    assert not any(word in page for word in (b"http:", b"https:", b"url(", b"@import", b"<script"))
    embedded = base64.b64decode(whole.values("source", "srcset")[0].partition(",")[2])
    assert embedded == whole.files()["events.gif"]


def test_the_page_opens_with_findings_and_keeps_the_quality_apart(whole):
    assert whole.figures[:4] == ["flow_curves", "yield_rate", "kicks", "predictions"]
    numbers = re.findall(rb"<figcaption><b>(\d+)", whole.files()["report.html"])
    assert list(map(int, numbers)) == list(range(1, 19))
    assert "|0.1200(60)|0.1200(60)|0.257(26)" in whole.text["findings"]
    assert "High stress hardly makes a block yield." in whole.text["the-hl-model"]
    assert "onset rate, threshold × 10|2.00(10)e-4|" in whole.text["the-hl-model"]
    assert "fail" not in whole.text["findings"] + whole.text["the-hl-model"]
    assert made_up.FAILED.message in whole.text["quality"]


def test_the_yield_rate_stands_beside_the_step_and_the_frozen_thresholds(whole):
    def rows(series, panel="a"):
        return whole.data("yield_rate", "x y", series=series, panel=panel, density="1.3")

    assert rows("HL model")[:2].tolist() == [[1, 0], [1, 1 / 2.5]]
    assert rows("measured")[-1] == pytest.approx([3 / 2, 6.3e-4])
    stress, rate = rows("frozen matrix").T
    assert (stress.mean(), rate[-1]) == pytest.approx((1, 1 / 2.5), rel=0.03)
    assert rows("threshold × 10", "b")[:, 1] == pytest.approx(1)


def test_the_couplings_stand_beside_the_paper(whole):
    text = whole.text["couplings"]
    assert "1.149|0.1200(60)|0.281(21)|0.06 to 0.12|0.300(15)|0.321(12)|" in text
    assert "1.3|0.1200(60)|–|" in text
    assert "mean|0.1200(42)|0.257(26)||0.300(11)|0.328(16)|" in text


def test_the_sensitivity_keeps_errors_and_spread_apart(whole):
    def rows(series):
        return whole.data("sensitivity", "x x_error", panel="a", series=series, density="1.149")

    assert rows("half the slope").tolist() == [[0.06, 0.003]]
    assert rows("paper").tolist() == [[0.281, 0.021]]
    np.testing.assert_equal(rows("spread over the definitions"), [[0.06, np.nan], [0.12, np.nan]])
    assert "half the slope|0.0600(30)|–|–|–||" in whole.text["sensitivity"]
    assert "G₀γ̇/(ΓΔσ)" in whole.text["sensitivity"]


def test_flow_curves_are_rescaled_by_the_measured_units(whole):
    where = {"series": "simulated", "density": "1.149"}
    raw, scaled = (whole.data("flow_curves", "x y y_error", panel=p, **where) for p in "ab")
    assert raw[0] == pytest.approx([0.01, 0.8, 0.04])
    assert scaled == pytest.approx(raw * [16 * 2.5 / 2, 1 / 2, 1 / 2], rel=1e-6)
    rate, stress = whole.data("flow_curves", "x y", panel="a", series="fit with n = 1/2").T
    assert stress[:40] == pytest.approx(0.5 + 3 * np.sqrt(rate[:40]), rel=1e-6)


def test_the_hl_line_passes_through_a_known_point(whole):
    stress, prefactor = whole.data("prefactor", "x y", series="HL model")[::-1].T
    assert np.interp(0.2204264, stress, prefactor) == pytest.approx(0.401133, rel=1e-3)


@pytest.mark.parametrize("series", ["histogram", "Gaussian"])
def test_distributions_are_normalised(whole, series):
    x, y = whole.data("local_yield", "x y", series=series, density="1.3").T
    assert y.sum() * (x[1] - x[0]) == pytest.approx(1, abs=1e-3)
    assert np.average(x, weights=y) == pytest.approx(4, abs=0.15)


def test_maps_hold_every_particle_and_block(whole):
    (d2min,) = whole.data("d2min_map", "value").T
    np.testing.assert_equal(d2min, [1.5] * 6 + [np.nan] * 94)
    blocks = whole.data("frozen_matrix", "x y value", series="block")
    np.testing.assert_equal(blocks[[1, 3, 5]], [[9, 3, 2], [3, 9, 4], [15, 9, np.nan]])
    assert whole.data("frozen_matrix", "x y", series="block 3")[2].tolist() == [0.002, 4]


def test_the_marker_of_the_animation_moves_along_the_curve(whole):
    gif = Image.open(io.BytesIO(whole.files()["events.gif"]))
    places = []
    for index in range(gif.n_frames):
        gif.seek(index)
        right = np.asarray(gif.convert("RGB"), dtype=int)[:, gif.width // 2 :]
        places.append(np.nonzero(abs(right - [213, 94, 0]).sum(axis=2) < 60)[1].max())
    assert len(places) == 12
    assert (np.diff(places) > 0).all()


def test_the_same_results_give_the_same_bytes(tmp_path, monkeypatch):
    results = results_of(DensityResults(density=1.2, **made_up.flow_part()))
    first = Report(results, tmp_path / "first").files()
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"font.size": 20, "savefig.bbox": "tight"}):
        assert Report(results, tmp_path / "second").files() == first
        assert matplotlib.rcParams["font.size"] == 20


def test_figures_that_no_longer_apply_are_removed(tmp_path):
    flow = Report(results_of(DensityResults(density=1.2, **made_up.flow_part())), tmp_path)
    assert flow.sections == ["findings", "measurements"]
    assert flow.figures == ["flow_curves"]
    (tmp_path / "figures" / "mine.png").write_text("kept")
    nothing = Report(results_of(DensityResults(density=1.2), missing=("everything",)), tmp_path)
    assert nothing.sections == ["missing"]
    assert set(nothing.files()) == {"report.html", "mine.png"}


def test_a_frozen_matrix_alone(tmp_path):
    density = DensityResults(density=1.2, **made_up.yield_part())
    results = results_of(density, settings={"command": "local-yield"})
    report = Report(results, tmp_path, yield_maps={1.2: made_up.frozen_blocks()})
    assert report.figures == ["local_yield", "frozen_matrix"]
    assert "couplings" not in report.sections
    assert "0.63" not in report.text["measurements"]


def test_the_checks_of_the_glass_need_no_verdict(tmp_path):
    triangle = Check("exponential_correlation", "failed", "It is a triangle.")
    results = results_of(DensityResults(density=1.2, checks=(triangle,)))
    assert triangle.message in Report(results, tmp_path).text["the-hl-model"]


def test_a_trajectory_without_stress_or_shear(tmp_path):
    scene = collect_scene(trajectory(EVENTS, window_frames=1, stress=False), Definitions())
    results = results_of(DensityResults(density=1.2), settings={"command": "analyze"})
    report = Report(results, tmp_path, {1.2: replace(scene, strain=0 * scene.strain)})
    assert report.figures == ["activity", "events", "d2min_map"]
    assert report.data("activity", "x y")[[2, 7]].tolist() == [[3, 1], [8, 6]]


def test_samples_in_which_nothing_happens(tmp_path):
    scene, blocks = collect_scene(trajectory({}), Definitions()), made_up.frozen_blocks()
    strong = replace(blocks, yield_stress=np.nan * blocks.yield_stress)
    report = Report(results_of(DensityResults(density=1.2)), tmp_path, {1.2: scene}, {1.2: strong})
    assert report.figures == ["activity", "d2min_map", "frozen_matrix"]
    assert "The 0 above the mark" in report.text["figures"]


def test_the_start_up_of_each_sample_with_its_overshoot(whole):
    row = re.search(r"replica 2\|0.01\|3\|0.1\|(.*)\(.*\|(.*)\(.*\|yes", whole.text["start-up"])
    assert [float(cell) for cell in row.groups()] == pytest.approx([1, 2], abs=1e-3)
    assert whole.data("start_up", "x y", series="replica 1, peak").tolist() == [[0.1, 2]]
    curve = whole.data("start_up", "x y", series="replica 2")
    assert (curve[:, 1].max(), len(curve) < 1010) == (3, True)


def test_the_quasistatic_flow_stress_is_the_limit_of_the_flow_curve(whole):
    ((rate, stress),) = whole.data("flow_curves", "x y", series="quasistatic")
    assert (rate, stress) == (0, pytest.approx(sawtooth()[0].stress[3000:].mean()))
    limits = (check_limit(about(0.5), about(flow)) for flow in (0.55, 0.6))
    assert [(c.status, "meets" in c.message) for c in limits] == [
        ("passed", True),
        ("failed", False),
    ]


def test_the_public_functions_are_those_of_the_report(whole):
    assert sorted(whole.figures) == plot.__all__
    assert {getattr(plot, name) for name in plot.__all__} == set(FIGURES)


def test_text_stays_text(tmp_path):
    density = DensityResults(
        density=1.2,
        alpha_micro=about(0.1),
        alpha_micro_range=(0.1, 0.2),
        sensitivity=(Variation(key="x", label=f"={HOSTILE}", alpha_micro=about(0.2)),),
        checks=(Check(HOSTILE, "failed", HOSTILE),),
    )
    results = results_of(
        density,
        verdict=(Finding("x", HOSTILE, "fails", HOSTILE),),
        warnings=(HOSTILE,),
        missing=(HOSTILE,),
        settings={"command": HOSTILE, "files": {HOSTILE: HOSTILE}},
    )
    report = Report(results, tmp_path)
    assert not report.values("script", "src")
    for section in ("the-hl-model", "missing", "quality", "sensitivity", "warnings", "settings"):
        assert HOSTILE in report.text[section], section
    assert report.data("sensitivity", "x", series=f"'={HOSTILE}").tolist() == [[0.2]]


@pytest.mark.parametrize(
    ("keys", "is_theirs"),
    [
        ({"mixture": {"cutoff": [[2.5, 2.5], [2.5, 2.5]]}}, True),
        ({"mixture": {"fractions": [0.8, 0.2]}}, False),
        ({"glass": "kob-andersen-2d", "system": {"dimension": 3}}, False),
        ({"glass": "lancon-billard"}, False),
        ({"mixture": {"pair": "pair_style morse 2"}}, False),
    ],
)
def test_which_glass_is_the_papers(keys, is_theirs):
    assert is_its_glass(results_of(settings=Study(**keys).model_dump(mode="json"))) == is_theirs


def test_a_metal_has_units_and_none_of_the_papers_numbers(tmp_path):
    settings = {"system": {"units": "metal", "dimension": 3}}
    results = results_of(whole_density(1.149), whole_density(1.3), settings=settings)
    report = Report(results, tmp_path)
    assert "shear modulus G₀ (GPa)|" in report.text["measurements"].replace("\n", "")
    assert "paper" not in report.text["couplings"]
    assert not any(b"paper" in path.read_bytes() for path in tmp_path.glob("figures/*.csv"))
    axes = plot.flow_curves(results, Figure().add_subplot())
    assert (axes.get_xlabel()[-6:], axes.get_ylabel()[-5:]) == ("(1/ps)", "(GPa)")
