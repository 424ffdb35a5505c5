"""Single wild values."""

import numpy as np
from scipy.special import stdtrit

from greentoolbox.arrays import Array
from greentoolbox.learn.neighbours import Neighbours
from greentoolbox.learn.robust import SIGMA, bulk, median, sizes

# Suspicion
_SUSPECT = 4.0  # standard deviations beyond which a value is kept from predicting others
_ROUNDS = 12  # each finds the worst value of every neighbourhood
_LARGEST = 0.8  # the quantile of the values above which noise that grows with them is measured

# Conviction, by Student's t
_CHANCE = 1e-3  # that Gaussian noise loses any value of a dataset
_EFFICIENCY = 0.37  # of a median size: the degrees of freedom that each value adds to it
_POOLED = 5  # degrees of freedom more, since no sensor is taken to be better than the usual one
_ALONE = 2.5  # times its neighbours' errors; a real feature is hard to predict on both sides
_STEPS = 2  # of a digital reading, by which rounding alone may set it apart from its neighbours


def wild_values(u: Array, explained: Array, around: Neighbours, least: Array) -> Array:
    """Which of u (N, n) are wild. `least` holds their `tolerances`."""
    known, size = ~np.isnan(u), sizes(u)[:, None]
    limit = -stdtrit(_POOLED + _EFFICIENCY * known.sum(axis=0), _CHANCE / u.size / 2)
    steps = np.diff(np.unique(u[known].real))
    floor = np.maximum(least * size, _STEPS * median(steps) if len(steps) else 0)
    left, own = u - explained, bulk(u - median(u, 0))[:, None]
    # The second largest of each value's neighbours, since the largest may be wild.
    nearby = np.sort(np.nan_to_num(abs(u))[:, around.near], axis=2)[..., -2]

    def judged(predicted: Array, doubt: Array) -> tuple[Array, Array]:
        """Each value's error, and that in standard deviations."""
        error = abs(left - predicted) / doubt
        # A gap costs a very smooth response more than kriging expects, so it counts twice.
        fair = error / np.maximum(doubt / median(doubt, 0), 1)
        score = fair / _deviation(error, own, abs(explained + predicted), nearby)
        return np.nan_to_num(error), np.where(fair > floor, score, 0)

    suspect = judged(around.vote(left), np.ones(u.shape))[1] > limit
    for turn in range(_ROUNDS + 1):
        predicted, doubt, _ = around.predict(np.where(suspect, np.nan, left))
        error, score = judged(predicted, doubt)
        trusted = np.where(suspect, 0, error)
        beside = trusted[:, around.near].max(axis=2)
        # A wild value spoils predictions well beyond its neighbours, so the worst go first.
        worst = np.max(trusted * (score > _SUSPECT), axis=1, keepdims=True)
        revised = (score > _SUSPECT) & (suspect | (error >= np.maximum(beside, worst / _ALONE)))
        if turn == _ROUNDS or (revised == suspect).all() or not (score > limit).any():
            break
        suspect = revised
    return suspect & (score > limit) & (error > _ALONE * beside)


def _deviation(error: Array, size: Array, value: Array, nearby: Array) -> Array:
    """The usual error (N, n): the largest that a value's sensor, pair or magnitude accounts for.

    A pair's errors may follow its `size`, as misfit does, or have a level of their own, as noise.
    """
    by_sensor = median(error, 0)
    level = median(error / np.where(by_sensor > 0, by_sensor, np.nan), 1)[:, None]
    deviation = np.zeros_like(value)
    for by_pair in (level, size):
        by_sensor = median(error / np.where(by_pair > 0, by_pair, np.nan), 0)
        floored = (np.fmax(v, median(v)) for v in (by_pair, by_sensor))
        deviation = np.maximum(deviation, np.multiply(*floored))
    large = value > np.quantile(value, _LARGEST)
    growth = median(error[large] / value[large]) if large.any() else 0.0
    return SIGMA * np.maximum(deviation, growth * np.fmax(value, nearby)) + 1e-300
