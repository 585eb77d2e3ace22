"""A measured number with its standard error, and the outcome of a check."""

import re
from dataclasses import dataclass
from math import floor, inf, isfinite, log10
from typing import Literal


@dataclass(frozen=True)
class Estimate:
    """A value and its standard error (68% interval).

    ``float(estimate)`` is the value, and so is what a number's format such as ``:.3f`` prints.
    A format with only a width, such as ``:>12``, pads the form with brackets.
    """

    value: float
    error: float

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        only_pads = re.fullmatch(r"(.?[<>^])?([1-9]\d*)?s?", spec)
        return format(str(self) if only_pads else self.value, spec)

    def __str__(self) -> str:
        """The value with two digits of error in brackets: ``0.321(12)``, ``6.20(31)e-4``."""
        # An error that is only rounding, as of a fixed fraction, is none.
        if not (isfinite(self.value) and 1e-13 * abs(self.value) < self.error < inf):
            return f"{self.value:.6g}"
        last_digit = floor(log10(float(f"{self.error:.1e}"))) - 1
        magnitude = floor(log10(max(abs(self.value), self.error)))
        power = 0 if magnitude >= -3 and last_digit <= 0 else magnitude
        decimals = power - last_digit
        error = self.error / 10.0**last_digit
        bracket = f"{error / 10:.1f}" if decimals == 1 else f"{error:.0f}"
        text = f"{self.value / 10.0**power:.{decimals}f}({bracket})"
        return f"{text}e{power}" if power else text


@dataclass(frozen=True)
class Check:
    """Whether the data meet one condition that the measurements rest on.

    Attributes:
        name: A stable key, such as ``steady_state``.
        status: ``unknown`` when the data are too few to tell.
        message: What was found, with its figure, and unless it passed what to change.
    """

    name: str
    status: Literal["passed", "failed", "unknown"]
    message: str
