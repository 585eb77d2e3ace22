"""Conversion between the model's reduced units and physical ones."""

from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .errors import HLError, positive

Quantity = Literal[
    "stress",
    "strain",
    "time",
    "rate",
    "activity",
    "frequency",
    "diffusion",
    "modulus",
    "viscosity",
    "prefactor",
    "pdf",
]


@dataclass(frozen=True)
class Units:
    """The three scales of a material, in any consistent physical units.

    Attributes:
        yield_stress: The local yield stress σ_c.
        modulus: The shear modulus G₀.
        time: The time τ that an overstressed site takes to yield.

    Example:
        >>> units = Units(yield_stress=2.0, modulus=20.0, time=3.0)
        >>> float(units.to_reduced("rate", 1e-3))
        0.03
    """

    yield_stress: float = 1.0
    modulus: float = 1.0
    time: float = 1.0

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, positive(field.name, getattr(self, field.name)))

    def scale(self, quantity: Quantity) -> float:
        """The physical size of one reduced unit of ``quantity``."""
        stress, modulus, time = self.yield_stress, self.modulus, self.time
        scales = {
            "stress": stress,
            "strain": stress / modulus,
            "time": time,
            "rate": stress / (modulus * time),
            "activity": 1 / time,
            "frequency": 1 / time,
            "diffusion": stress**2 / time,
            "modulus": modulus,
            "viscosity": modulus * time,
            "prefactor": (stress * modulus * time) ** 0.5,
            "pdf": 1 / stress,
        }
        if quantity not in scales:
            raise HLError(f"unknown quantity {quantity!r}; use one of {', '.join(scales)}")
        return scales[quantity]

    def to_physical(self, quantity: Quantity, value: ArrayLike) -> Any:
        """A number or array of ``quantity``, from reduced to physical units."""
        return np.multiply(value, self.scale(quantity))

    def to_reduced(self, quantity: Quantity, value: ArrayLike) -> Any:
        """A number or array of ``quantity``, from physical to reduced units."""
        return np.divide(value, self.scale(quantity))
