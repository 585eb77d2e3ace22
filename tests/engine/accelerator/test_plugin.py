"""The plugin against stock LAMMPS, at every vector width that this processor has."""

import os
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lmpdrive import read_frames, read_log
from lmpdrive.engine import decks
from lmpdrive.engine.accelerator.build import trusted_plugin
from lmpdrive.engine.command import LOG, own_lammps, run_command, stage_deck
from lmpdrive.study.plan import stages
from tests.engine.direct_sum import direct_sum
from tests.tiny import tiny_study

pytestmark = pytest.mark.usefixtures("compiler")

INSTRUCTIONS = ()
with suppress(OSError):
    INSTRUCTIONS = Path("/proc/cpuinfo").read_text().split()
WIDTHS = {512: "", 256: "-mno-avx512f", 128: "-mno-avx"}
if "avx512f" not in INSTRUCTIONS:
    WIDTHS = {256: "", 128: "-mno-avx"} if "avx2" in INSTRUCTIONS else {128: ""}
SETUPS = [(width, 1) for width in WIDTHS] + [(width, 2) for width in WIDTHS]

# Name: sites along each axis, and what else is special.
SAMPLES = {
    "square": ((21, 21), {}),
    "tilted": ((20, 17), {"tilt": 0.49}),
    "long": ((700, 4), {"tilt": -0.001}),
    "tall": ((3, 500), {"tilt": -0.3}),
    "tiny": ((2, 2), {"tilt": 0.2}),
    "one_particle": ((1, 1), {}),
    "cavitated": ((150, 30), {"tilt": 0.1, "keep": lambda s: abs(s[:, 0] - 0.5) > 0.45}),
    "gas": ((90, 90), {"keep": lambda s: np.arange(len(s)) ** 2 % 101 < 5}),
    "empty_rank": ((40, 12), {"keep": lambda s: s[:, 0] < 0.2, "boundary": "f f p"}),
    "far_from_the_origin": ((12, 12), {"origin": 3000.0}),
    "angstroms": ((15, 15), {"scale": 37.0}),
    "seven_types": ((25, 25), {"types": 7}),
    "excluded": ((20, 20), {"exclude": True}),
    "smooth": ((18, 18), {"tilt": 0.3, "style": "lj/smooth"}),
    "smooth_cube": ((6, 6, 6), {"style": "lj/smooth", "types": 4}),
    "soft": ((18, 18), {"tilt": -0.3, "style": "harmonic/cut"}),
    "soft_cube": ((6, 6, 6), {"style": "harmonic/cut"}),
    "cube": ((8, 8, 8), {"tilt": -0.4}),
    "tiny_cube": ((2, 2, 2), {"tilt": 0.3}),
    "cavitated_bar": ((90, 4, 5), {"keep": lambda s: abs(s[:, 0] - 0.5) > 0.4, "exclude": True}),
}
COLUMNS = "id fx fy fz c_energy c_stress[*]"
THERMO = ["PotEng", "Pxx", "Pyy", "Pzz", "Pxy", "Pxz", "Pyz"]


