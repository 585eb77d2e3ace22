"""``lmpdrive fit``: Herschel–Bulkley fits of the flow curves in tables and LAMMPS logs."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from . import flow_options as flow
from .console import JsonFlag, collected_warnings, out, print_json, warn


class Weights(StrEnum):
    errors = "errors"
    relative = "relative"
    uniform = "uniform"


def command(
    context: typer.Context,
    files: flow.Files,
    exponent: Annotated[float | None, typer.Option(help="Hold n at this value.")] = None,
    weights: Annotated[
        Weights | None, typer.Option(help="Default: errors if there are any, else relative.")
    ] = None,
    min_rate: flow.MinRate = None,
    max_rate: flow.MaxRate = None,
    curve: flow.Curves = None,
    local_yield_stress: Annotated[
        float | None,
        typer.Option("--local-yield-stress", "--sigma-c", help="σ_c, from which α_flow follows."),
    ] = None,
    local_yield_stress_error: Annotated[
        float, typer.Option("--local-yield-stress-error", "--sigma-c-error", help="Its error.")
    ] = 0.0,
    rate_column: flow.RateColumn = None,
    stress_column: flow.StressColumn = None,
    error_column: flow.ErrorColumn = None,
    group_column: flow.GroupColumn = None,
    decimal: flow.Decimal = None,
    encoding: flow.Encoding = None,
    rate: flow.Rates = None,
    timestep: flow.Timestep = None,
    transient: flow.Transient = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the fits in a PNG, PDF or SVG file.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit σ = σ_Y + A γ̇ⁿ to flow curves in tables or logs."""
    from lmpdrive.report.fit_summary import FitSettings, fit_curves, summary, table_text

    settings = FitSettings(
        exponent,
        weights.value if weights else None,
        min_rate,
        max_rate,
        local_yield_stress,
        local_yield_stress_error,
    )
    if plot:
        from lmpdrive.io.output import check_plot_path
        from lmpdrive.report.figures.fit import fit_figure
        from lmpdrive.report.figures.style import save_figure

        check_plot_path(plot, files)
    with collected_warnings() as notes:
        curves = flow.read_curves(context.params)
    fits = fit_curves(curves, settings, source=str(files[0]))
    if plot:
        save_figure(fit_figure(fits), plot)
    if as_json:
        print_json({"curves": [summary(fit, settings) for fit in fits], "warnings": notes})
    else:
        out.print(table_text(fits, settings), soft_wrap=True)
    for fit in fits:
        for reason in fit.warnings:
            warn(f"{fit.curve.name}: {reason}")
