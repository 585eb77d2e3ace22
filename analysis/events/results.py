"""What is measured of plastic events. All of it is plain, finite data that JSON can hold."""

from dataclasses import dataclass

from ..estimate import Check, Estimate
from .definitions import Definitions


@dataclass(frozen=True)
class Curve:
    """Measured points with standard errors, and points on the fitted line if there is one."""

    x: tuple[float, ...]
    y: tuple[float, ...]
    error: tuple[float, ...]
    fit_x: tuple[float, ...] = ()
    fit_y: tuple[float, ...] = ()


@dataclass(frozen=True)
class EventQuantities:
    """The numbers that one set of definitions gives. None stands for a withheld value.

    Attributes:
        definitions: The definitions that were used.
        block_side: The real side W of a block: the root of its area, or in 3D of its volume.
        stress: The mean macroscopic shear stress.
        active_particles: The mean number of active particles in a frame.
        active_fraction: The mean fraction of the cells that hold an active particle.
        event_size: l_pl, a length.
        event_duration: τ_p, a time.
        shear_modulus: G₀.
        stress_diffusion: D_σ, a stress² per time.
        diffusion_exponent: The log–log slope of the mean-square stress difference; 1 if diffusive.
        activity_rate: Γ, events per block and time.
        diffusion_per_event: D_σ/Γ, with an error that allows for their correlation.
        stress_per_event: G₀|γ̇|/Γ, likewise: the stress that an event has to release.
        onset_rate: Episodes per block and time. An episode is a run of lags in each of which the
            block holds an active particle.
        onset_stress: The mean stress of a block as an episode starts.
        onset_drop: The stress that the block loses until it ends, in the direction of the shear.
        onset_contrast: How much more often than the average the most stressed tenth of the quiet
            blocks start an episode: 1 if stress does not matter, and 10 at most.
        stress_retained: The slope of an episode's last stress against its first.
        kick_kurtosis: That of a block's change of stress over 8 quiet lags; 3 for a Gaussian.
        warnings: Why each withheld value is withheld, and what limits the others.
    """

    definitions: Definitions
    block_side: float
    stress: Estimate | None
    active_particles: Estimate | None
    active_fraction: Estimate | None
    event_size: Estimate | None
    event_duration: Estimate | None
    shear_modulus: Estimate | None
    stress_diffusion: Estimate | None
    diffusion_exponent: Estimate | None
    activity_rate: Estimate | None
    diffusion_per_event: Estimate | None
    stress_per_event: Estimate | None
    onset_rate: Estimate | None
    onset_stress: Estimate | None
    onset_drop: Estimate | None
    onset_contrast: Estimate | None
    stress_retained: Estimate | None
    kick_kurtosis: Estimate | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Alternative(EventQuantities):
    """The quantities with one definition changed.

    Attributes:
        key: A stable name, such as ``half_slope``.
        label: A few words for a plot.
    """

    key: str
    label: str


@dataclass(frozen=True)
class EventMeasurements(EventQuantities):
    """The quantities under the chosen definitions, with their curves, checks and alternatives.

    Attributes:
        rate: The mean shear rate γ̇. Like the strain and the stress, it keeps its sign.
        strain: The strain that was measured over, summed over replicas.
        stress_difference: The paper's ⟨(Δσ^m − G₀γ̇t)²⟩ against t.
        stress_variance: The same without the square of its mean, (G₀γ̇t)² in a steady state, and
            the straight line whose slope gives D_σ.
        correlation: C_p against t, and the exponential that gives τ_p.
        block_stress_density: P(σ^m) at the centres of equal bins.
        yield_rate: The episodes that a quiet block starts in unit time, against its stress, and
            the level line of their mean.
        tenfold_yield_rate: The same at ten times the threshold of activity.
        kick_density: The distribution of the kicks, in standard deviations from their mean.
        checks: ``enough_events``, ``diffusive_stress`` and ``exponential_correlation``.
        alternatives: The quantities with one definition changed at a time.
    """

    rate: float
    strain: float
    stress_difference: Curve | None
    stress_variance: Curve | None
    correlation: Curve | None
    block_stress_density: Curve | None
    yield_rate: Curve | None
    tenfold_yield_rate: Curve | None
    kick_density: Curve | None
    checks: tuple[Check, ...]
    alternatives: tuple[Alternative, ...]