def sample_deck(
    name,
    cells,
    *,
    tilt=0.0,
    keep=None,
    boundary="p p p",
    origin=0.0,
    scale=1.0,
    types=3,
    exclude=False,
    style="lj/cut",
):
    """Forces of a shaken lattice: alone, with all tallies, and in a minimiser's precision."""
    random, d = np.random.default_rng(len(name)), len(cells)
    sites = (np.indices(cells).reshape(d, -1).T + 0.5) / cells
    sites = sites[keep(sites)] if keep else sites
    edges = scale * np.diag([*cells, 1][:3]).astype(float)
    edges[1, 0] = tilt * edges[0, 0]
    edges[2, :2] = 0.2 * scale * (d == 3)
    points = (sites + random.uniform(-0.12, 0.12, sites.shape) / cells) @ edges[:d]
    points[:, :d] += origin
    (lx, ly, lz), bottom = np.diag(edges), origin if d == 3 else -scale / 2
    pairs = [(i, j) for i in range(1, types + 1) for j in range(i, types + 1) if (i, j) != (1, 3)]

    def arguments():
        epsilon, sigma, cutoff = random.uniform([0.5, 0.8, 1.5], [1.5, 1, 2.7]) * [1, scale, scale]
        inner = f"{0.7 * cutoff}" if style == "lj/smooth" else ""
        if style == "harmonic/cut":
            return f"{epsilon} {0.7 * cutoff}"
        return f"{epsilon} {sigma}" + f" {inner} {cutoff}" * (random.random() < 0.7)

    cutoffs = {"lj/cut": 2.5 * scale, "lj/smooth": "2.0 2.5", "harmonic/cut": ""}[style]
    lines = [
        f"clear\n{decks.fill('setup')}\ndimension {d}\nboundary {boundary}",
        f"region box prism {origin} {origin + lx} {origin} {origin + ly} {bottom} {bottom + lz} "
        f"{edges[1, 0]} {edges[2, 0]} {edges[2, 1]}",
        f"create_box {types} box\nmass * 1\nneighbor {0.3 * scale} bin",
        *(f"create_atoms {random.integers(1, types + 1)} single {x} {y} {z}" for x, y, z in points),
        f"pair_style {style} {cutoffs}\npair_modify shift {'yes' if d == 2 else 'no'}",
        *(f"pair_coeff {i} {j} {arguments()}" for i, j in pairs),  # 1 and 3 are left to mix
        "group held type 2 3\nneigh_modify exclude group held held" if exclude else "",
        "compute energy all pe/atom\ncompute stress all stress/atom NULL virial",
        f"dump plain all custom 1 {name}-forces.txt id fx fy fz",
        "dump_modify plain sort id format float %.17g delay 1 skip v_late",
        "variable late equal step>1\nrun 2\nundump plain",
        "thermo_style custom step pe pxx pyy pzz pxy pxz pyz\nthermo_modify format float %.17g",
    ]
    for precision, command in (("single", "run 0"), ("double", "minimize 0 0 0 0")):
        lines += [
            f"dump table all custom 1 {name}-{precision}.txt {COLUMNS}",
            f"dump_modify table sort id format float %.17g\n{command}\nundump table",
        ]
    return "\n".join(lines) + "\n"


def run(deck, folder, plugin=None, ranks=1):
    folder.mkdir(exist_ok=True)
    command = ("mpiexec", "-n", str(ranks), *own_lammps()) if ranks > 1 else own_lammps()
    run_command(command, stage_deck(deck, folder, plugin), folder)
    return read_log(folder / LOG)


def table(path):
    rows = path.read_text().rpartition("ITEM: ATOMS")[2].splitlines()[1:]
    return np.loadtxt(rows, ndmin=2)


@pytest.fixture
def plugin(request, monkeypatch, tmp_path):
    monkeypatch.setenv(
        "CXXFLAGS", f"{os.environ.get('CXXFLAGS', '')} {WIDTHS[request.param]}".strip()
    )
    return trusted_plugin(None, tmp_path), request.param


@pytest.fixture(scope="module")
def stock_samples(tmp_path_factory):
    deck = "".join(sample_deck(name, cells, **more) for name, (cells, more) in SAMPLES.items())
    folder = tmp_path_factory.mktemp("stock")
    return deck, folder, run(deck, folder)


@pytest.mark.parametrize(("plugin", "ranks"), SETUPS, indirect=["plugin"])
def test_forces_energy_virial_and_stress_equal_stock(plugin, ranks, stock_samples, tmp_path):
    (library, width), (deck, stock, expected_runs) = plugin, stock_samples
    runs = run(deck, tmp_path, library, ranks)
    log = (tmp_path / LOG).read_text()
    assert log.count(f" on {width}-bit vectors") == len(SAMPLES)
    assert len(runs) == 3 * len(SAMPLES)
    for number, name in enumerate(SAMPLES):
        for kind, (precision, tolerance) in enumerate(
            {"forces": 1e-5, "single": 1e-5, "double": 1e-11}.items()
        ):
            ours, expected = (
                table(folder / f"{name}-{precision}.txt") for folder in (tmp_path, stock)
            )
            for part in (slice(0, 1), slice(1, 4), slice(4, 5), slice(5, None)):
                size = np.abs(expected[:, part]).max(initial=1e-2 if name != "one_particle" else 1)
                np.testing.assert_allclose(
                    ours[:, part], expected[:, part], atol=tolerance * size, rtol=0, err_msg=name
                )
            if precision != "forces":
                ours, expected = (
                    np.array([each[3 * number + kind].columns[key][-1] for key in THERMO])
                    for each in (runs, expected_runs)
                )
                assert ours[0] == pytest.approx(expected[0], abs=tolerance), name
                size = np.abs(expected[1:]).max()
                np.testing.assert_allclose(ours[1:], expected[1:], atol=tolerance * size, rtol=0)


