"""The text of the LAMMPS decks, filled in from the templates."""

from collections.abc import Sequence
from importlib import resources
from itertools import combinations_with_replacement
from math import hypot, log10, sqrt
from string import Template

from lmpdrive.analysis.blocks import cube_side
from lmpdrive.study import Study
from lmpdrive.study.plan import Stage, frame_steps
from lmpdrive.study.sections import System

#: Rounding can stall a minimiser just short of its tolerance. This far above it, it has failed.
STALL_FACTOR = 100
_PLANE = (
    "fix             plane all enforce2d  # after the bath, whose random force has a z part\n\n"
)


class _Deck(Template):
    delimiter = "@"  # LAMMPS needs $ for its own variables


def fill(template: str, study: Study | None = None, /, **values: object) -> str:
    """A template with its placeholders filled. The values are not scanned for placeholders.

    The study gives the units, the dimension and the axes, which are otherwise the defaults.
    """
    folder = resources.files("lmpdrive.templates")
    text, setup = (folder.joinpath(f"{name}.in").read_text("ascii") for name in (template, "setup"))
    system = study.system if study else System()
    space = {"units": system.units, "dimension": system.dimension, "axes": " ".join(_axes(system))}
    parts = {key: str(value).removesuffix("\n") for key, value in values.items()}
    return _Deck(text).substitute(space | parts, setup=_Deck(setup).substitute(space).rstrip())


def command(name: str, arguments: str) -> str:
    return f"{name:<15} {arguments}"


def quench_deck(study: Study, stage: Stage, name: str = "end") -> str:
    """Reads ``start.data``, and writes the glass as ``name`` with `.restart` and `.bin`."""
    quench, seed = study.quench, stage.sample.seed(study)
    melt_steps = min(round(quench.melt_time / quench.timestep), stage.steps - 1)
    longest_move = command("min_modify", f"dmax {_length(study, 0.1)}")  # LAMMPS's own is 0.1
    melt = fill(
        "melt",
        temperature=quench.temperature,
        tolerance=_power_of_ten(1e-2 * study.scales.force),
        damping_time=study.scales.time,
        plane=_PLANE if study.system.dimension == 2 else "",
        seed=seed,
        cooling_seed=seed + 1,
        melt_steps=melt_steps,
        cooling_steps=stage.steps - melt_steps,
    )
    return fill(
        "quench",
        study,
        particles=study.system.particles,
        density=stage.sample.density,
        potential=_potential(study),
        skin=resting_skin(study),
        tolerance=_power_of_ten(1e-4 * study.scales.force),
        longest_move="" if study.scales.length == 1 else f"{longest_move}\n\n",
        timestep=quench.timestep,
        sample_steps=stage.sample_steps,
        melt=melt if quench.melt else "# The configuration is used as it is, without a melt.",
        finish=fill("finish", study, name=name),
    )


def shear_deck(
    study: Study,
    stage: Stage,
    start: int | str,
    stop: int | str,
    *,
    previous: str = "start.restart",
    name: str = "end",
    dump_file: str = "frames.bin",
    skin_factor: int = 1,
) -> str:
    """One segment of shear. The steps and file names may hold LAMMPS variables."""
    height, dynamics = study.box_lengths(stage.sample.density)[1], study.dynamics
    length, time = study.scales.length, study.scales.time
    reduced = skins(stage.rate * time, height / length, dynamics.timestep / time)
    stock_skin, own_skin = (skin_factor * _length(study, each) for each in reduced)
    dump = fill("dump", study, frame_steps=frame_steps(study), dump_file=dump_file)
    return fill(
        "shear",
        study,
        rate=stage.rate,
        start=start,
        stop=stop,
        previous=previous,
        timestep=dynamics.timestep,
        potential=_potential(study),
        skin=stock_skin,
        flow=_flow(study, stage.rate, own_skin),
        sample_steps=stage.sample_steps,
        dump=dump + "\n" if stage.kind == "record" else "",
        finish=fill("finish", study, name=name),
    )


