"""A flow curve from LAMMPS logs: find each run's shear rate, join runs, and average the stress."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lmpdrive.analysis.errors import InputError, InsufficientDataError, warn
from lmpdrive.analysis.estimate import Estimate
from lmpdrive.analysis.frame import Floats
from lmpdrive.analysis.series import series_mean
from lmpdrive.io.log import ThermoRun

from .columns import Columns
from .curve import FlowCurve

_HEIGHTS = {"xy": "Ly", "xz": "Lz", "yz": "Lz"}  # the length that turns each tilt into a strain
_SAME_RATE = 5e-3  # relative; rates read from a printed tilt are no more exact
_STEADY_STRAIN = 0.2
_BLOW_UP = 1e3  # times the usual stress; no fluctuation of a steady flow comes near it


@dataclass(frozen=True)
class _Run:
    """A run with more than one row.

    Attributes:
        rate: Its signed shear rate: 0 at rest, None where the log does not show it.
        from_box: Whether only the printed tilt vouches for that rate.
        doubt: Why the rate is None although the box moved.
    """

    thermo: ThermoRun
    time: Floats | None
    plane: str
    rate: float | None
    from_box: bool = False
    doubt: str = ""

    @property
    def path(self) -> str:
        return self.thermo.path

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.thermo.line}"


def log_curve(
    logs: dict[str, list[ThermoRun]],
    chosen: Columns,
    rates: Sequence[float],
    timestep: float | None,
    transient: float | None,
) -> FlowCurve:
    """One point for each shear rate in the logs; see `read_flow_curves` for the arguments."""
    if timestep is not None and not 0 < timestep < math.inf:
        raise InputError(f"--timestep must be a positive number, not {timestep}.")
    if transient is not None and not 0 <= transient < math.inf:
        raise InputError(f"--transient must be a strain of 0 or more, not {transient}.")
    runs = [
        _describe(thermo, chosen, timestep)
        for thermos in logs.values()
        for thermo in thermos
        if not thermo.minimization and _rows(thermo) > 1
    ]
    if len(rates):
        runs = _with_rates(runs, list(logs), rates)
    _check(runs, list(logs), chosen)
    at_rest = sum(not (run.rate or run.doubt) for run in runs)
    runs = _without_failures(runs, chosen)
    _warn_of_flaws([run for run in runs if run.rate])

    by_rate: dict[float, list[Floats]] = {}
    for stage in _stages(runs):
        rate = abs(stage[0].rate or 0.0)
        rate = next((known for known in by_rate if _same(known, rate)), rate)
        by_rate.setdefault(rate, []).append(_steady_stress(stage, chosen, transient))
    means = _means(by_rate)
    error = np.array([mean.error for mean in means.values()])
    first, more = next(iter(logs)), f" and {len(logs) - 1} more" if len(logs) > 1 else ""
    thermos = [thermo for each in logs.values() for thermo in each]
    skipped = {
        "minimisation": sum(thermo.minimization for thermo in thermos),
        "one-row run": sum(not thermo.minimization and _rows(thermo) < 2 for thermo in thermos),
        "unsheared run": at_rest,
    }
    return FlowCurve(
        Path(first).name + more,
        np.array(list(means)),
        np.array([mean.value for mean in means.values()]),
        error if (error > 0).all() else None,
        source=first + more,
        reading=_reading([run for run in runs if run.rate], chosen, bool(len(rates)), skipped),
    )


def _reading(sheared: list[_Run], chosen: Columns, given: bool, skipped: dict[str, int]) -> str:
    def counted(noun: str, count: int) -> str:
        return f"{count} {noun}{'s' * (count != 1)}"

    stresses = {str(chosen.stress or f"−P{run.plane}") for run in sheared}
    shown = {"the strain in time" if run.from_box else "fix deform" for run in sheared}
    origin = "--rate" if given else chosen.rate or " and ".join(sorted(shown))
    passed_over = ", ".join(counted(noun, count) for noun, count in skipped.items() if count)
    return (
        f"LAMMPS output of {counted('sheared run', len(sheared))}, rate from {origin}, "
        f"stress = {' and '.join(sorted(stresses))}"
        + (f"; skipped {passed_over}" if passed_over else "")
    )


def _rows(thermo: ThermoRun) -> int:
    return len(next(iter(thermo.columns.values())))


def _column(thermo: ThermoRun, name: str | int) -> Floats | None:
    """A column by its name in any letter case, or by its number from 1."""
    for number, (word, values) in enumerate(thermo.columns.items(), start=1):
        if str(name).casefold() in (word.casefold(), str(number)):
            return values
    return None


def _describe(thermo: ThermoRun, chosen: Columns, timestep: float | None) -> _Run:
    """Find a run's rate: from a chosen column, or from ``fix deform`` and the box together."""
    time, steps = _column(thermo, "Time"), _column(thermo, "Step")
    timestep = timestep or thermo.timestep
    if time is None and steps is not None and timestep:
        time = steps * timestep
    if time is not None and not (np.isfinite(time).all() and (time[1:] > time[:-1]).all()):
        time = None
    moving = [p for p in _HEIGHTS if (tilt := _column(thermo, p)) is not None and _varies(tilt)]
    plane = next(iter([*thermo.deform_rates, *moving]), "xy")
    run = _Run(thermo, time, plane, thermo.deform_rates.get(plane))

    if chosen.rate is not None:
        values = _column(thermo, chosen.rate)
        if values is not None and _varies(values):
            return replace(run, rate=None, doubt=f"{chosen.rate} changes during the run")
        return replace(run, rate=None if values is None else float(values[0]))
    tilt, height = _column(thermo, plane), _column(thermo, _HEIGHTS[plane])
    if tilt is not None and height is not None:
        with np.errstate(all="ignore"):
            strain = tilt / height
    elif run.rate is None and (named := _column(thermo, "v_strain")) is not None:
        strain = named
    else:
        return run
    if time is None or not np.isfinite(strain).all():
        if run.rate is None and _varies(strain):
            return replace(run, doubt="neither Time nor the time step is logged: give --timestep")
        return run if run.rate else replace(run, rate=0.0)
    return _with_box(run, np.diff(strain), np.diff(time))


