"""One configuration of particles in its box."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Box:
    """A simulation cell in d = 2 or 3 dimensions.

    Attributes:
        vectors: (d, d), one edge in each row. In 2D LAMMPS's box is ``[[Lx, 0], [xy, Ly]]``.
        origin: (d,), the corner that the edges start from.
        periodic: For each edge, whether the cell repeats along it.
    """

    vectors: Floats
    origin: Floats
    periodic: tuple[bool, ...]

    @classmethod
    def from_lengths(cls, lx: float, ly: float, xy: float = 0.0) -> "Box":
        """A periodic 2D box at the origin, whose top edge is shifted by the length ``xy``."""
        return cls(np.array([[lx, 0.0], [xy, ly]], dtype=float), np.zeros(2), (True, True))

    @property
    def dimension(self) -> int:
        return len(self.origin)

    @property
    def volume(self) -> float:
        """The volume, or in 2D the area."""
        return float(abs(np.linalg.det(self.vectors)))

    @property
    def is_upright(self) -> bool:
        """Whether the first edge lies along x and the second in the xy plane, as in LAMMPS."""
        return not np.triu(self.vectors, 1).any()

    @property
    def tilts(self) -> Floats:
        """Of an upright box: xy, and in 3D also xz and yz. They are lengths."""
        return self.vectors[np.tril_indices(self.dimension, -1)]

    def fractional(self, positions: Floats) -> Floats:
        """Positions (n, d) in units of the edges: from 0 to 1 inside the box."""
        return (positions - self.origin) @ np.linalg.inv(self.vectors)

    def wrap(self, positions: Floats) -> Floats:
        """The periodic images of positions (n, d) that lie inside the box."""
        return positions - (np.floor(self.fractional(positions)) * self.periodic) @ self.vectors


@dataclass(frozen=True, eq=False)
class Frame:
    """The n particles of one time step, in order of ascending id.

    Attributes:
        timestep: The step number.
        box: The cell.
        ids: (n,), ascending.
        positions: (n, d). They may lie outside the box.
        types: (n,) type numbers from 1, if known.
        stress: (n,) xy stress times volume of each particle, with the sign of LAMMPS's
            ``stress/atom``, if known. Its sum over `Box.volume` is the shear stress.
        time: The simulated time, if known.
    """

    timestep: int
    box: Box
    ids: Integers
    positions: Floats
    types: Integers | None = None
    stress: Floats | None = None
    time: float | None = None