def quasistatic_deck(
    study: Study,
    stage: Stage,
    start: int | str,
    stop: int | str,
    *,
    previous: str = "start.restart",
    name: str = "end",
) -> str:
    """As `shear_deck`. Each step adds a row to ``steps.txt``, and writes ``frame<step>.bin``."""
    tolerance = study.quasistatic.force_tolerance
    lengths = study.box_lengths(stage.sample.density)
    spacing = stage.sample.density ** (-1 / len(lengths))
    return fill(
        "quasistatic",
        study,
        strain_step=stage.strain_step,
        start=start,
        stop=stop,
        previous=previous,
        potential=_potential(study),
        skin=f"{0.3 * spacing:.3g}",
        **_minimization("all", float(f"{0.05 * spacing:.3g}"), tolerance),
        stalled=f"{STALL_FACTOR * tolerance:g}",
        finish=fill("finish", study, name=name),
    )


def relax_deck(study: Study, read: str = "read_data snapshot.data", name: str = "end") -> str:
    """Minimises the configuration that the command ``read`` loads."""
    return fill(
        "relax",
        study,
        read=command(*read.split(maxsplit=1)),
        potential=_potential(study),
        skin=resting_skin(study),
        **_minimization("all", _length(study, 0.05), study.local_yield.force_tolerance),
        finish=fill("finish", study, name=name),
    )


def frozen_patches_deck(
    study: Study, blocks: Sequence[int], members: Sequence[int], block_volume: float
) -> str:
    """Loads ``patch<block>.data`` for each block, whose first ``members`` particles may relax."""
    return fill(
        "frozen_patches",
        study,
        blocks=" ".join(map(str, blocks)),
        members=" ".join(map(str, members)),
        load_block=_load_block(study, block_volume, matrix_forces=bool(study.mixture.pair)),
    )


def frozen_box_deck(
    study: Study, read: str, grid: tuple[int, ...], blocks: range, *, cut_out: bool
) -> str:
    """The frozen matrix in LAMMPS alone, from the relaxed snapshot that ``read`` loads."""
    shell_x, shell_y, *_ = shell(study, study.mixture.longest_cutoff())
    places = {"tilts": "xy", "row": f"floor(v_block/{grid[0]})", "layer": "", "move_z": "0"}
    around = {"slant": "abs(xy)", "z_range": "INF INF", "deep_enough": ""}
    z_range, volume = "INF INF", "(v_width*v_height)"
    if len(grid) == 3:
        places = {
            "tilts": "xy+xz",
            "row": f"{places['row']}%{grid[1]}",
            "layer": fill("layer", layers=grid[2]) + "\n",
            "move_z": f"$(v_z0-zlo-(floor(v_block/{grid[0] * grid[1]})+0.5)*v_depth)",
        }
        around = {
            "slant": "(abs(xy)+abs(xz))",
            "z_range": f"$(v_z0-v_depth/2-{shell_y}) $(v_z0+v_depth/2+{shell_y})",
            "deep_enough": f" && lz-v_depth > 4*{shell_y}",
        }
        z_range, volume = "$(v_z0-v_depth/2) $(v_z0+v_depth/2)", "(v_width*v_height*v_depth)"
    cutting = fill("cut_out", shell_x=shell_x, shell_y=shell_y, **around)
    return fill(
        "frozen_box",
        study,
        read=command(*read.split(maxsplit=1)),
        grid=" x ".join(map(str, grid)),
        columns=grid[0],
        rows=grid[1],
        first=blocks[0],
        last=blocks[-1],
        z_range=z_range,
        **places,
        cut_out=cutting + "\n" if cut_out else "",
        load_block=_load_block(study, volume, matrix_forces=not cut_out),
    )


def check_deck() -> str:
    """Writes the tables by which the accelerator is compared with stock LAMMPS."""
    return fill("check", flow=_flow(Study(), rate=0.1, skin=0.1))


def skins(rate: float, height: float, timestep: float) -> tuple[float, float]:
    """The neighbour skins at which a step costs least: in stock LAMMPS, and on the accelerator.

    Forces cost more in proportion to the skin, and lists are rebuilt in proportion to the speed
    over the skin, so the best skin goes as the square root of the speed. Particles are fastest
    during plastic events. Stock LAMMPS also counts the motion of the box. All are in units of
    the study's scales.
    """

    def best(speed: float, least: float) -> float:
        step = speed * timestep
        return round(max(sqrt(13 * step), 6 * step + 8 * timestep, least), 3)

    in_events = min(0.15 * sqrt(rate) * height, 0.5)
    return best(2 * rate * height + in_events, 0.06), best(in_events, 0.1)


