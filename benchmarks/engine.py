"""The engine's speed and memory, each beside its baseline. Run it on a quiet machine.

python benchmarks/engine.py [shear] [recording] [frozen] [workers] [memory] [--keep DIR]
"""

import argparse
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lmpdrive import Study
from lmpdrive.analysis.blocks import block_grid
from lmpdrive.engine import decks
from lmpdrive.engine.frozen import load_blocks, read_curves, relax
from lmpdrive.engine.launch import Launcher
from lmpdrive.engine.segment import run_segment
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.storage.stages import SnapshotStore, StageStore
from lmpdrive.study.plan import Stage, stages

Row = tuple[str, str, str, str]
FAST = {"timestep": 0.0125, "drag": "viscous"}
PAPER = {"timestep": 0.005, "drag": "langevin"}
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


def study(particles: int, dynamics: dict[str, Any]) -> Study:
    return Study(
        system={"particles": particles, "densities": 1.253},
        quench={"melt_time": 5, "cooling_time": 3},
        dynamics=dynamics,
        preshear={"strain": 0.25},
        flow={"rates": [1e-3, 1e-4], "strain": [0.03, 0.006], "transient": 0},
        micro={"rate": 1e-5},
    )


def glass(root: Path, particles: int) -> StageStore:
    """A glass in slow flow, made once."""
    parent, settings = None, study(particles, FAST)
    for stage in stages(settings, "flow"):
        store = StageStore(root / f"glass{particles}", stage)
        for segment in store.remaining():
            run_segment(Launcher(root, None, {}), settings, store, segment, parent)
        parent = store
    assert parent
    return parent


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def segment_seconds(root: Path, settings: Study, stage: Stage, steps: int) -> float:
    """One whole segment: start of LAMMPS, run, checks, reduction and storage."""
    parent = glass(root, settings.system.particles)
    with tempfile.TemporaryDirectory(dir=root) as name:
        store = StageStore(Path(name), stage)
        return seconds(
            partial(run_segment, Launcher(root, None, {}), settings, store, (0, steps), parent)
        )


def shear(root: Path) -> Iterator[Row]:
    for particles, steps in ((4096, 10_000), (16_000, 5000)):
        frame = list(glass(root, particles).snapshots())[-1]
        (root / "glass.data").write_text(data_text(frame, [1, 1]))
        plain = seconds(partial(Launcher(root, None, {}).run, PLAIN_DECK.format(steps=steps), root))
        for name, dynamics, target in (("paper's", PAPER, "1.25×"), ("fast", FAST, "4×")):
            settings = study(particles, dynamics)
            ours = segment_seconds(root, settings, stages(settings, "flow")[-1], steps)
            ratio = plain / ours * dynamics["timestep"] / PAPER["timestep"]
            work = f"Simulated time per second, {name} dynamics, N = {particles:,}"
            yield (
                work,
                f"{ours:.1f} s against {plain:.1f} s for {steps:,} steps",
                f"{ratio:.2f}×",
                target,
            )


def recording(root: Path) -> Iterator[Row]:
    keys = study(16_000, FAST).model_dump()
    keys["micro"]["window_strain"] = 128e-5  # half a window, so start-up weighs more than usual
    settings = Study.from_resolved(keys)
    stage = stages(settings)[-1]
    small = Study(system={"particles": 16_000}, dynamics=FAST, micro={"window_strain": 8e-4})
    segment_seconds(root, small, stages(small)[-1], 640)  # loads the compiled code
    without, recorded = (
        segment_seconds(root, settings, each, stage.segment_steps)
        for each in (replace(stage, kind="transient", sample_steps=1600), stage)
    )
    work = "Dumps and per-frame analysis, fast dynamics, N = 16,000, rate 1e-5"
    yield (
        work,
        f"{recorded:.1f} s against {without:.1f} s",
        f"{recorded / without - 1:+.0%}",
        "+15%",
    )


def frozen(root: Path) -> Iterator[Row]:
    settings, launcher = study(16_000, FAST), Launcher(root, None, {})
    store, grid = SnapshotStore(root / "snapshot"), block_grid(settings.box_lengths(1.253), 6)
    if not store.relaxed_path.exists():
        relax(launcher, settings, list(glass(root, 16_000).snapshots())[-1], store)
    (root / "box.data").write_text(data_text(store.relaxed()[0], [1, 1]))
    block = range(1)
    deck = decks.frozen_box_deck(settings, "read_data box.data", grid, block, cut_out=False)
    whole = seconds(partial(launcher.run, deck, root))
    patch = seconds(partial(load_blocks, launcher, settings, store, grid, block))
    np.testing.assert_allclose(
        store.batch_curves(grid, block)[0], read_curves(root, settings)[0], atol=1e-3
    )
    work = "Frozen matrix, one block, N = 16,000"
    yield work, f"{patch:.2f} s against {whole:.1f} s", f"{whole / patch:.0f}×", "20×"


def workers(root: Path) -> Iterator[Row]:
    text = (
        "flow.rates = [3e-2, 1e-2, 3e-3, 1e-3]\nflow.strain = [3, 2, 1, 0.5]\n"
        "micro.strain = 0.06\nlocal_yield.blocks = 25"
    )
    one, two = (seconds(partial(command, root, text, "--workers", n)) for n in "12")
    yield (
        "Two workers, whole command, a shortened demo",
        f"{two:.0f} s against {one:.0f} s",
        f"{one / two:.2f}×",
        "1.7×",
    )


def memory(root: Path) -> Iterator[Row]:
    text = (
        "system = {particles = 16000, densities = 1.253}\n"
        "quench = {melt_time = 2, cooling_time = 2}\n"
        'dynamics = {timestep = 0.0125, drag = "viscous"}\npreshear.strain = 0.1\n'
        "[micro]\nrate = 1e-3\napproach_strain = 0.01\ntransient = 0.01\nstrain = "
    )
    usual, tenfold = (command(root, text + strain, "--only", "micro") for strain in ("0.04", "0.4"))
    work = "Peak memory of the largest process, N = 16,000, ten times the strain"
    yield work, f"{tenfold:.0f} MB against {usual:.0f} MB", f"{tenfold / usual:.2f}×", "1.2×, 1 GB"


def command(root: Path, study_text: str, *flags: str) -> float:
    """Run a study afresh, and return the peak memory of its largest process in MB."""
    (root / "study.toml").write_text(study_text)
    shutil.rmtree(root / "run", ignore_errors=True)
    watcher = (
        "import resource, subprocess, sys; "
        "subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    words = [Path(sysconfig.get_path("scripts"), "lmpdrive"), "run", "study.toml", "--out", "run"]
    return (
        int(subprocess.check_output([sys.executable, "-c", watcher, *words, *flags], cwd=root))
        / 1024
    )


def main() -> None:
    benchmarks = {f.__name__: f for f in (shear, recording, frozen, workers, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(benchmarks), help=", ".join(benchmarks))
    parser.add_argument("--keep", type=Path, help="a folder that keeps the glasses for next time")
    options = parser.parse_args()
    print("| Work | Measured against the baseline | Ratio | Target |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        root = (options.keep or Path(name)).absolute()
        root.mkdir(exist_ok=True)
        for benchmark in options.names:
            for row in benchmarks[benchmark](root):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
