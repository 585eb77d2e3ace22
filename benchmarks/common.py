"""What the engine's benchmarks share: a glass in slow flow, and the time of its segments."""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from lmpdrive import Study
from lmpdrive.engine.launch import Launcher
from lmpdrive.engine.segment import run_segment
from lmpdrive.storage.stages import StageStore
from lmpdrive.study.plan import Stage, stages

Row = tuple[str, str, str, str]


def study(particles: int, timestep: float = 0.0125) -> Study:
    return Study(
        system={"particles": particles, "densities": 1.253},
        quench={"melt_time": 5, "cooling_time": 3},
        dynamics={"timestep": timestep},
        preshear={"strain": 0.3},
        flow={"rates": [1e-3, 1e-4, 1e-5], "strain": [0.03, 0.02, 0.004], "transient": 0},
        micro={"rate": 1e-6},
    )


def glass(root: Path, particles: int, rate: float) -> StageStore:
    """A glass that flows at this rate, made once."""
    parent, settings = None, study(particles)
    for stage in stages(settings, "flow"):
        store = StageStore(root / f"glass{particles}", stage)
        for segment in store.remaining():
            run_segment(Launcher(root, None, {}), settings, store, segment, parent)
        if stage.rate == rate:
            return store
        parent = store
    raise ValueError(rate)


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def segment_seconds(
    root: Path, settings: Study, stage: Stage, parent: StageStore, steps: int, count: int = 1
) -> float:
    """Whole segments of this many steps: start of LAMMPS, run, checks, reduction and storage."""
    launcher = Launcher(root, None, {})
    with tempfile.TemporaryDirectory(dir=root) as name:
        store = StageStore(Path(name), stage)
        cuts = [(n * steps, (n + 1) * steps) for n in range(count)]
        return seconds(lambda: [run_segment(launcher, settings, store, c, parent) for c in cuts])


def main(description: str | None, functions: Sequence[Callable[[Path], Iterator[Row]]]) -> None:
    benchmarks = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(description=description)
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