def _varies(values: Floats) -> bool:
    return bool((values != values[0]).any())


def _with_box(run: _Run, strains: Floats, times: Floats) -> _Run:
    """Weigh the echoed rate against the strain that the box took between rows."""
    echoed = run.rate
    if echoed and abs(echoed) * times.max() >= 0.25:
        return run  # rows this far apart cannot tell shear from flips
    if not strains.any():
        if echoed:
            warn(f"{run.place}: the box stands still under fix deform, so the run was skipped.")
        return replace(run, rate=0.0)
    # A flip is a jump against the shear. It is left out, so its size need not be known.
    small = np.abs(strains) < 0.5
    direction = np.sign(np.sign(strains[small]).sum())
    smooth = small & (strains * direction >= 0)
    if not direction or smooth.sum() < 0.6 * small.sum():
        return run if echoed else replace(run, doubt="the tilt does not grow steadily")
    strain, time = strains[smooth].cumsum(), times[smooth].cumsum()
    rate = strain[-1] / time[-1]
    if echoed and abs(rate / echoed - 1) < 0.05:
        return run
    if np.abs(strain - rate * time).max() > 0.05 * abs(strain[-1]):
        return replace(run, rate=None, doubt="the shear rate is not constant")
    if echoed:
        warn(f"{run.place}: fix deform asks for rate {echoed:g}; used the box's, {rate:.4g}.")
    return replace(run, rate=float(f"{rate:.5g}"), from_box=True)


