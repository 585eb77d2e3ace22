"""The functions of ``lmpdrive.plot`` on a user's axes, and with several runs."""

from dataclasses import replace

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import lmpdrive
from lmpdrive import plot
from lmpdrive.analysis import Definitions, InsufficientDataError, measure_avalanches
from lmpdrive.report.figures.style import plain_log_ticks
from lmpdrive.results.model import DensityResults
from lmpdrive.results.scene import collect_scene
from tests.analysis.sawtooth import sawtooth
from tests.report import made_up
from tests.report.made_up import results_of, whole_density

AVALANCHES = measure_avalanches(sawtooth(steps=8000)[0])


def whole(*densities, **keys):
    scene = collect_scene(made_up.trajectory({3: {1: 0.5}, 8: {2: 1.5}}), Definitions())
    results = results_of(
        *(
            replace(whole_density(density, scale=density), quasistatic=AVALANCHES)
            for density in densities
        ),
        settings=lmpdrive.Study(**keys).model_dump(mode="json"),
    )
    pictures = scene, made_up.frozen_blocks(), made_up.start_ups(), scene
    return made_up.with_pictures(results, *(dict.fromkeys(densities, each) for each in pictures))


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.fixture
def no_window():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", plot.__all__)
def test_each_figure_on_given_axes_and_on_its_own(name, no_window):
    function, before = getattr(plot, name), dict(matplotlib.rcParams)
    mine, other = Figure().subplots(1, 2)
    assert function(whole(1.1, 1.2), ax=mine) is mine
    assert (mine.has_data(), other.has_data(), pyplot.get_fignums()) == (True, False, [])
    assert mine.get_xlabel()

    runs = [whole(1.1, system={"particles": count}) for count in (500, 2000)]
    figure = function(runs).figure
    assert figure is pyplot.gcf()
    texts = " ".join(text.get_text() for text in figure.findobj(matplotlib.text.Text))
    assert all(f"particles = {count}" in " ".join(texts.split()) for count in (500, 2000))
    assert dict(matplotlib.rcParams) == before


def test_runs_have_a_colour_each_and_join_the_users_legend():
    axes = Figure().subplots()
    axes.plot([1e-3], [1], label="mine")
    plot.flow_curves({"fast $": whole(1.1, 1.2), "slow": whole(1.2)}, axes, density=1.2)
    assert legend(axes) == ["mine", r"ρ = 1.2, fast \$", "ρ = 1.2, slow"]
    assert len({bars.lines[0].get_color() for bars in axes.containers}) == 2
    axes.figure.draw_without_rendering()


def test_a_list_of_axes_takes_further_panels():
    axes = Figure().subplots(2, 2)
    plot.flow_curves(whole(1.1), axes[0])
    plot.frozen_matrix([whole(1.1), whole(1.1, seed=2)], axes[1])
    assert axes[0, 1].get_ylabel().startswith("σ / σ")
    assert [each.get_title() for each in axes[1]] == ["ρ = 1.1, seed = 1", "ρ = 1.1, seed = 2"]


def test_a_dozen_densities_have_a_marker_each(no_window):
    densities = (DensityResults(density=1 + i / 50, **made_up.flow_part()) for i in range(12))
    figure = plot.flow_curves(results_of(*densities)).figure
    assert len({handle.get_marker() for handle in figure.legends[0].legend_handles}) == 12


def test_an_axis_with_one_power_of_ten_gets_plain_labels():
    axes = Figure().subplots()
    axes.set(xscale="log", xlim=(0.012, 0.9))
    plain_log_ticks(axes.xaxis)
    assert {"0.02", "0.1", "0.5"} <= {label.get_text() for label in axes.get_xticklabels()}
    assert not any(label.get_text() for label in axes.get_xticklabels(minor=True))


def test_what_cannot_be_drawn_is_refused(no_window):
    with pytest.raises(InsufficientDataError, match="nothing for predictions"):
        plot.predictions(results_of(DensityResults(density=1.2)))
    assert pyplot.get_fignums() == []
    for arguments, words in (
        ({"results": "runs/a"}, "open_run, not str"),
        ({"results": []}, "no results"),
        ({"results": whole(1.1), "density": 2}, "the results have 1.1"),
        ({"results": whole(1.1), "ax": whole(1.2)}, "several runs as a list"),
        ({"results": [whole(1.1), whole(1.2)], "ax": Figure().subplots()}, "its own axes"),
    ):
        with pytest.raises(lmpdrive.InputError, match=words):
            plot.d2min_map(**arguments)
