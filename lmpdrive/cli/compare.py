"""``lmpdrive compare``."""

from pathlib import Path
from typing import Annotated

import typer

from .console import JsonFlag, err


def command(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Two or more folders of results.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Folder for the page, its figures and its tables.")
    ] = Path("lmpdrive-comparison"),
    as_json: JsonFlag = False,
) -> None:
    """Set runs side by side, labelled by the keys that differ."""
    from lmpdrive.workflows.compare import compare

    comparison = compare(folders, out)
    print(comparison.to_json() if as_json else f"{comparison!r}\n", end="")
    err.print(f"The report is {out / 'report.html'}", soft_wrap=True)
