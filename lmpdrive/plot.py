"""A function for each figure of the report: ``lmpdrive.plot.flow_curves(results, ax=ax)``."""

from .report.figures.animation import events
from .report.figures.flow import block_stress, flow_curves, predictions, prefactor
from .report.figures.maps import activity, d2min_map, frozen_matrix
from .report.figures.micro import event_duration, local_yield, stress_diffusion
from .report.figures.quasistatic import avalanche_map, avalanche_sizes, quasistatic
from .report.figures.sensitivity import sensitivity
from .report.figures.start_up import start_up
from .report.figures.yielding import kicks, yield_rate

__all__ = [
    "activity",
    "avalanche_map",
    "avalanche_sizes",
    "block_stress",
    "d2min_map",
    "event_duration",
    "events",
    "flow_curves",
    "frozen_matrix",
    "kicks",
    "local_yield",
    "predictions",
    "prefactor",
    "quasistatic",
    "sensitivity",
    "start_up",
    "stress_diffusion",
    "yield_rate",
]
