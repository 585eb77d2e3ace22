"""The Hébraud–Lequeux model of yield stress materials, in units σ_c = τ = G₀ = 1."""

from .errors import HLError, HLWarning
from .evolution import Evolution
from .exact import alpha_from_yield_stress, prefactor, yield_stress
from .fit import FlowFit, Parameter, fit_flow_curve
from .inference import infer_thresholds, observed_thresholds
from .initial import gaussian
from .model import Model, Thresholds
from .oscillatory import Oscillation, oscillation
from .protocols import ageing, cessation, creep, evolve, start_up
from .steady import SteadyState, extended_steady_state, flow_curve, steady_state
from .units import Units

__all__ = [
    "Evolution",
    "FlowFit",
    "HLError",
    "HLWarning",
    "Model",
    "Oscillation",
    "Parameter",
    "SteadyState",
    "Thresholds",
    "Units",
    "ageing",
    "alpha_from_yield_stress",
    "cessation",
    "creep",
    "evolve",
    "extended_steady_state",
    "fit_flow_curve",
    "flow_curve",
    "gaussian",
    "infer_thresholds",
    "observed_thresholds",
    "oscillation",
    "prefactor",
    "start_up",
    "steady_state",
    "yield_stress",
]
