"""Count the rearranging particles along a trajectory.

python d2min_of_a_dump.py shear.dump
"""

import sys
from itertools import pairwise

import lmpdrive

fit = lmpdrive.analysis.LocalFit(cutoff=2.5)  # keeps its neighbour list from frame to frame
print("step,active_particles,largest_d2min")
for earlier, later in pairwise(lmpdrive.read_frames(sys.argv[1:], same_atoms=True)):
    d2min = fit.fit(earlier, later).d2min
    print(f"{later.timestep},{(d2min > 0.1).sum()},{d2min.max():.6g}")
