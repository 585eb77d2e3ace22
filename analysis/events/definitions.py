"""The definitions that the measurements of plastic events hang on, and their alternatives."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from math import inf
from typing import Any, Literal, NamedTuple, get_args, get_origin

from ..errors import InputError

EXTENT = {2: "area", 3: "volume"}


@dataclass(frozen=True)
class Definitions:
    """The choices that can be changed after a trajectory has been recorded.

    Attributes:
        threshold: A particle is active if its D²min is above this.
        neighborhood: D²min over the neighbours of the earlier frame, of the later frame, or of
            the earlier frame within `Recording.short_cutoff`.
        normalize: D²min as the sum over those neighbours, or as the mean.
        cell_side: Nominal side of the cells that clusters are made of.
        event_size: l_pl as √⟨area⟩ (``rms``) or ⟨√area⟩ (``mean``) of the clusters; in 3D
            with cube roots of their volumes.
        block_side: Nominal side of a block; one of `Recording.block_sides`.
        blocks: Blocks keep their particles over a window, or are fixed in the lab frame.
        diffusion_times: The range of times over which D_σ is fitted.
        diffusion: D_σ as the slope of the mean-square stress difference, or as half of it, which
            is the D of the Hébraud–Lequeux equation.
        duration: τ_p from a fit to all of C_p, from a fit to its tail, or as the damping time.
        damping_time: Mass over drag coefficient of the simulation.
        activity: Γτ_p as clusters per block, as the active fraction of the area or volume
            (``area``), or as the fraction of blocks that hold an active particle. Or Γ as the rate
            at which a block starts an episode of activity (``onsets``), which needs no τ_p.
    """

    threshold: float = 0.1
    neighborhood: Literal["earlier", "later", "short"] = "earlier"
    normalize: Literal["sum", "mean"] = "sum"
    cell_side: float = 2.0
    event_size: Literal["rms", "mean"] = "rms"
    block_side: float = 6.0
    blocks: Literal["material", "lab"] = "material"
    diffusion_times: tuple[float, float] = (8.0, 64.0)
    diffusion: Literal["slope", "half_slope"] = "slope"
    duration: Literal["fit", "tail", "damping"] = "fit"
    damping_time: float = 1.0
    activity: Literal["clusters", "area", "blocks", "onsets"] = "clusters"

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if get_origin(field.type) is Literal and value not in get_args(field.type):
                choices = ", ".join(get_args(field.type))
                raise InputError(f"{field.name} is {value!r}. Choose one of {choices}.")
            if field.type is float and not 0 < value < inf:
                raise InputError(f"{field.name} is {value!r}. Give a positive number.")
        times = tuple(self.diffusion_times)
        if len(times) != 2 or not 0 <= times[0] < times[1] < inf:
            raise InputError(f"diffusion_times is {times}. Give two times, the shorter one first.")
        object.__setattr__(self, "diffusion_times", times)


class Variant(NamedTuple):
    """Definitions that differ from the chosen ones in one field."""

    key: str
    label: str
    definitions: Definitions


def tenfold(chosen: Definitions) -> Definitions:
    """At ten times the threshold, the fringe of an event no longer counts as active."""
    return replace(chosen, threshold=chosen.threshold * 10)


def variants(chosen: Definitions, default: Definitions) -> Iterator[Variant]:
    """Every other choice of each definition, and the default where ``chosen`` departs from it."""
    changes: list[tuple[str, str, dict[str, Any]]] = [
        ("earlier_neighbors", "earlier frame's neighbours", {"neighborhood": "earlier"}),
        ("short_cutoff", "shorter cutoff", {"neighborhood": "short"}),
        ("later_neighbors", "later frame's neighbours", {"neighborhood": "later"}),
        ("sum_over_neighbors", "sum over neighbours", {"normalize": "sum"}),
        ("mean_over_neighbors", "mean over neighbours", {"normalize": "mean"}),
        ("default_threshold", "default threshold", {"threshold": default.threshold}),
        ("low_threshold", "threshold ÷ 10", {"threshold": chosen.threshold / 10}),
        ("high_threshold", "threshold × 3", {"threshold": chosen.threshold * 3}),
        ("tenfold_threshold", "threshold × 10", {"threshold": tenfold(chosen).threshold}),
        ("default_cell_side", "default cell side", {"cell_side": default.cell_side}),
        ("rms_event_size", "size: root of mean area", {"event_size": "rms"}),
        ("mean_event_size", "size: mean root of area", {"event_size": "mean"}),
        ("default_block_side", "default block side", {"block_side": default.block_side}),
        ("material_blocks", "blocks keep their particles", {"blocks": "material"}),
        ("lab_blocks", "lab-frame blocks", {"blocks": "lab"}),
        ("default_fit_range", "default fit range", {"diffusion_times": default.diffusion_times}),
        ("full_slope", "diffusion: full slope", {"diffusion": "slope"}),
        ("half_slope", "diffusion: half the slope", {"diffusion": "half_slope"}),
        ("fitted_time", "duration: whole fit", {"duration": "fit"}),
        ("tail_time", "duration: tail", {"duration": "tail"}),
        ("damping_time", "duration: damping time", {"duration": "damping"}),
        ("cluster_count", "activity: clusters", {"activity": "clusters"}),
        ("area_fraction", "activity: area fraction", {"activity": "area"}),
        ("block_fraction", "activity: block fraction", {"activity": "blocks"}),
        ("onset_count", "activity: onsets", {"activity": "onsets"}),
    ]
    for key, label, change in changes:
        if (changed := replace(chosen, **change)) != chosen:
            yield Variant(key, label, changed)
