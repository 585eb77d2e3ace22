"""``lmpdrive compare``: several runs side by side."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from lmpdrive.analysis.errors import InputError
from lmpdrive.report.comparison import COMPARISON_FILE, Comparison, write_comparison
from lmpdrive.report.publish import check_output_folder
from lmpdrive.report.runs import Source, labelled

from .open_run import load

Given = Source | str | os.PathLike[str]


def compare(
    runs: Iterable[Given] | Mapping[str, Given], out: str | os.PathLike[str] | None = None
) -> Comparison:
    """Set runs side by side, labelled by the keys in which they differ.

    Args:
        runs: Two or more folders, `Results` or opened runs. A dict gives labels of your own.
        out: A folder for the page, its figures and its tables. Without one, nothing is written.
    """
    if isinstance(runs, str) or not isinstance(runs, Iterable):
        raise InputError("give the runs to compare as a list.")
    given = list(runs.values() if isinstance(runs, Mapping) else runs)
    if len(given) < 2:
        raise InputError(f"a comparison needs two runs or more, not {len(given)}.")
    if out is not None:
        check_output_folder(Path(out), lambda folder: (folder / COMPARISON_FILE).is_file())
    sources = [load(run) if isinstance(run, str | os.PathLike) else run for run in given]
    names = [Path(run).absolute().name for run in given if isinstance(run, str | os.PathLike)]
    if isinstance(runs, Mapping):
        comparison = Comparison(labelled(dict(zip(runs, sources, strict=True))))
    else:
        comparison = Comparison(labelled(sources, names if len(names) == len(given) else ()))
    if out is not None:
        write_comparison(comparison, Path(out))
    return comparison
