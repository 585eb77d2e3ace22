"""Local yield stresses and stress drops from frozen-matrix curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from math import ceil, prod
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .blocks import Grid
from .errors import InputError
from .estimate import Check, Estimate
from .frame import Floats, Integers
from .series import exceeds_noise, student_error

DropDefinition = Literal["minimum", "largest_step", "fraction"]

MODULUS_STEPS = 10
"""The first strain steps, whose median slope is the local modulus."""
MIN_BLOCKS = 4
"""Places on the grid that an error needs."""
ENOUGH_BLOCKS = 50
MAX_RELATIVE_ERROR = 0.05
MAX_UNYIELDED = 0.05
MAX_SKEWNESS = 0.5
MAX_KURTOSIS = 1.0


@dataclass(frozen=True)
class BlockYield:
    """The first yielding of one block.

    Attributes:
        yield_stress: σ_c, the stress at the maximum.
        yield_strain: The strain at the maximum.
        stress_drop: The fall from there to the next minimum.
        largest_step: The largest fall in one strain step of that drop.
        local_modulus: The median slope of the first ten steps.
    """

    yield_stress: float
    yield_strain: float
    stress_drop: float
    largest_step: float
    local_modulus: float


@dataclass(frozen=True)
class Drop:
    """⟨Δσ⟩ and ⟨Δσ⟩/⟨σ_c⟩ under one definition of the stress drop."""

    definition: DropDefinition
    stress_drop: Estimate | None
    relative_drop: Estimate | None


@dataclass(frozen=True)
class LocalYield:
    """Averages over the blocks that yielded. The reason for each None is among the warnings.

    Attributes:
        blocks: The number of curves, over all snapshots.
        unyielded: How many of them never yielded.
        local_yield_stress: ⟨σ_c⟩.
        spread: The standard deviation of σ_c between blocks.
        stress_drop: ⟨Δσ⟩ by the chosen definition.
        relative_drop: ⟨Δσ⟩/⟨σ_c⟩.
        local_modulus: The mean local modulus, of the unyielded blocks too.
        drops: The stress drop under each of the three definitions.
        yield_stresses: σ_c of each block that yielded, snapshot after snapshot.
        stress_drops: Δσ of the same blocks, by the chosen definition.
        warnings: What was left out or withheld.
        checks: ``gaussian_thresholds`` and ``enough_blocks``.
    """

    blocks: int
    unyielded: int
    local_yield_stress: Estimate | None
    spread: Estimate | None
    stress_drop: Estimate | None
    relative_drop: Estimate | None
    local_modulus: Estimate | None
    drops: tuple[Drop, ...]
    yield_stresses: tuple[float, ...]
    stress_drops: tuple[float, ...]
    warnings: tuple[str, ...]
    checks: tuple[Check, ...]


class _Places(NamedTuple):
    """Where the rows and the columns of a (snapshots, blocks) table come from."""

    replica: Integers
    grid: Grid


def find_yield(stress: ArrayLike, strain_step: float, fall: float = 1e-3) -> BlockYield | None:
    """The first maximum of a block's curve that a clear fall follows, or None if there is none.

    Args:
        stress: The block's stress at the strains 0, δ, 2δ, …
        strain_step: δ.
        fall: From the maximum to the next minimum the stress must fall by more than this times
            the local modulus. Pairs that cross the cutoff make smaller, false maxima.
    """
    _require_settings(strain_step, fall)
    curve = _as_curve(stress, "the curve")
    modulus = _local_modulus(curve, strain_step)
    steps = np.diff(curve)
    turns = np.diff(steps < 0, prepend=False, append=False)
    for peak, trough in np.flatnonzero(turns).reshape(-1, 2):
        if curve[peak] - curve[trough] > fall * abs(modulus):
            return BlockYield(
                yield_stress=float(curve[peak]),
                yield_strain=float(peak * strain_step),
                stress_drop=float(curve[peak] - curve[trough]),
                largest_step=float(-steps[peak:trough].min()),
                local_modulus=modulus,
            )
    return None


def measure_local_yield(
    snapshots: Sequence[Sequence[ArrayLike]],
    strain_step: float,
    *,
    fall: float = 1e-3,
    drop: DropDefinition = "minimum",
    drop_fraction: float = 0.2,
    replicas: Sequence[int] | None = None,
    grid: Grid | None = None,
) -> LocalYield:
    """The distribution of local yield stresses and stress drops.

    The errors allow for correlation between nearby blocks, between snapshots and within replicas.

    Args:
        snapshots: ``snapshots[i][b]`` is the curve of block b in snapshot i (see `find_yield`).
            Blocks come x fastest, then y, then z, in the same order in every snapshot.
        strain_step: The strain between the points of a curve.
        fall: See `find_yield`.
        drop: Δσ is the fall to the next ``minimum``, the ``largest_step`` of that fall, or a
            ``fraction`` of σ_c.
        drop_fraction: That fraction.
        replicas: The replica of each snapshot. By default all come from one.
        grid: The numbers of blocks along each axis. By default the grid is 2D and square.
    """
    _require_settings(strain_step, fall)
    if drop not in get_args(DropDefinition):
        raise InputError(f"drop is {drop!r}: choose from {', '.join(get_args(DropDefinition))}")
    if not 0 < drop_fraction <= 1:
        raise InputError(f"drop_fraction is {drop_fraction}: give a number above 0 and up to 1")
    replica = np.zeros(len(snapshots), dtype=np.int64) if replicas is None else np.asarray(replicas)
    if replica.shape != (len(snapshots),):
        raise InputError(
            f"replicas has {replica.size} entries for {len(snapshots)} snapshots: give one for each"
        )

    # One row for each snapshot and one column for each block, NaN where there is no value.
    shape = len(snapshots), max(map(len, snapshots), default=0)
    if grid is None:
        columns = max(ceil(np.sqrt(shape[1])), 1)
        grid = columns, ceil(shape[1] / columns)
    elif min(grid, default=0) < 1 or prod(grid) < shape[1]:
        raise InputError(
            f"the grid {tuple(grid)} does not hold the {shape[1]} blocks of a snapshot"
        )
    places = _Places(replica, grid)
    moduli, thresholds, falls, steps = np.full((4, *shape), np.nan)
    for i, curves in enumerate(snapshots):
        for b, stress in enumerate(curves):
            curve = _as_curve(stress, f"block {b} of snapshot {i}")
            moduli[i, b] = _local_modulus(curve, strain_step)
            if event := find_yield(curve, strain_step, fall):
                thresholds[i, b] = event.yield_stress
                falls[i, b], steps[i, b] = event.stress_drop, event.largest_step
    sizes: dict[DropDefinition, Floats] = {
        "minimum": falls,
        "largest_step": steps,
        "fraction": drop_fraction * thresholds,
    }
    drops = {
        name: Drop(name, _mean(size, places), _ratio(size, thresholds, places))
        for name, size in sizes.items()
    }

    yielded = np.isfinite(thresholds)
    blocks = sum(map(len, snapshots))
    unyielded = blocks - int(yielded.sum())
    mean = _mean(thresholds, places)
    return LocalYield(
        blocks=blocks,
        unyielded=unyielded,
        local_yield_stress=mean,
        spread=_spread(thresholds, places),
        stress_drop=drops[drop].stress_drop,
        relative_drop=drops[drop].relative_drop,
        local_modulus=_mean(moduli, places),
        drops=tuple(drops.values()),
        yield_stresses=tuple(thresholds[yielded].tolist()),
        stress_drops=tuple(sizes[drop][yielded].tolist()),
        warnings=_warnings(mean, blocks, unyielded),
        checks=(_check_gaussian(thresholds[yielded], mean), _check_blocks(mean, blocks, unyielded)),
    )


def _require_settings(strain_step: float, fall: float) -> None:
    if not 0 < strain_step < np.inf:
        raise InputError(f"strain_step is {strain_step}: give a positive strain, such as 1e-3")
    if not 0 <= fall < np.inf:
        raise InputError(f"fall is {fall}: give a strain of 0 or more, such as 1e-3")


def _as_curve(stress: ArrayLike, name: str) -> Floats:
    curve = np.asarray(stress, dtype=float)
    if curve.ndim != 1 or len(curve) < 2:
        raise InputError(f"{name} has the shape {curve.shape}: give a row of two or more stresses")
    if not np.isfinite(curve).all():
        raise InputError(f"{name} holds NaN or infinity: cut the curve at its last stress")
    return curve


def _local_modulus(curve: Floats, strain_step: float) -> float:
    return float(np.median(np.diff(curve[: MODULUS_STEPS + 1])) / strain_step)


def _mean(table: Floats, places: _Places) -> Estimate | None:
    """The mean of a (snapshots, blocks) table with NaN for gaps, if enough places have a value."""
    present = np.isfinite(table)
    filled = present.any(axis=0).sum()
    if filled < MIN_BLOCKS:
        return None
    mean = table[present].mean()
    shares = np.where(present, table - mean, 0.0) / present.sum()
    modes = _long_waves(shares, places.grid, max(MIN_BLOCKS - 1, round(np.sqrt(filled))))
    return Estimate(float(mean), _error_of_sum(modes, places.replica))


def _ratio(top: Floats, bottom: Floats, places: _Places) -> Estimate | None:
    """⟨top⟩/⟨bottom⟩, with an error to first order that keeps their covariance."""
    scale = _mean(bottom, places)
    if scale is None or scale.value <= 0:
        return None
    ratio = np.nanmean(top) / scale.value
    return _mean(ratio + (top - ratio * bottom) / scale.value, places)


def _spread(table: Floats, places: _Places) -> Estimate | None:
    """The standard deviation. Squares about the sample's mean lack that mean's own variance."""
    mean = _mean(table, places)
    if mean is None or (squares := _mean((table - mean.value) ** 2, places)) is None:
        return None
    spread = float(np.sqrt(squares.value + mean.error**2))
    return Estimate(spread, squares.error / (2 * spread) if spread else 0.0)


def _long_waves(table: Floats, grid: Grid, count: int) -> Floats:
    """(snapshots, 1 + count): each snapshot's sum, then its longest cosine waves on the grid."""
    snapshots, blocks = table.shape
    field = np.pad(table, [(0, 0), (0, prod(grid) - blocks)]).reshape(snapshots, *grid[::-1])
    waves = np.sqrt(prod(grid)) * fft.dctn(field, axes=range(1, field.ndim), norm="ortho")
    wavenumber = reduce(np.hypot, np.ix_(*(np.arange(side) / side for side in grid[::-1])))
    longest = np.argsort(wavenumber, axis=None, kind="stable")[: count + 1]
    return waves.reshape(snapshots, -1)[:, longest]


