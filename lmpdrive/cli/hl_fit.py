"""``lmpdrive hl fit``: the exact HL flow curve, fitted to the curves in tables and logs."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from . import flow_options as flow
from .console import JsonFlag, out, print_json, warn
from .hl_options import PlotOption, reported

if TYPE_CHECKING:
    from hl_theory import FlowFit
    from lmpdrive.io.flow_curves.curve import FlowCurve

_PARAMETERS = ("alpha", "local_yield_stress", "viscosity", "yield_stress", "prefactor")

Held = Annotated[float | None, typer.Option(help="Hold it at this value.")]


def command(
    context: typer.Context,
    files: flow.Files,
    alpha: Held = None,
    sigma_c: Annotated[
        float | None, typer.Option("--local-yield-stress", "--sigma-c", help="Hold σ_c.")
    ] = None,
    viscosity: Annotated[float | None, typer.Option(help="Hold the product G₀ τ.")] = None,
    min_rate: flow.MinRate = None,
    max_rate: flow.MaxRate = None,
    curve: flow.Curves = None,
    rate_column: flow.RateColumn = None,
    stress_column: flow.StressColumn = None,
    error_column: flow.ErrorColumn = None,
    group_column: flow.GroupColumn = None,
    decimal: flow.Decimal = None,
    encoding: flow.Encoding = None,
    rate: flow.Rates = None,
    timestep: flow.Timestep = None,
    transient: flow.Transient = None,
    plot: PlotOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit α, σ_c and G₀ τ to measured flow curves."""
    from hl_theory import HLError, fit_flow_curve
    from lmpdrive.analysis.errors import InsufficientDataError
    from lmpdrive.io.output import check_plot_path
    from lmpdrive.report.figures.hl import fit_figure
    from lmpdrive.report.figures.style import save_figure
    from lmpdrive.report.fit_summary import check_sweep

    if plot:
        check_plot_path(plot, files)
    fits: list[tuple[FlowCurve, FlowFit]] = []
    with reported() as notes:
        failures = []
        for whole in flow.read_curves(context.params):
            data = _usable(whole, min_rate, max_rate)
            try:
                check_sweep(data)
                held = {"alpha": alpha, "local_yield_stress": sigma_c, "viscosity": viscosity}
                fits.append((data, fit_flow_curve(data.rate, data.stress, data.error, **held)))
            except (HLError, InsufficientDataError) as error:
                failures.append(f"cannot fit {data.name!r}: {str(error).rstrip('.')}")
        if not fits:
            raise HLError(f"{files[0]}: {failures[0]}")
    for failure in failures:
        warn(failure)
    if plot:
        save_figure(fit_figure(fits), plot)
    if as_json:
        print_json({"curves": [_summary(*pair) for pair in fits], "warnings": notes + failures})
    else:
        out.print("\n\n".join(_text(*pair) for pair in fits), soft_wrap=True)


def _usable(curve: "FlowCurve", min_rate: float | None, max_rate: float | None) -> "FlowCurve":
    import warnings

    from lmpdrive.analysis.errors import LmpdriveWarning

    if min_rate is not None:
        curve = curve.select(curve.rate >= min_rate)
    if max_rate is not None:
        curve = curve.select(curve.rate <= max_rate)
    positive = (curve.rate > 0) & (curve.stress > 0)
    if not positive.all():
        message = f"left out {(~positive).sum()} points whose rate or stress is not positive"
        warnings.warn(f"{curve.name}: {message}", LmpdriveWarning, stacklevel=2)
    return curve.select(positive)


def _summary(curve: "FlowCurve", fit: "FlowFit") -> dict[str, object]:
    public = {key: value for key, value in asdict(fit).items() if not key.startswith("_")}
    return {"name": curve.name, "reading": curve.reading, "points": curve.rate.size, **public}


def _text(curve: "FlowCurve", fit: "FlowFit") -> str:
    from lmpdrive.analysis.estimate import Estimate

    lines = [f"{curve.name}: {curve.rate.size} points, misfit {fit.misfit:.2%}"]
    for name in _PARAMETERS:
        found = getattr(fit, name)
        lines.append(f"  {name:20}{Estimate(found.value, found.error) if found else 'withheld'}")
    return "\n".join([*lines, *(f"  {note}" for note in fit.notes)])
