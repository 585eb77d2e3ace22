"""Reading a run folder's stored data into measurements. Only finished stages are used."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import islice
from math import ceil
from pathlib import Path
from statistics import fmean

from lmpdrive.analysis.banding import check_shear_band
from lmpdrive.analysis.errors import InsufficientDataError
from lmpdrive.analysis.estimate import Check
from lmpdrive.analysis.events.measure import Definitions, EventMeasurements, measure_events
from lmpdrive.analysis.frame import Floats
from lmpdrive.analysis.local_yield import LocalYield
from lmpdrive.analysis.scales import standard_lengths
from lmpdrive.analysis.series import check_samples, check_steady, series_mean
from lmpdrive.analysis.structure import check_cavities, check_crystal
from lmpdrive.storage.stages import StageStore, frozen_snapshots
from lmpdrive.study import Study
from lmpdrive.study.plan import recording, stages

from .combine import EVENT_SIZED, Measurements
from .frozen_matrix import YieldMap, measure_yield, yield_map
from .model import FlowPoint
from .quasistatic import stored_avalanches, stored_event
from .scene import Scene, collect_scene
from .start_up import StartUp, measure_start_up
from .suitability import check_scales, initial_modulus

# Snapshots closer than the first show only noise, and further than the second lose the particles.
_BAND_SPACING = (0.01, 0.2)


def definitions(study: Study) -> Definitions:
    chosen = study.analysis.model_dump(include={field.name for field in fields(Definitions)})
    return Definitions(**chosen, damping_time=study.dynamics.damping_time)


def _usual_definitions(study: Study) -> Definitions:
    """Those that a study of this material has unless it says otherwise."""
    lengths = standard_lengths(study.system.dimension, study.scales.length)
    first, last = (float(f"{t * study.scales.time:.12g}") for t in Definitions().diffusion_times)
    return Definitions(
        threshold=lengths.threshold,
        cell_side=lengths.cell_side,
        block_side=lengths.block_side,
        diffusion_times=(first, last),
    )


def event_sized_side(events: EventMeasurements | None) -> float | None:
    """The recorded block side nearest to l_pl, unless its blocks are those of the study."""
    for other in events.alternatives if events else ():
        if events and other.key == EVENT_SIZED and other.block_side != events.block_side:
            return other.definitions.block_side
    return None


@dataclass(frozen=True)
class StoredDensity:
    """The stored data of all replicas at one density."""

    study: Study
    root: Path
    density: float

    def records(self) -> list[StageStore]:
        return self._finished("record")

    def events(self) -> EventMeasurements | None:
        if not (windows := [store.windows() for store in self.records()]):
            return None
        chosen, usual = definitions(self.study), _usual_definitions(self.study)
        return measure_events(windows, recording(self.study), chosen, defaults=usual)

    def measurements(self, events: EventMeasurements | None) -> Measurements:
        notes: list[str] = []
        flows, records = self._finished("flow"), self.records()
        series: dict[str, list[Floats]] = {}
        points = []
        for rate, _, strain in self.study.flow.points():
            if stores := [store for store in flows if store.stage.rate == rate]:
                thermo = [_steady_part(store) for store in stores]
                series |= _labelled(thermo, f"at rate {rate:g}")
                points.append(_flow_point(rate, strain * len(stores), thermo, notes))
        if records:
            series |= _labelled(map(_steady_part, records), "in the recording")

        local = self._local_yield(self.study.analysis.block_side)
        side = event_sized_side(events)
        event_sized = self._local_yield(side) if side else None
        if local and side and not event_sized:
            notes.append(
                f"The sensitivity lacks the frozen matrix at block side {side:g}, the nearest to "
                "l_pl. Run the study again to add it."
            )
        if local and local.blocks < (wanted := self.study.local_yield.blocks * len(records)):
            notes.append(
                f"The frozen matrix has {local.blocks} blocks of the {wanted} asked for. For more "
                "snapshots, raise micro.strain or lower local_yield.spacing."
            )
        for part, what in ((points, "flow curve"), (events, "events"), (local, "frozen matrix")):
            if not part:
                notes.append(f"Values that need the {what} are withheld: that part is missing.")
        sheared = self._finished("quasistatic")
        return Measurements(
            density=self.density,
            flow_curve=tuple(points),
            max_fit_rate=self.study.analysis.max_fit_rate,
            events=events,
            local_yield=local,
            event_sized_yield=event_sized,
            quasistatic=stored_avalanches(self.study, sheared) if sheared else None,
            checks=tuple(self._checks(series, [*flows, *records])) if series else (),
            notes=tuple(notes),
        )

    @cached_property
    def start_ups(self) -> tuple[StartUp, ...]:
        """One for each replica."""
        curves = ((store.stage, store.thermo()) for store in self._finished("preshear"))
        return tuple(
            measure_start_up(stage.sample.replica, stage.rate, thermo["strain"], thermo["stress"])
            for stage, thermo in curves
        )

    @cached_property
    def scene(self) -> Scene | None:
        """That of the first replica."""
        for record in self.records():
            pairs = zip(record.windows(), record.snapshots(), strict=True)
            return collect_scene(pairs, definitions(self.study))
        return None

    @cached_property
    def avalanche(self) -> Scene | None:
        """One quasistatic event of the first replica."""
        for store in self._finished("quasistatic"):
            return stored_event(self.study, store)
        return None

    @cached_property
    def yield_map(self) -> YieldMap | None:
        """That of the first snapshot."""
        for record in self.records():
            grid, snapshots = frozen_snapshots(self.study, record, self.study.analysis.block_side)
            for snapshot in snapshots.values():
                if snapshot.is_complete(grid):
                    lengths = self.study.box_lengths(self.density)
                    curves, frame = snapshot.curves(grid), snapshot.relaxed_frame()
                    return yield_map(self.study, lengths, grid, curves, frame)
        return None

    def _finished(self, kind: str) -> list[StageStore]:
        stores = (
            StageStore(self.root, stage)
            for stage in stages(self.study)
            if stage.kind == kind and stage.sample.density == self.density
        )
        return [store for store in stores if store.is_complete()]

    def _local_yield(self, side: float) -> LocalYield | None:
        curves, replicas = [], []
        for record in self.records():
            grid, snapshots = frozen_snapshots(self.study, record, side)
            for snapshot in snapshots.values():
                if snapshot.is_complete(grid):
                    curves.append(snapshot.curves(grid))
                    replicas.append(record.stage.sample.replica)
        return measure_yield(self.study, curves, replicas, grid) if curves else None

    def _checks(self, series: dict[str, list[Floats]], stores: list[StageStore]) -> Iterator[Check]:
        yield check_steady(series)
        yield check_samples({label: x for label, x in series.items() if label.startswith("stress")})
        last_frames = [store.snapshot(store.stage.steps) for store in stores]
        yield check_crystal(last_frames)
        yield check_cavities(last_frames)
        yield self._check_bands(stores)
        if curves := [store.thermo() for store in self._finished("preshear")]:
            moduli = [initial_modulus(curve["strain"], curve["stress"]) for curve in curves]
            yield check_scales(self.study, self.density, fmean(moduli))

    def _check_bands(self, stores: list[StageStore]) -> Check:
        """A band at any rate fails. Otherwise the slowest rate that can tell speaks for all."""
        checks = []
        for store in sorted(stores, key=lambda store: store.stage.rate):
            stage = store.stage
            spacing = stage.segment_steps * stage.rate * self.study.dynamics.timestep
            if spacing <= _BAND_SPACING[1]:
                stride = ceil(_BAND_SPACING[0] / spacing - 1e-9)
                check = check_shear_band(islice(store.snapshots(), 0, None, stride))
                message = f"At rate {stage.rate:g}: {check.message}"
                checks.append(Check(check.name, check.status, message))
        if not checks:
            message = "Snapshots are too far apart to show a band. Add a lower rate to flow.rates."
            return Check("no_shear_band", "unknown", message)
        return min(checks, key=lambda check: ("failed", "passed", "unknown").index(check.status))


def _steady_part(store: StageStore) -> dict[str, Floats]:
    thermo = store.thermo()
    steady = thermo["strain"] > store.stage.transient * (1 + 1e-9)
    return {name: values[steady] for name, values in thermo.items()}


def _labelled(replicas: Iterable[dict[str, Floats]], where: str) -> dict[str, list[Floats]]:
    replicas = list(replicas)
    return {f"{name} {where}": [r[name] for r in replicas] for name in ("stress", "energy")}


def _flow_point(
    rate: float, strain: float, replicas: list[dict[str, Floats]], notes: list[str]
) -> FlowPoint:
    try:
        return FlowPoint(rate, series_mean([replica["stress"] for replica in replicas]), strain)
    except InsufficientDataError as reason:
        notes.append(f"No stress at rate {rate:g}: {reason}. Raise flow.strain.")
        return FlowPoint(rate, None, strain)
