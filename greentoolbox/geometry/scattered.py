"""Interpolation of scattered samples by Gaussian radial functions."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from greentoolbox.arrays import Array, Function

MOST_CENTRES = 1000  # the cost of interpolating grows as the cube of their number
_CUTOFF = 60  # on the exponent: keeps denormal numbers, which are slow, out of later products
_LEVEL = 0.1  # a constant in each radial function, so that level data stay level
_NUGGET = 1e-9  # keeps the interpolation matrix definite in spite of rounding
_RIDGE = 1e-6  # keeps a projection definite where no point lies near a centre
_BLOCK = 250  # points a pass, whose radial functions then stay in the cache
_WIDTHS = (0.8, 1.1, 1.4, 1.8, 2.3)  # narrower sag between points; wider are nearly dependent


def gaussians(a: Array, b: Array, length: float) -> Array:
    """The radial functions (len(a), len(b))."""
    values = cdist(a, b, "sqeuclidean")
    values /= -2 * length**2
    np.exp(np.maximum(values, -_CUTOFF, out=values), out=values)
    return np.add(values, _LEVEL, out=values)


def gram(centres: Array, length: float) -> tuple[Array, bool]:
    """The Cholesky factor of the interpolation matrix."""
    return cho_factor(gaussians(centres, centres, length) + _NUGGET * np.eye(len(centres)))


def at_centres(points: Array, chosen: Array, length: float, values: Array) -> Array:
    """What the chosen points' radial functions must pass through, for values (points, columns)."""
    if len(chosen) == len(points):
        return values
    # Least squares filters out what the centres cannot resolve; sampling would alias it.
    cardinal = cho_solve(gram(points[chosen], length), gaussians(points[chosen], points, length))
    normal = cardinal @ cardinal.T + _RIDGE * np.eye(len(chosen))
    return solve(normal, cardinal @ values + _RIDGE * values[chosen], assume_a="pos")


def interpolant(points: Array, values: Array, width: float, most: int = MOST_CENTRES) -> Function:
    """Through values (len(points), ...), by radial functions whose length is `width` spacings."""
    chosen = spread_out(points, most)
    length = width * spacing(centres := points[chosen]) or 1.0  # a single point has no spacing
    columns = at_centres(points, chosen, length, values.reshape(len(points), -1))
    weights = cho_solve(gram(centres, length), columns)

    def at(z: Array) -> Array:
        parts = np.array_split(z, len(z) // _BLOCK + 1)
        found = np.concatenate([gaussians(part, centres, length) @ weights for part in parts])
        return found.reshape(len(z), *values.shape[1:])

    return at


def spacing(points: Array) -> float:
    """The typical distance between neighbours, on a regular mesh and for random points alike."""
    k = min(points.shape[1] + 2, len(points))
    return float(np.mean(cKDTree(points).query(points, [k])[0]))


def spread_out(points: Array, count: int, first: int = 0) -> Array:
    """The sorted indices of at most `count` points, each the farthest from those before it."""
    if len(points) <= count:
        return np.arange(len(points))
    chosen, gap, columns = [first], np.full(len(points), np.inf), points.T.copy()
    while len(chosen) < count:
        gap = np.minimum(gap, ((columns - columns[:, chosen[-1:]]) ** 2).sum(axis=0))
        chosen.append(int(gap.argmax()))
    return np.sort(chosen)


def left_out(points: Array, values: Array, widths: tuple[float, ...]) -> Array:
    """The errors (len(widths), len(points)) in predicting each of the values from the others.

    `values` is (len(points), columns), and widths are in spacings. It is Rippa's formula (1999).
    """
    unit, identity = spacing(points), np.eye(len(points))
    inverses = (cho_solve(gram(points, width * unit), identity) for width in widths)
    return np.array([np.linalg.norm(v @ values / np.diag(v)[:, None], axis=1) for v in inverses])


def best_width(points: Array, values: Array) -> tuple[float, float]:
    """The length, in spacings, that best predicts a left-out point, and that relative error."""
    # Leaving out a point of the boundary is extrapolation, which the median passes over.
    errors = np.median(left_out(points, values, _WIDTHS), axis=1)
    best = int(np.argmin(errors))
    return _WIDTHS[best], float(errors[best] * np.sqrt(len(points)) / np.linalg.norm(values))
