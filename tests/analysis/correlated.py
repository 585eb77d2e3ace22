"""Seeded correlated data whose true mean is zero."""

import numpy as np
from scipy.signal import lfilter


def ar1(rng, samples, inefficiency=20):
    """An AR(1) series of unit variance, with `inefficiency` samples to each independent one."""
    memory = (inefficiency - 1) / (inefficiency + 1)
    noise = np.sqrt(1 - memory**2) * rng.normal(size=samples)
    return lfilter([1], [1, -memory], noise, zi=[memory * rng.normal()])[0]


def saw_tooth(rng, samples, inefficiency=20):
    """A stress that loads steadily and, at random times, loses up to two thirds of itself."""
    time = inefficiency // 2
    size = samples + 10 * time
    kept = np.cumprod(np.where(rng.random(size) < 3 / time, 1 - rng.random(size) * 2 / 3, 1))
    stress = kept * (time + np.cumsum(1 / np.append(1, kept[:-1])))
    return (stress[-samples:] - (time - 1)) / time


def block_field(rng, snapshots, side, memory=0.0, neighbors=0.0, offset=0.0, dimension=2):
    """A Gaussian field (snapshots, blocks) of unit variance on a periodic grid.

    Successive snapshots have the correlation `memory`, and adjacent blocks about `neighbors`.
    A share `offset` of the variance is common to a whole snapshot.
    """
    field = rng.normal(size=(snapshots, *[side] * dimension))
    around = sum(np.roll(field, shift, axis) for shift in (1, -1) for axis in range(1, field.ndim))
    field = (field + neighbors / 2 * around) / np.sqrt(1 + dimension / 2 * neighbors**2)
    for i in range(1, snapshots):
        field[i] = memory * field[i - 1] + np.sqrt(1 - memory**2) * field[i]
    common = rng.normal(size=(snapshots, 1))
    return np.sqrt(1 - offset) * field.reshape(snapshots, -1) + np.sqrt(offset) * common


def coverage(estimates, truth=0.0):
    return np.mean([abs(estimate.value - truth) < estimate.error for estimate in estimates])
