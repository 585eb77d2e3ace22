"""The error and the warning of hl_theory, and the checks of arguments that raise the error."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


class HLError(ValueError):
    """An argument is wrong, or the case is beyond the solver. The message gives the cure."""


class HLWarning(UserWarning):
    """A result is less accurate than usual, or some input was left out."""


def numbers(name: str, values: ArrayLike, low: float = -1e30, high: float = 1e30) -> Array:
    """``values`` as a new float array, each between ``low`` and ``high`` inclusive."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise HLError(f"{name} must be numeric, not {values!r:.60}") from None
    wrong = array[~((array >= low) & (array <= high))]
    if wrong.size:
        raise HLError(f"{name} must be a number from {low:g} to {high:g}, not {wrong[0]:g}")
    return array


def number(name: str, value: ArrayLike, low: float = -1e30, high: float = 1e30) -> float:
    """``value`` as one float between ``low`` and ``high`` inclusive."""
    array = numbers(name, value, low, high)
    if array.ndim:
        raise HLError(f"{name} must be one number, not an array of shape {array.shape}")
    return float(array)


def positive(name: str, value: ArrayLike) -> float:
    """``value`` as one finite float above zero."""
    result = number(name, value)
    if result <= 0:
        raise HLError(f"{name} must be positive, not {result:g}")
    return result


def checked_resolution(resolution: float) -> float:
    """The factor that refines a grid, within the range that every solver takes."""
    return number("resolution", resolution, 0.25, 8)
