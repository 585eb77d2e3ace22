"""Do the fast dynamics give the flow stress of the paper's dynamics?

python benchmarks/dynamics.py DIR
"""

import sys
from math import hypot
from pathlib import Path

import lmpdrive

DYNAMICS = {
    "paper": {"timestep": 0.005, "drag": "langevin"},
    "fast": {"timestep": 0.0125, "drag": "viscous"},
}

paper, fast = (
    lmpdrive.run(
        lmpdrive.Study(
            system={"particles": 1024, "densities": [1.149, 1.322]},
            dynamics=dynamics,
            preshear={"strain": 2},
            flow={"rates": [1e-2, 1e-3], "strain": [8, 2]},
        ),
        Path(sys.argv[1], name),
        only="flow",
    )
    for name, dynamics in DYNAMICS.items()
)
print("| Density | Rate | Paper's dynamics | Fast dynamics | Difference in errors |")
print("|---|---|---|---|---|")
for one, other in zip(paper.densities, fast.densities, strict=True):
    for a, b in zip(one.flow_curve, other.flow_curve, strict=True):
        apart = (b.stress.value - a.stress.value) / hypot(a.stress.error, b.stress.error)
        print(f"| {one.density} | {a.rate:g} | {a.stress} | {b.stress} | {apart:+.1f} |")
