"""Each glass, dimension and system of units, against sums by hand and hand-typed decks."""

from dataclasses import replace
from itertools import product
from math import pi, sin
from pathlib import Path

import lammps
import numpy as np
import pytest

from lmpdrive import InputError, Study, read_log
from lmpdrive.analysis.blocks import block_grid
from lmpdrive.engine import decks
from lmpdrive.engine.frozen import load_blocks, read_curves, relax
from lmpdrive.engine.initial_state import require_shearable
from lmpdrive.engine.launch import Launcher
from lmpdrive.engine.segment import run_segment
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.storage.stages import SnapshotStore, StageStore
from lmpdrive.study.plan import stages

EAM = Path(lammps.__file__).parent / "share/lammps/potentials/CuZr_mm.eam.fs"
BY_HAND = {
    "kob-andersen-3d": """pair_style lj/cut 2.5
        pair_coeff 1 1 1.0 1.0 2.5
        pair_coeff 1 2 1.5 0.8 2.0
        pair_coeff 2 2 0.5 0.88 2.2""",
    "lancon-billard": f"""pair_style lj/smooth 2.0 2.5
        pair_coeff 1 1 0.5 {2 * sin(pi / 10)}
        pair_coeff 1 2 1 1
        pair_coeff 2 2 0.5 {2 * sin(pi / 5)}""",
    "harmonic-2d": """pair_style harmonic/cut
        pair_coeff 1 1 0.5 1.0
        pair_coeff 1 2 $(0.5/1.44) 1.2
        pair_coeff 2 2 $(0.5/1.96) 1.4""",
}


def short_study(glass, **keys):
    time = Study(glass=glass).scales.time
    return Study(
        glass=glass,
        system={"particles": 260},
        quench={"melt_time": time, "cooling_time": time},
        preshear={"rate": 0.1 / time, "strain": 0.6},
        micro={"rate": 1e-2 / time, "strain": 0.04, "approach_strain": 0.02, "transient": 0.01},
        **keys,
    )


def simulate(study, root, only, stop=None):
    """The stores of the stages by kind, in stock LAMMPS."""
    files = {Path(name).name: Path(name).read_bytes() for name in study.mixture.pair_files}
    launcher, stores = Launcher(root, None, files, "the test wants stock LAMMPS"), {}
    for stage in stages(study, only)[:stop]:
        stores[stage.kind] = store = StageStore(root, stage)
        for segment in store.remaining():
            parent = StageStore(root, stage.parent) if stage.parent else None
            run_segment(launcher, study, store, segment, parent)
    return stores


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return tmp_path_factory.mktemp("glasses")


def stored(name, root):
    """A glass's study and its stores, which are simulated on first use."""
    study = short_study(name, quasistatic={"strain": 0.01, "strain_step": 1e-3})
    return study, simulate(study, root, "micro") | simulate(study, root, "quasistatic")


@pytest.mark.parametrize("glass", BY_HAND)
def test_the_forces_are_those_of_a_hand_typed_deck(glass, root, launcher, tmp_path):
    study, stores = stored(glass, root)
    frame, thermo = stores["quasistatic"].snapshot(10), stores["quasistatic"].thermo()
    assert frame.box.volume == pytest.approx(260 / study.system.densities[0])
    (tmp_path / "a.data").write_text(data_text(frame, [1, 1]))
    launcher.run(
        f"""dimension {frame.box.dimension}
        read_data a.data
        {BY_HAND[study.glass]}
        pair_modify shift yes
        thermo_style custom step pe pxy fmax
        run 0
        """,
        tmp_path,
    )
    row = read_log(tmp_path / "log.lammps")[-1].columns
    assert (row["PotEng"][0], -row["Pxy"][0]) == pytest.approx(
        (thermo["energy"][-1], thermo["stress"][-1]), rel=1e-6
    )
    assert row["Fmax"][0] <= study.quasistatic.force_tolerance


