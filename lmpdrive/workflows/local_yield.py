"""``lmpdrive local-yield``: the frozen matrix on a configuration of the user's."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from lmpdrive.analysis.blocks import block_grid
from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Frame
from lmpdrive.engine.command import ranks
from lmpdrive.engine.forces import assumed_forces
from lmpdrive.engine.frozen import relax
from lmpdrive.engine.initial_state import start_frame
from lmpdrive.engine.jobs import block_jobs
from lmpdrive.engine.launch import Accelerator, Launcher
from lmpdrive.engine.preflight import preflight
from lmpdrive.engine.progress import showing_progress
from lmpdrive.engine.schedule import open_pool
from lmpdrive.errors import SimulationError
from lmpdrive.io.trajectories.configuration import read_configuration, upright
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.io.trajectories.snapshot import unwarned
from lmpdrive.report.publish import Outcome, check_output_folder, gather, publish
from lmpdrive.report.results import Results
from lmpdrive.results.advice import combine_own
from lmpdrive.results.combine import Measurements
from lmpdrive.results.frozen_matrix import measure_yield, yield_map
from lmpdrive.results.suitability import loose_tolerance
from lmpdrive.storage.lock import claimed
from lmpdrive.storage.stages import SnapshotStore
from lmpdrive.study import Study
from lmpdrive.study.plan import samples


def local_yield(
    source: Frame | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    pair: str | Sequence[str] = (),
    pair_files: Sequence[str | os.PathLike[str]] = (),
    glass: str | None = None,
    units: str = "lj",
    block_side: float | None = None,
    strain_step: float = 1e-3,
    max_strain: float = 0.5,
    force_tolerance: float | None = None,
    workers: int | None = None,
    lammps: str | None = None,
    accelerator: Accelerator = "auto",
    progress: bool = True,
) -> Results:
    """Minimise a configuration, and load each of its blocks in the frozen matrix.

    Args:
        source: A periodic data file, a dump whose last frame is taken, or a `Frame`.
        out: A folder for the results and the report. Without one, nothing is kept on disk.
        pair: ``pair_style``, ``pair_coeff`` and ``pair_modify`` lines. By default the forces are
            those of the glass.
        pair_files: Files that those lines read.
        glass: A standard glass; by default the Kob–Andersen glass of the source's dimension.
        units: Those of the source and the pair lines. ``metal`` and ``real`` give stresses in GPa.
        block_side: The side W of the blocks. By default it follows the material.
        strain_step: The strain between minimisations.
        max_strain: The strain at which a block counts as never yielding.
        force_tolerance: The largest force that a minimisation may leave; likewise.
        workers, lammps, accelerator, progress: As for `run`.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. It must be 1 or more.")
    with _temporary_folder(keep_failure=out is None) as temporary:
        if units in ("metal", "real") and not pair:
            raise InputError(f"{units} units need your own forces: give them with --pair.")
        path = _data_file(source, temporary)
        study = Study(
            **_given(glass=glass),
            system={"data_file": path, "units": units},
            mixture={"pair": pair, "pair_files": pair_files, **_given(masses=_masses(path, units))},
            micro=_given(block_sides=block_side),
            analysis=_given(block_side=block_side),
            local_yield=_given(
                strain_step=strain_step, max_strain=max_strain, force_tolerance=force_tolerance
            ),
        )
        launcher_in = Launcher.for_study(study, lammps, accelerator)
        keys = study.model_dump(
            mode="json", include={"glass", "system", "mixture", "scales", "local_yield", "analysis"}
        )
        if isinstance(source, Frame):
            keys["system"]["data_file"] = None
        elif progress:
            with unwarned():
                print(read_configuration(Path(source).expanduser())[1], file=sys.stderr)
        folder = temporary / "work" if out is None else Path(out).absolute()
        check_output_folder(folder)
        with claimed(folder) as scratch:
            outcome = _load_blocks(study, folder, launcher_in(scratch), workers, progress)
            results = gather([outcome], {"command": "local-yield", **keys})
            return results if out is None else publish(results, folder)


def _load_blocks(
    study: Study,
    folder: Path,
    launcher: Launcher,
    workers: int | None,
    progress: bool,
) -> Outcome:
    (sample,) = samples(study)
    lengths = study.box_lengths(sample.density)
    grid = block_grid(lengths, study.analysis.block_side)
    store = SnapshotStore(folder / ".frozen-matrix")
    shutil.rmtree(store.path, ignore_errors=True)
    relaxing = partial(relax, launcher, study, start_frame(study, sample), store)
    jobs = list(block_jobs(launcher, study, store, grid, "the frozen matrix", relaxing))
    with (
        showing_progress(progress) as bars,
        open_pool(launcher.scratch, None, workers, ranks(launcher.command)) as pool,
    ):
        preflight(launcher, study, pool, bars)
        pool.run(jobs, bars)
    for job in jobs:
        if job.error:
            raise SimulationError(job.error)
    curves = store.curves(grid)
    local = measure_yield(study, [curves], [1], grid)
    modulus = local.local_modulus
    misfit = modulus and loose_tolerance(study, sample.density, modulus.value)
    measured = Measurements(
        density=sample.density,
        local_yield=local,
        checks=(misfit,) if misfit else (),
        notes=(note,) if (note := assumed_forces(study, "--pair")) else (),
    )
    blocks = yield_map(study, lengths, grid, curves, store.relaxed_frame())
    return Outcome(*combine_own(measured), yield_map=blocks)


def _given(**keys: object) -> dict[str, object]:
    return {key: value for key, value in keys.items() if value is not None}


def _masses(path: Path, units: str) -> list[float] | None:
    """A study in physical units asks for masses, and a minimisation does as well with any."""
    if units == "lj":
        return None
    with unwarned():
        data, _ = read_configuration(path.expanduser())
    return None if data.masses else [1.0] * data.atom_types


def _data_file(source: Frame | str | os.PathLike[str], folder: Path) -> Path:
    if isinstance(source, str | os.PathLike):
        return Path(source)
    if not isinstance(source, Frame):
        raise InputError(f"give the path of a data file or one Frame, not {type(source).__name__}.")
    if not all(source.box.periodic):
        raise InputError("the frame has open edges, and the frozen matrix needs a periodic box.")
    types = 1 if source.types is None else int(source.types.max())
    path = folder / "frame.data"
    path.write_text(
        data_text(upright(source), masses=[1.0] * types)
    )  # a minimisation needs no masses
    return path


@contextmanager
def _temporary_folder(*, keep_failure: bool) -> Iterator[Path]:
    """The message of a failed simulation points to its deck and log, which then must stay."""
    folder, keep = Path(tempfile.mkdtemp(prefix="lmpdrive-")), False
    try:
        yield folder
    except SimulationError:
        keep = keep_failure
        raise
    finally:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)
