"""Common sensors for pairs that each have their own.

A fit compares pairs at a sensor, which eliminates u_hom. Where they share none, each measurement
is moved to the nearest of a few common sensors, along the curve through its own pair's values.
"""

import numpy as np
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array
from greentoolbox.geometry.scattered import MOST_CENTRES, spread_out
from greentoolbox.learn.neighbours import Neighbours

_COMPARABLE = 0.25  # of the values: with fewer at a sensor that another pair has, most are lost
_FEWEST = 4  # values of a pair, through which a curve means something
_COMMON = 2  # sensors for each that a pair has, so that a value moves a fraction of their spacing


def needs_pooling(u: Array) -> bool:
    counts = np.sum(~np.isnan(u).all(axis=2), axis=0)
    lost = np.sum(np.maximum(counts - 1, 0)) < _COMPARABLE * counts.sum()
    return bool(lost and counts.sum() >= _FEWEST * len(u))


def pooled(x: Array, u: Array, extent: Array) -> Array:
    """u (N, n, outputs) at some of the points x, and NaN elsewhere. No pair informs another."""
    known = ~np.isnan(u)
    measured = np.flatnonzero(known.any(axis=(0, 2)))
    count = min(_COMMON * known.any(axis=2).sum() // len(u), MOST_CENTRES)
    common = measured[spread_out(x[measured] / extent, count)]
    nearest = common[cKDTree(x[common] / extent).query(x / extent)[1]]
    moved = np.full_like(u, np.nan)
    for pair, output in np.argwhere(known.sum(axis=1) >= _FEWEST):
        own = np.flatnonzero(known[pair, :, output])
        own = own[spread_out(x[own], MOST_CENTRES)]
        values, there = u[None, pair, own, output], np.unique(nearest[own])
        around, level = Neighbours(x[own], extent), values.mean()
        curve = around.extend(values - level, around.nugget(values - level), x[there])
        moved[pair, there, output] = level + curve[0]
    return moved
