import subprocess
import sys

SCRIPT = """
from lmpdrive.engine.library import start_lammps

start_lammps("-screen", "none", "-log", "none").close()

import numpy as np

from lmpdrive.analysis import Box, Frame
from lmpdrive.analysis.structure import check_cavities, check_crystal

points = np.indices((12, 12)).reshape(2, -1).T + np.random.default_rng(0).uniform(0, 0.3, (144, 2))
frames = [Frame(0, Box.from_lengths(12, 12), np.arange(144), points)]
print(check_cavities(frames).status, check_crystal(frames).status)
"""


def test_a_process_that_has_run_lammps_can_still_check_the_structure():
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], text=True) == "passed failed\n"
