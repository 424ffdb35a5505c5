"""Predicting each value from the other sensors of its pair, by kriging."""

import weakref
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from greentoolbox.arrays import Array
from greentoolbox.learn.robust import median, rms

_LENGTH = 0.25  # of the extent; the nugget, which is fitted, decides how far a prediction looks
_LEVEL = 100.0  # the variance of a constant, so that a pair's own zero changes nothing
_NUGGETS = np.logspace(-9, 1, 11)  # from rounding to noise that hides all but the mean
_PAIRS, _SENSORS = 12, 200  # that choose the nugget
_REMEMBERED = 6e7  # over n²: the patterns of missing values that are kept, in about 100 MB
_NEAR = 4  # neighbours for each dimension: two on either side in 1D, and a ring in 2D
_MORE = 4  # neighbours, so that three faults side by side are outvoted


class Prediction(NamedTuple):
    """Arrays are (N, n)."""

    values: Array
    doubt: Array
    """The size of their errors, if the field is equally smooth everywhere. It is 1 as a rule."""
    nugget: float


class Neighbours:
    """Each axis of the points x (n, d) is scaled by `extent`, since their units may differ."""

    def __init__(self, x: Array, extent: Array) -> None:
        self.x, self.extent = x / extent, extent
        self._spectrum, self._basis = np.linalg.eigh(_covariance(self.x, self.x))
        # Bound methods would make a cycle, and keep these matrices long after the fit.
        me, count = weakref.proxy(self), int(_REMEMBERED / len(x) ** 2)
        self._precision = lru_cache(3)(partial(Neighbours._inverse, me))
        self._gap = lru_cache(count)(partial(Neighbours._without, me))

    @cached_property
    def near(self) -> Array:
        """The indices (n, k) of each sensor's nearest others."""
        return self._wide[:, : _NEAR * self.x.shape[1]]

    @cached_property
    def _wide(self) -> Array:
        count = min(_NEAR * self.x.shape[1] + _MORE, len(self.x) - 1)
        return cKDTree(self.x).query(self.x, range(2, count + 2))[1]

    def predict(self, u: Array) -> Prediction:
        """Each value of u (N, n) from the others in its pair. NaN is missing, and is predicted."""
        missing, filled = np.isnan(u), u
        absent = missing.all(axis=0)
        squares = rms(u - median(u, 0), 1) ** 2
        weights = (1 / (squares + median(squares) + 1e-300) * ~missing.all(axis=1))[:, None]
        weights = weights / (weights.max() or 1.0)
        nugget = 0.0
        # Each sensor's mean may be as rough as u_hom is. Missing values bias it until filled in.
        for _ in range(1 + (missing & ~absent & (weights > 0)).any()):
            share = weights * ~np.isnan(filled)
            mean = np.nansum(share * filled, axis=0) / (share.sum(axis=0) + 1e-300)
            nugget = nugget or self.nugget(u - mean)
            values, doubt = self._krige(u - mean, nugget)
            filled = np.where(missing & ~absent, values + mean, u)
        if absent.any() and not absent.all():
            level = median(mean[~absent])
            guess = self._krige(np.where(absent, np.nan, mean - level)[None], nugget)[0][0]
            mean = np.where(absent, level + guess, mean)
        values = values + mean
        return Prediction(values + median(u - values, 0), doubt, nugget)

    def vote(self, u: Array) -> Array:
        """The median of each value's neighbours: a rough prediction that few faults can sway."""
        middle = median(u, 0)
        return middle + median((u - middle)[:, self._wide], 2)

    def extend(self, u: Array, nugget: float, points: Array) -> Array:
        """u (N, n), with nothing missing, at other points."""
        return u @ self._precision(nugget) @ _covariance(self.x, points / self.extent)

    def _inverse(self, nugget: float) -> Array:
        return (self._basis / (self._spectrum + nugget)) @ self._basis.T

    def _without(self, pattern: bytes, nugget: float) -> tuple[Array, Array]:
        """The covariance of some missing values, and the precision of each value's prediction."""
        q, gone = self._precision(nugget), np.frombuffer(pattern, bool)
        covariance = np.linalg.inv(q[np.ix_(gone, gone)])
        certainty = np.diag(q) - np.einsum("ij,ij->j", q[gone], covariance @ q[gone])
        certainty[gone] = 1 / np.diag(covariance)
        return covariance, certainty

    def nugget(self, u: Array) -> float:
        """The one that predicts best. Missing values are filled in smoothly first."""
        u = u[~np.isnan(u).all(axis=1)]
        u = u[:: len(u) // _PAIRS + 1]
        missing = np.isnan(u)
        if missing.any():
            u = np.where(missing, self._krige(u, _NUGGETS[2])[0], u)
        some = np.random.default_rng(0).permutation(len(self.x))[:_SENSORS]
        gains, rows = 1 / (self._spectrum + _NUGGETS[:, None, None]), self._basis[some].T
        errors = abs((u @ self._basis * gains) @ rows / (gains @ rows**2))[:, ~missing[:, some]]
        return float(_NUGGETS[median(errors, 1).argmin()]) if errors.size else 1.0

    def _krige(self, u: Array, nugget: float) -> tuple[Array, Array]:
        """With the precision Q, leaving out value j misses it by (Q u)ⱼ / Qⱼⱼ (Dubrule, 1983)."""
        q, missing = self._precision(nugget), np.isnan(u)
        u = np.where(missing, 0, u)
        certainty, pull = np.tile(np.diag(q), (len(u), 1)), u @ q
        patterns: dict[bytes, list[int]] = {}
        for pair in np.flatnonzero(missing.any(axis=1)).tolist():
            patterns.setdefault(missing[pair].tobytes(), []).append(pair)
        for pattern, pairs in patterns.items():
            covariance, certainty[pairs] = self._gap(pattern, nugget)
            there = np.ix_(np.array(pairs), missing[pairs[0]])
            u[there] = -pull[there] @ covariance
        certainty = np.maximum(certainty, 1 / (1 + _LEVEL + nugget))
        values = u - (u @ q if patterns else pull) * ~missing / certainty
        return values, np.sqrt(np.median(np.diag(q)) / certainty)


def _covariance(a: Array, b: Array) -> Array:
    """Matérn's, of smoothness 5/2."""
    r = cdist(a, b) / _LENGTH
    return (1 + r + r**2 / 3) * np.exp(-r) + _LEVEL
