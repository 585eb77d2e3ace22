"""hl_theory beside plain explicit time-stepping.

    OMP_NUM_THREADS=1 python benchmarks/hl.py

The baseline is forward Euler with Lax–Wendroff fluxes on a uniform grid, in NumPy, at the longest
stable step. Its grid is refined until it is as accurate as hl_theory. It can never match the exact
flow curve, so there it is asked for 1e-4.

For the flow curves the baseline is run at one rate, and extrapolated to the others by the number of
steps that stability demands. That favours it: slower rates need a finer grid, faster a wider one.
In the extended model the last refinements are extrapolated too, at second order.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import hl_theory as hl

ALPHA, DROP, SPREAD = 0.3, 0.3, 0.25
PROBE_RATE, SETTLING_STRAIN = 0.03, 6.0
LONGEST_RUN = 1.0  # seconds


def stable_step(spacing: float, rate: Any, diffusion: Any) -> Any:
    return 0.9 / (2 * diffusion / spacing**2 + rate / spacing + 1)


def explicit(cells: int, extended: bool, rate: float, times: np.ndarray) -> tuple[np.ndarray, int]:
    """The stress at ``times`` from a Gaussian start, with ``cells`` in a unit of stress; steps."""
    spacing, drop = 1 / cells, DROP if extended else 1.0
    half = round((2.6 if extended else 1.4 + 25 * rate) * cells)
    index = np.arange(-half, half + 1)
    levels = np.arange(2, 2 * cells + 1, 4) if extended else np.array([cells])
    drawn = np.exp(-(((levels / cells - 1) / SPREAD) ** 2) / 2)[:, None]
    drawn /= drawn.sum()
    loss = np.clip(np.abs(index) - levels[:, None] + 0.5, 0, 1)
    below, share = np.divmod((1 - drop) * index + half, 1)
    below = below.astype(int)

    sigma = index * spacing
    mass = drawn * hl.gaussian(0.25)(sigma) * spacing
    now, steps, stresses = 0.0, 0, []
    for end in times:
        while now < end:
            yielding = loss * mass
            events = yielding.sum(axis=0)
            diffusion = ALPHA * drop**2 * events.sum()
            step = min(stable_step(spacing, rate, diffusion), end - now)
            exchange, drift = (diffusion + rate**2 * step / 2) / spacing**2, rate / spacing / 2
            flux = step * ((drift + exchange) * mass[:, :-1] + (drift - exchange) * mass[:, 1:])
            mass[:, :-1] -= flux
            mass[:, 1:] += flux
            landed = np.bincount(below, events * (1 - share), index.size)
            landed += np.bincount(below + 1, events * share, index.size)
            mass += drawn * (step * landed) - step * yielding
            now, steps = now + step, steps + 1
        stresses.append(mass.sum(axis=0) @ sigma)
    return np.array(stresses), steps


def timed(work: Callable[..., Any], *args: Any, repeats: int = 1) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work(*args)
        seconds.append(time.process_time() - start)
    return min(seconds), result


def error(found: Any, reference: Any) -> float:
    return float(np.max(np.abs(found - reference)) / np.max(reference))


def refined(
    extended: bool, rate: float, times: np.ndarray, reference: Any, target: float
) -> tuple[float, float, int, int]:
    """Seconds, error, cells and steps of the coarsest baseline that meets the target."""
    cells = 25
    while True:
        seconds, (stress, steps) = timed(explicit, cells, extended, rate, times)
        missed = error(stress, reference)
        print(f"explicit, {cells} cells: {seconds:.2f} s, error {missed:.1e}", file=sys.stderr)
        if missed <= target:
            return seconds, missed, cells, steps
        if extended and seconds > LONGEST_RUN:  # cells, classes and steps, twice, grow together
            finer = (missed / target) ** 0.5
            return seconds * finer**4, target, round(cells * finer), round(steps * finer**2)
        if cells > 250:
            raise SystemExit(f"The baseline does not converge: its error is {missed:.1e}.")
        cells = round(cells * 2**0.5)


def flow_curve(model: hl.Model, points: int) -> tuple[float, float, float, float]:
    rates = np.logspace(-4, 0, points)
    seconds, state = timed(hl.flow_curve, model, rates, repeats=2)
    reference = hl.flow_curve(model, PROBE_RATE, resolution=4).stress
    ours = error(hl.flow_curve(model, PROBE_RATE).stress, reference)
    end = np.array([SETTLING_STRAIN / PROBE_RATE])
    probe, theirs, cells, steps = refined(
        not model.is_plain, PROBE_RATE, end, reference, ours or 1e-4
    )
    needed = SETTLING_STRAIN / rates / stable_step(1 / cells, rates, state.diffusion)
    return seconds, ours, probe / steps * needed.sum(), theirs


def start_up() -> tuple[float, float, float, float]:
    seconds, history = timed(hl.start_up, ALPHA, 1e-3, 5, repeats=2)
    reference = hl.start_up(ALPHA, 1e-3, 5, resolution=4).stress
    ours = error(history.stress, reference)
    return seconds, ours, *refined(False, 1e-3, history.time, reference, ours)[:2]


def main() -> None:
    extended = hl.Model(ALPHA, DROP, hl.Thresholds.gaussian(SPREAD))
    guessed = " (extrapolated)"
    rows = [
        ("Exact flow curve, 1,000 rates", flow_curve(hl.Model(ALPHA), 1000), guessed, 0.05),
        ("Extended flow curve, 30 rates", flow_curve(extended, 30), guessed, 2),
        ("Start-up to strain 5 at rate 1e-3", start_up(), "", 2),
    ]
    print("| Work | Time | Error | Explicit steps | Their error | Ratio | Target |")
    print("|---|---|---|---|---|---|---|")
    for work, (seconds, ours, baseline, theirs), note, target in rows:
        accuracy = f"{ours:.1e}" if ours else "rounding"
        print(
            f"| {work} | {seconds:.3g} s | {accuracy} | {baseline:.3g} s{note} | {theirs:.1e} "
            f"| {baseline / seconds:,.0f}× | under {target:g} s |"
        )


if __name__ == "__main__":
    main()
