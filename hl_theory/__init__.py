"""The Hébraud–Lequeux model of yield stress materials, in units σ_c = τ = G₀ = 1."""

from .errors import HLError, HLWarning
from .exact import alpha_from_yield_stress, prefactor, yield_stress
from .inference import infer_thresholds, observed_thresholds
from .model import Model, Thresholds
from .steady import SteadyState, extended_steady_state, steady_state
from .units import Units

__all__ = [
    "HLError",
    "HLWarning",
    "Model",
    "SteadyState",
    "Thresholds",
    "Units",
    "alpha_from_yield_stress",
    "extended_steady_state",
    "infer_thresholds",
    "observed_thresholds",
    "prefactor",
    "steady_state",
    "yield_stress",
]
