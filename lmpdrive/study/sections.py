"""The sections of a study file. The defaults are those of the ``demo`` preset."""

import re
from math import isclose
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    field_validator,
    model_validator,
)

MAX_PARTICLES = 4_000_000
_SMOOTH_FROM = 0.8  # of the cutoff of lj/smooth
_LIKE_PAIR = re.compile(
    r"pair_coeff\s+(\d+|\*)\s+\1\s+\S+\s+((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
)


def _whole(value: Any) -> Any:
    """1e4 and NumPy's integers are whole numbers too, and true is not."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return int(value) if is_number and value % 1 == 0 else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float | str) else value


def _distinct(values: tuple[float, ...]) -> tuple[float, ...]:
    # Folders are named to six digits, so closer values would share one.
    if len({f"{value:.5e}" for value in values}) < len(values):
        raise ValueError("holds the same value twice")
    return values


def _pair_command(line: str) -> str:
    if not re.match(r"\s*pair_(style|coeff|modify)\s+\S", line):
        raise ValueError("must start with pair_style, pair_coeff or pair_modify")
    if re.search(r'[^ -~\t]|[$#]|"""|&\s*$', line) or line.count('"') % 2 or line.count("'") % 2:
        raise ValueError("must be one whole command in ASCII, without $, # or an open quote")
    return line.strip()


Positive = Annotated[float, Field(strict=True, gt=0)]
NonNegative = Annotated[float, Field(strict=True, ge=0)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole)]
Count = Annotated[int, Field(strict=True, gt=0), BeforeValidator(_whole)]
Flag = Annotated[bool, Field(strict=True)]
Rate = Annotated[float, Field(strict=True, ge=1e-12, le=10)]
Listed = BeforeValidator(_listed)
Distinct = AfterValidator(_distinct)
Filled = Field(min_length=1)
Matrix = tuple[tuple[Positive, ...], ...]
Scale = Annotated[float, Field(strict=True, ge=1e-12, le=1e12)]


def _number_or_matrix(value: Any) -> Any:
    """Checked as the one that it looks like, so that a mistake gets one message."""
    kind: Any = Matrix if isinstance(value, list | tuple) else Positive
    return TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False)).validate_python(value)


def setting(default: Any, description: str, **limits: Any) -> Any:
    """A study key. Its description is the comment that ``lmpdrive init`` writes."""
    return Field(default, description=description, **limits)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class System(Section):
    """The samples: one glass for each density and replica."""

    particles: Count = setting(1024, "Number of particles.", ge=100, le=MAX_PARTICLES)
    densities: Annotated[tuple[Positive, ...], Listed, Filled, Distinct] = setting(
        (1.149, 1.322), "Number densities."
    )
    packing_fractions: Annotated[tuple[Positive, ...], Listed, Distinct] = setting(
        (), "In place of the densities, for particles with diameters (harmonic/cut)."
    )
    dimension: Whole = setting(2, "2 or 3. It follows the glass or the data file.", ge=2, le=3)
    units: Literal["lj", "metal", "real"] = setting(
        "lj", 'LAMMPS\'s "lj", or for your own potential "metal" or "real", with stresses in GPa.'
    )
    aspect_ratio: Positive = setting(1.0, "Lx / Ly of the box.", ge=0.01, le=100)
    depth_ratio: Positive = setting(1.0, "Lz / Ly of a 3D box.", ge=0.01, le=100)
    replicas: Count = setting(1, "Independent samples at each density.", le=1000)
    data_file: str | None = setting(
        None,
        "A LAMMPS data file to start from. It sets the particles, types and box shape, and is "
        "the default for the density and masses. Other densities rescale it.",
    )

    def shape(self) -> tuple[float, ...]:
        """The sides of the box over Ly."""
        return (self.aspect_ratio, 1.0, self.depth_ratio)[: self.dimension]


