"""Opening a folder of results, without changing it."""

import os
from pathlib import Path

from lmpdrive.analysis.errors import InputError
from lmpdrive.report.results import Results
from lmpdrive.results.model import RESULTS_FILE, read_results
from lmpdrive.storage.manifest import RunFolder


def load(out: str | os.PathLike[str]) -> Results:
    """The results in a run folder, or in the folder that ``analyze`` or ``local-yield`` wrote."""
    path = Path(out) / RESULTS_FILE
    if not path.is_file():
        RunFolder(Path(out)).study()  # says so if this is no run folder at all
        raise InputError(
            f"{out} has no {RESULTS_FILE} yet. Finish the run, or use `lmpdrive report` on it."
        )
    return Results(**vars(read_results(path)))
