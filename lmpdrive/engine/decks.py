"""The text of the LAMMPS decks, filled in from the templates."""

from collections.abc import Sequence
from importlib import resources
from math import hypot, sqrt
from string import Template

from lmpdrive.study import Study
from lmpdrive.study.plan import Stage, frame_steps

RELAX_SKIN = 0.3
#: Rounding can stall a minimiser just short of its tolerance. This far above it, it has failed.
STALL_FACTOR = 100


class _Deck(Template):
    delimiter = "@"  # LAMMPS needs $ for its own variables


def fill(template: str, /, **values: object) -> str:
    """A template with its placeholders filled. The values are not scanned for placeholders."""
    folder = resources.files("lmpdrive.templates")
    text, setup = (folder.joinpath(f"{name}.in").read_text("ascii") for name in (template, "setup"))
    parts = {key: str(value).removesuffix("\n") for key, value in values.items()}
    return _Deck(text).substitute(parts, setup=setup.rstrip())


def command(name: str, arguments: str) -> str:
    return f"{name:<15} {arguments}"


def quench_deck(study: Study, stage: Stage, name: str = "end") -> str:
    """Reads ``start.data``, and writes the glass as ``name`` with `.restart` and `.bin`."""
    quench, seed = study.quench, stage.sample.seed(study)
    melt_steps = min(round(quench.melt_time / quench.timestep), stage.steps - 1)
    melt = fill(
        "melt",
        temperature=quench.temperature,
        seed=seed,
        cooling_seed=seed + 1,
        melt_steps=melt_steps,
        cooling_steps=stage.steps - melt_steps,
    )
    return fill(
        "quench",
        particles=study.system.particles,
        density=stage.sample.density,
        potential=_potential(study),
        timestep=quench.timestep,
        sample_steps=stage.sample_steps,
        melt=melt if quench.melt else "# The configuration is used as it is, without a melt.",
        finish=fill("finish", name=name),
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
    _, height = study.box_lengths(stage.sample.density)
    dynamics = study.dynamics
    stock_skin, own_skin = (
        skin_factor * each for each in skins(stage.rate, height, dynamics.timestep)
    )
    dump = fill("dump", frame_steps=frame_steps(study), dump_file=dump_file)
    return fill(
        "shear",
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
        finish=fill("finish", name=name),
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
        strain_step=stage.strain_step,
        start=start,
        stop=stop,
        previous=previous,
        potential=_potential(study),
        skin=f"{0.3 * spacing:.3g}",
        **_minimization("all", float(f"{0.05 * spacing:.3g}"), tolerance),
        stalled=f"{STALL_FACTOR * tolerance:g}",
        finish=fill("finish", name=name),
    )


def relax_deck(study: Study, read: str = "read_data snapshot.data", name: str = "end") -> str:
    """Minimises the configuration that the command ``read`` loads."""
    return fill(
        "relax",
        read=command(*read.split(maxsplit=1)),
        potential=_potential(study),
        skin=RELAX_SKIN,
        **_minimization("all", 0.05, study.local_yield.force_tolerance),
        finish=fill("finish", name=name),
    )


def frozen_patches_deck(
    study: Study, blocks: Sequence[int], members: Sequence[int], block_area: float
) -> str:
    """Loads ``patch<block>.data`` for each block, whose first ``members`` particles may relax."""
    return fill(
        "frozen_patches",
        blocks=" ".join(map(str, blocks)),
        members=" ".join(map(str, members)),
        load_block=_load_block(study, block_area, matrix_forces=bool(study.mixture.pair)),
    )


def frozen_box_deck(
    study: Study, read: str, grid: tuple[int, ...], blocks: range, *, cut_out: bool
) -> str:
    """The frozen matrix in LAMMPS alone, from the relaxed snapshot that ``read`` loads."""
    shell_x, shell_y = shell(study, study.mixture.cutoff)
    return fill(
        "frozen_box",
        read=command(*read.split(maxsplit=1)),
        columns=grid[0],
        rows=grid[1],
        first=blocks[0],
        last=blocks[-1],
        cut_out=fill("cut_out", shell_x=shell_x, shell_y=shell_y) + "\n" if cut_out else "",
        load_block=_load_block(study, "(v_width*v_height)", matrix_forces=not cut_out),
    )


def check_deck() -> str:
    """Writes the tables by which the accelerator is compared with stock LAMMPS."""
    return fill("check", flow=_flow(Study(), rate=0.1, skin=0.1))


def skins(rate: float, height: float, timestep: float) -> tuple[float, float]:
    """The neighbour skins at which a step costs least: in stock LAMMPS, and on the accelerator.

    Forces cost more in proportion to the skin, and lists are rebuilt in proportion to the speed
    over the skin, so the best skin goes as the square root of the speed. Particles are fastest
    during plastic events. Stock LAMMPS also counts the motion of the box.
    """

    def best(speed: float, least: float) -> float:
        step = speed * timestep
        return round(max(sqrt(13 * step), 6 * step + 8 * timestep, least), 3)

    in_events = min(0.15 * sqrt(rate) * height, 0.5)
    return best(2 * rate * height + in_events, 0.06), best(in_events, 0.1)


def shell(study: Study, interaction_range: float) -> tuple[float, float]:
    """How far, along x and y, the particles around a block can matter to it.

    The block's particles may stray by about one spacing, and shear slides others in from the side.
    A pair style of the user's may be many-body, and then reaches twice as far as its cutoff.
    """
    spacing = 1 / sqrt(min(study.system.densities))
    reach = interaction_range * (2 if study.mixture.pair else 1) + spacing
    return round(reach * hypot(1, study.local_yield.max_strain), 3), round(reach, 3)


def _potential(study: Study) -> str:
    mixture = study.mixture
    if mixture.pair:
        return "\n".join(command(*line.split(maxsplit=1)) for line in mixture.pair)
    types = range(len(mixture.masses))
    return "\n".join(
        [
            "# The shift leaves the forces as they are. Minimisers need a continuous energy.",
            command("pair_style", f"lj/cut {mixture.cutoff}"),
            command("pair_modify", "shift yes"),
            *(
                command(
                    "pair_coeff", f"{i + 1} {j + 1} {mixture.epsilon[i][j]} {mixture.sigma[i][j]}"
                )
                for i in types
                for j in types[i:]
            ),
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
    return command("fix", f"drag all viscous {1 / time}{scales}")


def _minimization(group: str, longest_move: float, tolerance: float) -> dict[str, str]:
    """The lines that choose the minimiser, and those that run it."""
    values = {"group": group, "longest_move": longest_move, "force_tolerance": tolerance}
    return {name: fill(name, **values) for name in ("minimizer", "minimize")}


def _load_block(study: Study, block_area: float | str, *, matrix_forces: bool) -> str:
    settings = study.local_yield
    fall = f"{settings.stop_fall}*v_steepest/{settings.strain_step}"
    loading = fill(
        "loading",
        group="block",
        strain_step=settings.strain_step,
        max_steps=round(settings.max_strain / settings.strain_step),
        **_minimization("block", 0.01, settings.force_tolerance),
        row=fill("block_row"),
        go_on=f"v_n < 10 || v_deepest <= {fall}",
    )
    return fill(
        "load_block",
        potential=_potential(study),
        exclude="" if matrix_forces else " exclude group matrix matrix",
        block_area=block_area,
        loading=loading,
    )
