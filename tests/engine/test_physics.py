"""What the decks make LAMMPS compute, against independent calculations."""

from dataclasses import replace

import numpy as np
import pytest

from lmpdrive import read_frames, read_log
from lmpdrive.analysis import find_yield
from lmpdrive.engine import decks
from lmpdrive.engine.frozen import load_blocks, read_curves, relax
from lmpdrive.engine.outputs import check_strain
from lmpdrive.errors import SimulationError
from lmpdrive.io.trajectories.data import data_text
from lmpdrive.storage.stages import SnapshotStore, StageStore, frozen_snapshots
from lmpdrive.study.plan import stages
from tests.engine.direct_sum import direct_sum
from tests.tiny import tiny_study


@pytest.fixture
def shear(reference, launcher, tmp_path):
    """Run a shear deck from the tiny study's presheared state."""
    (tmp_path / "start.restart").write_bytes(
        (reference / "rho1.2/preshear/last.restart").read_bytes()
    )

    def run(study, stage, steps, edit=lambda deck: deck):
        launcher.run(edit(decks.shear_deck(study, stage, 0, steps)), tmp_path)
        return read_log(tmp_path / "log.lammps")[-1]

    return run


@pytest.mark.parametrize("drag", ["langevin", "viscous"])
def test_forces_and_stress_equal_a_direct_sum(shear, tmp_path, drag):
    study = tiny_study(dynamics={"drag": drag, "damping_time": 2})
    table = "write_dump all custom table.txt id fx fy vx vy z modify sort id format float %.17g\n"
    run = shear(study, stages(study)[-1], 0, lambda deck: deck + table)
    (frame,) = read_frames(tmp_path / "frames.bin")
    _, fx, fy, vx, vy, z = np.loadtxt(tmp_path / "table.txt", skiprows=9).T
    forces, virial = direct_sum(frame)

    assert np.abs(vx).max() > 0.01
    assert not z.any()
    np.testing.assert_allclose(np.c_[fx, fy], forces - np.c_[vx, vy] / 2, atol=1e-9)
    np.testing.assert_allclose(frame.stress, virial - vx * vy, atol=1e-9)
    assert -run.columns["Pxy"][0] == pytest.approx((virial - vx * vy).sum() / frame.box.volume)


def test_the_tuned_deck_follows_the_plain_one(shear):
    def plain(deck):
        assert "suffix opt" in deck
        lines = deck.replace("&\n", "").splitlines(keepends=True)
        return "".join(line for line in lines if not line.startswith(("if ", "neighbor ")))

    paper, fast = (tiny_study(dynamics={"drag": drag}) for drag in ("langevin", "viscous"))
    expected = shear(paper, stages(paper)[1], 400, plain).columns["Pxy"]
    tuned = shear(fast, stages(fast)[1], 400)
    np.testing.assert_allclose(tuned.columns["Pxy"], expected, atol=1e-8)
    assert tuned.dangerous_builds == 0


def test_both_drags_scale_with_the_mass(shear):
    def heavy(deck):
        return deck.replace("timestep ", "mass 2 3\ntimestep ", 1)

    studies = [
        tiny_study(mixture={"masses": [1, 3]}, dynamics={"drag": d})
        for d in ("langevin", "viscous")
    ]
    one, other = (shear(study, stages(study)[1], 100, heavy).columns["Pxy"] for study in studies)
    np.testing.assert_allclose(one, other, atol=1e-9)


@pytest.mark.parametrize(("flags", "style"), [((), "lj/cut/opt"), (("-sf", "omp"), "lj/cut/omp")])
def test_the_deck_leaves_a_chosen_accelerator_alone(shear, launcher, tmp_path, flags, style):
    study = tiny_study()
    replace(launcher, command=("lmp", *flags)).run(
        decks.shear_deck(study, stages(study)[1], 0, 10), tmp_path
    )
    assert f"pair {style}, perpetual" in (tmp_path / "log.lammps").read_text()


def test_a_box_that_stands_still_is_caught(shear):
    study = tiny_study()
    stage, lx = stages(study)[1], study.box_lengths(1.2)[0]
    strain = 3000 * stage.rate * study.dynamics.timestep
    assert strain > 1  # so the box flips
    check_strain(shear(study, stage, 3000), lx, strain)
    still = shear(study, stage, 100, lambda deck: deck.replace("100 upto", "0\nrun 100 pre no"))
    with pytest.raises(SimulationError, match="the box took a strain of"):
        check_strain(still, lx, strain / 30)


