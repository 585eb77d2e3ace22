"""The slower a glass is cooled, the higher its stress overshoots in quasistatic shear.

python overshoot_and_cooling.py FOLDER [COOLING_TIME ...]
"""

import sys
from pathlib import Path

import lmpdrive

folder, runs = Path(sys.argv[1]), {}
for cooling_time in map(float, sys.argv[2:] or (1, 30, 250, 1000)):
    study = lmpdrive.Study(
        glass="kob-andersen-3d",  # the 2D mixture needs far slower cooling to overshoot
        system={"particles": 3000},
        quench={"temperature": 0.7, "cooling_time": cooling_time, "timestep": 0.01},
        # Coarse steps give the stresses quickly, but do not tell single events apart.
        quasistatic={"strain": 0.5, "strain_step": 5e-3, "force_tolerance": 1e-2},
    )
    label, out = f"cooled in {cooling_time:g}", folder / f"cooling{cooling_time:g}"
    runs[label] = lmpdrive.run(study, out, only="quasistatic")
    measured = runs[label].densities[0].quasistatic
    # One sample's peak is partly a fluctuation, and a mean around it much less so.
    curve = lmpdrive.open_run(out).stress_strain("quasistatic")
    yielding = curve.stress[(curve.strain > 0.05) & (curve.strain <= 0.15)].mean()
    print(f"{label}: peak {measured.peak_stress}, mean {yielding:.2f}, flow {measured.flow_stress}")

lmpdrive.plot.quasistatic(runs).figure.savefig(folder / "overshoot.png", dpi=150)
