"""Single wild values."""

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import stdtrit

from greentoolbox.arrays import Array
from greentoolbox.learn.screening.neighbours import Neighbours
from greentoolbox.learn.screening.robust import HARMLESS, SIGMA, median, sizes

_CHANCE = 1e-3  # that Gaussian noise loses any value of a dataset
_EFFICIENCY = 0.37  # of a median size: the degrees of freedom that each value adds to it
_SUSPECT = 4.0  # standard deviations beyond which a value is kept from predicting others
_ALONE = 2.5  # times its neighbours' errors; a real feature is hard to predict on both sides
_ROUNDS = 12  # each finds the worst value of every neighbourhood
_LARGEST = 0.8  # the quantile of the values above which noise that grows with them is measured
_ABRUPT = 5.0  # times the usual change of a forcing; Gaussian forcing stays below it


def wild_values(u: Array, explained: Array, around: Neighbours, exempt: Array) -> Array:
    """Which of u (N, n) are wild. `explained` is a fit's part of them, or zero."""
    known, size = ~np.isnan(u), sizes(u)[:, None]
    freedom = _EFFICIENCY * np.maximum(known.sum(axis=0) - 1, 1)
    limit = -stdtrit(freedom, _CHANCE / u.size / 2)
    suspect = np.zeros_like(known)
    for turn in range(_ROUNDS):
        predicted, doubt, _ = around.predict(np.where(suspect, np.nan, u - explained))
        missed = abs(u - explained - predicted)
        error = np.nan_to_num(missed / doubt)
        score = error / _deviation(missed / doubt, abs(explained + predicted))
        score[(missed < HARMLESS * size) | exempt] = 0
        beside = np.where(suspect, 0, error)[:, around.near].max(axis=2)
        revised = (score > _SUSPECT) & (suspect | (error >= beside))
        if (revised == suspect).all() or not (turn or (score > limit).any()):
            break
        suspect, judged = revised, suspect
    else:
        suspect = judged
    return suspect & (score > limit) & (error > _ALONE * beside)


def _deviation(error: Array, value: Array) -> Array:
    """The usual error (N, n), given each value's pair, its sensor and its size."""
    by_sensor = median(error, 0)
    by_sensor = np.maximum(by_sensor, median(by_sensor)) + 1e-300
    by_pair = median(error / by_sensor, 1)[:, None]
    by_pair = np.maximum(by_pair, median(by_pair)) + 1e-300
    by_sensor = median(error / by_pair, 0)
    by_sensor = np.maximum(by_sensor, median(by_sensor))
    large = value > np.quantile(value, _LARGEST)
    growth = median(error[large] / value[large]) if large.any() else 0.0
    return SIGMA * np.maximum(by_pair * by_sensor, growth * value) + 1e-300


def beside_abrupt_forcing(f: Array, y: Array, around: Neighbours) -> Array:
    """The values (N, n) near a point load or a lone step, where a response is truly sharp."""
    y = y / around.extent
    other = cKDTree(y).query(y, [2])[1][:, 0]
    change = np.linalg.norm(f - f[:, other], axis=2)
    abrupt = change > _ABRUPT * np.maximum(change.mean(axis=1, keepdims=True), median(change, 0))
    reach = np.linalg.norm(around.x[around.near[:, -1]] - around.x, axis=1)
    exempt = np.zeros((len(f), len(around.x)), bool)
    for pair in np.flatnonzero(abrupt.any(axis=1)):
        exempt[pair] = cKDTree(y[abrupt[pair]]).query(around.x)[0] <= 1.01 * reach
    return exempt
