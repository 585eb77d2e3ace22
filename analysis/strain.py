"""The shear strain between two boxes. A box flips as it tilts, so its tilt is not the strain."""

import numpy as np

from .errors import InputError
from .frame import Box

# In units of Lx. Beyond this a shear one way is too like a flip and a shear the other way.
_LARGEST_SHIFT = 0.25


def strain_increment(earlier: Box, later: Box) -> float:
    """The xy shear strain that takes one box to the other, with any flip between them undone.

    A flip changes the tilt xy by Lx, so the smallest shear that fits is taken.

    Raises:
        InputError: If the top edge moved by more than Lx/4, which leaves the flips in doubt.
    """
    lx0, _, xy0 = _shape(earlier)
    lx, ly, xy = _shape(later)
    shift = xy - xy0 * (lx / lx0)
    if later.periodic[0]:
        shift -= lx * round(shift / lx)
        if abs(shift) > _LARGEST_SHIFT * lx:
            other = shift - np.copysign(lx, shift)
            raise InputError(
                f"the frames are too far apart to tell a box flip: the strain between them may be "
                f"{shift / ly:.3g} or {other / ly:.3g}. Use frames that are less than "
                f"{_LARGEST_SHIFT * lx / ly:.3g} apart in strain"
            )
    return shift / ly


def _shape(box: Box) -> tuple[float, float, float]:
    """Lx, Ly and xy, however the box is turned in space."""
    a, b = box.vectors[:2]
    lx = float(np.linalg.norm(a))
    xy = float(b @ (a / lx))
    return lx, float(np.linalg.norm(b - xy * (a / lx))), xy
