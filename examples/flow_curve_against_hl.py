"""Draw a study's flow curves over the exact HL curve at α_flow.

python flow_curve_against_hl.py runs/demo flow.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import hl_theory
import lmpdrive

figure = Figure(layout="constrained")
axes = figure.subplots()
results = lmpdrive.load(sys.argv[1])
lmpdrive.plot.flow_curves(results, ax=axes)
for result in results.densities:
    scales = result.local_yield_stress, result.shear_modulus, result.event_duration
    if not (result.alpha_flow and all(scales)):
        sys.exit(f"Values at density {result.density} are withheld: see the report's warnings.")
    units = hl_theory.Units(*map(float, scales))
    rates = [point.rate for point in result.flow_curve]
    fine = np.geomspace(min(rates) / 10, max(rates), 100)
    state = hl_theory.steady_state(float(result.alpha_flow), units.to_reduced("rate", fine))
    stress = units.to_physical("stress", state.stress)
    axes.plot(fine, stress, "k:", label=f"HL at α = {result.alpha_flow:.2f}")
    print(f"density {result.density}: α_flow = {result.alpha_flow}")
axes.legend()
figure.savefig(sys.argv[2])
