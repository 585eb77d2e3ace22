"""``lmpdrive hl``: the Hébraud–Lequeux model in steady and time-dependent flow."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import hl_fit
from .hl_options import Material, Start, read_columns, tabulated

if TYPE_CHECKING:
    from lmpdrive.report.figures.hl import Table

app = typer.Typer(
    help="Solve the Hébraud–Lequeux model, plain or extended. Numbers are in reduced units "
    "unless --sigma-c, --modulus and --tau set physical ones.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Rate = Annotated[float, typer.Option(help="The shear rate.")]
Duration = Annotated[float, typer.Option(help="The time to run for.")]
Points = Annotated[int, typer.Option(min=2, max=20_000, help="The number of rows.")]
Resolution = Annotated[float, typer.Option(help="Refine grid and steps by this factor.")]


@app.command("flow")
@tabulated
def flow(
    material: Material,
    rate: Annotated[
        list[float] | None, typer.Option(help="A rate, in place of the range; may be repeated.")
    ] = None,
    min_rate: Annotated[float | None, typer.Option(help="Default: 1e-5, reduced.")] = None,
    max_rate: Annotated[float | None, typer.Option(help="Default: 1, reduced.")] = None,
    points: Points = 26,
    resolution: Resolution = 1.0,
) -> "Table":
    """The steady flow curve."""
    import numpy as np

    from hl_theory import HLError, flow_curve
    from lmpdrive.report.figures.hl import Table

    model, units = material.build()
    low = 1e-5 if min_rate is None else units.to_reduced("rate", min_rate)
    high = 1.0 if max_rate is None else units.to_reduced("rate", max_rate)
    if not 0 < low < high < np.inf:
        raise HLError("--min-rate must be positive, and below --max-rate")
    rates = units.to_reduced("rate", rate) if rate else np.geomspace(low, high, points)
    state = flow_curve(model, rates, resolution)
    names = ("rate", "stress", "activity", "diffusion")
    return Table.of(state, names, units, panels=[["stress"], ["activity"]], logarithmic=True)


@app.command("pdf")
@tabulated
def pdf(material: Material, rate: Rate, points: Points = 201) -> "Table":
    """The steady distribution of local stress."""
    from hl_theory import flow_curve
    from lmpdrive.report.figures.hl import distribution_table

    model, units = material.build()
    return distribution_table(flow_curve(model, units.to_reduced("rate", rate)), units, points)


@app.command("prefactor")
@tabulated
def prefactor(
    alpha: Annotated[
        list[float] | None, typer.Option(help="A coupling below 1/2; may be repeated.")
    ] = None,
) -> "Table":
    """A against σ_Y in σ = σ_Y + A √γ̇, for the plain model in reduced units."""
    import numpy as np

    import hl_theory
    from lmpdrive.report.figures.hl import Table

    alphas = np.array(alpha or np.arange(1, 49) / 100)
    columns = {
        "alpha": alphas,
        "yield_stress": hl_theory.yield_stress(alphas),
        "prefactor": hl_theory.prefactor(alphas),
    }
    return Table(columns, x="yield_stress", panels=[["prefactor"]])


@app.command("thresholds")
@tabulated
def thresholds(material: Material, rate: Rate, points: Points = 30) -> "Table":
    """The thresholds that sites draw, and those present in steady flow."""
    from hl_theory import observed_thresholds
    from lmpdrive.report.figures.hl import threshold_table

    model, units = material.build()
    reduced = units.to_reduced("rate", rate)
    seen = observed_thresholds(model.thresholds, model.alpha, reduced, model.drop_fraction)
    return threshold_table(model, seen, units, points)


@app.command("start-up")
@tabulated
def start_up(
    material: Material,
    start: Start,
    rate: Rate,
    strain: Annotated[float | None, typer.Option(help="Default: 5, reduced.")] = None,
    points: Points = 201,
    resolution: Resolution = 1.0,
) -> "Table":
    """Shear at a constant rate."""
    import hl_theory
    from lmpdrive.report.figures.hl import history_table

    model, units = material.build()
    history = hl_theory.start_up(
        model,
        units.to_reduced("rate", rate),
        5.0 if strain is None else units.to_reduced("strain", strain),
        points=points,
        initial=start.build(model, units),
        resolution=resolution,
    )
    return history_table(history, units, "strain", ["stress", "activity"])


@app.command("cessation")
@tabulated
def cessation(
    material: Material,
    rate: Rate,
    duration: Duration,
    points: Points = 101,
    resolution: Resolution = 1.0,
) -> "Table":
    """Relaxation after steady flow stops."""
    import hl_theory
    from lmpdrive.report.figures.hl import history_table

    model, units = material.build()
    rate, duration = units.to_reduced("rate", rate), units.to_reduced("time", duration)
    history = hl_theory.cessation(model, rate, duration, points=points, resolution=resolution)
    return history_table(history, units, "time", ["stress", "activity"], logarithmic=True)


@app.command("ageing")
@tabulated
def ageing(
    material: Material,
    start: Start,
    duration: Duration,
    points: Points = 101,
    resolution: Resolution = 1.0,
) -> "Table":
    """Rest after a quench."""
    import hl_theory
    from lmpdrive.report.figures.hl import history_table

    model, units = material.build()
    duration, initial = units.to_reduced("time", duration), start.build(model, units)
    history = hl_theory.ageing(
        model, duration, points=points, initial=initial, resolution=resolution
    )
    return history_table(history, units, "time", ["activity"], logarithmic=True)


@app.command("creep")
@tabulated
def creep(
    material: Material,
    start: Start,
    stress: Annotated[float, typer.Option(help="The imposed stress.")],
    duration: Duration,
    points: Points = 101,
    resolution: Resolution = 1.0,
) -> "Table":
    """Flow under a constant stress."""
    import hl_theory
    from lmpdrive.report.figures.hl import history_table

    model, units = material.build()
    history = hl_theory.creep(
        model,
        units.to_reduced("stress", stress),
        units.to_reduced("time", duration),
        points=points,
        initial=start.build(model, units),
        resolution=resolution,
    )
    return history_table(history, units, "time", ["strain", "rate"], logarithmic=True)


@app.command("oscillation")
@tabulated
def oscillation(
    material: Material,
    start: Start,
    amplitude: Annotated[list[float], typer.Option(help="Of the strain; may be repeated.")],
    frequency: Annotated[list[float], typer.Option(help="Angular; may be repeated.")],
    cycles: Annotated[int, typer.Option(help="The moduli are those of the last.")] = 8,
    resolution: Resolution = 1.0,
) -> "Table":
    """G′ and G″ in a sweep of amplitude or of frequency."""
    import hl_theory
    from lmpdrive.report.figures.hl import moduli_table

    if len(amplitude) > 1 and len(frequency) > 1:
        raise hl_theory.HLError("repeat --amplitude or --frequency, not both")
    model, units = material.build()
    initial = start.build(model, units)
    runs = [
        hl_theory.oscillation(
            model, size, pace, cycles=cycles, initial=initial, resolution=resolution
        )
        for size in units.to_reduced("strain", amplitude)
        for pace in units.to_reduced("frequency", frequency)
    ]
    return moduli_table(runs, units, "amplitude" if len(amplitude) > 1 else "frequency")


@app.command("history")
@tabulated
def history(
    file: Annotated[Path, typer.Argument(help="A time and a rate on each line.")],
    material: Material,
    start: Start,
    points: Points = 201,
    resolution: Resolution = 1.0,
) -> "Table":
    """Any history of rate, linear between the rows of a file, and reported at those rows too."""
    import numpy as np

    import hl_theory
    from lmpdrive.report.figures.hl import history_table

    model, units = material.build()
    given, rates = read_columns(file, "time", "rate")
    if len(given) < 2 or given[0] != 0 or np.any(np.diff(given) <= 0):
        raise hl_theory.HLError(f"{file}: the times must start at 0 and rise from line to line")
    even = np.linspace(0, given[-1], points)
    times = np.union1d(given, even)
    times = times[np.diff(times, append=np.inf) > 1e-12 * times]  # equal but for rounding
    result = hl_theory.evolve(
        model,
        units.to_reduced("rate", np.interp(times, given, rates)),
        units.to_reduced("time", times),
        initial=start.build(model, units),
        resolution=resolution,
    )
    return history_table(result, units, "time", ["rate", "stress"])


app.command("fit")(hl_fit.command)
