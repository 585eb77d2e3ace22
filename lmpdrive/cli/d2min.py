"""``lmpdrive d2min``: D²min and local shear strain of each particle in a user's trajectory."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .console import JsonFlag, err, out, print_json, warn


class Neighbors(StrEnum):
    earlier = "earlier"
    later = "later"


class Normalize(StrEnum):
    sum = "sum"
    mean = "mean"


class FileOrder(StrEnum):
    given = "given"
    steps = "steps"


# What a trajectory's files may leave unsaid.
Tilt = Annotated[
    float | None, typer.Option(metavar="XY", help="The first frame's tilt, for files with none.")
]
StrainPerFrame = Annotated[
    float | None, typer.Option(help="The shear strain from frame to frame, for files with no tilt.")
]
Boundary = Annotated[
    str | None,
    typer.Option(metavar="p,f[,p]", help="For each axis p (periodic) or f (walls, free surfaces)."),
]
Ordering = Annotated[
    FileOrder | None,
    typer.Option(help="Of the files. Default: as given, but 1, 10, 2 becomes 1, 2, 10."),
]


def _frame(help: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="FRAME", help=help)


def command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="LAMMPS dumps or data files, XYZ, DCD, XTC, GSD or H5MD; or a quoted pattern.",
        ),
    ],
    cutoff: Annotated[float, typer.Option(help="Neighbours are closer than this.")] = 2.5,
    lag_frames: Annotated[
        int | None, typer.Option(min=1, help="Selected frames between a pair's two. Default: 1.")
    ] = None,
    reference: Annotated[int | None, _frame("Compare every frame with this one instead.")] = None,
    neighbors: Annotated[
        Neighbors, typer.Option(help="The frame in which neighbours are chosen.")
    ] = Neighbors.earlier,
    normalize: Annotated[
        Normalize, typer.Option(help="Sum or average over the neighbours.")
    ] = Normalize.sum,
    start: Annotated[int | None, _frame("The first frame, from 0; -1 is the last.")] = None,
    stop: Annotated[int | None, _frame("Stop before this frame.")] = None,
    step: Annotated[int, typer.Option(min=1, help="Take every n-th frame.")] = 1,
    dimension: Annotated[
        int | None, typer.Option(min=2, max=3, help="Default: 2 if all atoms share one z.")
    ] = None,
    box: Annotated[
        str | None, typer.Option(metavar="LX,LY[,LZ]", help="A periodic box for files with none.")
    ] = None,
    tilt: Tilt = None,
    strain_per_frame: StrainPerFrame = None,
    boundary: Boundary = None,
    order: Ordering = None,
    output: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="Write arrays (.npz) or a text dump (.dump)."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the last pair as PNG, PDF or SVG.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Compute each particle's D²min and local shear strain."""
    from collections import deque

    from lmpdrive.analysis.errors import InputError
    from lmpdrive.io.trajectories.cell import StatedCell
    from lmpdrive.io.trajectories.order import find_files
    from lmpdrive.io.trajectories.reader import Trajectory
    from lmpdrive.io.trajectories.strain_output import writer_for
    from lmpdrive.workflows.d2min import StrainSeries, frame_at, lagged_pairs, reference_pairs

    if lag_frames is not None and reference is not None:
        raise InputError("--lag-frames and --reference exclude each other: give one")
    paths = find_files(files)
    write = writer_for(output, paths) if output else None
    if plot:
        from lmpdrive.io.output import check_plot_path

        check_plot_path(plot, paths)

    name = str(paths[0]) if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1} more"
    cell = StatedCell(side_lengths(box), tilt, strain_per_frame, boundary)
    trajectory = Trajectory(files, cell, order.value if order else None, dimension, same_atoms=True)
    if reference is None:
        pairs = lagged_pairs(trajectory.frames(start, stop, step), lag_frames or 1, name)
    else:
        fixed = frame_at(trajectory.frames, reference, name)
        pairs = reference_pairs(trajectory.frames(start, stop, step), fixed, name)
    series = StrainSeries(name, cutoff, neighbors.value, normalize.value)
    with err.status("Reading") as status:
        fitted = series.fit(pairs, progress=status.update)
        if output and write:
            write(output, fitted)
        else:
            deque(fitted, maxlen=0)

    err.print(str(trajectory.reading), soft_wrap=True)
    if plot and series.last:
        from lmpdrive.report.figures.strain_map import strain_map
        from lmpdrive.report.figures.style import save_figure

        save_figure(strain_map(series.last, cutoff), plot)
    for caution in series.cautions():
        warn(caution)
    if as_json:
        print_json(series.summary())
    else:
        out.print(series.text(), soft_wrap=True)
        if not (output or plot):
            err.print("Add --out FILE.npz or --out FILE.dump to keep each particle's values.")


def side_lengths(box: str | None) -> list[float] | None:
    try:
        return None if box is None else [float(side) for side in box.split(",")]
    except ValueError:
        raise typer.BadParameter("give side lengths, as in 40,40", param_hint="--box") from None
