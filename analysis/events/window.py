"""What is kept of a sheared trajectory: enough to try other definitions without its frames."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..frame import Floats

#: The columns of `Window.d2min`: neighbours of the earlier frame, of the later frame, and of the
#: earlier frame within the shorter cutoff.
NEIGHBORHOODS = ("earlier", "later", "short")


@dataclass(frozen=True)
class Recording:
    """The choices that are made while the frames are at hand, and cannot be changed afterwards.

    Attributes:
        lag_frames: Frames between the two configurations of a D²min.
        window_frames: Frames over which a block keeps its particles; a multiple of `lag_frames`.
        cutoff: Radius of the neighbourhood of D²min.
        short_cutoff: The smaller radius that is recorded as an alternative.
        floor: Only particles whose D²min is above this are kept.
        block_sides: Nominal sides of the blocks whose stresses are kept.
    """

    lag_frames: int
    window_frames: int
    cutoff: float = 2.5
    short_cutoff: float = 1.5
    floor: float = 0.002
    block_sides: tuple[float, ...] = (4.0, 5.0, 6.0, 7.0, 8.0)


@dataclass(frozen=True, eq=False)
class Window:
    """A stretch of f + 1 evenly spaced frames. Its first is the last of the window before it.

    It holds plain arrays only, so that it can be stored field by field. The k rows of D²min
    belong to frames 1 to f, in order of frame and then of particle. Block stresses are sampled
    at frames 0, lag, 2 lag and so on, s times in all.

    Attributes:
        lengths: (d,) Lx, Ly and in 3D Lz of the box.
        time: (f + 1,) simulated time.
        strain: (f + 1,) accumulated shear strain, across box flips.
        tilt: (f + 1,) the box's xy, a length. In 3D (f + 1, 3): xy, xz and yz.
        stress: (f + 1,) macroscopic shear stress; NaN without per-particle stress.
        measured: (f + 1,) whether the frame has a D²min in this window. The first never has, and
            nor have those less than a lag from the start of the trajectory.
        frame: (k,) the later frame of the row's D²min, counted in this window.
        particle: (k,) the particle's index in order of id.
        position: (k, d) where it is in that frame, as `lab_positions` gives it.
        d2min: (k, 3) plain sums, one for each of `NEIGHBORHOODS`; NaN where the fit is singular.
        neighbors: (k, 3) the number of terms in each sum.
        grids: (g, d) numbers of blocks along each axis, a row for each `Recording.block_sides`;
            sides that give the same grid share a row. b is the number of blocks of all grids.
        material_stress: (s, b) stresses of blocks that keep the particles of frame 0, grid after
            grid. s is 0 without per-particle stress.
        lab_stress: (s, b) the same for blocks that are fixed in the lab frame.
        periodic: (d,) whether the box repeats along each axis.
    """

    lengths: Floats
    time: Floats
    strain: Floats
    tilt: Floats
    stress: Floats
    measured: NDArray[np.bool_]
    frame: NDArray[np.int32]
    particle: NDArray[np.int32]
    position: NDArray[np.float32]
    d2min: NDArray[np.float32]
    neighbors: NDArray[np.uint16]
    grids: NDArray[np.int32]
    material_stress: NDArray[np.float32]
    lab_stress: NDArray[np.float32]
    periodic: NDArray[np.bool_] = field(default_factory=lambda: np.ones(2, dtype=bool))
