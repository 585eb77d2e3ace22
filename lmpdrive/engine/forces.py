"""Whether the forces of a study are those that the user thinks, and fit for a minimiser."""

import re
from contextlib import suppress
from itertools import combinations_with_replacement
from math import ceil, log

import numpy as np

from lmpdrive.analysis.blocks import cube_side
from lmpdrive.analysis.frame import Floats
from lmpdrive.errors import SimulationError
from lmpdrive.io.text import read_text
from lmpdrive.io.trajectories.sources import holds_data_file
from lmpdrive.study import Study
from lmpdrive.study.glasses import GLASSES
from lmpdrive.study.sections import Mixture

from . import decks
from .command import read_lines
from .launch import Launcher

_COEFFICIENTS = re.compile(
    r"^[ \t]*(Pair(?:IJ)? Coeffs)[ \t]*(?:#[ \t]*(\S*).*)?\s*\n((?:[ \t]*\S.*\n?)+)", re.MULTILINE
)
_FARTHEST, _NEAREST = 20.0, 0.3  # in spacings of the particles
_SHARE = 1e-3
_MOST_TYPES = 8
_LEAST_JUMP, _CORE_ENERGY = 1e-6, 100.0


def assumed_forces(study: Study, option: str) -> str | None:
    """A warning if a configuration of the user's gets forces that it may not have been made with.

    ``option`` is how the user gives pair lines.
    """
    path, mixture = study.system.data_file, study.mixture
    if not path or mixture.pair:
        return None
    default = Study(glass=study.glass).mixture
    is_default = all(getattr(mixture, k) == getattr(default, k) for k in ("epsilon", "sigma"))
    forces = "The forces are those of " + (
        GLASSES[study.glass].forces if is_default else "mixture.epsilon and sigma"
    )
    if other := _other_coefficients(path, mixture):
        return f"{forces}, but {path} has other {other}. To use those, give {option}."
    if is_default:
        return f"{forces}. A data file's own coefficients are not read: give others with {option}."
    return None


def energy_jump(launcher: Launcher, study: Study) -> str | None:
    """A warning if LAMMPS finds that the energy of the user's pair lines is not continuous."""
    types = len(study.mixture.masses)
    chosen = np.unique(np.linspace(1, types, _MOST_TYPES).round().astype(int)).tolist()
    pairs = list(combinations_with_replacement(chosen, 2))
    distances, energies = _scan(launcher, study, pairs)
    changes = np.diff(energies, axis=0)
    size = np.abs(changes)
    # A slope, however steep, changes the energy alike in the steps before and after.
    jumps = size[1:-1] > np.maximum(10 * np.maximum(size[:-2], size[2:]), _LEAST_JUMP)
    jumps &= np.maximum.accumulate(np.abs(energies), axis=0)[1:-2] < _CORE_ENERGY
    if not jumps.any():
        return None
    step, pair = np.unravel_index(np.where(jumps, size[1:-1], 0).argmax(), jumps.shape)
    distance = distances[step + 1 : step + 3].mean()
    return (
        f"The pair energy of types {pairs[pair][0]} and {pairs[pair][1]} jumps by "
        f"{size[step + 1, pair]:.2g} at the cutoff, r = {distance:.3g}. "
        "Minimisers stall at such a jump, so the frozen matrix will be slow or fail. Add the line "
        "`pair_modify shift yes`, which leaves the forces as they are, or shift a table's energies."
    )


def _scan(launcher: Launcher, study: Study, pairs: list[tuple[int, int]]) -> tuple[Floats, Floats]:
    """Falling distances, and at each of them the energy of every pair of types."""
    farthest = _FARTHEST / float(cube_side(min(study.system.densities), study.system.dimension))
    atoms = (
        decks.command("create_atoms", f"{kind} single {x} {2 * farthest * row} 0")
        for row, pair in enumerate(pairs)
        for kind, x in zip(pair, (0, farthest), strict=True)
    )
    deck = decks.fill(
        "pair_scan",
        study,
        z_boundary="p" if study.system.dimension == 2 else "f",
        farthest=farthest,
        height=2 * farthest * len(pairs),
        types=len(study.mixture.masses),
        atoms="\n".join(atoms),
        potential="\n".join(study.mixture.pair),
        share=_SHARE,
        steps=ceil(log(_FARTHEST / _NEAREST) / _SHARE),
    )
    with launcher.workspace(launcher.scratch / "failed") as folder:
        # A table stops LAMMPS at its inner end. Faulty lines are for the real decks to explain.
        with suppress(SimulationError):
            launcher.run(deck, folder)
        lines = read_lines(folder / "energies.txt")[:-1]  # the last may be cut
    steps = len(lines) // (2 * len(pairs))
    per_atom = np.array(lines[: steps * 2 * len(pairs)], float).reshape(steps, len(pairs), 2)
    energies = np.nan_to_num(per_atom, nan=1e100).clip(-1e100, 1e100).sum(axis=2)
    return farthest * np.exp(-_SHARE * np.arange(steps)), energies


def _other_coefficients(path: str, mixture: Mixture) -> str | None:
    """The heading of a data file's coefficients and the first line that the mixture contradicts."""
    found = _COEFFICIENTS.search(read_text(path)) if holds_data_file(path) else None
    if not found:
        return None
    heading, style, rows = found[1], found[2] or mixture.style, found[3].splitlines()
    for words in filter(None, (row.partition("#")[0].split() for row in rows)):
        both = words if "IJ" in heading else [words[0], *words]
        same_style = re.fullmatch(rf"{mixture.style}(/(opt|omp|gpu|kk|intel))?", style)
        if not (same_style and _agree(both, mixture)):
            return f"{heading} ({' '.join([found[2] or '', *words]).strip()})"
    return None


def _agree(words: list[str], mixture: Mixture) -> bool:
    """Whether two types and their coefficients are the mixture's. Cutoffs may be left out."""
    try:
        expected = mixture.coefficients(int(words[0]) - 1, int(words[1]) - 1)
        given = [float(word) for word in words[2:]]
        return len(given) > 1 and np.allclose(given, expected[: len(given)], rtol=1e-5)
    except (ValueError, IndexError):
        return False
