"""Piecewise Chebyshev series.

On a panel, an unknown of order m is held as the Chebyshev coefficients of its m-th derivative and
m constants of integration (Greengard's spectral integration). Lower derivatives follow by
integrating, which is well conditioned at any order and on panels of any width.
"""

from dataclasses import dataclass
from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial import chebyshev

from greentoolbox.arrays import Array
from greentoolbox.geometry.quadrature import chebyshev_integrals
from greentoolbox.solvers.spectral.problem import Problem

N = 24  # collocation points on a panel
TAIL = 3  # coefficients that judge a series; by symmetry every other one may vanish
_NEGLIGIBLE = 1e-4  # an unknown this far below the largest may be rounding, with nothing to resolve
_AT_ONCE = 2**16  # values evaluated together, which bounds memory
NODES = chebyshev.chebpts1(N)
TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(NODES, N - 1))
WEIGHTS = chebyshev_integrals(N) @ TO_COEFFICIENTS
"""Fejér's rule on [−1, 1]."""


def locate(edges: Array, t: Array) -> Array:
    """The points (panels, len(t)) at the positions t in [−1, 1] of every panel."""
    return edges[:-1, None] + np.diff(edges)[:, None] * (t + 1) / 2


@cache
def _integrated(order: int, derivative: int) -> tuple[Array, Array]:
    """A derivative of each basis function as a Chebyshev series, and its power of the width.

    The basis is tʲ/j! for j < order, then the order-fold integrals of T₀ … T_{N−1}.
    """
    series = np.zeros((N + order, N + order))
    for j in range(derivative, order):
        power = j - derivative
        series[: power + 1, j] = chebyshev.poly2cheb(np.eye(power + 1)[power]) / factorial(power)
    series[: N + order - derivative, order:] = chebyshev.chebint(np.eye(N), order - derivative)
    return series, np.clip(np.arange(N + order), derivative, order) - derivative


@dataclass(frozen=True)
class Panels:
    """Panels between `edges`. Derivatives on each are measured in its length `scales`.

    A scale is at least half its panel's width, but stays that of the solution as a panel shrinks,
    so that points a rounding error apart do no harm.
    """

    problem: Problem
    edges: Array
    scales: Array

    def __len__(self) -> int:
        return len(self.scales)

    @property
    def columns(self) -> int:
        """The number of coefficients on a panel."""
        return N * self.problem.size + len(self.problem.state)

    def block(self, component: int) -> slice:
        """Where one unknown's coefficients lie."""
        start = N * component + sum(self.problem.orders[:component])
        return slice(start, start + N + self.problem.orders[component])

    def basis(self, key: tuple[int, int], t: Array, index: Array | slice = slice(None)) -> Array:
        """A derivative of an unknown's basis, (panels, n, block), at t: (n,) or (panels, n)."""
        series, factors = self._series(key, index)
        return (chebyshev.chebvander(t, len(series) - 1) @ series) * factors[:, None, :]

    def tail(self, component: int, coefficients: Array) -> Array:
        """The size (panels, N) of an unknown's last Chebyshev coefficients."""
        series, factors = self._series((component, 0), slice(None))
        last = (series[-TAIL:] * factors[:, None, :]) @ coefficients[:, self.block(component)]
        return np.abs(last).max(axis=1)

    def find(self, x: Array, side: str | None = None) -> tuple[Array, Array]:
        """The panel of each point and its position there. An edge belongs to the left panel."""
        index = np.searchsorted(self.edges, x, "right" if side == "right" else "left") - 1
        index = np.clip(index, 0, len(self) - 1)
        left, right = self.edges[index], self.edges[index + 1]
        return index, np.clip(2 * (x - left) / (right - left) - 1, -1, 1)

    def _series(self, key: tuple[int, int], index: Array | slice) -> tuple[Array, Array]:
        series, powers = _integrated(self.problem.orders[key[0]], key[1])
        scales = self.scales[index, None]
        ratios = np.diff(self.edges)[index, None] / (2 * scales)
        return series, ratios**powers / scales ** key[1]


@dataclass(frozen=True)
class Solution:
    """Solutions for several right-hand sides: `coefficients` is (panels, columns, N)."""

    panels: Panels
    coefficients: Array

    def at_nodes(self, keys: list[tuple[int, int]]) -> Array:
        """These derivatives at the collocation points, (panels, nodes, keys, N)."""
        panels = self.panels
        parts = [panels.basis(k, NODES) @ self.coefficients[:, panels.block(k[0])] for k in keys]
        return np.stack(parts, axis=2)

    def at(self, x: Array, keys: list[tuple[int, int]]) -> Array:
        """These derivatives at n points, (n, keys, N)."""
        index, t = self.panels.find(x)
        count = self.coefficients.shape[-1]
        values = np.empty((len(x), len(keys), count), self.coefficients.dtype)
        step = max(1, _AT_ONCE // count)
        for start in range(0, len(x), step):
            part = slice(start, start + step)
            for i, key in enumerate(keys):
                basis = self.panels.basis(key, t[part, None], index[part])
                coefficients = self.coefficients[index[part], self.panels.block(key[0])]
                values[part, i] = (basis @ coefficients)[:, 0]
        return values

    def errors(self) -> Array:
        """For each panel, the largest truncation error relative to the size of its solution."""
        unknowns = range(self.panels.problem.size)
        sizes = np.abs(self.at_nodes([(c, 0) for c in unknowns])).max(axis=(0, 1))
        sizes = np.maximum(sizes, _NEGLIGIBLE * sizes.max(axis=0) + np.finfo(float).tiny)
        tails = [self.panels.tail(c, self.coefficients) / sizes[c] for c in unknowns]
        return np.max(tails, axis=(0, 2))