@pytest.mark.parametrize("glass", BY_HAND)
def test_blocks_average_to_the_stress_that_lammps_logs(glass, root):
    study, stores = stored(glass, root)
    (window,), thermo = stores["record"].windows(), stores["record"].thermo()
    assert window.grids.shape[1] == study.system.dimension
    blocks = window.material_stress[-1, : np.prod(window.grids[0])]
    assert blocks.mean() == pytest.approx(thermo["stress"][-1], rel=1e-4)


@pytest.mark.parametrize(
    ("glass", "cut_out"),
    [*((name, False) for name in BY_HAND), ("kob-andersen-3d", True)],
)
def test_a_patch_gives_the_curve_of_the_whole_frozen_box(glass, root, launcher, tmp_path, cut_out):
    study, stores = stored(glass, root)
    loading = {"strain_step": 0.004, "max_strain": 0.04, "force_tolerance": 1e-7}
    study = short_study(study.glass, local_yield=loading)
    store = SnapshotStore(tmp_path / "snapshot")
    relax(launcher, study, stores["preshear"].snapshot(600), store)
    small, reach = store.relaxed()
    assert reach == pytest.approx(study.mixture.longest_cutoff())
    assert abs(small.box.tilts[0]) > 1

    copies = 4 if cut_out else 1
    shifts = np.array(list(product(range(copies), repeat=small.box.dimension))) @ small.box.vectors
    frame = replace(
        small,
        box=replace(small.box, vectors=copies * small.box.vectors),
        ids=np.arange(1, 260 * len(shifts) + 1),
        positions=np.concatenate([small.positions + shift for shift in shifts]),
        types=np.tile(small.types, len(shifts)),
    )
    store.write_relaxed(frame, reach)
    grid = block_grid(np.diag(frame.box.vectors), small.box.vectors[0, 0] / 2)
    blocks = range(np.prod(grid) - 2, np.prod(grid) - cut_out)  # they touch every seam
    load_blocks(launcher, study, store, grid, blocks)

    (tmp_path / "box.data").write_text(data_text(frame, [1, 1]))
    deck = decks.frozen_box_deck(study, "read_data box.data", grid, blocks, cut_out=cut_out)
    launcher.run(deck, tmp_path)
    assert ("Deleted" in (tmp_path / "log.lammps").read_text()) == cut_out
    wholes = read_curves(tmp_path, study).values()
    for patch, whole in zip(store.batch_curves(grid, blocks), wholes, strict=True):
        np.testing.assert_allclose(patch, whole, atol=1e-3 * np.ptp(whole))


def test_a_box_with_a_tilt_yz_is_not_sheared(tmp_path, launcher):
    launcher.run(
        """lattice fcc 1.2
        region box prism 0 5 0 5 0 5 0 0 1
        create_box 2 box
        create_atoms 1 box
        mass * 1
        write_data a.data
        """,
        tmp_path,
    )
    with pytest.raises(InputError, match="tilt yz"):
        require_shearable(Study(system={"data_file": tmp_path / "a.data"}))