def test_blocks_average_to_the_stress_that_lammps_logs(reference):
    store = StageStore(reference, stages(tiny_study())[-1])
    windows, thermo = list(store.windows()), store.thermo()
    blocks = np.prod(windows[0].grids[0])
    means = np.concatenate([w.material_stress[1:, :blocks].mean(axis=1) for w in windows])
    np.testing.assert_allclose(means, thermo["stress"][3::4], atol=1e-5)
    assert windows[-1].strain[-1] == pytest.approx(thermo["strain"][-1])


def test_snapshots_are_at_a_minimum_and_block_stresses_start_from_it(reference):
    study = tiny_study()
    grid, snapshots = frozen_snapshots(study, StageStore(reference, stages(study)[-1]), 6.0)
    for snapshot in snapshots.values():
        frame, interaction_range = snapshot.relaxed()
        forces, virial = direct_sum(frame)
        assert np.abs(forces).max() <= study.local_yield.force_tolerance
        assert interaction_range == pytest.approx(2.5)
        starts = [curve[0] for curve in snapshot.curves(grid)]
        assert np.mean(starts) == pytest.approx(virial.sum() / frame.box.volume, abs=1e-3)


@pytest.mark.parametrize(("cut_out", "accelerated"), [(False, False), (True, False), (True, True)])
def test_a_patch_gives_the_curve_of_the_whole_frozen_box(
    reference, launcher, tmp_path, cut_out, accelerated
):
    launcher = replace(launcher, why_stock=None) if accelerated else launcher
    study = tiny_study(local_yield={"force_tolerance": 1e-7})
    small = StageStore(reference, stages(study)[-1]).snapshot(1)
    assert abs(small.box.vectors[1, 0]) > 0.1
    # Tiled, so that a patch is much smaller than the box. Block 0 touches both seams.
    copies = 3 if cut_out else 2
    shifts = np.indices((copies, copies)).reshape(2, -1).T @ small.box.vectors
    frame = replace(
        small,
        box=replace(small.box, vectors=copies * small.box.vectors),
        ids=np.arange(1, 256 * copies**2 + 1),
        positions=np.concatenate([small.positions + shift for shift in shifts]),
        types=np.tile(small.types, copies**2),
    )
    store, grid, blocks = SnapshotStore(tmp_path / "snapshot"), (3 * copies,) * 2, range(2)
    relax(launcher, study, frame, store)
    load_blocks(launcher, study, store, grid, blocks)
    patches = store.batch_curves(grid, blocks)

    (tmp_path / "box.data").write_text(data_text(store.relaxed()[0], [1, 1]))
    launcher.run(
        decks.frozen_box_deck(study, "read_data box.data", grid, blocks, cut_out=cut_out), tmp_path
    )
    assert ("Deleted" in (tmp_path / "log.lammps").read_text()) == cut_out
    for patch, whole in zip(patches, read_curves(tmp_path, study).values(), strict=True):
        assert find_yield(whole, study.local_yield.strain_step)
        np.testing.assert_allclose(patch, whole, atol=1e-5)


def test_strides_find_the_yield_that_single_steps_do(reference, launcher, tmp_path, monkeypatch):
    study = tiny_study(local_yield={"strain_step": 1e-3})
    grid, snapshots = frozen_snapshots(study, StageStore(reference, stages(study)[-1]), 6.0)
    store = SnapshotStore(tmp_path / "snapshot")
    store.write_relaxed(*next(iter(snapshots.values())).relaxed())
    rows, run = [], type(launcher).run

    def yields(edit):
        def edited(self, deck, folder):
            ran = run(self, edit(deck), folder)
            rows.append(len((folder / "curves.txt").read_text().splitlines()))
            return ran

        monkeypatch.setattr(type(launcher), "run", edited)
        load_blocks(launcher, study, store, grid, range(4))
        return [find_yield(curve, 1e-3) for curve in store.batch_curves(grid, range(4))]

    strided, single = yields(str), yields(lambda deck: deck.replace("2*v_stride", "1"))
    assert rows[0] < 0.8 * rows[1]
    for ours, expected in zip(strided, single, strict=True):
        assert ours.yield_stress == pytest.approx(expected.yield_stress, rel=0.01)
        assert ours.local_modulus == pytest.approx(expected.local_modulus, rel=0.03)
