"""A small Kob–Andersen sample, quenched and sheared in LAMMPS."""

from lmpdrive.io.trajectories.reader import read_frames

DECK = """
dimension 2
lattice sq {density}
region box prism 0 32 0 32 -0.1 0.1 0 0 0
create_box 4 box
create_atoms 1 box
set type 1 type/ratio 2 {small} 7
mass * 1
pair_style lj/cut/opt 2.5
pair_coeff * * 1 1
pair_coeff 1 2 1.5 0.8
pair_coeff 2 2 0.5 0.88
velocity all create 2 1
fix move all nve
fix flat all enforce2d
fix heat all langevin 1 1 1 5
run 2000
unfix heat
fix drag all viscous 1
timestep 0.0125
run 800
{before_shear}
reset_timestep 0
fix shear all deform 1 xy erate {rate} remap x
dump frames all custom $(round(0.02 / {rate} / dt)) shear.dump id type x y
run $(round({strain} / {rate} / dt))
"""


def sheared(lmp, folder, *, density, strain, small=0.35, rate=1e-2, before_shear=""):
    """Frames 2% of strain apart. Types 3 and 4 are free for the commands `before_shear`."""
    settings = {"density": density, "strain": strain, "small": small, "rate": rate}
    lmp(DECK.format(**settings, before_shear=before_shear), folder)
    return list(read_frames(folder / "shear.dump"))


DECK_3D = """
neigh_modify delay 0
lattice sc 1.2
region box prism 0 7 0 7 0 7 3 -1 2
create_box 2 box
create_atoms 1 box
set type 1 type/ratio 2 0.2 7
mass * 1
pair_style lj/cut/opt 2
pair_coeff * * 1 1
pair_coeff 1 2 1.5 0.8
pair_coeff 2 2 0.5 0.88
velocity all create 4 1
fix move all nve
fix heat all langevin 2 2 1 5
run 1000
unfix heat
fix drag all viscous 1
run 600
timestep 0.0125
fix shear all deform 1 xy erate 1e-2 remap x
run 800
reset_timestep 0
fix shear all deform 1 xy erate 5e-4 remap x
compute stress all stress/atom NULL
dump frames all custom 80 shear.dump id type x y z c_stress[4]
dump_modify frames time yes format float %.12g
run {steps}
"""


def sheared_3d(lmp, folder, *, steps):
    """Frames a time 1 apart, of 343 particles in a box with three tilts."""
    lmp(DECK_3D.format(steps=steps), folder)
    return list(read_frames(folder / "shear.dump"))
