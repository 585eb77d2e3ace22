"""Small made-up results, windows and frozen blocks, with numbers that are easy to recognise."""

from dataclasses import replace

import numpy as np

from lmpdrive.analysis.estimate import Check, Estimate
from lmpdrive.analysis.events.results import Curve
from lmpdrive.analysis.events.window import Window
from lmpdrive.analysis.frame import Box, Frame
from lmpdrive.report.publish import Outcome
from lmpdrive.report.results import Results
from lmpdrive.results.frozen_matrix import YieldMap
from lmpdrive.results.model import DensityResults, FlowPoint, Prediction, Variation
from lmpdrive.results.start_up import measure_start_up
from lmpdrive.results.verdict import verdict

RATES = (1e-2, 1e-3, 1e-4)
LENGTHS = (18.0, 12.0)
FAILED = Check("enough_events", "failed", "Only 7 events. Measure over more strain.")


def about(value):
    return Estimate(value, 0.05 * value)


def curve(x, y, fitted=False):
    x, y = tuple(x.tolist()), tuple(y.tolist())
    return Curve(x, y, tuple(0.1 * value for value in y), *((x, y) if fitted else ()))


def flow_part(scale=1.0):
    return {
        "flow_curve": tuple(FlowPoint(r, about(scale * (0.5 + 3 * r**0.5)), 1.0) for r in RATES),
        "yield_stress": about(0.5 * scale),
        "prefactor": about(3 * scale),
    }


def event_part(scale=1.0):
    time, stress = np.arange(1.0, 9.0), np.linspace(-2, 3, 11)
    return {
        "micro_rate": 1e-5,
        "shear_modulus": about(16 * scale),
        "event_size": about(6.0),
        "event_duration": about(2.5),
        "stress_diffusion": about(4e-5 * scale),
        "activity_rate": about(6e-4),
        "onset_rate": about(6e-4),
        "onset_drop": about(0.07 * scale),
        "onset_contrast": about(1.1),
        "kick_kurtosis": about(50.0),
        "curves": {
            "yield_rate": curve(scale * stress, 6e-4 + 1e-5 * stress, fitted=True),
            "tenfold_yield_rate": curve(scale * stress, 3e-4 + 0 * stress, fitted=True),
            "kick_density": curve(stress, np.exp(-abs(stress))),
            "stress_variance": curve(time, 4e-5 * scale * time, fitted=True),
            "stress_difference": curve(time, 4e-5 * scale * time + 1e-6 * time**2),
            "correlation": curve(time, np.exp(-time / 2.5), fitted=True),
            "block_stress_density": curve(stress, 0.4 * np.exp(-((stress - 0.5) ** 2) / 2)),
        },
    }


def yield_part(scale=1.0):
    sample = scale * np.random.default_rng(0).normal(2, 0.5, 60)
    return {
        "local_yield_stress": about(2 * scale),
        "threshold_spread": about(0.5 * scale),
        "stress_drop": about(0.6 * scale),
        "relative_drop": about(0.3),
        "frozen_blocks": 60,
        "local_yield_stresses": tuple(sample.tolist()),
        "stress_drops": tuple((0.3 * sample).tolist()),
    }


def whole_density(density, scale=1.0):
    flow, events = flow_part(scale), event_part(scale)
    predictions = tuple(
        Prediction(
            model,
            tuple(about(factor * point.stress.value) for point in flow["flow_curve"]),
            about(abs(factor - 1)),
            curve(np.array(RATES), factor * scale * (0.5 + 3 * np.sqrt(RATES))),
            events["curves"]["block_stress_density"],
        )
        for model, factor in (("plain", 1.5), ("extended", 0.9))
    )
    shared = {"alpha_flow": about(0.3), "event_duration": events["event_duration"]}
    return DensityResults(
        density=density,
        **(flow | events | yield_part(scale) | shared),
        reduced_yield_stress=about(0.25),
        reduced_prefactor=about(0.335),
        alpha_hl=about(0.0108),
        alpha_micro=about(0.12),
        stress_balance=about(0.44),
        alpha_micro_range=(0.06, 0.12),
        sensitivity=(
            Variation(key="half_slope", label="half the slope", alpha_micro=about(0.06), **shared),
            Variation(key="tail_time", label="duration: tail"),
            Variation(key="tenfold_threshold", label="threshold × 10", onset_rate=about(2e-4)),
        ),
        checks=(FAILED, Check("amorphous", "passed", "11% are ordered.")),
        predictions=predictions,
    )


def results_of(*densities, **fields):
    return Results(densities=densities, **({"verdict": verdict(densities)} | fields))


def with_pictures(results, scenes=(), yield_maps=(), start_ups=(), avalanches=()):
    """Each argument maps densities to that kind of picture."""
    kinds = (
        (dict(scenes), None),
        (dict(yield_maps), None),
        (dict(start_ups), ()),
        (dict(avalanches), None),
    )
    outcomes = {
        d.density: Outcome(d, (), *(kind.get(d.density, default) for kind, default in kinds))
        for d in results.densities
    }
    return replace(results, _pictures=outcomes)


def start_up_curve(peak, end=1.0, noise=0.01):
    """A rise to the peak at the strain 0.1, and from 0.2 on a noisy flow at the stress 1."""
    strain = np.arange(1, round(5000 * end) + 1) / 5000
    flow = noise * np.random.default_rng(0).normal(size=len(strain)) * (strain > 0.2)
    return strain, np.interp(strain, [0, 0.1, 0.2], [0, peak, 1]) + flow


def start_ups():
    return [measure_start_up(n, 0.01, *start_up_curve(peak=n + 1)) for n in (1, 2)]


def trajectory(events, frames=12, window_frames=4, stress=True, particles=100):
    """Windows with their last frames. ``events[frame][particle]`` is a D²min.

    It is twice that over the later frame's neighbours, of which there are 10. Particles stand
    still, in a tilted box and outside it. The strain is 0.01 a frame, and the stress 1 more.
    """
    lab = np.random.default_rng(1).uniform(0, LENGTHS, (particles, 2))
    box = Box.from_lengths(*LENGTHS, xy=5.0)
    for start in range(0, frames, window_frames):
        count = np.arange(start, min(start + window_frames, frames) + 1)
        rows = [
            (frame - start, particle, d2min)
            for frame in count[1:].tolist()
            for particle, d2min in sorted(events.get(frame, {}).items())
        ]
        frame, particle, d2min = np.array(rows).reshape(-1, 3).T
        particle = particle.astype(np.int32)
        window = Window(
            lengths=np.array(LENGTHS),
            time=count.astype(float),
            strain=0.01 * count,
            tilt=np.full(len(count), 5.0),
            stress=1 + 0.01 * count if stress else np.full(len(count), np.nan),
            measured=count > start,
            frame=frame.astype(np.int32),
            particle=particle,
            position=lab[particle].astype(np.float32),
            d2min=np.outer(d2min, [1, 2, 0.5]).astype(np.float32),
            neighbors=np.full((len(rows), 3), 10, np.uint16),
            grids=np.array([[3, 2]], np.int32),
            material_stress=np.empty((0, 6), np.float32),
            lab_stress=np.empty((0, 6), np.float32),
        )
        yield window, Frame(count[-1], box, np.arange(particles), lab + box.vectors[1])


def frozen_blocks():
    """Two rows of three blocks. Block b yields at b + 1, but the last one never does."""
    curves = [np.array([0, 0.5, 1, 0.7]) * (block + 1) for block in range(5)] + [np.arange(9.0)]
    return YieldMap(LENGTHS, np.array([[1, 2, 3], [4, 5, np.nan]]), curves, 1e-3)
