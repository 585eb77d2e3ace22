"""``lmpdrive d2min`` beside OVITO's atomic strain, and its cost at ten times the size.

    python benchmarks/d2min.py --ovito PYTHON [--only ovito|scaling] [--quick]

The input is a text dump of a real slow shear through a box flip (rate 1e-4, a frame per time
unit). To keep it cheap a glass of 1,000 particles is simulated, and its frames are tiled to size
with shuffled ids. No frame is used twice. Each program runs as a whole process on one core.
"""

import argparse
import itertools
import os
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lmpdrive.analysis.frame import Box, Frame
from lmpdrive.analysis.strain import strain_increment
from lmpdrive.io.trajectories.reader import read_frames

SCRIPTS = Path(sysconfig.get_path("scripts"))
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OVITO_THREAD_COUNT"), "1")
CUTOFF = 2.5

DECK = """
dimension 2
region box prism 0 29.5 0 29.5 -0.5 0.5 8.7 0 0
create_box 2 box
create_atoms 1 random 1000 1 NULL
set group all type/ratio 2 0.35 1
mass * 1
pair_style lj/cut/opt 2.5
pair_coeff 1 1 1.0 1.0
pair_coeff 1 2 1.5 0.8
pair_coeff 2 2 0.5 0.88
neigh_modify every 5
minimize 0 1e-2 500 5000
timestep 0.01
fix move all nve
fix drag all viscous 1
fix shear all deform 1 xy erate 1e-2 remap x
run 2000
unfix shear
run 1000
reset_timestep 0
fix shear all deform 1 xy erate 1e-4 remap x
dump frames all custom 100 glass.bin id type x y
run {steps}
"""

OVITO = f"""
import sys
import numpy as np
from ovito.io import import_file
from ovito.modifiers import AtomicStrainModifier

dump, out, *wanted = sys.argv[1:]
pipeline = import_file(dump)
strain = AtomicStrainModifier(
    cutoff={CUTOFF}, output_nonaffine_squared_displacements=True,
    use_frame_offset=True, frame_offset=-1, select_invalid_particles=False,
)
pipeline.modifiers.append(strain)
kept = {{}}
for frame in range(1, pipeline.source.num_frames):
    particles = pipeline.compute(frame).particles
    if str(frame) in wanted:
        order = np.argsort(particles.identifiers)
        kept[str(frame)] = np.asarray(particles["Nonaffine Squared Displacement"])[order]
np.savez(out, **kept)
"""

# A child's peak memory starts at its parent's, so a small process stands in between.
LAUNCHER = """
import os, resource, subprocess, sys
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
"""


def measure(*command: object) -> np.ndarray:
    """CPU seconds and peak megabytes of a command."""
    arguments = [sys.executable, "-c", LAUNCHER, *map(str, command)]
    return np.array(subprocess.check_output(arguments, env=os.environ | ONE_THREAD).split(), float)


def simulate(folder: Path, frames: int) -> list[Frame]:
    (folder / "in").write_text(DECK.format(steps=100 * (frames - 1)))
    command = [SCRIPTS / "lmp", "-in", "in", "-screen", "none"]
    subprocess.run(command, cwd=folder, check=True, env=os.environ | ONE_THREAD)
    return list(itertools.accumulate(read_frames(folder / "glass.bin"), continued))


def continued(previous: Frame, frame: Frame) -> Frame:
    """The frame with neither wrapping nor a flip since the last, so that it can be tiled."""
    (lx, _), (xy, ly) = previous.box.vectors
    box = Box.from_lengths(lx, ly, xy + ly * strain_increment(previous.box, frame.box))
    jumps = np.rint(box.fractional(frame.positions - previous.positions))
    return replace(frame, box=box, positions=frame.positions - jumps @ box.vectors)


def write_tiled(path: Path, frames: Sequence[Frame], tiles: tuple[int, int]) -> Path:
    cells = np.indices(tiles).reshape(2, -1).T
    count = len(cells) * len(frames[0].ids)
    ids = np.random.default_rng(0).permutation(count) + 1
    with path.open("w") as file:
        for frame in frames:
            (lx, _), (xy, ly) = (frame.box.vectors * np.array(tiles)[:, None]).tolist()
            xy -= lx * round(xy / lx)
            positions = (frame.positions + (cells @ frame.box.vectors)[:, None]).reshape(-1, 2)
            positions = Box.from_lengths(lx, ly, xy).wrap(positions)
            table = np.column_stack([ids, np.tile(frame.types, len(cells)), positions])
            file.write(
                f"ITEM: TIMESTEP\n{frame.timestep}\nITEM: NUMBER OF ATOMS\n{count}\n"
                f"ITEM: BOX BOUNDS xy xz yz pp pp pp\n{min(xy, 0)} {lx + max(xy, 0)} {xy}\n"
                f"0 {ly} 0\n-0.5 0.5 0\nITEM: ATOMS id type x y\n"
            )
            file.write("%d %d %g %g\n" * count % tuple(table.ravel().tolist()))
    return path


