"""The accelerator's speed, each figure beside its baseline. Run it in a clone, on a quiet machine.

python benchmarks/accelerator.py [shear] [recording] [frozen] [demo] [--keep DIR]
"""

import io
import os
import pickle
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from math import hypot
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from common import Row, glass, main, seconds, segment_seconds, study

import lmpdrive
from lmpdrive.analysis import find_yield
from lmpdrive.analysis.blocks import block_grid
from lmpdrive.engine import decks
from lmpdrive.engine.frozen import load_blocks, relax
from lmpdrive.engine.launch import Launcher
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.storage.stages import SnapshotStore
from lmpdrive.study.plan import stages

FIRST_RELEASE = "b86fb83"
NARROWER = {512: "", 256: "-mno-avx512f", 128: "-mno-avx"}  # on x86
TARGETS = {
    (16_000, 0.005): {512: "10×", 256: "6×", 128: "3×"},
    (16_000, 0.0125): {512: "25×", 256: "15×"},
    (1024, 0.005): {512: "6×"},
}
PLAIN_DECK = """
dimension 2
read_data glass.data
pair_style lj/cut 2.5
pair_coeff 1 1 1.0 1.0
pair_coeff 1 2 1.5 0.8
pair_coeff 2 2 0.5 0.88
neigh_modify every 1 delay 0 check yes
timestep 0.005
fix 1 all nve
fix 2 all langevin 0 0 1.0 1
fix 3 all deform 1 xy erate 1e-4 remap x
thermo 1000
run {steps}
"""
RELEASED_BLOCKS = """
import pickle, sys, time
from pathlib import Path
from lmpdrive import Study
from lmpdrive.engine.frozen import load_blocks
from lmpdrive.engine.launch import Launcher
from lmpdrive.store import SnapshotStore

store, grid, blocks = SnapshotStore(Path("snapshot").absolute()), {grid}, {blocks}
work = Launcher(Path.cwd(), None, {{}}), Study(system=dict(particles=16000, densities=1.253))
load_blocks(*work, store, grid, range(1))
began = time.perf_counter()
load_blocks(*work, store, grid, blocks)
pickle.dump((time.perf_counter() - began, store.batch_curves(grid, blocks)), sys.stdout.buffer)
"""


def _segments(root: Path, particles: int, timestep: float, flags: str) -> tuple[str, float]:
    """In a process of its own, which can hold one build: its name, and the time for a step."""
    os.environ["CXXFLAGS"] = flags
    launcher, settings = Launcher(root, None, {}), study(particles, timestep)
    with launcher.workspace(root / "failed") as folder:
        build = launcher.run(decks.check_deck(), folder).accelerator
    parent, stage = glass(root, particles, 1e-4), stages(settings, "flow")[-2]
    steps, count = stage.segment_steps, 1 if particles > 10_000 else 10
    return str(build), segment_seconds(root, settings, stage, parent, steps, count) / steps / count


def shear(root: Path) -> Iterator[Row]:
    plain = {}
    for (particles, timestep), targets in TARGETS.items():
        if particles not in plain:
            frame = list(glass(root, particles, 1e-4).snapshots())[-1]
            (root / "glass.data").write_text(data_text(frame, [1, 1]))
            steps, stock = 64_000_000 // particles, Launcher(root, None, {}, "it is the baseline")
            plain[particles] = (
                seconds(partial(stock.run, PLAIN_DECK.format(steps=steps), root)) / steps
            )
        for width, target in targets.items():
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                task = process.submit(_segments, root, particles, timestep, NARROWER[width])
                build, ours = task.result()
            if f"{width}-bit" in build:
                each, baseline = (
                    f"{1e9 * time / particles:.1f} ns" for time in (ours, plain[particles])
                )
                yield (
                    f"Shear, N = {particles:,}, δt = {timestep}, {width}-bit vectors",
                    f"{each} against {baseline} for a particle and step",
                    f"{plain[particles] / ours * timestep / 0.005:.1f}×",
                    target,
                )