def _with_rates(runs: list[_Run], paths: list[str], rates: Sequence[float]) -> list[_Run]:
    """Put the user's rates in place. One for a whole log spares its runs that are seen to rest."""
    if not np.isfinite(rates).all():
        raise InputError("--rate must be a finite number.")
    if len(rates) == len(runs):
        given = list(rates)
    elif len(rates) == len(paths):
        sheared = {run.path for run in runs if run.rate or run.doubt}
        given = [
            rates[paths.index(run.path)] if run.rate or run.doubt or run.path not in sheared else 0
            for run in runs
        ]
    else:
        raise InputError(
            f"{paths[0]}: got {len(rates)} rates for {len(paths)} logs with {len(runs)} runs. "
            "Give --rate once for each log, or once for each run with 0 for those to skip."
        )
    # The user gives a magnitude; unless the log shows the direction, the stress does.
    return [
        replace(
            run, rate=math.copysign(rate, run.rate or _direction(run)), from_box=False, doubt=""
        )
        for run, rate in zip(runs, given, strict=True)
    ]


def _direction(run: _Run) -> float:
    pressure = _column(run.thermo, f"P{run.plane}")
    return 1.0 if pressure is None else -float(np.sign(pressure).sum())


def _check(runs: list[_Run], paths: list[str], chosen: Columns) -> None:
    """Refuse logs that lack what a flow curve needs, and warn of what is passed over."""
    sheared = [run for run in runs if run.rate]
    if not runs:
        raise InputError(f"{paths[0]} holds no run with more than one thermo row. Log more often.")
    lacking = [run for run in sheared or runs if _stress_column(run, chosen) is None]
    missing = []
    if lacking and (sheared or len(lacking) == len(runs)):
        name = chosen.stress or f"P{lacking[0].plane}"
        missing.append(
            f"the stress column {name} (add it to thermo_style, or give --stress-column)"
        )
    doubtful = [run for run in runs if run.doubt]
    if not sheared and doubtful:
        missing.append(f"a shear rate ({doubtful[0].doubt}; or give --rate)")
    elif not sheared:
        source = chosen.rate or "Xy and Ly with Time or Step, or a 'fix deform ... erate' line"
        missing.append(f"a sheared run (shown by {source}; or give --rate)")
    if missing:
        run = (lacking or doubtful or runs)[0]
        raise InputError(
            f"{run.place}: a flow curve needs {' and '.join(missing)}. "
            f"The columns are {' '.join(run.thermo.columns)}."
        )
    for run in doubtful:
        warn(f"{run.place}: skipped a run, because {run.doubt}.")
    for path in sorted(set(paths) - {run.path for run in sheared + doubtful}):
        warn(f"{path}: skipped, because it shows no sheared run.")


