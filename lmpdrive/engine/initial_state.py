"""The configuration that a sample starts from, and the user's files that its decks read."""

from dataclasses import replace
from math import ceil, isclose, sqrt
from pathlib import Path

import numpy as np

from lmpdrive.analysis.frame import Box, Frame, Integers
from lmpdrive.io.trajectories.configuration import read_configuration
from lmpdrive.io.trajectories.snapshot import unwarned
from lmpdrive.study import Study
from lmpdrive.study.plan import Sample


def start_frame(study: Study, sample: Sample) -> Frame:
    """The user's configuration at the sample's density, or else a lattice that is yet to melt."""
    if study.system.data_file:
        with unwarned():  # the study has read it
            data, _ = read_configuration(study.system.data_file)
        return _at_density(data.frame, sample.density)
    count, lengths = study.system.particles, study.box_lengths(sample.density)
    random = np.random.default_rng(sample.seed(study))
    columns, rows = (ceil(sqrt(count * study.system.aspect_ratio**power)) for power in (1, -1))
    sites = np.sort(random.choice(columns * rows, count, replace=False))
    cells = np.column_stack(np.divmod(sites, rows)) + random.uniform(0.45, 0.55, (count, 2))
    counts = composition(study.mixture.fractions, count)
    types = random.permutation(np.repeat(np.arange(1, len(counts) + 1), counts))
    ids = np.arange(1, count + 1)
    return Frame(0, Box.from_lengths(*lengths), ids, cells * lengths / (columns, rows), types)


def composition(fractions: tuple[float, ...], particles: int) -> Integers:
    """The whole numbers of each type that are nearest to the fractions and have the right sum."""
    shares = np.array(fractions) / sum(fractions) * particles
    counts = np.floor(shares).astype(np.int64)
    counts[np.argsort(counts - shares, kind="stable")[: particles - counts.sum()]] += 1
    return counts


def pair_files(study: Study) -> dict[str, bytes]:
    """The files that the user's pair style reads, by the names that it knows them by."""
    return {path.name: path.read_bytes() for path in map(Path, study.mixture.pair_files)}


def _at_density(frame: Frame, density: float) -> Frame:
    own = len(frame.ids) / frame.box.volume
    # A file's own density is named to six digits, and that must not squeeze it.
    scale = 1.0 if isclose(own, density, rel_tol=1e-5) else sqrt(own / density)
    box = Box(frame.box.vectors * scale, frame.box.origin * scale, (True, True))
    return replace(frame, box=box, positions=box.wrap(frame.positions * scale))