def recording(root: Path) -> Iterator[Row]:
    """Four windows, so that some hold an avalanche."""
    settings, parent = study(16_000), glass(root, 16_000, 1e-5)
    stage = stages(settings)[-1]
    brief = lmpdrive.Study.from_resolved(
        settings.model_dump() | {"micro": {"rate": 1e-3, "window_strain": 8e-3}}
    )
    segment_seconds(root, brief, stages(brief)[-1], parent, 640)  # loads the compiled code
    without, recorded = (
        segment_seconds(root, settings, each, parent, stage.segment_steps, 4)
        for each in (replace(stage, kind="transient", sample_steps=2000), stage)
    )
    work = "Recording, N = 16,000, rate 1e-6, δt = 0.0125"
    measured = f"{recorded:.1f} s against {without:.1f} s"
    yield work, measured, f"{recorded / without - 1:+.0%}", "+25%"


def frozen(root: Path) -> Iterator[Row]:
    settings, launcher = study(16_000), Launcher(root, None, {})
    store, grid = SnapshotStore(root / "snapshot"), block_grid(settings.box_lengths(1.253), 6)
    if not store.relaxed_path.exists():
        relax(launcher, settings, list(glass(root, 16_000, 1e-5).snapshots())[-1], store)
    load_blocks(launcher, settings, store, grid, range(1))
    blocks = range(128)
    ours = seconds(partial(load_blocks, launcher, settings, store, grid, blocks))
    curves = store.batch_curves(grid, blocks)

    archive = subprocess.check_output(
        ["git", "archive", FIRST_RELEASE], cwd=Path(__file__).parents[1]
    )
    with tempfile.TemporaryDirectory() as release, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(release, filter="data")
        script = [sys.executable, "-c", RELEASED_BLOCKS.format(grid=grid, blocks=blocks)]
        output = subprocess.check_output(script, cwd=root, env=os.environ | {"PYTHONPATH": release})
    before, expected = pickle.loads(output)
    measured = f"{ours / len(blocks):.3f} s against {before / len(blocks):.3f} s"
    yield f"Frozen matrix, each of {len(blocks)} blocks", measured, f"{before / ours:.1f}×", "4×"
    for name, target in (("yield_stress", "95%"), ("stress_drop", ""), ("local_modulus", "")):
        new, old = (
            np.array([getattr(find_yield(curve, 1e-3), name) for curve in each])
            for each in (curves, expected)
        )
        close = np.mean(abs(new / old - 1) < 0.01)
        means = f"mean {new.mean():.4g} against {old.mean():.4g}"
        yield f"Its {name.replace('_', ' ')}", means, f"{close:.0%} within 1%", target


def demo(root: Path) -> Iterator[Row]:
    """From empty caches, with and without the accelerator, and whether the two agree."""
    for choice, target in (("auto", "120 s"), ("off", "300 s")):
        out, cache = root / f"demo-{choice}", root / "cache"
        for folder in (out, cache):
            shutil.rmtree(folder, ignore_errors=True)
        cold = os.environ | dict.fromkeys(("XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(cache))
        words = [
            sys.executable,
            "-m",
            "lmpdrive",
            "run",
            "demo",
            "--out",
            out,
            "--accelerator",
            choice,
        ]
        took = seconds(partial(subprocess.run, words, env=cold, check=True, capture_output=True))
        yield f"`lmpdrive run demo --accelerator {choice}`", f"{took:.0f} s", "", target
    both = (lmpdrive.load(root / f"demo-{choice}").densities for choice in ("auto", "off"))
    for ours, stock in zip(*both, strict=True):
        points = zip(ours.flow_curve, stock.flow_curve, strict=True)
        pairs = {f"stress at {a.rate:g}": (a.stress, b.stress) for a, b in points}
        for name in ("micro_stress", "shear_modulus", "stress_diffusion", "activity_rate"):
            pairs[name] = getattr(ours, name), getattr(stock, name)
        for name, (a, b) in pairs.items():
            apart = f"{(a.value - b.value) / hypot(a.error, b.error):+.1f} errors"
            yield f"{name}, density {ours.density}", f"{a} against {b}", apart, ""


if __name__ == "__main__":
    main(__doc__, (shear, recording, frozen, demo))
