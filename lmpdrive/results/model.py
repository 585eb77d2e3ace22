"""The results, as they are in Python and in ``results.json``.

Each measured number is an `Estimate`, or None with the reason among `Results.warnings`.
"""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from pydantic import TypeAdapter, ValidationError

from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.estimate import Check, Estimate
from lmpdrive.analysis.events.results import Curve
from lmpdrive.analysis.quasistatic.measure import Avalanches
from lmpdrive.study import Study

RESULTS_FILE = "results.json"
RESULTS_FORMAT = 1


@dataclass(frozen=True)
class FlowPoint:
    """The mean stress at one rate, over this strain summed over replicas."""

    rate: float
    stress: Estimate | None
    strain: float


@dataclass(frozen=True, kw_only=True)
class Quantities:
    """The numbers that hang on definitions.

    Attributes:
        block_side: W.
        active_particles: Their mean number in a frame.
        shear_modulus: G₀.
        event_size: l_pl.
        event_duration: τ_p.
        stress_diffusion: D_σ.
        diffusion_exponent: The log–log slope behind D_σ; 1 for diffusion.
        activity_rate: Γ.
        onset_rate: Episodes of activity per block and time, in the flow.
        onset_stress: The stress of a block as one starts.
        onset_drop: What the block loses of it.
        onset_contrast: The rate of onsets in the most stressed tenth of blocks, over the mean.
        stress_retained: The slope of an episode's last stress against its first.
        kick_kurtosis: That of the changes of a quiet block's stress.
        local_yield_stress: σ_c, the mean over blocks.
        stress_drop: Δσ.
        relative_drop: Δσ / σ_c.
        alpha_hl: D_σ / (σ_c² Γ).
        alpha_micro: D_σ / (Δσ² Γ).
        alpha_flow: The α at which the HL model has the measured σ_Y / σ_c.
        stress_balance: G₀ γ̇ / (Γ Δσ), which is 1 if events release what elasticity loads.
    """

    block_side: float | None = None
    active_particles: Estimate | None = None
    shear_modulus: Estimate | None = None
    event_size: Estimate | None = None
    event_duration: Estimate | None = None
    stress_diffusion: Estimate | None = None
    diffusion_exponent: Estimate | None = None
    activity_rate: Estimate | None = None
    onset_rate: Estimate | None = None
    onset_stress: Estimate | None = None
    onset_drop: Estimate | None = None
    onset_contrast: Estimate | None = None
    stress_retained: Estimate | None = None
    kick_kurtosis: Estimate | None = None
    local_yield_stress: Estimate | None = None
    stress_drop: Estimate | None = None
    relative_drop: Estimate | None = None
    alpha_hl: Estimate | None = None
    alpha_micro: Estimate | None = None
    alpha_flow: Estimate | None = None
    stress_balance: Estimate | None = None


@dataclass(frozen=True, kw_only=True)
class Variation(Quantities):
    """The quantities with one definition changed, which ``key`` names and ``label`` describes."""

    key: str
    label: str


@dataclass(frozen=True)
class Prediction:
    """What a model gives from the microscopic measurements alone, in physical units.

    Attributes:
        model: ``plain`` HL at α_micro, or ``extended`` by the measured drop and thresholds.
        stresses: The stress at each rate of the flow curve, with the error of its inputs.
        misfit: The root mean square of (predicted / simulated − 1) over those rates.
        flow_curve: Stress against rate on a fine grid.
        block_stress_density: P(σ^m) at the rate of the microscopic measurements.
    """

    model: Literal["plain", "extended"]
    stresses: tuple[Estimate, ...]
    misfit: Estimate | None
    flow_curve: Curve
    block_stress_density: Curve


