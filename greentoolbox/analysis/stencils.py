"""Derivatives of the pairs, from polynomials fitted to the samples round chosen points."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from scipy.spatial import KDTree

from greentoolbox.analysis.probe import Probe
from greentoolbox.arrays import Array

_MODES = 24  # combinations of the pairs; later ones vary too fast for the samples
_FEWEST = 3  # combinations, from whose scatter the errors come
_DEGREE, _TERMS = 8, 100  # the most for a local polynomial; in space the second binds
_LEAST_DEGREE = 4  # the check of two degrees less must still have second derivatives
_OVERSAMPLING = 1.8  # samples for each term: fewer amplify noise, and more keep off the walls
_RIDGE = 1e-13  # above rounding, for samples on too few lines to fix every term


class Monomials:
    """Those of d variables up to a degree, by rising degree."""

    def __init__(self, d: int, degree: int) -> None:
        every = itertools.product(range(degree + 1), repeat=d)
        self.powers = np.array(sorted((p for p in every if sum(p) <= degree), key=sum))
        self.degrees = self.powers.sum(axis=1)
        lowered = self.powers - np.eye(d, dtype=int)[:, None]
        self.slopes = (self.powers[:, None] == lowered[:, None]).all(axis=3) * self.powers.T[
            :, None
        ]
        """(d, count, count): takes a polynomial's coefficients to those of its derivatives."""

    def __call__(self, points: Array) -> Array:
        raised = polynomial.polyvander(points, self.degrees[-1])
        return math.prod(
            (raised[..., k, powers] for k, powers in enumerate(self.powers.T)), start=np.ones(1)
        )


@dataclass(frozen=True, eq=False)
class Modes:
    """The combinations of the pairs that respond most, each (points, components, modes)."""

    x: Array
    y: Array
    f: Array
    u: Array
    smooth: Array
    """The model's own responses, which have no noise."""
    degree: int
    """Of the polynomials that their points can carry."""


def leading_modes(probe: Probe) -> Modes | None:
    """None if there are too few pairs or points, or if f is no density."""
    x, y, f, u = probe.model.data.full()
    d, most = x.shape[1], min(_TERMS, min(len(x), len(y)) / _OVERSAMPLING)
    degree = sum(math.comb(k + 1 + d, d) <= most for k in range(_DEGREE))
    if degree < _LEAST_DEGREE or len(f) <= _FEWEST or probe.model.data.point_loads:
        return None
    smooth = np.reshape(probe.model.solve(f, homogeneous=False), u.shape)
    u = np.where(np.isfinite(u), u, smooth + probe.homogeneous(probe.model.data.x))
    # Combinations whose weights sum to zero leave out the homogeneous solution.
    f, u, smooth = (part - part.mean(axis=0) for part in (f, u, smooth))
    mix = np.linalg.svd((smooth / probe.response_spread).reshape(len(f), -1), False)[0]
    mix = mix[:, : min(_MODES, len(f) - 1)].conj()
    f, u, smooth = (np.tensordot(part, mix, (0, 0)) for part in (f, u, smooth))
    return Modes(x, y, f, u, smooth, degree)


class Stencils:
    """Polynomial fits to the samples round each centre."""

    def __init__(self, points: Array, centres: Array, degree: int) -> None:
        self.centres, self.monomials = centres, Monomials(points.shape[1], degree)
        count = len(self.monomials.powers)
        distances, self.near = KDTree(points).query(centres, int(_OVERSAMPLING * count))
        self.reach = distances[:, -1]
        table = self._table(points[self.near])
        gram = table.mT @ table + _RIDGE * np.eye(count)
        self.fits = [
            np.linalg.solve(gram[:, :n, :n], table[..., :n].mT)
            for n in (count, np.sum(self.monomials.degrees <= degree - 2))
        ]

    def jets(self, values: Array, nodes: Array, order: int, rough: bool = False) -> list[Array]:
        """For values (points, c, m) and nodes (centres, q, d): u, ∇u and so on up to the order.

        Each has its axes of space first, and then (centres, q, c, m). A `rough` fit has two degrees
        less, and its distance from the other shows the error of sampling.
        """
        fit = self.fits[rough]
        n, (_, *shape) = fit.shape[1], values.shape
        table, slopes = self._table(nodes)[..., :n], self.monomials.slopes[:, :n, :n]
        series, found = fit @ values.reshape(len(values), -1)[self.near], []
        for k in range(order + 1):
            if k:
                series = np.array([slope @ series for slope in slopes]) / self.reach[:, None, None]
            found.append((table @ series).reshape(*series.shape[:-2], -1, *shape))
        return found

    def _table(self, points: Array) -> Array:
        return self.monomials((points - self.centres[:, None]) / self.reach[:, None, None])
