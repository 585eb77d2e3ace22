"""D²min of Falk and Langer, and the local strain that comes with it.

The bonds from a particle to its neighbours are a in the earlier frame and b in the later one, each
the minimum image in its own frame's box. The deformation gradient F minimises Σ |b − F a|², so
F = (Σ b aᵀ)(Σ a aᵀ)⁻¹, and D²min is that minimum.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .compiled import compiled, compiled_part
from .errors import InputError
from .frame import Floats, Frame, Integers
from .neighbors import Indices, Lattice, NeighborCache, Vector, add_scaled, bond, dot, position

Neighbors = Literal["earlier", "later"]
Normalize = Literal["sum", "mean"]
Matrix = tuple[Vector, Vector, Vector]

# Below this determinant of Σ a aᵀ, relative to that of an isotropic shell, the fit is singular.
_SINGULAR = 1e-10


@dataclass(frozen=True, eq=False)
class LocalStrain:
    """The best affine fit around each of n particles, in order of id.

    Where the neighbours do not span the space the fit is singular, and its values are NaN.

    Attributes:
        d2min: (n,) the residual of the fit, a squared length.
        shear_strain: (n,) the von Mises invariant √(½ tr E′²), where E′ is the traceless part of
            the Green strain ½(FᵀF − 1). A small simple shear γ gives γ/2.
        neighbors: (n,) the number of bonds in the fit.
    """

    d2min: Floats
    shear_strain: Floats
    neighbors: Integers


class LocalFit:
    """Fits pair after pair of a trajectory's frames, and keeps its neighbour lists between them.

    The results are those of `local_strain` to the last bit, whatever was fitted before.

    Args:
        cutoff: The radius of a neighbourhood.
        skin: Whether to list more than the cutoff needs, so that a list serves many frames.
    """

    def __init__(self, cutoff: float = 2.5, *, skin: bool = True) -> None:
        if not 0 < cutoff < np.inf:
            raise InputError(f"the cutoff must be a positive length, not {cutoff}")
        self.cutoff = float(cutoff)
        self._cache = NeighborCache(self.cutoff, skin=skin)

    def fit(
        self,
        earlier: Frame,
        later: Frame,
        *,
        neighbors: Neighbors = "earlier",
        normalize: Normalize = "sum",
        cutoff: float | None = None,
        particles: ArrayLike | None = None,
    ) -> LocalStrain:
        """As `local_strain`.

        Args:
            cutoff: A smaller radius for this call.
            particles: (m,) indices in order of id. The result has only these rows.
        """
        _require_choice("neighbors", neighbors, ("earlier", "later"))
        _require_choice("normalize", normalize, ("sum", "mean"))
        cutoff = self.cutoff if cutoff is None else float(cutoff)
        if not 0 < cutoff <= self.cutoff:
            raise InputError(f"the cutoff must be above 0 and at most {self.cutoff}, not {cutoff}")
        _require_same_particles(earlier, later)
        rows = np.arange(len(earlier.ids))
        if particles is not None:
            rows = rows[np.asarray(particles, dtype=np.int64)]

        backwards = neighbors == "later"
        home, away = map(_checked, (later, earlier) if backwards else (earlier, later))
        home_lattice, away_lattice = self._lattice(home), self._lattice(away)
        near = self._cache.candidates(home, home_lattice, away, few=8 * len(rows) < len(home.ids))
        # Arrays are made out here, since NumPy's functions take Numba seconds to compile.
        residual, shear = np.full((2, len(rows)), np.nan)
        count = np.zeros(len(rows), np.int64)
        most = np.diff(near.offsets).max() + 1
        _fit(
            (home.positions, home_lattice),
            (away.positions, away_lattice),
            backwards,
            near.offsets,
            near.indices,
            cutoff,
            rows,
            (np.empty(most, np.uint32), np.empty((most, 3)), np.empty((most, 3))),
            (residual, shear, count),
        )
        if normalize == "mean":
            residual /= np.maximum(count, 1)
        return LocalStrain(residual, shear, count)

    def check_fits(self, frame: Frame) -> None:
        """Refuse a frame in which no fit could be made."""
        self._lattice(_checked(frame))

    def _lattice(self, frame: Frame) -> Lattice:
        lattice = Lattice.of(frame.box)
        if self.cutoff >= lattice.reach:
            raise InputError(
                f"the cutoff {self.cutoff:g} is not below half the width of the box at step "
                f"{frame.timestep}: choose one under {lattice.reach:.4g}"
            )
        return lattice


def local_strain(
    earlier: Frame,
    later: Frame,
    cutoff: float = 2.5,
    *,
    neighbors: Neighbors = "earlier",
    normalize: Normalize = "sum",
) -> LocalStrain:
    """D²min and shear strain between two frames of the same particles, in 2D or 3D.

    For many pairs of one trajectory `LocalFit` is much faster.

    Args:
        earlier: The reference configuration.
        later: The deformed one. Its box may have flipped.
        cutoff: Neighbours are closer than this, which must be under half the box's width.
        neighbors: The frame in which they are that close.
        normalize: Whether D²min is the sum or the mean over the neighbours.
    """
    fitter = LocalFit(cutoff, skin=False)
    return fitter.fit(earlier, later, neighbors=neighbors, normalize=normalize)


def d2min(
    earlier: Frame,
    later: Frame,
    cutoff: float = 2.5,
    *,
    neighbors: Neighbors = "earlier",
    normalize: Normalize = "sum",
) -> Floats:
    """(n,) D²min in order of id, NaN where the fit is singular. See `local_strain`."""
    return local_strain(earlier, later, cutoff, neighbors=neighbors, normalize=normalize).d2min


def _require_choice(name: str, value: str, choices: tuple[str, str]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be {choices[0]!r} or {choices[1]!r}, not {value!r}")


def _require_same_particles(earlier: Frame, later: Frame) -> None:
    steps = f"between steps {earlier.timestep} and {later.timestep}"
    if earlier.box.dimension != later.box.dimension:
        raise InputError(f"the dimension changes {steps}")
    if not np.array_equal(earlier.ids, later.ids):
        lost, new = np.setdiff1d(earlier.ids, later.ids), np.setdiff1d(later.ids, earlier.ids)
        raise InputError(
            f"the atoms change {steps} ({len(lost)} ids go and {len(new)} come): D²min needs "
            "the same atoms in both frames, in order of id"
        )


def _checked(frame: Frame) -> Frame:
    """The frame with positions that compiled code can index without checking."""
    positions = np.ascontiguousarray(frame.positions, dtype=float)
    shape = (len(frame.ids), frame.box.dimension)
    if positions.shape != shape or not positions.size or not np.isfinite(positions).all():
        raise InputError(
            f"step {frame.timestep} needs finite positions of shape {shape}, and at least one"
        )
    if not 0 < frame.box.volume < np.inf:
        raise InputError(f"the box of step {frame.timestep} has no volume")
    return replace(frame, positions=positions)


@compiled
def _fit(
    home: tuple[Floats, Lattice],
    away: tuple[Floats, Lattice],
    backwards: bool,
    offsets: Integers,
    indices: Indices,
    cutoff: float,
    rows: Integers,
    scratch: tuple[Indices, Floats, Floats],
    results: tuple[Floats, Floats, Integers],
) -> None:
    """Fit the particles ``rows``. Neighbours are chosen in ``home``, the later if ``backwards``."""
    (home_positions, home_lattice), (away_positions, away_lattice) = home, away
    d = len(home_lattice.edges)
    (chosen, home_bonds, away_bonds), (residuals, shears, counts) = scratch, results
    before, after = (away_bonds, home_bonds) if backwards else (home_bonds, away_bonds)
    zero = (0.0, 0.0, 0.0)

    for row in range(len(rows)):
        i, count = rows[row], 0
        center = position(home_positions, i, d)
        for slot in range(offsets[i], offsets[i + 1]):
            j = indices[np.uint64(slot)]
            r = bond(center, position(home_positions, j, d), home_lattice)
            # Always store, and advance only within the cutoff: a branch would be mispredicted.
            chosen[np.uint64(count)] = j
            _store(home_bonds, np.uint64(count), r, d)
            count += dot(r, r, d) < cutoff * cutoff
        counts[row] = count

        center = position(away_positions, i, d)
        aa = ba = (zero, zero, zero)
        for k in range(count):
            r = bond(center, position(away_positions, chosen[k], d), away_lattice)
            _store(away_bonds, k, r, d)
            a, b = position(before, k, d), position(after, k, d)
            aa, ba = _add_outer(aa, a, a), _add_outer(ba, b, a)

        regular, f = _gradient(ba, aa, d)
        if regular:
            total = 0.0
            for k in range(count):
                misfit = add_scaled(
                    position(after, k, d), -1.0, _apply(f, position(before, k, d), d)
                )
                total += dot(misfit, misfit, d)
            residuals[row], shears[row] = total, _von_mises(f, d)


@compiled_part
def _store(bonds: Floats, k: int | np.uint64, r: Vector, d: int) -> None:
    bonds[k, 0], bonds[k, 1] = r[0], r[1]
    if d == 3:
        bonds[k, 2] = r[2]


@compiled_part
def _add_outer(m: Matrix, u: Vector, v: Vector) -> Matrix:
    """m + u vᵀ."""
    return add_scaled(m[0], u[0], v), add_scaled(m[1], u[1], v), add_scaled(m[2], u[2], v)


@compiled_part
def _apply(m: Matrix, v: Vector, d: int) -> Vector:
    return dot(m[0], v, d), dot(m[1], v, d), dot(m[2], v, d) if d == 3 else 0.0


@compiled_part
def _cross(u: Vector, v: Vector) -> Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@compiled_part
def _gradient(ba: Matrix, aa: Matrix, d: int) -> tuple[bool, Matrix]:
    """Whether the symmetric ``aa`` has an inverse, and ``ba`` times that inverse."""
    zero = (0.0, 0.0, 0.0)
    if d == 3:
        adjugate = _cross(aa[1], aa[2]), _cross(aa[2], aa[0]), _cross(aa[0], aa[1])
        isotropic = ((aa[0][0] + aa[1][1] + aa[2][2]) / 3) ** 3
    else:
        adjugate = (aa[1][1], -aa[0][1], 0.0), (-aa[0][1], aa[0][0], 0.0), zero
        isotropic = ((aa[0][0] + aa[1][1]) / 2) ** 2
    determinant = dot(aa[0], adjugate[0], d)
    return determinant > _SINGULAR * isotropic, (
        add_scaled(zero, 1 / determinant, _apply(adjugate, ba[0], d)),
        add_scaled(zero, 1 / determinant, _apply(adjugate, ba[1], d)),
        add_scaled(zero, 1 / determinant, _apply(adjugate, ba[2], d)) if d == 3 else zero,
    )


@compiled_part
def _von_mises(f: Matrix, d: int) -> float:
    """√(½ tr E′²), from the columns of F: their dot products are 2E + 1."""
    x, y, z = (f[0][0], f[1][0], f[2][0]), (f[0][1], f[1][1], f[2][1]), (f[0][2], f[1][2], f[2][2])
    xx, yy, zz = dot(x, x, d), dot(y, y, d), dot(z, z, d)
    if d == 2:
        return np.sqrt(dot(x, y, d) ** 2 + (xx - yy) ** 2 / 4) / 2
    off_diagonal = dot(x, y, d) ** 2 + dot(x, z, d) ** 2 + dot(y, z, d) ** 2
    return np.sqrt(off_diagonal + ((xx - yy) ** 2 + (xx - zz) ** 2 + (yy - zz) ** 2) / 6) / 2