def _error_of_sum(by_snapshot: Floats, replica: Integers) -> float:
    """The error of the sum of a table of deviations, from its `_long_waves`.

    Added up over a replica's snapshots, each long wave varies as the plain sum does, however
    nearby blocks or successive snapshots are correlated. The waves miss only an offset common to
    a whole snapshot or replica, which is added when the sums of these scatter more than they do.
    """
    count = by_snapshot.shape[1] - 1
    by_replica = np.array([by_snapshot[replica == r].sum(axis=0) for r in np.unique(replica)])
    local = (by_replica[:, 1:] ** 2).sum() / count
    local_freedom = count * len(by_replica)
    errors = [student_error(local, local_freedom)]
    levels = {len(groups): groups for groups in (by_snapshot, by_replica) if len(groups) > 1}
    for size, groups in levels.items():
        scatter = size * groups.var(axis=0, ddof=1)
        noise = scatter[1:].mean()
        if exceeds_noise(scatter[0], size - 1, noise, (size - 1) * count, tests=len(levels)):
            errors.append(np.hypot(errors[0], student_error(scatter[0] - noise, size - 1)))
    return float(max(errors))


def _warnings(mean: Estimate | None, blocks: int, unyielded: int) -> tuple[str, ...]:
    warnings = []
    if unyielded:
        warnings.append(
            f"{unyielded} of {blocks} frozen blocks never yielded and are left out, "
            "so the local yield stress may be too low."
        )
    if mean is None:
        warnings.append(
            "The local yield stress and the stress drop are withheld: blocks yielded in fewer "
            f"than {MIN_BLOCKS} places. Raise local_yield.blocks."
        )
    elif mean.value <= 0:
        warnings.append(
            "The relative drop is withheld: the mean local yield stress is not positive. "
            "Give the stress the sign that makes it rise with strain."
        )
    return tuple(warnings)