@dataclass(frozen=True, kw_only=True)
class DensityResults(Quantities):
    """Everything about one density: the `Quantities` under the study's definitions, and more.

    Attributes:
        density: The number density.
        flow_curve: From the fastest rate down.
        yield_stress: σ_Y of the fit with n = 1/2.
        prefactor: A of that fit.
        exponent: n of the fit that leaves it free.
        reduced_yield_stress: σ_Y / σ_c.
        reduced_prefactor: A / √(G₀ τ_p σ_c).
        micro_rate: The rate of the microscopic measurements.
        micro_strain: The strain that they span, summed over replicas.
        micro_stress: The mean stress during them.
        threshold_spread: The standard deviation of σ_c^m between blocks.
        local_modulus: The mean modulus of a block in the frozen matrix.
        frozen_blocks: How many blocks were loaded.
        unyielded_blocks: How many of them never yielded.
        sensitivity: The quantities under each alternative definition.
        alpha_micro_range: The least and greatest α_micro among those. It is no statistical error.
        checks: Whether the conditions that the numbers rest on are met.
        predictions: Those of the plain and the extended HL model.
        curves: ``stress_difference``, ``stress_variance`` and ``correlation`` against time;
            ``block_stress_density``, ``yield_rate`` and ``tenfold_yield_rate`` against stress; and
            ``kick_density``, as far as they could be measured.
        local_yield_stresses: σ_c^m of each block that yielded.
        stress_drops: Δσ^m of the same blocks.
        quasistatic: The stresses and events of quasistatic shear, if there was any.
    """

    density: float
    flow_curve: tuple[FlowPoint, ...] = ()
    yield_stress: Estimate | None = None
    prefactor: Estimate | None = None
    exponent: Estimate | None = None
    reduced_yield_stress: Estimate | None = None
    reduced_prefactor: Estimate | None = None
    micro_rate: float | None = None
    micro_strain: float | None = None
    micro_stress: Estimate | None = None
    threshold_spread: Estimate | None = None
    local_modulus: Estimate | None = None
    frozen_blocks: int = 0
    unyielded_blocks: int = 0
    sensitivity: tuple[Variation, ...] = field(default=(), repr=False)
    alpha_micro_range: tuple[float, float] | None = None
    checks: tuple[Check, ...] = field(default=(), repr=False)
    predictions: tuple[Prediction, ...] = field(default=(), repr=False)
    curves: dict[str, Curve] = field(default_factory=dict, repr=False)
    local_yield_stresses: tuple[float, ...] = field(default=(), repr=False)
    stress_drops: tuple[float, ...] = field(default=(), repr=False)
    quasistatic: Avalanches | None = None


@dataclass(frozen=True)
class Finding:
    """The verdict on one claim of the HL model, with the numbers that it rests on."""

    key: str
    claim: str
    status: Literal["holds", "fails", "undecided"]
    evidence: str


@dataclass(frozen=True, kw_only=True)
class ResultSet:
    """What ``results.json`` holds. `lmpdrive.Results` describes the fields, and shows them."""

    format: int = RESULTS_FORMAT
    verdict: tuple[Finding, ...] = ()
    warnings: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    densities: tuple[DensityResults, ...]
    settings: dict[str, Any] = field(default_factory=dict)

    def to_json(self) -> str:
        """The text of ``results.json``."""
        return json.dumps(asdict(self), indent=1, allow_nan=False, ensure_ascii=False) + "\n"


def study_of(results: ResultSet) -> Study | None:
    """The study behind the numbers; None for those of ``analyze`` and ``local-yield``."""
    try:
        return Study.from_resolved(results.settings) if "seed" in results.settings else None
    except InputError:  # keys of a newer version
        return None


def read_results(path: Path) -> ResultSet:
    try:
        results = TypeAdapter(ResultSet).validate_json(path.read_bytes())
    except ValidationError as error:
        raise InputError(
            f"{path} is damaged, or from a newer lmpdrive ({error.errors()[0]['msg']}). "
            "`lmpdrive report` writes it again from the stored data."
        ) from None
    if results.format > RESULTS_FORMAT:
        raise InputError(f"{path} has the newer format {results.format}. Upgrade lmpdrive.")
    return results
