"""The ``lmpdrive`` command. Subcommands import what they need when they run, so help is quick."""

import os
import sys
import warnings
from importlib import metadata
from typing import Annotated

import typer

from lmpdrive.analysis.errors import InputError, LmpdriveError, LmpdriveWarning
from lmpdrive.errors import USE_WSL

from . import analyze, avalanches, compare, d2min, fit, hl, study
from .console import err, warn

app = typer.Typer(
    help="Shear a glass in LAMMPS, measure its plastic events, and test the HL theory.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(metadata.version("lmpdrive"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    if sys.platform == "win32":
        warn(f"lmpdrive is not made for native Windows, and cannot simulate there. {USE_WSL}")


for command in (study.init, study.run, study.decks, study.status, study.report, study.doctor):
    app.command()(command)
app.command("compare")(compare.command)
app.command("d2min")(d2min.command)
app.command()(analyze.analyze)
app.command()(analyze.local_yield)
app.command("avalanches")(avalanches.command)
app.command("fit")(fit.command)
app.add_typer(hl.app, name="hl")


def main(args: list[str] | None = None) -> None:
    """Run a command. Bad input exits with 2, and a failed simulation or write with 1."""
    # Our matrices are small, and on a busy machine BLAS threads make them many times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with warnings.catch_warnings():
        warnings.simplefilter("always", LmpdriveWarning)
        warnings.showwarning = lambda message, *_, **__: warn(message)
        try:
            app(args, prog_name="lmpdrive")
        except (LmpdriveError, OSError) as error:
            err.print(f"Error: {error}", style="red", soft_wrap=True)
            sys.exit(2 if isinstance(error, InputError) else 1)