@pytest.mark.parametrize(("plugin", "ranks"), SETUPS[: len(WIDTHS) + 1], indirect=["plugin"])
@pytest.mark.parametrize("drag", ["langevin", "viscous"])
def test_a_trajectory_follows_stock_through_a_flip(plugin, ranks, drag, reference, tmp_path):
    study = tiny_study(mixture={"masses": [1, 2]}, dynamics={"drag": drag, "damping_time": 0.7})
    deck = decks.shear_deck(study, stages(study)[1], 0, 150)
    deck += "write_dump all custom table.txt id xu yu vx vy fx fy modify sort id format float %.17g"
    # The accelerator wrote this restart file, and stock LAMMPS takes the pair style from it.
    shutil.copy(reference / "rho1.2/preshear/last.restart", tmp_path / "given.restart")
    near_the_flip = (
        "read_restart given.restart\nmass 2 2\nchange_box all xy final $(0.48*lx) remap units box\n"
        "minimize 0 1e-2 500 5000\nvelocity all create 0.02 1\nwrite_restart start.restart\n"
    )
    run(near_the_flip, tmp_path)
    results = []
    for name, library in (("stock", None), ("ours", plugin[0])):
        (tmp_path / name).mkdir()
        shutil.copy(tmp_path / "start.restart", tmp_path / name)
        (thermo,) = run(deck, tmp_path / name, library, ranks if library else 1)
        results.append((thermo, table(tmp_path / name / "table.txt")))
    (stock, expected), (ours, found) = results

    assert ours.columns["Xy"][0] > 0 > ours.columns["Xy"][-1]
    assert "Accelerator:" in (tmp_path / "ours" / LOG).read_text()
    assert ours.dangerous_builds == 0
    np.testing.assert_array_equal(ours.columns["Xy"], stock.columns["Xy"])
    np.testing.assert_allclose(ours.columns["Pxy"], stock.columns["Pxy"], atol=1e-4)
    # A remap before the forces, or a missing drag at the start, would show as 1e-4 and more.
    np.testing.assert_allclose(found[:, :3], expected[:, :3], atol=2e-5, rtol=0)
    np.testing.assert_allclose(found[:, 3:], expected[:, 3:], atol=2e-2, rtol=0)


@pytest.mark.parametrize("plugin", list(WIDTHS)[:1], indirect=True)
@pytest.mark.parametrize(("rate", "temperature"), [(1e-4, 1), (0.5, 1e-6)])
def test_no_pair_is_missed_between_builds(plugin, rate, temperature, reference, tmp_path):
    """Lists of any age give the stress of a direct sum, in a hot or a quickly sheared box."""
    study = tiny_study(preshear={"rate": rate}, dynamics={"timestep": 0.002})
    deck = decks.shear_deck(study, stages(study)[1], 0, 600).replace(
        "run  ",
        f"neighbor 0.1 bin\nvelocity all create {temperature} 1\n"
        "compute s all stress/atom NULL virial\n"
        "dump seen all custom 5 seen.bin id type x y c_s[4]\nrun  ",
    )
    shutil.copy(reference / "rho1.2/preshear/last.restart", tmp_path / "start.restart")
    run(deck, tmp_path, plugin[0])
    frames = list(read_frames(tmp_path / "seen.bin", stress="c_s[4]", start=1))
    assert len(frames) == 120
    back = np.array(
        [[1, 0], [-rate * 0.002, 1]]
    )  # the box has moved since the forces were computed
    for frame in frames:
        box = replace(frame.box, vectors=frame.box.vectors @ back)
        _, virial = direct_sum(replace(frame, box=box, positions=frame.positions @ back))
        np.testing.assert_allclose(frame.stress, virial, atol=5e-4, rtol=1e-5)


@pytest.mark.parametrize(("plugin", "ranks"), SETUPS[: len(WIDTHS) + 1], indirect=["plugin"])
def test_the_head_start_leaves_lammps_nothing_to_minimise(plugin, ranks, reference, tmp_path):
    shutil.copy(reference / "rho1.2/preshear/last.restart", tmp_path / "start.restart")
    study = tiny_study(local_yield={"force_tolerance": 1e-8})
    (ours,) = run(decks.relax_deck(study, "read_restart start.restart"), tmp_path, plugin[0], ranks)
    assert ours.columns["Step"][-1] - ours.columns["Step"][0] <= 2
    (stock,) = run(
        "read_restart end.restart\nthermo_style custom step pe fmax\n"
        "thermo_modify format float %.15g\nrun 0\n",
        tmp_path,
    )
    assert stock.columns["Fmax"][0] <= 1e-8
    assert stock.columns["PotEng"][0] == pytest.approx(ours.columns["PotEng"][-1], abs=1e-12)
