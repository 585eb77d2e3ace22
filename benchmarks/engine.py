"""How a whole run uses workers and memory. Run it on a quiet machine.

python benchmarks/engine.py [workers] [memory]
"""

import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from common import Row, main, seconds


def workers(root: Path) -> Iterator[Row]:
    text = "micro.strain = 0.2\nlocal_yield.blocks = 125"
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


if __name__ == "__main__":
    main(__doc__, (workers, memory))