def test_other_units_give_the_same_flow_in_gigapascals(tmp_path, launcher):
    """A Lennard-Jones glass with σ = 3 Å, ε = 4e-20 J and τ = 0.5 ps, from the same minimum."""
    reduced = short_study("kob-andersen-3d", local_yield={"force_tolerance": 1e-7})
    quenched = simulate(reduced, tmp_path, "micro", stop=1)["quench"].snapshot(1)
    relax(launcher, reduced, quenched, store := SnapshotStore(tmp_path / "snapshot"))
    frame, _ = store.relaxed()

    def flow(units, drag, length, energy, time, mass):
        (root := tmp_path / f"{units}-{drag}").mkdir()
        box = replace(frame.box, vectors=length * frame.box.vectors)
        scaled = replace(frame, box=box, positions=length * frame.positions)
        (root / "a.data").write_text(data_text(scaled, [mass, mass]))
        study = Study(
            system={"data_file": root / "a.data", "units": units},
            scales={"length": length, "time": time, "energy": energy},
            mixture={
                key: (factor * np.array(getattr(reduced.mixture, key))).tolist()
                for key, factor in (("epsilon", energy), ("sigma", length), ("cutoff", length))
            },
            dynamics={"drag": drag},
            preshear={"rate": 0.02 / time, "strain": 0.02},
            micro={"rate": 2e-3 / time, "strain": 8e-3, "approach_strain": 2e-3, "transient": 2e-4},
        )
        record = simulate(study, root, "micro")["record"]
        thermo, (window,) = record.thermo(), record.windows()
        return thermo["stress"], window.stress[1:], thermo["energy"] / energy

    expected = flow("lj", "langevin", 1, 1, 1, 1)
    gigapascals, daltons = 4e-20 / 3e-10**3 / 1e9, 4e-20 * (0.5e-12 / 3e-10) ** 2 / 1.660539e-27
    for units, drag, joules, time in (
        ("metal", "langevin", 1.602177e-19, 0.5),
        ("metal", "viscous", 1.602177e-19, 0.5),
        ("real", "viscous", 6.947695e-21, 500),
    ):
        found = flow(units, drag, 3, 4e-20 / joules, time, daltons)
        for ours, theirs, unit in zip(found, expected, (gigapascals, gigapascals, 1), strict=True):
            np.testing.assert_allclose(ours / unit, theirs, atol=2e-4)


def test_the_modulus_of_a_metal_is_a_finite_difference_in_gigapascals(tmp_path, launcher):
    """The blocks of a many-body potential start from the stress of the whole, too."""
    study = Study(
        system={"units": "metal", "dimension": 3, "particles": 128, "densities": 0.057},
        mixture={
            "pair": ["pair_style eam/fs", f"pair_coeff * * {EAM.name} Cu Zr"],
            "pair_files": [EAM],
            "fractions": [0.5, 0.5],
            "masses": [63.546, 91.224],
        },
        quench={"melt_time": 0.5, "cooling_time": 0.5},
        micro={"block_sides": [4.4]},
        analysis={"block_side": 4.4},
        local_yield={"strain_step": 1e-3, "max_strain": 1e-2},
        quasistatic={"strain": 1e-4, "strain_step": 1e-5, "force_tolerance": 1e-8},
    )
    sheared = simulate(study, tmp_path, "quasistatic")["quasistatic"]
    stress, frame = sheared.thermo()["stress"], sheared.snapshot(10)
    (tmp_path / "a.data").write_text(data_text(frame, study.mixture.masses))
    launcher.run(
        f"""units metal
        read_data a.data
        pair_style eam/fs
        pair_coeff * * "{EAM}" Cu Zr
        compute each all stress/atom NULL virial
        region corner block 0 $(lx/3) 0 $(ly/3) 0 $(lz/3)
        group corner region corner
        compute corner corner reduce sum c_each[4]
        thermo_style custom step pxy c_corner
        run 0
        change_box all xy delta $(-1e-4*ly) remap units box
        minimize 0 1e-8 10000 100000
        """,
        tmp_path,
    )
    end, start = (run.columns for run in read_log(tmp_path / "log.lammps"))
    modulus = (start["Pxy"][-1] - end["Pxy"][-1]) * 1e5 / 1e9 / 1e-4
    assert 5 < modulus < 40
    assert (stress[-1] - stress[0]) / 1e-4 == pytest.approx(modulus, rel=1e-3)

    store = SnapshotStore(tmp_path / "snapshot")
    launcher = replace(launcher, files={EAM.name: EAM.read_bytes()})
    relax(launcher, study, frame, store)
    load_blocks(launcher, study, store, (3, 3, 3), range(1))
    corner = end["c_corner"][0] * 1e5 / 1e9 / (frame.box.volume / 27)
    assert store.batch_curves((3, 3, 3), range(1))[0][0] == pytest.approx(corner, abs=1e-3)
