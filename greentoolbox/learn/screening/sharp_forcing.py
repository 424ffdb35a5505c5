"""Allowing for forcing that is sharp.

The response to a local load or a lone step is truly sharp, unlike its peers. It is so at the load,
and may be so wherever a wave carries it.
"""

from functools import reduce

import numpy as np
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array
from greentoolbox.geometry.scattered import spacing
from greentoolbox.learn.neighbours import Neighbours
from greentoolbox.learn.robust import HARMLESS, median

_KURTOSIS = 4.0  # of the change of a local forcing, at least; a Gaussian one has 3 or less
_LOCAL = 0.5  # what stands in for HARMLESS under such forcing
_ABRUPT = 7.0  # times the mean change of a forcing: 5.6 standard deviations, if it is Gaussian


def tolerances(f: Array, y: Array, around: Neighbours) -> Array:
    """The least error (N, n) that can be a fault, as a share of the pair's size."""
    y = y / around.extent
    others = cKDTree(y).query(y, range(2, min(2 * y.shape[1] + 2, len(y) + 1)))[1]
    change = reduce(np.maximum, (np.linalg.norm(f - f[:, k], axis=2) for k in others.T))
    change = change / (change.max(axis=1, keepdims=True) + 1e-300)
    kurtosis = np.mean(change**4, axis=1) / (np.mean(change**2, axis=1) ** 2 + 1e-300)
    # A random forcing may look local by chance, but not as a rule, and not twice over.
    local = kurtosis > _KURTOSIS * (1 if median(kurtosis) > _KURTOSIS else 2)
    least = np.where(local, _LOCAL, HARMLESS)[:, None] * np.ones(len(around.x))
    abrupt = change > _ABRUPT * np.maximum(change.mean(axis=1, keepdims=True), median(change, 0))
    reach = np.linalg.norm(around.x[around.near[:, -1]] - around.x, axis=1) + spacing(y)
    for pair in np.flatnonzero(abrupt.any(axis=1)):
        least[pair, cKDTree(y[abrupt[pair]]).query(around.x)[0] <= reach] = np.inf
    return least