class Scales(Section):
    """What the material has in place of the Kob–Andersen σ, τ and ε. Defaults scale with them."""

    length: Scale = setting(1.0, "Factor of the default lengths, and of the neighbour skins.")
    time: Scale = setting(1.0, "Factor of the default times. It divides the default rates.")
    energy: Scale = setting(1.0, "Factor of the melt's temperature and of the force tolerances.")

    @property
    def force(self) -> float:
        return self.energy / self.length


class Mixture(Section):
    """The particles and their forces. The defaults are those of the glass."""

    fractions: Annotated[tuple[NonNegative, ...], Listed, Filled] = setting(
        (0.65, 0.35), "Share of each particle type; they sum to 1."
    )
    masses: Annotated[tuple[Positive, ...], Listed] = setting((1.0, 1.0), "Mass of each type.")
    style: Literal["lj/cut", "lj/smooth", "harmonic/cut"] = setting(
        "lj/cut",
        '"lj/cut"; "lj/smooth", which tapers from 0.8 of the cutoff; or "harmonic/cut", whose '
        "energy is ε (1 − r/σ)² / 2 up to the contact distance σ.",
    )
    epsilon: Matrix = setting(((1.0, 1.5), (1.5, 0.5)), "Energy ε of each pair of types.")
    sigma: Matrix = setting(((1.0, 0.8), (0.8, 0.88)), "Length σ of each pair of types.")
    cutoff: Annotated[float | Matrix, BeforeValidator(_number_or_matrix)] = setting(
        2.5, "Cutoff of lj/cut or lj/smooth: one for all pairs, or a matrix like σ."
    )
    pair: tuple[Annotated[str, AfterValidator(_pair_command)], ...] = setting(
        (), "Your own pair_style, pair_coeff and pair_modify lines, in place of ε, σ and cutoff."
    )
    pair_files: Annotated[tuple[str, ...], Listed] = setting(
        (), "Files that those lines read, such as a table. The lines name them without a folder."
    )

    @field_validator("pair", mode="before")
    @classmethod
    def _split_lines(cls, value: Any) -> Any:
        if isinstance(value, str):
            return [line for line in value.splitlines() if line.strip()]
        return value

    @model_validator(mode="after")
    def _check(self) -> Self:
        types = len(self.fractions)
        if not isclose(sum(self.fractions), 1, abs_tol=1e-6):
            raise ValueError(f"mixture.fractions sum to {sum(self.fractions):g}, not to 1")
        if len(self.masses) != types:
            raise ValueError(f"mixture.masses needs one mass for each of the {types} types")
        if self.pair:
            if not self.pair[0].startswith("pair_style"):
                raise ValueError("mixture.pair must begin with a pair_style line")
            return self
        matrices = {"epsilon": self.epsilon, "sigma": self.sigma, "cutoff": self.cutoffs()}
        for key, matrix in matrices.items():
            if len(matrix) != types or matrix != tuple(zip(*matrix, strict=False)):
                raise ValueError(f"mixture.{key} must be a symmetric {types} × {types} matrix")
        return self

    def cutoffs(self) -> tuple[tuple[float, ...], ...]:
        """How far each pair of types interacts, unless there are `pair` lines."""
        if self.style == "harmonic/cut":
            return self.sigma
        types = len(self.fractions)
        return self.cutoff if isinstance(self.cutoff, tuple) else ((self.cutoff,) * types,) * types

    def coefficients(self, i: int, j: int) -> tuple[float, ...]:
        """The numbers of ``pair_coeff`` for two types, counted from 0. Cutoffs come last."""
        epsilon, sigma, cutoff = self.epsilon[i][j], self.sigma[i][j], self.cutoffs()[i][j]
        if self.style == "harmonic/cut":  # whose energy is k (σ − r)²
            return epsilon / (2 * sigma**2), sigma
        return epsilon, sigma, *[_SMOOTH_FROM * cutoff] * (self.style == "lj/smooth"), cutoff

    def longest_cutoff(self) -> float:
        return max((cutoff for row in self.cutoffs() for cutoff in row), default=0.0)

    def mean_mass(self) -> float:
        return sum(share * mass for share, mass in zip(self.fractions, self.masses, strict=True))

    def diameters(self) -> tuple[float, ...]:
        """The contact distance of each type with itself; empty if the forces have none."""
        types = range(1, len(self.fractions) + 1)
        if not self.pair:
            return tuple(self.sigma[i - 1][i - 1] for i in types if self.style == "harmonic/cut")
        found: dict[int, float] = {}
        if self.pair[0].split()[1:] == ["harmonic/cut"]:
            for like in filter(None, map(_LIKE_PAIR.fullmatch, self.pair)):
                found |= dict.fromkeys(types if like[1] == "*" else [int(like[1])], float(like[2]))
        return tuple(found[i] for i in types) if all(map(found.get, types)) else ()


