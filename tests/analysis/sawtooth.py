"""Quasistatic curves with planted events."""

import numpy as np

from lmpdrive.analysis import Loading

MODULUS, VOLUME, PARTICLES, STEP = 13.0, 1000.0, 1200, 1e-4


def draw_sizes(random, count, exponent, least=1.0, cutoff=300.0):
    """From S^−τ exp(−S/cutoff) above the least, by rejection from the power law."""
    log_size = random.uniform(np.log(least), np.log(30 * cutoff), 60 * count)
    weight = np.exp((1 - exponent) * log_size - np.exp(log_size) / cutoff)
    return np.exp(log_size[random.uniform(0, weight.max(), len(weight)) < weight])[:count]


def sawtooth(seed=0, exponent=1.25, steps=20_000):
    """A linear solid that flows at a stress near 1, and the size planted in each step."""
    random = np.random.default_rng(seed)
    sizes = iter(draw_sizes(random, steps // 10, exponent))
    stress, planted = np.zeros(steps + 1), np.zeros(steps)
    for i, chance in enumerate(random.random(steps)):
        if chance < 0.05 * np.exp(5 * (stress[i] - 1)):
            planted[i] = next(sizes)
        stress[i + 1] = stress[i] + MODULUS * STEP - planted[i] / VOLUME
    strain = STEP * np.arange(steps + 1)
    return Loading(strain, stress, stress**2 / (2 * MODULUS), VOLUME, PARTICLES), planted
