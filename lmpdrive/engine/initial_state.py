"""The configuration that a sample starts from, and the user's files that its decks read."""

from dataclasses import replace
from math import ceil, isclose, prod
from pathlib import Path

import numpy as np

from lmpdrive.analysis.blocks import cube_side
from lmpdrive.analysis.errors import InputError
from lmpdrive.analysis.frame import Box, Frame, Integers
from lmpdrive.io.trajectories.configuration import read_configuration
from lmpdrive.io.trajectories.snapshot import unwarned
from lmpdrive.study import Study
from lmpdrive.study.plan import Sample


def start_frame(study: Study, sample: Sample) -> Frame:
    """The user's configuration at the sample's density, or else a lattice that is yet to melt."""
    if study.system.data_file:
        return _at_density(_own_frame(study.system.data_file), sample.density)
    count, lengths = study.system.particles, study.box_lengths(sample.density)
    random = np.random.default_rng(sample.seed(study))
    shape, dimension = study.system.shape(), study.system.dimension
    rows = [ceil(cube_side(count * prod(a / b for b in shape), dimension)) for a in shape]
    sites = np.sort(random.choice(prod(rows), count, replace=False))
    jitter = random.uniform(0.45, 0.55, (count, dimension))
    cells = np.column_stack(np.unravel_index(sites, rows)) + jitter
    counts = composition(study.mixture.fractions, count)
    types = random.permutation(np.repeat(np.arange(1, len(counts) + 1), counts))
    ids = np.arange(1, count + 1)
    box = Box(np.diag(lengths), np.zeros(dimension), (True,) * dimension)
    return Frame(0, box, ids, cells * lengths / rows, types)


def require_shearable(study: Study) -> None:
    """LAMMPS shears a box by its tilt xy, which in a box with a tilt yz strains it in xz too."""
    if (path := study.system.data_file) and study.system.dimension == 3:
        box = _own_frame(path).box
        if abs(yz := box.tilts[2]) > 1e-9 * box.vectors[2, 2]:
            raise InputError(
                f"{path} has the tilt yz = {yz:.3g}, with which a change of xy is no simple shear. "
                "Remove it in LAMMPS with `change_box all yz final 0 remap`."
            )


def composition(fractions: tuple[float, ...], particles: int) -> Integers:
    """The whole numbers of each type that are nearest to the fractions and have the right sum."""
    shares = np.array(fractions) / sum(fractions) * particles
    counts = np.floor(shares).astype(np.int64)
    counts[np.argsort(counts - shares, kind="stable")[: particles - counts.sum()]] += 1
    return counts


def pair_files(study: Study) -> dict[str, bytes]:
    """The files that the user's pair style reads, by the names that it knows them by."""
    return {path.name: path.read_bytes() for path in map(Path, study.mixture.pair_files)}


def _own_frame(path: str) -> Frame:
    with unwarned():  # the study has read it
        return read_configuration(path)[0].frame


def _at_density(frame: Frame, density: float) -> Frame:
    own, dimension = len(frame.ids) / frame.box.volume, frame.box.dimension
    # A file's own density is named to six digits, and that must not squeeze it.
    scale = 1.0 if isclose(own, density, rel_tol=1e-5) else cube_side(own / density, dimension)
    box = Box(frame.box.vectors * scale, frame.box.origin * scale, (True,) * dimension)
    return replace(frame, box=box, positions=box.wrap(frame.positions * scale))
