"""The options that the ``lmpdrive hl`` commands share, and how their tables are shown."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .console import JsonFlag, collected_warnings, note, print_json

if TYPE_CHECKING:
    from hl_theory import Model, Units
    from hl_theory.initial import Initial
    from lmpdrive.report.figures.hl import Table

PlotOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the result in a PNG, PDF or SVG file.")
]


@dataclass(frozen=True)
class Material:
    """The model and its units. Every number that a command takes or prints is in these units."""

    alpha: Annotated[float, typer.Option(help="The coupling α in D = α (r σ_c)² Γ.")]
    drop_fraction: Annotated[float, typer.Option(help="r: on yielding, σ becomes (1 − r) σ.")] = 1.0
    threshold_spread: Annotated[
        float, typer.Option(help="Draw thresholds from a Gaussian of this width over σ_c.")
    ] = 0.0
    thresholds: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Or from this sample: a list, or a local_yield.csv."),
    ] = None
    thresholds_column: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Its column: a name, or a number from 1.")
    ] = None
    density: Annotated[
        float | None, typer.Option(help="Its rows of this density, if it holds several.")
    ] = None
    observed_at: Annotated[
        float | None,
        typer.Option(
            metavar="RATE", help="The sample was seen in flow at this rate: infer what is drawn."
        ),
    ] = None
    sigma_c: Annotated[
        float | None,
        typer.Option(
            "--local-yield-stress", "--sigma-c", help="σ_c. Default: the sample's mean, or 1."
        ),
    ] = None
    modulus: Annotated[float, typer.Option(help="The shear modulus G₀.")] = 1.0
    tau: Annotated[float, typer.Option(help="The time τ that a site takes to yield.")] = 1.0

    def build(self) -> "tuple[Model, Units]":
        from hl_theory import HLError, Model, Thresholds, Units, infer_thresholds

        if self.thresholds is None:
            for name in ("observed_at", "thresholds_column", "density"):
                if getattr(self, name) is not None:
                    flag = name.replace("_", "-")
                    raise HLError(f"--{flag} needs a sample: give --thresholds FILE")
            units = Units(1.0 if self.sigma_c is None else self.sigma_c, self.modulus, self.tau)
            drawn = Thresholds.gaussian(self.threshold_spread)
            return Model(self.alpha, self.drop_fraction, drawn), units
        if self.threshold_spread:
            raise HLError("give --threshold-spread or --thresholds, not both")
        (values,) = read_columns(
            self.thresholds, "threshold", column=self.thresholds_column, density=self.density
        )
        sample = Thresholds(values)
        units = Units(sample.mean if self.sigma_c is None else self.sigma_c, self.modulus, self.tau)
        drawn = Thresholds(units.to_reduced("stress", sample.values))
        if self.observed_at is not None:
            rate = units.to_reduced("rate", self.observed_at)
            drawn = infer_thresholds(drawn, self.alpha, rate, self.drop_fraction)
        return Model(self.alpha, self.drop_fraction, drawn), units


@dataclass(frozen=True)
class Start:
    """The initial distribution of stress."""

    initial: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Start from these stresses, one to a line.")
    ] = None
    initial_width: Annotated[
        float | None, typer.Option(help="Or from Gaussian stresses of this width over σ_c.")
    ] = None
    initial_rate: Annotated[
        float | None, typer.Option(help="Or from steady flow at this rate.")
    ] = None

    def build(self, model: "Model", units: "Units") -> "Initial":
        from hl_theory import HLError, flow_curve, gaussian

        if sum(choice is not None for choice in vars(self).values()) > 1:
            raise HLError("give only one of --initial, --initial-width and --initial-rate")
        if self.initial is not None:
            return units.to_reduced("stress", read_columns(self.initial, "stress")[0])
        if self.initial_rate is not None:
            return flow_curve(model, units.to_reduced("rate", self.initial_rate))
        return None if self.initial_width is None else gaussian(self.initial_width)


@dataclass(frozen=True)
class _Output:
    plot: PlotOption = None
    as_json: JsonFlag = False


def tabulated(compute: "Callable[..., Table]") -> Callable[..., None]:
    """Make a command of a function that returns a table.

    Each argument that is annotated with a dataclass becomes that class's options.
    """
    own = inspect.signature(compute).parameters
    groups = {name: p.annotation for name, p in own.items() if isinstance(p.annotation, type)}
    groups = {name: kind for name, kind in groups.items() if is_dataclass(kind)}
    groups["output"] = _Output
    members = {name: inspect.signature(kind).parameters for name, kind in groups.items()}

    def command(**values: Any) -> None:
        from lmpdrive.io.output import check_plot_path
        from lmpdrive.report.figures.style import save_figure

        inputs = [x for key, x in values.items() if isinstance(x, Path) and key != "plot"]
        for name, kind in groups.items():
            values[name] = kind(**{key: values.pop(key) for key in members[name]})
        output = values.pop("output")
        if output.plot:
            check_plot_path(output.plot, inputs)
        with reported() as notes:
            table = compute(**values)
        if output.plot:
            save_figure(table.figure(), output.plot)
        if output.as_json:
            print_json(table.summary() | {"warnings": notes})
        else:
            print(table.text())

    options = [p for name, p in own.items() if name not in groups]
    options += [p for group in members.values() for p in group.values()]
    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in options])
    command.__dict__["__signature__"] = signature
    command.__annotations__ = {p.name: p.annotation for p in options}
    command.__doc__ = compute.__doc__
    return command


@contextmanager
def reported() -> Iterator[list[str]]:
    """Turn hl_theory's error into ours. Show warnings, and put them in the list that is given."""
    from hl_theory import HLError
    from lmpdrive.analysis.errors import InputError

    with collected_warnings() as notes:
        try:
            yield notes
        except HLError as error:
            raise InputError(f"{error}.") from None


def read_columns(
    path: Path, *quantities: str, column: str | None = None, density: float | None = None
) -> list[list[float]]:
    """The values of each quantity in a user's file, and a line on how they were found."""
    from lmpdrive.io.quantities import read_quantities

    columns, reading = read_quantities(path, quantities, column, density)
    note(f"Read {path}: {reading}.")
    return columns