def _without_failures(runs: list[_Run], chosen: Columns) -> list[_Run]:
    """Leave out the sheared runs that LAMMPS gave up, or whose stress ran away."""
    sizes = {
        index: np.abs(stress[1:])
        for index, run in enumerate(runs)
        if run.rate and (stress := _stress_column(run, chosen)) is not None
    }
    usual = {index: np.sort(size)[len(size) // 4] for index, size in sizes.items()}
    typical = np.sort(list(usual.values()))[(len(usual) - 1) // 2]
    failures = {}
    for index, size in sizes.items():
        run, peak = runs[index], size[len(size) // 4 if np.isfinite(size).all() else 0 :].max()
        # Faster runs may lie far above the others, but not without limit.
        limit = _BLOW_UP * np.clip(usual[index], typical, _BLOW_UP * typical)
        which = f"{run.place}: the run at rate {abs(run.rate or 0):g}"
        if run.thermo.error:
            failures[index] = f'{which} ended in "{run.thermo.error[:200]}"'
        elif not np.isfinite(peak) or peak > limit > 0:
            failures[index] = f"{which} blew up, to a stress of {peak:.3g}"
    if len(failures) == len(sizes):
        raise InputError(f"{next(iter(failures.values()))}, and no sheared run is left to fit.")
    for failure in failures.values():
        warn(f"{failure}, so it was left out.")
    return [run for index, run in enumerate(runs) if index not in failures]


def _warn_of_flaws(sheared: list[_Run]) -> None:
    for run in sheared:
        if not run.thermo.complete:
            warn(f"{run.place}: the run was cut short; its whole rows were used.")
    if unsafe := [run for run in sheared if run.thermo.dangerous_builds]:
        warn(f"{unsafe[0].place}: dangerous neighbour list builds; the stress may be wrong.")
    heights = [ly[0] for run in sheared if (ly := _column(run.thermo, "Ly")) is not None]
    if heights and not _same(min(heights), max(heights)):
        warn("The sheared boxes differ in size. If their densities do too, fit them separately.")


def _stress_column(run: _Run, chosen: Columns) -> Floats | None:
    return _column(run.thermo, chosen.stress or f"P{run.plane}")


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_SAME_RATE)


def _stages(runs: list[_Run]) -> list[list[_Run]]:
    """Group the sheared runs that carry on from each other at one rate, in logs of any order."""
    pieces: list[list[_Run]] = []
    for before, run in zip([None, *runs], runs, strict=False):
        if before and before.path == run.path and _continues(before, run):
            pieces[-1].append(run)
        elif run.rate:
            pieces.append([run])
    stages: list[list[_Run]] = []
    for piece in sorted(pieces, key=lambda piece: _span(piece[0])[0]):
        others = (stage for stage in stages if stage[-1].path != piece[0].path)
        if earlier := next((stage for stage in others if _continues(stage[-1], piece[0])), None):
            earlier += piece
        else:
            stages.append(piece)
    return stages


def _span(run: _Run) -> tuple[float, float]:
    """The first and the last step of a run, or its times; zeros if it logs neither."""
    steps = _column(run.thermo, "Step")
    clock = run.time if steps is None else steps
    return (0.0, 0.0) if clock is None else (clock[0], clock[-1])


def _continues(earlier: _Run, later: _Run) -> bool:
    if not (earlier.rate and later.rate and _same(earlier.rate, later.rate)):
        return False
    return _span(earlier)[1] == _span(later)[0]


def _steady_stress(stage: list[_Run], chosen: Columns, transient: float | None) -> Floats:
    """The stress of a stage along its direction of shear, without the transient."""
    first = stage[0]
    rate = first.rate or 0.0
    # A run's first row repeats the last of the run before it, or is the state before any shear.
    columns = [_stress_column(run, chosen) for run in stage]
    values = np.concatenate([column[1:] for column in columns if column is not None])
    times = [np.diff(run.time) for run in stage if run.time is not None]
    if len(times) == len(stage):
        strain = abs(rate) * np.concatenate(times).cumsum()
        values = values[strain > _transient(first, strain[-1], transient)]
    elif transient is None:
        values = values[len(values) // 2 :]
    else:
        raise InputError(f"{first.place}: --transient needs the time. Give --timestep.")
    if not len(values):
        raise InputError(f"{first.place}: no row is left after the transient. Lower --transient.")
    if chosen.stress is not None:  # a user's column may be a stress or a pressure
        return values * np.sign(values.mean())
    stress = -np.sign(rate) * values
    if first.from_box and (stress < 0).mean() > 0.9:
        raise InputError(
            f"{first.place}: the stress opposes the motion of the tilt, so the rows are probably "
            "too far apart to tell shear from box flips. Give --rate."
        )
    return stress


def _transient(run: _Run, total: float, chosen: float | None) -> float:
    """The strain to drop from a stage of this total strain."""
    if chosen is not None:
        return chosen
    if total < 2 * _STEADY_STRAIN * (1 - _SAME_RATE):
        warn(
            f"{run.place}: rate {abs(run.rate or 0):g} lasts a strain of only {total:.3g}, so its "
            "second half may not be steady. Shear for longer, or set --transient."
        )
    return min(max(_STEADY_STRAIN, total / 4), total / 2)


def _means(by_rate: dict[float, list[Floats]]) -> dict[float, Estimate]:
    """The mean stress at each rate, with an error of 0 where the series cannot give one."""
    means, reasons = {}, {}
    for rate in sorted(by_rate):
        try:
            means[rate] = series_mean(by_rate[rate])
        except InsufficientDataError as reason:
            means[rate] = Estimate(float(np.concatenate(by_rate[rate]).mean()), 0.0)
            reasons[f"{rate:g}"] = reason
    if reasons:
        warn(
            f"The stress at rate {', '.join(reasons)} has no error, so no errors are used: "
            f"{next(iter(reasons.values()))}."
        )
    return means
