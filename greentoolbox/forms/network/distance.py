"""A smooth stand-in for the distance to the boundary.

d(x) = c / ∮ |x − s|⁻ᵈ ds, with c = π in 2D and 2π in 3D. It equals the distance in a half-space,
tends to it at any smooth boundary, and has no ridge along the medial axis. On a ball of radius R
it is (R² − |x|²) / 2R, for which r² + 4 d(x) d(y) is the squared distance to Kelvin's image, up
to the usual factor.
"""

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from greentoolbox.arrays import Array

_NEAR = 32  # facets that are integrated exactly; the midpoint rule serves for the rest
_PAIRS = 30_000  # of a point and a facet in a pass, which then stays in the cache
_TINY = 1e-30


def smooth_distance(points: Array, facets: Array) -> Array:
    """d at points (n, d), for boundary facets given by their corners (m, d, d)."""
    block = max(_NEAR, _PAIRS // len(facets))
    blocks = [points[start : start + block] for start in range(0, max(len(points), 1), block)]
    if points.shape[1] == 2:
        return np.concatenate([np.pi / _segments(part, facets) for part in blocks])
    centres = facets.mean(axis=1)
    edges = facets[:, 1:] - facets[:, :1]
    areas = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1) / 2
    tree = cKDTree(centres)
    integrals = []
    for part in blocks:
        squared = cdist(part, centres, "sqeuclidean") + _TINY
        terms = areas / (squared * np.sqrt(squared))
        near = tree.query(part, np.arange(1, min(_NEAR, len(facets)) + 1))[1]
        exact = _triangles(facets[near] - part[:, None, None], areas[near])
        np.put_along_axis(terms, near, exact, axis=1)
        integrals.append(terms.sum(axis=1))
    return 2 * np.pi / np.concatenate(integrals)


def _segments(points: Array, facets: Array) -> Array:
    """∮ ds / r²: over one segment, the angle that it subtends divided by the height above it."""
    (ax, bx), (ay, by) = (facets[..., k].T[:, None] - points[:, k, None] for k in range(2))
    cross = abs(ax * by - ay * bx) + _TINY
    lengths = np.linalg.norm(facets[:, 1] - facets[:, 0], axis=1)
    return (np.arctan2(cross, ax * bx + ay * by) / cross) @ lengths


def _triangles(corners: Array, areas: Array) -> Array:
    """∫ dS / r³: the solid angle (Van Oosterom and Strackee, 1983) divided by the height."""
    a, b, c = np.moveaxis(corners, -2, 0)
    la, lb, lc = np.moveaxis(np.linalg.norm(corners, axis=-1), -1, 0)
    triple = abs(np.vecdot(a, np.cross(b, c))) + _TINY
    below = la * lb * lc + np.vecdot(a, b) * lc + np.vecdot(a, c) * lb + np.vecdot(b, c) * la
    return 4 * areas * np.arctan2(triple, below) / triple
