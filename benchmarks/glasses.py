"""Each glass on the accelerator against a plain deck in stock LAMMPS: speed, and flow stress.

python benchmarks/glasses.py [speed] [stress] [--keep DIR]
"""

import shutil
import time
from collections.abc import Callable, Iterator
from functools import partial
from math import hypot
from pathlib import Path

from common import Row, main, segment_seconds

from lmpdrive import Study, read_log
from lmpdrive.analysis.series import series_mean
from lmpdrive.engine.launch import Launcher
from lmpdrive.engine.segment import run_segment
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.storage.stages import StageStore
from lmpdrive.study.plan import stages

FORCES = {
    "kob-andersen-2d": """
        pair_style lj/cut 2.5
        pair_coeff 1 1 1.0 1.0
        pair_coeff 1 2 1.5 0.8
        pair_coeff 2 2 0.5 0.88""",
    "kob-andersen-3d": """
        pair_style lj/cut 2.5
        pair_coeff 1 1 1.0 1.0 2.5
        pair_coeff 1 2 1.5 0.8 2.0
        pair_coeff 2 2 0.5 0.88 2.2""",
    "lancon-billard": """
        pair_style lj/smooth 2.0 2.5
        pair_coeff 1 1 0.5 0.618034
        pair_coeff 1 2 1.0 1.0
        pair_coeff 2 2 0.5 1.175571""",
    "harmonic-2d": """
        pair_style harmonic/cut
        pair_coeff 1 1 0.5 1.0
        pair_coeff 1 2 0.347222 1.2
        pair_coeff 2 2 0.255102 1.4""",
}
PLAIN_DECK = """
dimension {dimension}
read_data glass.data
{forces}
neigh_modify every 1 delay 0 check yes
timestep {timestep}
fix 1 all nve
fix 2 all langevin 0 0 {damping_time} 1
fix 3 all deform 1 xy erate {rate} remap x
thermo_style custom step pxy
thermo 100
run {steps}
"""
TRANSIENT = 0.1


def _flowing(root: Path, study: Study) -> list[StageStore]:
    """The finished stages of the flow curve, after the preshear."""
    stores: list[StageStore] = []
    for stage in stages(study, "flow"):
        store, parent = StageStore(root, stage), stores[-1] if stores else None
        for segment in store.remaining():
            run_segment(Launcher(root.parent, None, {}), study, store, segment, parent)
        stores.append(store)
    return stores[1:]


def _plain(root: Path, study: Study, start: StageStore, rate: float, steps: int) -> None:
    (root / "glass.data").write_text(data_text(start.snapshot(start.stage.steps), [1, 1]))
    values = {"dimension": study.system.dimension, **study.dynamics.model_dump()}
    deck = PLAIN_DECK.format(forces=FORCES[study.glass], rate=rate, steps=steps, **values)
    Launcher(root, None, {}, "it is the baseline").run(deck, root)


def _cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def speed(root: Path) -> Iterator[Row]:
    """At the time step of the glass's demo and the rate of its recording, in whole segments."""
    for name in FORCES:
        demo = Study(glass=name)
        rate, unit, particles = demo.micro.rate, demo.scales.time, 4096
        study = Study(
            glass=name,
            system={"particles": particles, "densities": demo.system.densities[0]},
            quench={"melt_time": 4 * unit, "cooling_time": 2 * unit},
            preshear={"strain": 0.2},
            flow={"rates": [rate], "strain": 0.005, "transient": 0},
        )
        start = _flowing(root / f"speed-{name}", study)[-1]
        steps = start.stage.segment_steps
        ours = _cpu_seconds(partial(segment_seconds, root, study, start.stage, start, steps))
        plain = 10 * _cpu_seconds(partial(_plain, root, study, start, rate, steps // 10))
        each, baseline = (
            f"{1e9 * seconds / steps / particles:.0f} ns" for seconds in (ours, plain)
        )
        yield (
            f"Shear of {name}, N = {particles:,}",
            f"{each} against {baseline} for a particle and step",
            f"{plain / ours:.1f}×",
            "2×" if name == "harmonic-2d" else "5×",
        )


def stress(root: Path) -> Iterator[Row]:
    """With 1,000 particles and a damping time of 1, from the same presheared glass."""
    for name in FORCES:
        study = Study(
            glass=name,
            system={"particles": 1000, "densities": Study(glass=name).system.densities[0]},
            dynamics={"damping_time": 1} | ({"timestep": 0.1} if name == "harmonic-2d" else {}),
            preshear={"rate": 1e-2},
            flow={"rates": [1e-2, 1e-3], "strain": [2.0, 0.9], "transient": TRANSIENT},
        )
        start, *flows = _flowing(root / f"stress-{name}", study)
        for store in flows:
            rate, thermo = store.stage.rate, store.thermo()
            ours = series_mean([thermo["stress"][thermo["strain"] > TRANSIENT]])
            if not (log := root / f"plain-{name}-{rate:g}.log").exists():
                _plain(root, study, start, rate, store.stage.steps)
                shutil.move(root / "log.lammps", log)
            table = read_log(log)[-1].columns
            steady = table["Step"] * rate * study.dynamics.timestep > TRANSIENT
            plain = series_mean([-table["Pxy"][steady]])
            apart = abs(ours.value - plain.value) / hypot(ours.error, plain.error)
            yield (
                f"Stress of {name} at the rate {rate:g}",
                f"{ours} against {plain}",
                f"{apart:.1f} errors apart",
                "within errors",
            )


if __name__ == "__main__":
    main(__doc__, [speed, stress])
