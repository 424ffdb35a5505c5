"""Quadrature on an interval."""

import numpy as np
from numpy.polynomial import chebyshev, legendre

from greentoolbox.arrays import Array, Function

_NODES = 17  # a panel; degree 16 holds a wavelength to about ten digits
_INSIDE = 1 - 1e-9  # nodes just inside the ends see a jump anywhere in a panel, but not on its edge
_FIRST_PANELS = 8  # so that a narrow bump far from any kink still meets some nodes
_GRADING = (-1e-2, -1e-4, -1e-6, 0, 1e-6, 1e-4, 1e-2)  # edges round a kink: it may hide a layer
_NARROWEST = 1e-12  # of the length; rounding would merge the nodes of a much narrower panel
_MAX_PANELS = 4096  # ends the halving of an integrand that is rough everywhere


def gauss(edges: Array, count: int) -> tuple[Array, Array]:
    """Nodes and weights, each (..., panels, count), of Gauss rules between successive `edges`."""
    nodes, weights = legendre.leggauss(count)
    half = np.diff(edges)[..., None] / 2
    return edges[..., :-1, None] + half * (nodes + 1), half * weights


def chebyshev_integrals(count: int) -> Array:
    """The integrals over [−1, 1] of the first `count` Chebyshev polynomials."""
    return np.array([0 if k % 2 else 2 / (1 - k**2) for k in range(count)])


def adaptive(integrand: Function, a: float, b: float, kinks: Array, rtol: float) -> Array:
    """The integral by Clenshaw–Curtis panels. `integrand` maps (n,) to (n, ...)."""
    t = chebyshev.chebpts2(_NODES) * _INSIDE
    to_series = np.linalg.inv(chebyshev.chebvander(t, _NODES - 1))
    weights = chebyshev_integrals(_NODES) @ to_series
    graded = np.clip(kinks[:, None] + (b - a) * np.array(_GRADING), a, b)
    edges = np.union1d(np.linspace(a, b, _FIRST_PANELS + 1), graded)
    centres, radii = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    total = np.zeros(())
    while len(centres):
        values = integrand((centres[:, None] + radii[:, None] * t).ravel())
        shape = values.shape[1:]
        values = values.reshape(len(centres), _NODES, -1) * radii[:, None, None]
        parts, errors = weights @ values, np.abs(to_series[-2:] @ values).max(axis=(1, 2))
        split = errors > rtol * np.abs(total + parts.sum(axis=0)).max()
        split &= (radii > _NARROWEST * (b - a)) & (len(centres) < _MAX_PANELS)
        total = total + parts[~split].sum(axis=0)
        halves = radii[split] / 2
        centres = np.concatenate([centres[split] - halves, centres[split] + halves])
        radii = np.tile(halves, 2)
    return total.reshape(shape)
