"""``lmpdrive fit``: Herschel–Bulkley fits of the flow curves in tables and LAMMPS logs."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .console import JsonFlag


class Weights(StrEnum):
    errors = "errors"
    relative = "relative"
    uniform = "uniform"


class DecimalMark(StrEnum):
    point = "point"
    comma = "comma"


def _column(what: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="COLUMN", help=f"The column of {what}: a name, or a number from 1.")


def command(
    files: Annotated[
        list[Path],
        typer.Argument(help="Tables (text, xls, xlsx) or LAMMPS logs.", metavar="FILE..."),
    ],
    exponent: Annotated[float | None, typer.Option(help="Hold n at this value.")] = None,
    weights: Annotated[
        Weights | None, typer.Option(help="Default: errors if there are any, else relative.")
    ] = None,
    min_rate: Annotated[float | None, typer.Option(help="Leave out lower rates.")] = None,
    max_rate: Annotated[float | None, typer.Option(help="Leave out higher rates.")] = None,
    curve: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Fit only this curve; may be repeated.")
    ] = None,
    local_yield_stress: Annotated[
        float | None,
        typer.Option("--local-yield-stress", "--sigma-c", help="σ_c, from which α_flow follows."),
    ] = None,
    local_yield_stress_error: Annotated[
        float, typer.Option("--local-yield-stress-error", "--sigma-c-error", help="Its error.")
    ] = 0.0,
    rate_column: Annotated[str | None, _column("the shear rate")] = None,
    stress_column: Annotated[str | None, _column("the stress")] = None,
    error_column: Annotated[str | None, _column("the stress's error")] = None,
    group_column: Annotated[str | None, _column("the curves' labels")] = None,
    decimal: Annotated[
        DecimalMark | None, typer.Option(help="The decimal mark, if the numbers leave it open.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="If neither Unicode nor Windows-1252: cp1251, for example.")
    ] = None,
    rate: Annotated[
        list[float] | None,
        typer.Option(help="Logs: the shear rate, once for each log or for each run (0 skips it)."),
    ] = None,
    timestep: Annotated[
        float | None, typer.Option(help="Logs: the time step, if they show no time.")
    ] = None,
    transient: Annotated[
        float | None,
        typer.Option(
            help="Logs: the strain to drop at the start of each rate. Default: 0.2 or a quarter, "
            "whichever is more, and at most half."
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the fits in a PNG, PDF or SVG file.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit σ = σ_Y + A γ̇ⁿ to the flow curves in tables or LAMMPS logs."""
    import warnings

    from lmpdrive.analysis.errors import LmpdriveWarning
    from lmpdrive.io.flow import read_flow_curves
    from lmpdrive.report.fit_summary import (
        FitSettings,
        choose_curves,
        fit_curves,
        summary,
        table_text,
    )

    from .console import out, print_json, warn

    settings = FitSettings(
        exponent,
        weights.value if weights else None,
        min_rate,
        max_rate,
        local_yield_stress,
        local_yield_stress_error,
    )
    if plot:
        from lmpdrive.report.fit_plot import check_plot_path, save_fit_plot

        check_plot_path(plot, files)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LmpdriveWarning)
        curves = read_flow_curves(
            files,
            rate_column=rate_column,
            stress_column=stress_column,
            error_column=error_column,
            group_column=group_column,
            decimal=decimal.value if decimal else None,
            encoding=encoding,
            rates=rate or (),
            timestep=timestep,
            transient=transient,
        )
    notes = [str(warning.message) for warning in caught]
    for note in notes:
        warn(note)
    fits = fit_curves(choose_curves(curves, curve or ()), settings, source=str(files[0]))
    if plot:
        save_fit_plot(fits, plot)
    if as_json:
        print_json({"curves": [summary(fit, settings) for fit in fits], "warnings": notes})
    else:
        out.print(table_text(fits, settings), soft_wrap=True)
    for fit in fits:
        for reason in fit.warnings:
            warn(f"{fit.curve.name}: {reason}")
