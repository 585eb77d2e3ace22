"""A LAMMPS plugin with vectorised forces and a fused step, compiled on first use."""