def _check_gaussian(thresholds: Floats, mean: Estimate | None) -> Check:
    """Fails for a skewness or kurtosis that is both large and significant at the 1% level."""
    name, count = "gaussian_thresholds", len(thresholds)
    if mean is None or count < ENOUGH_BLOCKS:
        message = (
            f"{count} local yield stresses cannot show the shape of their distribution. "
            f"Raise local_yield.blocks to {ENOUGH_BLOCKS} or more."
        )
        return Check(name, "unknown", message)
    if thresholds.std() <= 1e-9 * abs(mean.value):
        message = "All blocks yield at one stress, as in a crystal. Change mixture.fractions."
        return Check(name, "failed", message)
    from scipy import stats  # slow to import, and only this check needs it

    skewness, kurtosis = stats.skew(thresholds), stats.kurtosis(thresholds)
    large = np.abs([skewness, kurtosis]) > [MAX_SKEWNESS, MAX_KURTOSIS]
    scores = np.abs([stats.skewtest(thresholds)[0], stats.kurtosistest(thresholds)[0]])
    correlation = max(1.0, mean.error / stats.sem(thresholds))
    found = f"skewness {skewness:.2f}, excess kurtosis {kurtosis:.2f}, {count} blocks"
    if not large.any():
        return Check(name, "passed", f"The local yield stresses are close to Gaussian ({found}).")
    if scores[large].max() / correlation > stats.norm.isf(0.01 / 4):
        message = (
            f"The local yield stresses are not Gaussian ({found}). "
            "Use their measured distribution in place of its mean and spread."
        )
        return Check(name, "failed", message)
    message = (
        f"The local yield stresses look other than Gaussian ({found}), but that may be chance. "
        "Raise local_yield.blocks."
    )
    return Check(name, "unknown", message)


def _check_blocks(mean: Estimate | None, blocks: int, unyielded: int) -> Check:
    name = "enough_blocks"
    found = f"{blocks - unyielded} of {blocks} blocks yielded"
    if unyielded > MAX_UNYIELDED * blocks:
        message = (
            f"Only {found}, so the strongest are missing from the averages. "
            "Raise local_yield.max_strain."
        )
        return Check(name, "failed", message)
    if mean is not None:
        found += f" and give σ_c = {mean}"
        if blocks - unyielded >= ENOUGH_BLOCKS and mean.error <= MAX_RELATIVE_ERROR * mean.value:
            return Check(name, "passed", f"{found}.")
    message = (
        f"{found}; it takes {ENOUGH_BLOCKS} blocks and an error under {MAX_RELATIVE_ERROR:.0%}. "
        "Raise local_yield.blocks or system.replicas."
    )
    return Check(name, "failed", message)
