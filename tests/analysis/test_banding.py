from dataclasses import replace

import numpy as np
import pytest

from lmpdrive.analysis.banding import check_shear_band
from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Box, Frame
from tests.analysis.quench import sheared

LX, LY = 30.0, 40.0

WEAK_LAYER = """
region layer block INF INF 12 20 INF INF
group layer region layer
group small type 2
group weak intersect layer small
set group layer type 3
set group weak type 4
pair_coeff 1 3 0.05 1
pair_coeff 1 4 0.075 0.8
pair_coeff 2 3 0.075 0.8
pair_coeff 2 4 0.025 0.88
pair_coeff 3 3 0.05 1
pair_coeff 3 4 0.075 0.8
pair_coeff 4 4 0.025 0.88
"""


def planted(bottoms, width=0.25, step=0.02):
    """Frames in which step i shears only the layer above `bottoms[i]`, in a box that flips."""
    rng = np.random.default_rng(4)
    positions = rng.random((1000, 2)) * [LX, LY]
    for i, bottom in enumerate([*bottoms, 0]):
        box = Box.from_lengths(LX, LY, (i * step * LY + LX / 2) % LX - LX / 2)
        yield Frame(i, box, np.arange(1000), box.wrap(rng.normal(positions, 0.05)))
        periods, height = np.divmod(positions[:, 1] / LY - bottom, 1)
        positions[:, 0] += step * LY * (periods + np.minimum(height / width, 1))


@pytest.mark.parametrize("step", [0.02, -0.05])
@pytest.mark.parametrize(("bottom", "centre"), [(0.375, 0.5), (0.9375, 0.0625)])
def test_lasting_band_fails_across_flips_and_the_seam(bottom, centre, step):
    check = check_shear_band(planted([bottom] * 50, step=step))
    assert (check.name, check.status) == ("no_shear_band", "failed")
    assert f"y/Ly = {centre:.2f}" in check.message
    assert "flow.transient" in check.message


@pytest.mark.parametrize("unit", [1, 3e-10])
@pytest.mark.parametrize(("width", "words"), [(0.25, "A shear band lasts"), (1, "more than 0%")])
def test_three_dimensions_with_three_tilts_in_any_unit(width, words, unit):
    depth, third = np.random.default_rng(1).random((1000, 1)), np.array([7, -15, 20])

    def thickened(frame):
        edges = np.vstack([np.pad(frame.box.vectors, [(0, 0), (0, 1)]), third])
        positions = np.pad(frame.positions, [(0, 0), (0, 1)]) + depth * third
        box = Box(unit * edges, np.zeros(3), (True,) * 3)
        return replace(frame, box=box, positions=unit * positions)

    check = check_shear_band(map(thickened, planted([0.375] * 50, width)))
    assert check == check_shear_band(planted([0.375] * 50, width))
    assert words in check.message


def test_affine_flow_passes():
    check = check_shear_band(planted([0] * 50, width=1))
    assert check.status == "passed"
    assert "more than 0%" in check.message


def test_slips_that_move_about_rarely_fail():
    rng = np.random.default_rng(5)
    runs = [planted(np.repeat(rng.random(7), 2), width=0.1, step=0.04) for _ in range(100)]
    assert sum(check_shear_band(frames).status == "failed" for frames in runs) <= 3


def test_band_that_dissolves_passes():
    check = check_shear_band(planted([0.375] * 36 + [0.125, 0.375, 0.625, 0.875] * 3))
    assert check.status == "passed"
    assert "does not last" in check.message


@pytest.mark.parametrize("steps", [0, 3, 15])
def test_short_strain_is_unknown(steps):
    check = check_shear_band(planted([0.375] * steps))
    assert check.status == "unknown"
    assert "micro.strain" in check.message


def test_frames_of_different_samples_are_refused():
    first, second = planted([0])
    with pytest.raises(InputError, match="steps 0 and 1 hold different particles"):
        check_shear_band([first, replace(second, ids=second.ids + 1)])


@pytest.mark.parametrize(
    ("layer", "status"), [("", "passed"), (WEAK_LAYER, "failed")], ids=["glass", "weak layer"]
)
def test_real_glass_bands_only_with_a_weak_layer(lmp, tmp_path, layer, status):
    frames = sheared(lmp, tmp_path, density=1.253, strain=0.56, rate=5e-3, before_shear=layer)
    assert check_shear_band(frames).status == status
