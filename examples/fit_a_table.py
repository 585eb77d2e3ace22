"""Fit Herschel–Bulkley to every flow curve in a rheometer's file or in LAMMPS logs.

python fit_a_table.py curves.xlsx
"""

import sys

import lmpdrive

for curve in lmpdrive.read_flow_curves(sys.argv[1:]):
    fit = lmpdrive.analysis.fit_herschel_bulkley(curve.rate, curve.stress, curve.error)
    print(f"{curve.name}: σ_Y = {fit.yield_stress}, A = {fit.prefactor}, n = {fit.exponent}")
    for warning in fit.warnings:
        print(f"  {warning}")
