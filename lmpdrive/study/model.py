"""The study as a whole: presets, files, and the checks that span sections."""

import os
import re
import tomllib
from collections.abc import Mapping
from math import isclose, prod, sqrt
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ValidationError, model_validator

from lmpdrive.analysis.blocks import cube_side
from lmpdrive.analysis.errors import InputError
from lmpdrive.io.text import read_text

from . import sections
from .defaults import PRESETS as PRESETS
from .defaults import Preset, with_defaults
from .glasses import GlassName
from .messages import explain, suggest
from .sections import Section, setting
from .units import UNITS, Units


class Study(Section):
    """Every setting of a run. Keys that are not given take the values of the preset and the glass.

    ``Study(preset="demo", seed=2, flow={"rates": [1e-2, 1e-3]})`` equals the study file with
    those keys. A wrong key or value raises `InputError`.
    """

    preset: Preset = setting("demo", '"demo", "workstation" or "paper"; other keys override it.')
    glass: GlassName = setting(
        "kob-andersen-2d",
        '"kob-andersen-2d", "kob-andersen-3d", "lancon-billard" or "harmonic-2d". It sets the '
        "mixture, dimension, density and scales; other keys override it.",
    )
    seed: sections.Whole = setting(1, "The one seed that all others derive from.", ge=0)
    system: sections.System = sections.System()
    mixture: sections.Mixture = sections.Mixture()
    scales: sections.Scales = sections.Scales()
    quench: sections.Quench = sections.Quench()
    dynamics: sections.Dynamics = sections.Dynamics()
    preshear: sections.Preshear = sections.Preshear()
    flow: sections.Flow = sections.Flow()
    micro: sections.Micro = sections.Micro()
    local_yield: sections.LocalYield = sections.LocalYield()
    quasistatic: sections.Quasistatic = sections.Quasistatic()
    analysis: sections.Analysis = sections.Analysis()
    limits: sections.Limits = sections.Limits()

    def __init__(self, /, **keys: Any) -> None:
        self._fill(keys, Path.cwd())

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        """Read a TOML study file. Files that it names are found from its folder."""
        path = Path(path)
        text = read_text(path)
        if not text.strip():
            raise InputError(f"{path} is empty. `lmpdrive init` writes a study file to start from.")
        try:
            return cls.__new__(cls)._fill(tomllib.loads(text), path.parent, text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path}: {_explain_syntax(error, text)}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def from_resolved(cls, keys: Mapping[str, Any]) -> Self:
        """Rebuild a study from its `model_dump`, without opening the files that it names."""
        return cls.__new__(cls)._fill(keys, None)

    def _fill(self, keys: Mapping[str, Any], folder: Path | None, text: str = "") -> Self:
        keys = {
            key: value.model_dump(exclude_unset=True) if isinstance(value, BaseModel) else value
            for key, value in keys.items()
        }
        if folder is not None:
            keys = with_defaults(*_with_files(keys, folder))
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise InputError(explain(error, Study, text)) from None
        return self

    @property
    def units(self) -> Units:
        return UNITS[self.system.units]

    def box_lengths(self, density: float) -> tuple[float, ...]:
        """Lx, Ly and in 3D Lz at this density."""
        system, stretch = self.system, sqrt(self.system.aspect_ratio)
        depths = [depth / stretch for depth in system.shape()[2:]]
        side = float(cube_side(system.particles / density / prod(depths), system.dimension))
        return side * stretch, side / stretch, *(side * depth for depth in depths)

    @model_validator(mode="after")
    def _check(self) -> Self:
        problem = self._time_problem() or self._length_problem() or self._definition_problem()
        if problem:
            raise ValueError(problem)
        return self

    def _time_problem(self) -> str | None:
        micro, timestep = self.micro, self.dynamics.timestep
        if not _is_multiple(micro.frame_interval, timestep):
            return (
                f"micro.frame_interval = {micro.frame_interval:g} must be a multiple of "
                f"dynamics.timestep = {timestep:g}"
            )
        if not _is_multiple(micro.lag, micro.frame_interval):
            return (
                f"micro.lag = {micro.lag:g} must be a multiple of "
                f"micro.frame_interval = {micro.frame_interval:g}"
            )
        if micro.rate * micro.lag > 0.2:
            return "micro.rate × micro.lag is above 20% strain, too much for D²min; lower the rate"
        if max(*self.flow.rates, self.preshear.rate) * timestep > 0.01:
            return "the fastest rate shears by over 1% in a step; lower it or dynamics.timestep"
        return None

    def _length_problem(self) -> str | None:
        side = min(self.box_lengths(max(self.system.densities)))
        # In a box that is tilted by a half, the slanted faces are closer than its side.
        reach = max(self.micro.cutoff, self.mixture.longest_cutoff()) * sqrt(1.25)
        if side < max(2 * reach, 1.5 * self.analysis.block_side):
            return (
                f"the box side {side:.3g} must hold two cutoffs and two blocks; raise "
                "system.particles or check system.densities"
            )
        if self.system.dimension == 2 and self.system.depth_ratio != 1:
            return "system.depth_ratio needs system.dimension = 3"
        if self.micro.short_cutoff > self.micro.cutoff:
            return "micro.short_cutoff must not be above micro.cutoff"
        return None

    def _definition_problem(self) -> str | None:
        analysis = self.analysis
        if analysis.block_side not in self.micro.block_sides:
            return (
                f"analysis.block_side = {analysis.block_side:g} is not among micro.block_sides = "
                f"{list(self.micro.block_sides)}; choose one of them, or add it there"
            )
        if analysis.threshold < self.micro.floor:
            return f"analysis.threshold is below micro.floor = {self.micro.floor:g}; lower that too"
        if analysis.yield_fall > self.local_yield.stop_fall:
            return "analysis.yield_fall is above local_yield.stop_fall; raise that too"
        if analysis.diffusion_times[0] >= analysis.diffusion_times[1]:
            return "analysis.diffusion_times must be a first time and a later one"
        if not (self.quench.melt or self.system.data_file):
            return "quench.melt = false needs a system.data_file to start from"
        if self.system.replicas > 1 and not self.quench.melt:
            return (
                "without quench.melt all system.replicas would be the same; set it, or keep to one"
            )
        if self.local_yield.max_strain < 10 * self.local_yield.strain_step:
            return "local_yield.max_strain must be at least ten times local_yield.strain_step"
        if 0 < self.quasistatic.strain < 10 * self.quasistatic.strain_step:
            return "quasistatic.strain must be 0, or at least ten times quasistatic.strain_step"
        return None


