"""Predicting each value from the other sensors of its pair, by kriging."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from greentoolbox.arrays import Array
from greentoolbox.learn.screening.robust import median, rms

_LENGTH = 0.25  # of the extent; the nugget, which is fitted, decides how far a prediction looks
_LEVEL = 100.0  # the variance of a constant, so that a pair's own zero changes nothing
_NUGGETS = np.logspace(-9, 1, 11)  # from rounding to noise that hides all but the mean
_PAIRS = 24  # that choose the nugget
_NEAR = 4  # neighbours for each dimension: two on either side in 1D, and a ring in 2D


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
        self._precision = cache(self._inverse)

    @cached_property
    def near(self) -> Array:
        """The indices (n, k) of each sensor's nearest others."""
        count = min(_NEAR * self.x.shape[1], len(self.x) - 1)
        return cKDTree(self.x).query(self.x, range(2, count + 2))[1]

    def predict(self, u: Array) -> Prediction:
        """Each value of u (N, n) from the others in its pair. NaN is missing, and is predicted."""
        missing, filled = np.isnan(u), u
        squares = rms(u - median(u, 0), 1) ** 2
        weights = (1 / (squares + median(squares) + 1e-300) * ~missing.all(axis=1))[:, None]
        weights = weights / (weights.max() or 1.0)
        nugget = 0.0
        # Each sensor's mean may be as rough as u_hom is. Missing values bias it until filled in.
        for _ in range(1 + missing.any()):
            share = weights * ~np.isnan(filled)
            mean = np.nansum(share * filled, axis=0) / (share.sum(axis=0) + 1e-300)
            nugget = nugget or self._nugget(u - mean)
            values, doubt = self._krige(u - mean, nugget)
            filled = np.where(missing, values + mean, u)
        values = values + mean
        return Prediction(values + median(u - values, 0), doubt, nugget)

    def extend(self, u: Array, nugget: float, points: Array) -> Array:
        """u (N, n), with nothing missing, at other points."""
        return u @ self._precision(nugget) @ _covariance(self.x, points / self.extent)

    def _inverse(self, nugget: float) -> Array:
        return (self._basis / (self._spectrum + nugget)) @ self._basis.T

    def _nugget(self, u: Array) -> float:
        """The one that predicts best. Missing values are filled in smoothly first."""
        u = u[~np.isnan(u).all(axis=1)]
        u = u[:: len(u) // _PAIRS + 1]
        missing = np.isnan(u)
        if missing.any():
            u = np.where(missing, self._krige(u, _NUGGETS[2])[0], u)
        modes, squares = u @ self._basis, self._basis**2

        def error(nugget: float) -> float:
            gain = 1 / (self._spectrum + nugget)
            return float(median(abs((modes * gain) @ self._basis.T / (squares @ gain))[~missing]))

        return float(min(_NUGGETS, key=error)) if len(u) else 1.0

    def _krige(self, u: Array, nugget: float) -> tuple[Array, Array]:
        """With the precision Q, leaving out value j misses it by (Q u)ⱼ / Qⱼⱼ (Dubrule, 1983)."""
        q, missing, u = self._precision(nugget), np.isnan(u), np.nan_to_num(u)
        certainty, pull = np.tile(np.diag(q), (len(u), 1)), u @ q
        patterns: dict[bytes, list[int]] = {}
        for pair in np.flatnonzero(missing.any(axis=1)).tolist():
            patterns.setdefault(missing[pair].tobytes(), []).append(pair)
        for pairs in patterns.values():
            gone = np.flatnonzero(missing[pairs[0]])
            there, covariance = np.ix_(np.array(pairs), gone), np.linalg.inv(q[np.ix_(gone, gone)])
            u[there] = -pull[there] @ covariance
            certainty[pairs] -= np.sum(q[gone] * (covariance @ q[gone]), axis=0)
            certainty[there] = 1 / np.diag(covariance)
        certainty = np.maximum(certainty, 1 / (1 + _LEVEL + nugget))
        values = u - (u @ q if patterns else pull) * ~missing / certainty
        return values, np.sqrt(np.median(np.diag(q)) / certainty)


def _covariance(a: Array, b: Array) -> Array:
    """Matérn's, of smoothness 5/2."""
    r = cdist(a, b) / _LENGTH
    return (1 + r + r**2 / 3) * np.exp(-r) + _LEVEL