def resting_skin(study: Study) -> float:
    """The neighbour skin of all that is not sheared at a rate."""
    return _length(study, 0.3)


def shell(study: Study, interaction_range: float) -> tuple[float, ...]:
    """How far, along each axis, the particles around a block can matter to it.

    The block's particles may stray by about one spacing, and shear slides others in from the side.
    A pair style of the user's may be many-body, and then reaches twice as far as its cutoff.
    """
    dimension = study.system.dimension
    spacing = 1 / float(cube_side(min(study.system.densities), dimension))
    reach = interaction_range * (2 if study.mixture.pair else 1) + spacing
    sideways = round(reach * hypot(1, study.local_yield.max_strain), 3)
    return sideways, *[round(reach, 3)] * (dimension - 1)


def _axes(system: System) -> str:
    return "xyz"[: system.dimension]


def _length(study: Study, reduced: float) -> float:
    return float(f"{reduced * study.scales.length:.6g}")


def _power_of_ten(value: float) -> str:
    return f"1e{round(log10(value))}"


def _potential(study: Study) -> str:
    mixture = study.mixture
    if mixture.pair:
        return "\n".join(command(*line.split(maxsplit=1)) for line in mixture.pair)
    pairs = combinations_with_replacement(range(len(mixture.masses)), 2)
    rows = [(i + 1, j + 1, *mixture.coefficients(i, j)) for i, j in pairs]
    longest = max(row[4:] for row in rows)
    if not isinstance(mixture.cutoff, tuple):  # the style's cutoffs then hold for all pairs
        rows = [row[:4] for row in rows]
    return "\n".join(
        [
            "# The shift leaves the forces as they are. Minimisers need a continuous energy.",
            command("pair_style", " ".join(map(str, [mixture.style, *longest]))),
            command("pair_modify", "shift yes"),
            *(command("pair_coeff", " ".join(map(str, row))) for row in rows),
        ]
    )


def _flow(study: Study, rate: float, skin: float) -> str:
    damping_time = study.dynamics.damping_time
    return fill("flow", drag=_drag(study), rate=rate, skin=skin, damping_time=damping_time)


def _drag(study: Study) -> str:
    time, masses = study.dynamics.damping_time, study.mixture.masses
    if study.dynamics.drag == "langevin":
        return command("fix", f"drag all langevin 0 0 {time} 1")
    # fix langevin's drag is proportional to the mass, and so must this be.
    scales = "".join(f" scale {i} {mass}" for i, mass in enumerate(masses, 1) if mass != 1)
    return command("fix", f"drag all viscous {study.units.kinetic / time}{scales}")


def _minimization(group: str, longest_move: float, tolerance: float) -> dict[str, str]:
    """The lines that choose the minimiser, and those that run it."""
    values = {"group": group, "longest_move": longest_move, "force_tolerance": tolerance}
    return {name: fill(name, **values) for name in ("minimizer", "minimize")}


def _load_block(study: Study, block_volume: float | str, *, matrix_forces: bool) -> str:
    settings, axes = study.local_yield, _axes(study.system)
    fall = f"{settings.stop_fall}*v_steepest/{settings.strain_step}"
    loading = fill(
        "loading",
        study,
        group="block",
        strain_step=settings.strain_step,
        max_steps=round(settings.max_strain / settings.strain_step),
        **_minimization("block", _length(study, 0.01), settings.force_tolerance),
        saved="\n".join(
            command("variable", f"saved_{axis} atom f_saved[{n}]") for n, axis in enumerate(axes, 1)
        ),
        restored=" ".join(f"{axis} v_saved_{axis}" for axis in axes),
        row=fill("block_row"),
        go_on=f"v_n < 10 || v_deepest <= {fall}",
    )
    return fill(
        "load_block",
        potential=_potential(study),
        skin=resting_skin(study),
        exclude="" if matrix_forces else " exclude group matrix matrix",
        block_volume=block_volume,
        loading=loading,
    )
