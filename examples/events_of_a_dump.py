"""Measure the plastic events of a sheared 2D trajectory, and map one of its frames.

python events_of_a_dump.py 0.005 map.png shear.dump
"""

import sys

import lmpdrive

timestep, picture, *files = sys.argv[1:]
results = lmpdrive.analyze(files, timestep=float(timestep))
print(results)
lmpdrive.plot.d2min_map(results).figure.savefig(picture, dpi=200)
