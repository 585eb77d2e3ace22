"""Oscillatory shear and its moduli."""

import warnings
from dataclasses import dataclass

import numpy as np

from .errors import HLWarning, checked_resolution, number
from .evolution import Evolution
from .initial import Initial
from .model import Model
from .protocols import MOST_POINTS, evolve
from .steady import flow_curve

_POINTS_PER_CYCLE = 96


@dataclass(frozen=True, eq=False)
class Oscillation:
    """The response to the strain γ₀ sin ωt, in reduced units.

    Attributes:
        amplitude: γ₀.
        frequency: The angular frequency ω.
        storage: G′, from the first harmonic of the last cycle.
        loss: G″, likewise.
        drift: The change of G′ + i G″ over the second half of the run, relative to its size.
        evolution: The whole history. Its ``stress`` against ``strain`` is the Lissajous curve.
    """

    amplitude: float
    frequency: float
    storage: float
    loss: float
    drift: float
    evolution: Evolution


def oscillation(
    model: float | Model,
    amplitude: float,
    frequency: float,
    *,
    cycles: int = 8,
    initial: Initial = None,
    resolution: float = 1.0,
) -> Oscillation:
    """Oscillatory shear of any amplitude. It warns if the moduli still drift by more than 1%.

    Args:
        model: α for the plain model, or a ``Model``.
        amplitude: γ₀, in units of σ_c / G₀.
        frequency: The angular frequency ω, in units of 1 / τ.
        cycles: How many to run.
        initial: As for ``evolve``, but a model that is a fluid at rest starts by default from its
            steady state at rest.
        resolution: As for ``evolve``.
    """
    model = Model.of(model)
    amplitude = number("amplitude", amplitude, 1e-6, 1e3)
    frequency = number("frequency", frequency, 1e-6, 1e4)
    points = round(_POINTS_PER_CYCLE * checked_resolution(resolution))
    cycles = int(number("cycles", cycles, 2, (MOST_POINTS - 1) // points))
    if initial is None and (rest := flow_curve(model, 0.0)).activity > 0:
        initial = rest
    phase = np.arange(cycles * points + 1) * (2 * np.pi / points)
    history = evolve(
        model,
        lambda t: amplitude * frequency * np.cos(frequency * t),
        phase / frequency,
        initial=initial,
        resolution=resolution,
    )
    # Differences drop the mean stress; dividing by the computed strain makes elasticity exact.
    stress, strain = (
        np.fft.rfft(np.diff(signal).reshape(cycles, points))[:, 1]
        for signal in (history.stress, history.strain)
    )
    moduli = stress / strain
    drift = float(abs(moduli[(cycles - 1) // 2] / moduli[-1] - 1))
    if drift > 0.01:
        warnings.warn(
            f"at amplitude {amplitude:g} and frequency {frequency:g} the moduli still changed by "
            f"{drift:.1%} over the second half of the run; run more than {cycles} cycles",
            HLWarning,
            stacklevel=2,
        )
    storage, loss = float(moduli[-1].real), float(moduli[-1].imag)
    return Oscillation(amplitude, frequency, storage, loss, drift, history)
