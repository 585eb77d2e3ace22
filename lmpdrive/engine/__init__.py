"""Running LAMMPS: tasks, the processes that do them, and the order that they go in."""