def load_study(source: "Study | str | os.PathLike[str]") -> Study:
    """The study that an object, the path of a file or the name of a preset stands for."""
    if isinstance(source, Study):
        return source
    if str(source) in PRESETS and not Path(source).is_file():
        return Study(preset=str(source))
    if not Path(source).exists():
        raise InputError(
            f"{source} is neither a file nor a preset ({', '.join(PRESETS)})."
            + suggest(str(source), PRESETS)
        )
    return Study.from_file(source)


def _is_multiple(value: float, unit: float) -> bool:
    return value / unit < 1e12 and isclose(round(value / unit) * unit, value, rel_tol=1e-9)


def _explain_syntax(error: tomllib.TOMLDecodeError, text: str) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    return (
        f"not valid TOML: {error}" + (f": {line[:80]}" if line else "") + "\n"
        'Write key = value, text in "straight quotes", lists in [brackets], and numbers like 0.5.'
    )


def _with_files(keys: dict[str, Any], folder: Path) -> tuple[dict[str, Any], float | None]:
    """Make the user's paths absolute, and take a data file's keys and neighbour distance."""
    spacing = None
    system, mixture, quench = (keys.get(name, {}) for name in ("system", "mixture", "quench"))
    if not all(isinstance(section, Mapping) for section in (system, mixture, quench)):
        return keys, spacing
    if isinstance(names := mixture.get("pair_files"), str | list | tuple):
        names = [names] if isinstance(names, str) else names
        paths = [_existing(folder, name, "mixture.pair_files") for name in names]
        mixture = {**mixture, "pair_files": paths}
    if isinstance(name := system.get("data_file"), str | os.PathLike):
        from .data_file import keys_from_data_file

        path = _existing(folder, name, "system.data_file")
        system, mixture, spacing = keys_from_data_file(path, system, mixture)
        quench = {"melt": False, **quench}
    return keys | {"system": system, "mixture": mixture, "quench": quench}, spacing


def _existing(folder: Path, name: object, key: str) -> str:
    path = (folder / Path(str(name)).expanduser()).absolute()
    if not path.is_file():
        raise InputError(f"{key}: there is no file {path}")
    return str(path)
