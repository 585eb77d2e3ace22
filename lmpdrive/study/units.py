"""The systems of units of LAMMPS that a study may use. Stresses alone are converted, to GPa."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Units:
    """Names, and LAMMPS's own constants.

    Attributes:
        length, time, energy, stress: The names of the units; empty for reduced units.
        per_pressure: The stress that one of LAMMPS's units of pressure is.
        work: The energy of a unit of stress times a unit of volume.
        kinetic: The energy of a unit of mass times the square of a unit of velocity.
        boltzmann: The energy of a unit of temperature.
        bond: The energy scale that a material is taken to have, unless the study gives one.
    """

    length: str = ""
    time: str = ""
    energy: str = ""
    stress: str = ""
    per_pressure: float = 1.0
    work: float = 1.0
    kinetic: float = 1.0
    boltzmann: float = 1.0
    bond: float = 1.0


UNITS = {
    "lj": Units(),
    "metal": Units(
        "Å",
        "ps",
        "eV",
        "GPa",
        per_pressure=1e-4,
        work=1 / 160.21765,
        kinetic=1.0364269e-4,
        boltzmann=8.617343e-5,
        bond=0.25,
    ),
    "real": Units(
        "Å",
        "fs",
        "kcal/mol",
        "GPa",
        per_pressure=1.01325e-4,
        work=1 / (68568.415 * 1.01325e-4),
        kinetic=48.88821291**2,
        boltzmann=0.0019872067,
        bond=5.8,
    ),
}
