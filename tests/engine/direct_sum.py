"""The Kob–Andersen forces by brute force."""

import numpy as np

EPSILON = np.array([[1, 1.5], [1.5, 0.5]])
SIGMA = np.array([[1, 0.8], [0.8, 0.88]])


def direct_sum(frame):
    """Forces and each particle's xy virial, over all pairs."""
    fractions = frame.box.fractional(frame.positions)
    apart = fractions[:, None] - fractions
    r = (apart - np.rint(apart)) @ frame.box.vectors
    squared = (r**2).sum(axis=2) + 100 * np.eye(len(r))
    pair = np.ix_(frame.types - 1, frame.types - 1)
    sixth = (SIGMA[pair] ** 2 / squared) ** 3
    push = np.where(squared < 2.5**2, 24 * EPSILON[pair] * (2 * sixth**2 - sixth) / squared, 0)
    return (push[..., None] * r).sum(axis=1), -0.5 * (push * r[..., 0] * r[..., 1]).sum(axis=1)
