"""Draw a run's stress–strain curves and one map of block stresses, and export its snapshots.

python look_into_a_run.py runs/demo curves.png snapshots.dump
"""

import sys

from matplotlib.figure import Figure

import lmpdrive

run = lmpdrive.open_run(sys.argv[1])
sample = {"density": run.study.system.densities[0], "replica": 1}
figure = Figure(figsize=(11, 3.3), layout="constrained")
start, flow, blocks = figure.subplots(1, 3)

lmpdrive.plot.start_up(run, ax=start)
for rate in run.study.flow.rates:
    curve = run.stress_strain("flow", rate=rate, **sample)
    flow.plot(curve.strain, curve.stress, label=f"rate {rate:g}")
flow.set(xlabel="strain", ylabel="shear stress")
flow.legend()
last = run.block_stresses(**sample).stress[-1]
figure.colorbar(blocks.imshow(last, origin="lower"), label="block stress")
figure.savefig(sys.argv[2])

lmpdrive.write_frames(sys.argv[3], run.snapshots("micro", **sample))