def ours(dump: Path) -> np.ndarray:
    out = dump.with_suffix(".npz")
    return measure(SCRIPTS / "lmpdrive", "d2min", dump, "--cutoff", CUTOFF, "--out", out)


def against_ovito(python: str, dump: Path, frames: Sequence[Frame]) -> tuple[str, list[str]]:
    """A row of the table, and lines on how well the values agree."""
    flip = [frame.box.vectors[1, 0] > frame.box.vectors[0, 0] / 2 for frame in frames].index(True)
    plain = [frame for frame in range(1, len(frames), 20) if frame != flip]
    seconds, _ = ours(dump)
    baseline, _ = measure(python, "-c", OVITO, dump, dump.with_name("ovito.npz"), flip, *plain)

    notes = []
    with np.load(dump.with_suffix(".npz")) as arrays, np.load(dump.with_name("ovito.npz")) as peer:
        found = arrays["d2min"]
        for label, checked in (("in other pairs", plain), ("across the flip", [flip])):
            a, b = found[np.subtract(checked, 1)], np.array([peer[str(k)] for k in checked])
            differ = np.abs(a - b) > 1e-6 * (1 + a)
            notes.append(
                f"D²min {label}: {differ.sum():,} of {a.size:,} differ by more than 1e-6; "
                f"the largest is {a.max():.3g} here and {b.max():.3g} in OVITO"
            )
    work = f"Speed, {found.shape[1]:,} particles, {len(frames)} frames: {seconds:.1f} s"
    return f"| {work} | OVITO: {baseline:.1f} s | {baseline / seconds:.2f}× | ≥ 1.5× |", notes


def scaling(folder: Path, frames: Sequence[Frame], side: int, start_up: np.ndarray) -> list[str]:
    """Rows for ten times the frames and the particles. ``start_up`` is the cost of a tiny input."""
    few = frames[: len(frames) // 10]
    base = ours(write_tiled(folder / "a.dump", few, (side, side)))
    longer = ours(write_tiled(folder / "a.dump", frames, (side, side)))
    larger = ours(write_tiled(folder / "a.dump", few, (4 * side, 5 * side // 2)))
    cases = [
        ("Time past start-up, 10× the frames", "s", longer[0], base[0], start_up[0], "≈ 10×"),
        ("Peak memory, 10× the frames", "MB", longer[1], base[1], 0, "≈ 1×"),
        ("Time past start-up, 10× the particles", "s", larger[0], base[0], start_up[0], "≈ 10×"),
        ("Memory past start-up, 10× the particles", "MB", larger[1], base[1], start_up[1], "≤ 10×"),
    ]
    size = f"{1000 * side**2:,} particles, {len(few)} frames"
    return [
        f"| {work}: {big - less:.1f} {unit} | {size}: {small - less:.1f} {unit} "
        f"| {(big - less) / (small - less):.2f}× | {target} |"
        for work, unit, big, small, less, target in cases
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--ovito", metavar="PYTHON", help="a Python that has the ovito package")
    parser.add_argument("--only", choices=["ovito", "scaling"])
    parser.add_argument("--quick", action="store_true", help="a small version, too small to quote")
    options = parser.parse_args()
    if not options.ovito and options.only != "scaling":
        parser.error("give --ovito, or --only scaling")
    side, compared, longest = (2, 100, 200) if options.quick else (4, 400, 1000)

    rows, notes = ["| Work | Baseline | Ratio | Target |", "|---|---|---|---|"], []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        frames = simulate(folder, compared if options.only == "ovito" else longest)
        tiny = write_tiled(folder / "tiny.dump", frames[:2], (1, 1))
        ours(tiny)  # compiles, if this is the first run
        if options.only != "scaling":
            dump = write_tiled(folder / "a.dump", frames[:compared], (side, side))
            row, notes = against_ovito(options.ovito, dump, frames[:compared])
            rows.append(row)
        if options.only != "ovito":
            rows += scaling(folder, frames, side, np.minimum(ours(tiny), ours(tiny)))
    print(*rows, "", *notes, sep="\n")


if __name__ == "__main__":
    main()
