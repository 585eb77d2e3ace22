"""Quasistatic shear beside a plain loop of change_box and minimize, in CPU seconds.

python benchmarks/quasistatic.py [PARTICLES ...] [--steps 100]

Both start from one glass in steady flow, and take the same steps to the same tolerance. lmpdrive's
time is that of a whole segment: LAMMPS, the checks, D²min of every step, and storage.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from lmpdrive import Study
from lmpdrive.engine.launch import Launcher
from lmpdrive.engine.segment import run_segment
from lmpdrive.storage.stages import StageStore
from lmpdrive.study.plan import Stage, stages

PLAIN_DECK = """
read_restart {restart}
min_modify norm inf
thermo_style custom step pxy pe fmax
variable n loop {steps}
label next
change_box all xy delta $({strain_step}*ly) remap units box
minimize 0 {force_tolerance} 100000 1000000
print "$(-pxy) $(fmax)" append plain.txt screen no
next n
jump SELF next
"""


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def compare(root: Path, particles: int, steps: int) -> str:
    study = Study(
        system={"particles": particles, "densities": 1.149},
        quench={"melt_time": 10, "cooling_time": 5},
        preshear={"rate": 1e-3, "strain": 0.25},
        quasistatic={"strain": 1.0},
    )
    fast, stock = Launcher(root, None, {}), Launcher(root, None, {}, "it is switched off")
    quench, preshear, *_, quasistatic = stages(study)

    def run(launcher: Launcher, stage: Stage, parent: StageStore | None) -> StageStore:
        store = StageStore(root, stage)
        for segment in store.remaining():
            run_segment(launcher, study, store, segment, parent)
        return store

    flowing = run(fast, preshear, run(fast, quench, None))
    start = run(fast, replace(quasistatic, path="start", steps=100), flowing)
    seconds = {}
    for name, launcher in (("accelerator", fast), ("stock", stock)):
        stage = replace(quasistatic, path=name, steps=steps)
        seconds[name] = cpu_seconds(partial(run, launcher, stage, start))
    deck = PLAIN_DECK.format(restart="start/last.restart", steps=steps, **vars(study.quasistatic))
    plain = cpu_seconds(partial(stock.run, deck, root))

    stress, force = np.loadtxt(root / "plain.txt").T
    ours = StageStore(root, replace(stage, path="accelerator")).thermo()
    tolerance = study.quasistatic.force_tolerance
    cells = [
        f"{particles:,}",
        f"{plain:.1f} s",
        *(f"{each:.2f} s, {plain / each:.1f}×" for each in seconds.values()),
        f"{np.sum(np.diff(stress) < 0)} and {np.sum(np.diff(ours['stress'][1:]) < 0)}",
        f"{np.sum(force > tolerance)} and {np.sum(ours['force'] > tolerance)}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("particles", nargs="*", type=int, default=[1024, 4096])
    parser.add_argument("--steps", type=int, default=100)
    options = parser.parse_args()
    print("| N | Plain loop | lmpdrive | Without the accelerator | Falls | Unconverged |")
    print("|---|---|---|---|---|---|")
    for particles in options.particles:
        with tempfile.TemporaryDirectory() as folder:
            print(compare(Path(folder), particles, options.steps), flush=True)


if __name__ == "__main__":
    main()
