"""``lmpdrive avalanches``: the events of quasistatic shear in a user's logs and tables."""

from dataclasses import asdict, astuple, fields
from pathlib import Path
from typing import Annotated

import typer

from .console import JsonFlag, collected_warnings, note, out, print_json, warn
from .flow_options import Decimal, Encoding, StressColumn

_BY = "a name, or a number from 1"


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="A LAMMPS log or a table for each replica."),
    ],
    transient: Annotated[float, typer.Option(help="The strain before the steady state.")] = 0.3,
    min_dissipation: Annotated[
        float, typer.Option(help="An event dissipates this × modulus × volume of a particle.")
    ] = 1e-4,
    min_drop: Annotated[
        float | None, typer.Option(help="Count no event with a smaller drop.")
    ] = None,
    volume: Annotated[float | None, typer.Option(help="In 2D the area. Logs give it.")] = None,
    particles: Annotated[int | None, typer.Option(help="Their number. Logs give it.")] = None,
    strain_column: Annotated[
        str | None, typer.Option(metavar="COLUMN", help=f"The column of the strain: {_BY}.")
    ] = None,
    stress_column: StressColumn = None,
    energy_column: Annotated[
        str | None, typer.Option(metavar="COLUMN", help=f"That of the energy: {_BY}; or none.")
    ] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    events: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the table of events as CSV.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw curve and sizes as PNG, PDF or SVG.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure the flow stress and the avalanches of quasistatic shear, from logs or tables."""
    from lmpdrive.analysis.quasistatic.events import Event
    from lmpdrive.analysis.quasistatic.measure import measure_avalanches
    from lmpdrive.io.output import check_output_path, check_plot_path, csv_text, write_file
    from lmpdrive.io.stress_strain import read_stress_strain
    from lmpdrive.report.summary import avalanches_text

    if plot:
        check_plot_path(plot, files)
    if events:
        check_output_path(events, files)
    loadings = []
    with collected_warnings() as notes:
        for path in dict.fromkeys(files):
            loadings.append(
                read_stress_strain(
                    path,
                    strain_column=strain_column,
                    stress_column=stress_column,
                    energy_column=energy_column,
                    volume=volume,
                    particles=particles,
                    decimal=decimal.value if decimal else None,
                    encoding=encoding,
                )
            )
            note(loadings[-1].reading)
    measured = measure_avalanches(
        loadings, transient=transient, min_dissipation=min_dissipation, min_drop=min_drop
    )
    if events:
        header = [field.name for field in fields(Event)]
        write_file(events, csv_text(header, map(astuple, measured.event_table)))
    if plot:
        from lmpdrive.report.figures.quasistatic import avalanche_figure
        from lmpdrive.report.figures.style import save_figure

        save_figure(avalanche_figure(measured), plot)
    failed = [check.message for check in measured.checks if check.status == "failed"]
    if as_json:
        read = [loading.reading for loading in loadings]
        print_json(asdict(measured) | {"readings": read, "warnings": [*notes, *measured.warnings]})
    else:
        out.print(avalanches_text(measured), soft_wrap=True)
    for message in (*measured.warnings, *failed):
        warn(message)
