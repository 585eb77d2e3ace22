"""The three estimates of the HL coupling α, with errors carried through from their inputs."""

from math import hypot

import hl_theory
from lmpdrive.analysis.errors import InsufficientDataError
from lmpdrive.analysis.estimate import Estimate


def product(*factors: tuple[Estimate, float]) -> Estimate:
    """The product of independent estimates, each raised to its power, to first order in errors."""
    if any(estimate.value <= 0 for estimate, _ in factors):
        raise InsufficientDataError("one of the quantities that it is made of is not positive")
    value = 1.0
    for estimate, power in factors:
        value *= estimate.value**power
    return Estimate(value, value * hypot(*(power * e.error / e.value for e, power in factors)))


def alpha_from_noise(diffusion_per_event: Estimate, stress_jump: Estimate) -> Estimate:
    """D_σ / (Γ jump²): α_HL when the jump is σ_c, and α_micro when it is Δσ.

    D_σ and Γ come from the same events, so they enter as one ratio with its own error.
    """
    return product((diffusion_per_event, 1), (stress_jump, -2))


def alpha_flow(yield_stress: Estimate, local_yield_stress: Estimate) -> Estimate:
    """The α at which the HL model has the measured σ_Y / σ_c."""
    if not 0 < yield_stress.value < local_yield_stress.value / 2:
        raise InsufficientDataError(
            f"the HL model has 0 < σ_Y < σ_c / 2, but σ_Y = {yield_stress} and "
            f"σ_c = {local_yield_stress}"
        )
    ratio = product((yield_stress, 1), (local_yield_stress, -1))
    step = 1e-4 * min(ratio.value, 0.5 - ratio.value)
    below, alpha, above = (
        float(hl_theory.alpha_from_yield_stress(ratio.value + shift)) for shift in (-step, 0, step)
    )
    return Estimate(alpha, abs(above - below) / (2 * step) * ratio.error)
