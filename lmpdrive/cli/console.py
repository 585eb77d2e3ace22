"""What every command shares: results go to standard output, all else to standard error."""

import json
from typing import Annotated

import typer
from rich.console import Console

# Markup is off, so that brackets in a user's file names and headers stay text.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def warn(message: object) -> None:
    err.print(f"Warning: {message}", style="yellow", soft_wrap=True)
