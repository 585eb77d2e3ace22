"""How does the size of events depend on the threshold? Record once, and measure many times.

    python event_size_against_threshold.py shear.dump

The frames must hold their time (dump_modify ID time yes) and be one time unit apart.
"""

import sys

import lmpdrive
from lmpdrive.analysis import Definitions, Recording, measure_events, record

recording = Recording(lag_frames=4, window_frames=48)
windows = list(record(lmpdrive.read_frames(sys.argv[1:]), recording))
for threshold in (0.01, 0.03, 0.1, 0.3):
    events = measure_events([windows], recording, Definitions(threshold=threshold))
    print(f"threshold {threshold:<5} l_pl = {events.event_size}, active {events.active_particles}")
