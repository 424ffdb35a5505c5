"""Derivatives of the pairs, from polynomials fitted to the samples round chosen points."""

import itertools
import math
from dataclasses import dataclass, replace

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
_WAVENUMBER = 8.0  # about one wave across the region: longer ones cannot tell the terms apart
_RIDGE = 1e-13  # above rounding, for samples on too few lines to fix every term


class Monomials:
    """Those of d variables up to a degree, by rising degree."""

    def __init__(self, d: int, degree: int) -> None:
        every = itertools.product(range(degree + 1), repeat=d)
        self.powers = np.array(sorted((p for p in every if sum(p) <= degree), key=sum))
        self.degrees = self.powers.sum(axis=1)
        lowered = self.powers - np.eye(d, dtype=int)[:, None]
        matches = (self.powers[:, None] == lowered[:, None]).all(axis=3)
        self.slopes = matches * self.powers.T[:, None]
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
    error: float = 0.0
    """The relative size of a smooth error in u, which no misfit would show."""


def leading_modes(probe: Probe) -> Modes | None:
    """None if there are too few pairs or points, or if f is no density."""
    x, y, f, u = probe.model.data.full()
    d, most = x.shape[1], min(_TERMS, min(len(x), len(y)) / _OVERSAMPLING)
    degree = 2 * sum(math.comb(k + d, d) <= most for k in range(2, _DEGREE + 1, 2))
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


def long_waves(probe: Probe, like: Modes) -> Modes:
    """The model's responses to forcing so smooth that few points resolve it."""
    rng, inputs = np.random.default_rng(0), like.f.shape[1]
    d, spans = like.y.shape[1], probe.high - probe.low
    waves = rng.normal(0, _WAVENUMBER / math.sqrt(d), (d, inputs * _MODES)) / spans[:, None]
    f = np.cos(like.y @ waves + rng.uniform(0, 2 * np.pi, waves.shape[1]))
    f = f.reshape(len(f), inputs, _MODES) * probe.forcing_spread[:, None]
    u = probe.model.solve(np.moveaxis(f, 2, 0), homogeneous=False)
    u = np.moveaxis(np.reshape(u, (_MODES, len(like.x), -1)), 0, 2)
    return replace(like, f=f, u=u, smooth=u, error=probe.error)


class Stencils:
    """Polynomial fits to the samples round each centre."""

    def __init__(self, points: Array, centres: Array, degree: int) -> None:
        self.centres, self.monomials = centres, Monomials(points.shape[1], degree)
        count = len(self.monomials.powers)
        distances, self.near = KDTree(points).query(centres, int(_OVERSAMPLING * count))
        self.reach = distances[:, -1]
        table = self._table(points[self.near])
        gram = table.mT @ table + _RIDGE * np.eye(count)
        fewer = np.sum(self.monomials.degrees <= degree - 2)
        self.fits = np.zeros((2, *table.mT.shape))
        for fit, n in zip(self.fits, (count, fewer), strict=True):
            fit[:, :n] = np.linalg.inv(gram[:, :n, :n]) @ table[..., :n].mT

    def series(self, values: Array, rough: bool = False) -> Array:
        """(centres, terms, c, m) for values (points, c, m).

        A `rough` fit has two degrees less. Its distance from the other shows the error of sampling.
        """
        found = self.fits[int(rough)] @ values.reshape(len(values), -1)[self.near]
        return found.reshape(*found.shape[:2], *values.shape[1:])

    def jets(self, nodes: Array, order: int) -> list[Array]:
        """The terms at nodes (centres, q, d), and their derivatives up to the order.

        Each has its axes of space first, and then (centres, q, terms).
        """
        found, reach = [self._table(nodes)], self.reach[:, None, None]
        for _ in range(order):
            found.append(np.array([found[-1] @ slope for slope in self.monomials.slopes]) / reach)
        return found

    def _table(self, points: Array) -> Array:
        return self.monomials((points - self.centres[:, None]) / self.reach[:, None, None])
