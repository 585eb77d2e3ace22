"""A study's measurements on the user's own files: ``analyze`` and ``local-yield``."""

from math import inf
from pathlib import Path
from typing import Annotated, Any

import typer

from .console import JsonFlag
from .d2min import Boundary, Ordering, StrainPerFrame, Tilt, side_lengths
from .study import GLASSES, Accelerator, Choice, Lammps, Workers, show_results


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < inf:
        raise typer.BadParameter("it must be a positive number")
    return value


def _number(description: str) -> Any:
    return typer.Option(help=description, callback=_positive)


Out = Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results and the report.")]


def analyze(
    files: Annotated[
        list[str], typer.Argument(help="A trajectory in xy shear, in one file or many.")
    ],
    out: Out = Path("lmpdrive-analysis"),
    timestep: Annotated[
        float | None, _number("Time of a step, if the frames hold no time.")
    ] = None,
    rate: Annotated[float | None, _number("Or the shear rate, which gives the times.")] = None,
    lag: Annotated[float | None, _number("Time lag of D²min. Default: 4.")] = None,
    lag_frames: Annotated[int | None, typer.Option(min=1, help="Or the lag in frames.")] = None,
    stress: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The xy column of compute stress/atom.")
    ] = None,
    cutoff: Annotated[float | None, _number("Radius of the neighbourhood of D²min.")] = None,
    threshold: Annotated[float | None, _number("D²min above which a particle is active.")] = None,
    neighborhood: Annotated[str, typer.Option(help="earlier, later or short.")] = "earlier",
    normalize: Annotated[str, typer.Option(help="D²min as a sum or a mean.")] = "sum",
    cell_side: Annotated[float | None, _number("Side of the cells that make up clusters.")] = None,
    block_side: Annotated[float | None, _number("Side W of the blocks.")] = None,
    diffusion_times: Annotated[
        tuple[float, float] | None, typer.Option(help="First and last time of the fit of D_σ.")
    ] = None,
    damping_time: Annotated[float, _number("Damping time, an alternative for τ_p.")] = 1.0,
    start: Annotated[int | None, typer.Option(help="First frame, counted from 0.")] = None,
    stop: Annotated[int | None, typer.Option(help="The frame to stop before.")] = None,
    step: Annotated[int | None, typer.Option(min=1, help="Take every n-th frame.")] = None,
    dimension: Annotated[int | None, typer.Option(min=2, max=3, help="2 ignores z.")] = None,
    box: Annotated[
        str | None, typer.Option(metavar="LX,LY[,LZ]", help="A periodic box for files with none.")
    ] = None,
    tilt: Tilt = None,
    strain_per_frame: StrainPerFrame = None,
    boundary: Boundary = None,
    order: Ordering = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure the plastic events in a sheared 2D or 3D trajectory.

    In 2D and Lennard-Jones units the cutoff is 2.5, the threshold 0.1, the cell side 2 and the
    block side 6. Otherwise they follow the nearest-neighbour distance, and are printed.
    """
    from lmpdrive.workflows.analyze import analyze

    results = analyze(
        files,
        out,
        timestep=timestep,
        rate=rate,
        lag=lag,
        lag_frames=lag_frames,
        cutoff=cutoff,
        start=start,
        stop=stop,
        step=step,
        dimension=dimension,
        stress=stress,
        box=side_lengths(box),
        tilt=tilt,
        strain_per_frame=strain_per_frame,
        boundary=boundary,
        order=order.value if order else None,
        threshold=threshold,
        neighborhood=neighborhood,
        normalize=normalize,
        cell_side=cell_side,
        block_side=block_side,
        diffusion_times=diffusion_times,
        damping_time=damping_time,
    )
    show_results(results, out, as_json)


def local_yield(
    data_file: Annotated[
        Path, typer.Argument(help="A periodic data file, or a dump's last frame.")
    ],
    out: Out = Path("lmpdrive-local-yield"),
    pair: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LINE",
            help="A pair_style or pair_coeff line; repeat it for each. Default: Kob–Andersen.",
        ),
    ] = None,
    pair_file: Annotated[list[Path] | None, typer.Option(help="A file that they read.")] = None,
    glass: Annotated[str | None, typer.Option(help=f"Or the forces of {GLASSES}")] = None,
    units: Annotated[str, typer.Option(help="lj; or metal or real, for stresses in GPa.")] = "lj",
    block_side: Annotated[float | None, _number("Side W of the blocks.")] = None,
    strain_step: Annotated[float, _number("Strain between minimisations.")] = 1e-3,
    max_strain: Annotated[float, _number("Strain at which a block counts as not yielding.")] = 0.5,
    force_tolerance: Annotated[float | None, _number("Largest force after a minimisation.")] = None,
    workers: Workers = None,
    lammps: Lammps = None,
    accelerator: Accelerator = Choice.auto,
    as_json: JsonFlag = False,
) -> None:
    """Map the frozen-matrix yield stress of a 2D or 3D data file.

    The block side and the force tolerance follow the material: for the 2D Kob–Andersen glass they
    are 6 and 1e-4.
    """
    from lmpdrive.workflows.local_yield import local_yield

    results = local_yield(
        data_file,
        out,
        pair=pair or (),
        pair_files=pair_file or (),
        glass=glass,
        units=units,
        block_side=block_side,
        strain_step=strain_step,
        max_strain=max_strain,
        force_tolerance=force_tolerance,
        workers=workers,
        lammps=lammps,
        accelerator=accelerator.value,
    )
    show_results(results, out, as_json)
