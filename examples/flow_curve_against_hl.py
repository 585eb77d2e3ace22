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
for result in lmpdrive.load(sys.argv[1]).densities:
    scales = result.local_yield_stress, result.shear_modulus, result.event_duration
    if not (result.alpha_flow and all(scales)):
        sys.exit(f"Values at density {result.density} are withheld: see the report's warnings.")
    units = hl_theory.Units(*(scale.value for scale in scales))
    rate, stress, error = np.transpose(
        [(p.rate, p.stress.value, p.stress.error) for p in result.flow_curve if p.stress]
    )
    points = axes.errorbar(rate, stress, error, fmt="o", label=f"ρ = {result.density}")
    fine = np.geomspace(rate.min() / 10, rate.max(), 100)
    state = hl_theory.steady_state(result.alpha_flow.value, units.to_reduced("rate", fine))
    axes.loglog(fine, units.to_physical("stress", state.stress), color=points[0].get_color())
    print(f"density {result.density}: α_flow = {result.alpha_flow}")
axes.set(xlabel="shear rate", ylabel="shear stress")
axes.legend()
figure.savefig(sys.argv[2])