class Quench(Section):
    """How a glass is made: melt, cool to zero temperature, come to rest."""

    melt: Flag = setting(True, "Whether to melt and cool. With a data file the default is false.")
    temperature: Positive = setting(1.0, "Temperature of the melt.")
    melt_time: Positive = setting(40.0, "Time at that temperature.")
    cooling_time: Positive = setting(10.0, "Time in which the temperature falls to zero.")
    timestep: Positive = setting(0.005, "Time step of the melt.")


class Dynamics(Section):
    """The equations of motion under shear."""

    timestep: Positive = setting(0.01, "Time step. The paper's is 0.005.")
    drag: Literal["langevin", "viscous"] = setting(
        "langevin", '"langevin" (fix langevin at T = 0) or "viscous" (the same force, faster).'
    )
    damping_time: Positive = setting(1.0, "Time in which the drag stops a free particle.")


class Preshear(Section):
    """The shear that wipes out the memory of the quench. Every measurement starts after it."""

    rate: Rate = setting(1e-2, "Shear rate.")
    strain: Positive = setting(1.0, "Strain; the steady state needs at least 0.2.")


class Flow(Section):
    """The flow curve. It walks down the rates, each starting where the one before ended."""

    rates: Annotated[tuple[Rate, ...], Listed, Filled, Distinct] = setting(
        (3e-2, 1e-2, 3e-3, 1e-3, 3e-4), "Shear rates."
    )
    strain: Annotated[tuple[Positive, ...], Listed] = setting(
        (6.0, 4.0, 3.0, 1.5, 0.9), "Measured strain: one number, or one for each rate."
    )
    transient: Annotated[tuple[NonNegative, ...], Listed] = setting(
        (0.1,), "Strain that is dropped before it: one number, or one for each rate."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, values in (("strain", self.strain), ("transient", self.transient)):
            if len(values) not in (1, len(self.rates)):
                raise ValueError(
                    f"flow.{key} has {len(values)} numbers for {len(self.rates)} rates; "
                    "give one, or one for each rate"
                )
        return self

    def points(self) -> list[tuple[float, float, float]]:
        """Each rate with its transient and its measured strain, from the fastest down."""
        transients, strains = (
            values * (len(self.rates) // len(values)) for values in (self.transient, self.strain)
        )
        return sorted(zip(self.rates, transients, strains, strict=True), reverse=True)


class Micro(Section):
    """The slow shear in which plastic events are recorded."""

    rate: Rate = setting(1e-4, "Shear rate.")
    strain: Positive = setting(0.6, "Recorded strain, rounded up to whole windows.")
    approach_strain: Positive = setting(
        0.1, "Strain at ten times the rate, which leads down from the preshear."
    )
    transient: Positive = setting(0.02, "Strain at the rate itself before the recording starts.")
    frame_interval: Positive = setting(1.0, "Time between frames; a multiple of the time step.")
    lag: Positive = setting(4.0, "Time lag of D²min; a multiple of the frame interval.")
    cutoff: Positive = setting(2.5, "Radius of the neighbourhood of D²min.")
    short_cutoff: Positive = setting(1.5, "A smaller radius, recorded as an alternative.")
    floor: Positive = setting(0.002, "Values of D²min below this are not stored.")
    window_strain: Positive = setting(
        0.01, "Largest strain over which a block keeps its particles."
    )
    block_sides: Annotated[tuple[Positive, ...], Listed, Filled] = setting(
        (4.0, 5.0, 6.0, 7.0, 8.0), "Sides of the blocks whose stresses are stored."
    )
    keep_dumps: Flag = setting(
        False, "Keep the binary dumps, at 40 or 48 bytes a particle and frame."
    )


class LocalYield(Section):
    """The frozen matrix, on minimised snapshots of the slow shear."""

    blocks: Count = setting(
        250, "Blocks for each density and replica, rounded up to whole snapshots."
    )
    spacing: Positive = setting(0.04, "Strain between snapshots.")
    strain_step: Positive = setting(1e-3, "Strain between minimisations.", ge=1e-6, le=0.02)
    max_strain: Positive = setting(0.5, "Strain at which a block counts as never yielding.", le=1)
    force_tolerance: Positive = setting(1e-4, "Largest force that a minimisation may leave.")
    stop_fall: Positive = setting(
        2e-3, "A block is loaded until its stress has fallen by this × its steepest slope."
    )


class Quasistatic(Section):
    """Athermal quasistatic shear of the fresh glass: a small affine step, then a minimisation."""

    strain: NonNegative = setting(0.0, "Total strain, with the transient. 0 leaves this part out.")
    strain_step: Positive = setting(1e-4, "Strain between minimisations.", ge=1e-8, le=0.02)
    transient: NonNegative = setting(0.3, "Strain that is dropped from the steady-state numbers.")
    force_tolerance: Positive = setting(1e-5, "Largest force that a minimisation may leave.")
    min_dissipation: NonNegative = setting(
        1e-4, "An event dissipates more than this × the modulus × the volume of one particle."
    )


class Analysis(Section):
    """Definitions. Changing one recomputes the results from the stored data."""

    threshold: Positive = setting(0.1, "A particle is active when its D²min is above this.")
    neighborhood: Literal["earlier", "later", "short"] = setting(
        "earlier", 'Neighbours in the "earlier" or "later" frame, or within the "short" cutoff.'
    )
    normalize: Literal["sum", "mean"] = setting(
        "sum", 'D²min as the "sum" or the "mean" over neighbours.'
    )
    cell_side: Positive = setting(2.0, "Side of the cells that make up clusters.")
    event_size: Literal["rms", "mean"] = setting("rms", 'l_pl: "rms" is √⟨area⟩, "mean" ⟨√area⟩.')
    block_side: Positive = setting(6.0, "Block side W; one of micro.block_sides.")
    blocks: Literal["material", "lab"] = setting(
        "material", 'Blocks keep their particles ("material") or their place ("lab").'
    )
    diffusion_times: tuple[Positive, Positive] = setting(
        (8.0, 64.0), "First and last time of the fit of D_σ."
    )
    diffusion: Literal["slope", "half_slope"] = setting(
        "slope", 'D_σ is the "slope" of the mean-square stress difference, or the "half_slope".'
    )
    duration: Literal["fit", "tail", "damping"] = setting(
        "fit", 'τ_p from a "fit" to all of C_p, from its "tail", or the "damping" time.'
    )
    activity: Literal["clusters", "area", "blocks", "onsets"] = setting(
        "clusters", 'Γ from the "clusters", the active "area" or "blocks", or the "onsets".'
    )
    yield_fall: Positive = setting(
        1e-3, "A maximum is a yield if the stress then falls by this × the local modulus."
    )
    drop: Literal["minimum", "largest_step", "fraction"] = setting(
        "minimum", 'Δσ: to the next "minimum", the "largest_step", or a fixed "fraction" of σ_c.'
    )
    drop_fraction: Positive = setting(0.2, "That fraction.", le=1)
    max_fit_rate: Positive | None = setting(None, "Faster rates are left out of the fits.")


class Limits(Section):
    """A study beyond these is refused before it starts, as a likely slip of the pen."""

    tasks: Count = setting(1_000_000, "Segments and batches of blocks.")
    disk_gb: Positive = setting(2000.0, "Estimated size of the run folder in GB.")
