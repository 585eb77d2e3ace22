"""Are the error bars honest? The scatter between seeds of a small study, beside its stated errors.

python benchmarks/seeds.py DIR [SEEDS]
"""

import sys
from pathlib import Path

import numpy as np

import lmpdrive

KEYS = {
    "system": {"particles": 576, "densities": [1.253]},
    "dynamics": {"timestep": 0.0125, "drag": "viscous"},
    "preshear": {"strain": 2},
    "flow": {"rates": [1e-2, 3e-3, 1e-3], "strain": [3, 1.5, 1]},
    "micro": {"strain": 0.2},
    "local_yield": {"blocks": 48, "spacing": 0.06, "strain_step": 0.002},
}
QUANTITIES = {
    "σ_Y": "yield_stress",
    "G₀": "shear_modulus",
    "D_σ": "stress_diffusion",
    "Γ": "activity_rate",
    "σ_c": "local_yield_stress",
    "l_pl": "event_size",
    "τ_p": "event_duration",
    "α_micro": "alpha_micro",
    "α_flow": "alpha_flow",
}

seeds = range(1, 1 + (int(sys.argv[2]) if sys.argv[2:] else 20))
runs = [
    lmpdrive.run(lmpdrive.Study(seed=seed, **KEYS), Path(sys.argv[1], f"seed{seed}")).densities[0]
    for seed in seeds
]
print("| Quantity | Seeds | Mean | Scatter | Stated error (rms) | Scatter / error |")
print("|---|---|---|---|---|---|")
for symbol, name in QUANTITIES.items():
    values, errors = np.array([(e.value, e.error) for run in runs if (e := getattr(run, name))]).T
    scatter, stated = values.std(ddof=1), np.sqrt(np.mean(errors**2))
    numbers = f"{values.mean():.3g} | {scatter:.2g} | {stated:.2g} | {scatter / stated:.2f}"
    print(f"| {symbol} | {len(values)} | {numbers} |")
