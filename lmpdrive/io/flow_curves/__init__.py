"""Readers of flow curves: tables, workbooks and LAMMPS logs."""
