"""The slower a glass is cooled, the higher its stress overshoots in quasistatic shear.

python overshoot_and_cooling.py FOLDER [COOLING_TIME ...]
"""

import sys
from pathlib import Path

import lmpdrive

folder, runs = Path(sys.argv[1]), {}
for cooling_time in map(float, sys.argv[2:] or (2, 100, 5000)):
    study = lmpdrive.Study(
        system={"particles": 400, "densities": 1.2, "replicas": 4},
        quench={"cooling_time": cooling_time, "timestep": 0.01},
        quasistatic={"strain": 0.4, "strain_step": 1e-3, "transient": 0.25},
    )
    results = lmpdrive.run(study, folder / f"cooling{cooling_time:g}", only="quasistatic")
    measured = results.densities[0].quasistatic
    print(f"cooled in {cooling_time:g}: peak {measured.peak_stress}, flow {measured.flow_stress}")
    runs[f"cooled in {cooling_time:g}"] = results

lmpdrive.plot.quasistatic(runs).figure.savefig(folder / "overshoot.png", dpi=150)
