"""Does the accelerator measure what stock LAMMPS does? Both run each window from the same state.

python benchmarks/agreement.py DIR DENSITY

Two separate runs drift apart into different glasses, and their scatter would hide a small bias.
"""

import sys
from pathlib import Path

import numpy as np

from lmpdrive import Study
from lmpdrive.analysis import Definitions, measure_events
from lmpdrive.engine.launch import Launcher
from lmpdrive.engine.segment import run_segment
from lmpdrive.storage.stages import StageStore
from lmpdrive.study.plan import recording, stages

root, density = Path(sys.argv[1]).absolute(), float(sys.argv[2])
root.mkdir(parents=True, exist_ok=True)
study = Study(system={"densities": density}, micro={"strain": 0.4})
fast, stock = Launcher(root, None, {}), Launcher(root, None, {}, "it is the baseline")

parent = None
*before, record = stages(study, "micro")
for stage in before:
    store = StageStore(root / "accelerated", stage)
    for segment in store.remaining():
        run_segment(fast, study, store, segment, parent)
    parent = store

ours, theirs = (StageStore(root / name, record) for name in ("accelerated", "stock"))
for segment in ours.remaining():
    if start := segment[0]:
        theirs.write_checkpoint(start, ours.checkpoint(start))
    run_segment(stock, study, theirs, segment, parent)
    run_segment(fast, study, ours, segment, parent)

both = [
    measure_events([each.windows()], recording(study), Definitions()) for each in (ours, theirs)
]
print(f"| Density {density} | Accelerator | Stock LAMMPS |\n|---|---|---|")
for name in ("stress", "shear_modulus", "stress_diffusion", "activity_rate", "event_size"):
    print(f"| {name} | {getattr(both[0], name)} | {getattr(both[1], name)} |")
ends = zip(ours.windows(), theirs.windows(), strict=True)
apart = np.array([abs(a.stress[-1] - b.stress[-1]) for a, b in ends])
print(f"{(apart < 1e-3).sum()} of {len(apart)} windows end within 1e-3 of the same stress.")
