import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmpdrive import InputError, Study
from lmpdrive.engine.initial_state import start_frame
from lmpdrive.storage.size import check_limits, disk_bytes
from lmpdrive.study.plan import Sample, recording, samples, stages
from tests.tiny import tiny_study


def test_the_flow_curve_walks_down_the_rates_after_the_preshear():
    study = Study(system={"densities": 1.149}, flow={"rates": [1e-3, 2.5e-2]})
    chain = [(s.parent and s.parent.path, s.path) for s in stages(study, "flow")]
    assert chain == [
        (None, "rho1.149/quench"),
        ("rho1.149/quench", "rho1.149/preshear"),
        ("rho1.149/preshear", "rho1.149/flow/rate2.5e-02"),
        ("rho1.149/flow/rate2.5e-02", "rho1.149/flow/rate1e-03"),
    ]


@given(st.floats(1e-6, 1e-2), st.floats(0.01, 2), st.sampled_from([0.002, 0.005, 0.0125]))
def test_segments_cover_the_strain_without_gaps(rate, strain, timestep):
    study = Study(flow={"rates": rate, "strain": strain}, dynamics={"timestep": timestep})
    stage = stages(study, "flow")[2]
    starts, stops = zip(*stage.segments(), strict=True)
    assert starts == (0, *stops[:-1])
    assert stops[-1] * rate * timestep == pytest.approx(
        strain + stage.transient, abs=6e-4 + 10 * rate * timestep
    )
    assert all(stop % stage.sample_steps == 0 for stop in stops)


@pytest.mark.parametrize("preset", ["demo", "workstation", "paper"])
def test_a_window_spans_at_most_one_percent_strain(preset):
    study = Study(preset=preset)
    time = recording(study).window_frames * study.micro.frame_interval
    assert study.analysis.diffusion_times[1] < time <= 0.01 / study.micro.rate


def test_seeds_differ_between_samples_and_ignore_the_other_samples():
    study = Study(system={"replicas": 3})
    assert len({sample.seed(study) for sample in samples(study)}) == 6
    sample = Sample(1.149, 1)
    assert sample.seed(study) == sample.seed(Study()) != sample.seed(Study(seed=2))


@pytest.mark.parametrize(("particles", "counts"), [(16_000, [10_400, 5600]), (1001, [651, 350])])
def test_count_composition_and_density_are_exact(particles, counts):
    study = Study(system={"particles": particles, "aspect_ratio": 2})
    frame = start_frame(study, Sample(1.149, 1))
    assert np.bincount(frame.types)[1:].tolist() == counts
    assert particles / frame.box.volume == pytest.approx(1.149, rel=1e-12)
    assert frame.box.vectors[0, 0] / frame.box.vectors[1, 1] == pytest.approx(2)


def test_limits_pass_the_paper_and_refuse_slips(tmp_path):
    check_limits(Study(preset="paper", system={"replicas": 10}), None, None)
    with pytest.raises(InputError, match=r"limits\.tasks"):
        check_limits(Study(flow={"rates": 1e-11}), tmp_path, None)
    huge = {"preset": "paper", "micro": {"keep_dumps": True, "strain": 20}}
    with pytest.raises(InputError, match=r"limits\.disk_gb"):
        check_limits(Study(**huge), tmp_path, None)
    with pytest.raises(InputError, match="GB free"):
        check_limits(
            Study(**huge, system={"particles": 4e6}, limits={"disk_gb": 1e12}), tmp_path, None
        )


def test_the_disk_estimate_is_near_the_real_size(reference):
    size = sum(path.stat().st_size for path in reference.rglob("*") if path.is_file())
    assert 1 / 1.5 < disk_bytes(tiny_study(), None) / size < 1.5
