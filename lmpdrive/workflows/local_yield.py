"""``lmpdrive local-yield``: the frozen matrix on a configuration of the user's."""

import shutil
from functools import partial
from pathlib import Path

from lmpdrive.analysis.blocks import block_grid
from lmpdrive.engine.frozen import relax
from lmpdrive.engine.initial_state import pair_files, start_frame
from lmpdrive.engine.jobs import block_jobs
from lmpdrive.engine.launch import Launcher, parse_command, ranks
from lmpdrive.engine.progress import showing_progress
from lmpdrive.engine.schedule import open_pool
from lmpdrive.errors import SimulationError
from lmpdrive.report.publish import Outcome, check_output_folder, publish
from lmpdrive.results.advice import combine_own
from lmpdrive.results.combine import Measurements
from lmpdrive.results.local_yield import measure_yield, yield_map
from lmpdrive.results.model import Results
from lmpdrive.storage.lock import claimed
from lmpdrive.storage.stages import SnapshotStore
from lmpdrive.study import Study
from lmpdrive.study.plan import samples

_DEFAULT_FORCES = (
    "The forces are those of the Kob–Andersen mixture, with type 1 as A. A data file's own "
    "coefficients are not read: give others with --pair."
)


def analyze_configuration(
    study: Study, out: Path, workers: int | None, lammps: str | None
) -> Results:
    """Minimise the study's data file, load each block, and write the report into ``out``."""
    command, out = parse_command(lammps), out.absolute()
    check_output_folder(out)
    (sample,) = samples(study)
    lengths = study.box_lengths(sample.density)
    grid = block_grid(lengths, study.analysis.block_side)
    store = SnapshotStore(out / ".frozen-matrix")

    with claimed(out) as scratch:
        shutil.rmtree(store.path, ignore_errors=True)
        launcher = Launcher(scratch, command, pair_files(study))
        relaxing = partial(relax, launcher, study, start_frame(study, sample), store)
        jobs = list(block_jobs(launcher, study, store, grid, "the frozen matrix", relaxing))
        with (
            showing_progress(True) as bars,
            open_pool(scratch, None, workers, ranks(command)) as pool,
        ):
            pool.run(jobs, bars)
        for job in jobs:
            if job.error:
                raise SimulationError(job.error)
        curves = store.curves(grid)
        measured = Measurements(
            density=sample.density,
            local_yield=measure_yield(study, [curves], [1]),
            notes=() if study.mixture.pair else (_DEFAULT_FORCES,),
        )
        outcome = Outcome(*combine_own(measured), yield_map=yield_map(study, lengths, grid, curves))
        keys = study.model_dump(
            mode="json", include={"system", "mixture", "local_yield", "analysis"}
        )
        return publish(out, [outcome], {"command": "local-yield", **keys})
