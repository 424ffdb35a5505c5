"""The region that scattered points outline: their Delaunay mesh, less its voids."""

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.geometry import simplices
from greentoolbox.geometry.curves import follow_curves, sharpen_corners

_FLAT = "The points lie flat, so they outline no region. Give them fewer coordinates, or a mesh."
_SHEAR = 1e-4  # the corners of a grid's box share a sphere, which Qhull would fill with flat cells
_SLIVER = 1e-6  # the relative volume of cells between points of a straight side, rounded as text
_DIGITS = 7  # coordinates that agree as far as single precision goes lie on one line of a grid
_GRID_FILL = 0.2  # the least share of their lines' crossings that a grid's points take; others, 1/n
_NEIGHBOURS = 6  # for each dimension: enough to average the density of random points
_FEWEST = 8  # points for each dimension; fewer are about one neighbourhood, and show no void
# A node's two nearest are about equally far. For 15% of random points the ratio is below 0.54.
_IRREGULAR_SHARE, _EQUALLY_FAR = 0.15, 0.78
# In spacings. Two missing nodes, such as dead sensors, leave 1.12 and 3, and are no hole.
_HOLE_DEPTH, _HOLE_EDGE = 1.3, 4
_LARGE = 1.15  # an edge, over the diagonal of a grid's box, that regular points do not need
_LARGE_AT_RANDOM = 1.2  # edge over neighbourhood radius; without it a 2D void spreads too far
_MISSING = {2: 2, 3: 7}  # points due in a cell's empty ball; without it a 3D void spreads too far
_SURPRISE = 5  # random points show a false void with odds of e to minus this, below 1%


def outline(points: Array) -> tuple[Array, Array]:
    """Nodes and cells for distinct points (n, d) in 2D or 3D."""
    dimension = points.shape[1]
    scaled, full_grid = _isotropic(points)
    sheared = scaled - _SHEAR * scaled.sum(axis=1, keepdims=True)
    try:
        delaunay = Delaunay(sheared)
    except (QhullError, ValueError) as error:
        raise InputError(_FLAT) from error
    cells, neighbours = delaunay.simplices, delaunay.neighbors
    corners = scaled[cells]
    lengths = simplices.edge_lengths(corners).max(axis=1)
    slivers = np.abs(simplices.signed_volumes(corners)) < _SLIVER * lengths**dimension
    if slivers.all():
        raise InputError(_FLAT)

    void, regular = np.zeros(len(cells), dtype=bool), False
    if not full_grid and len(points) > _FEWEST * dimension:
        void, regular = _voids(scaled, cells, neighbours)
    exposed = np.append(void, True)[neighbours].any(axis=1)
    void |= _spread(slivers & exposed, slivers, neighbours)
    for node in np.setdiff1d(cells, cells[~void]):
        own = np.flatnonzero((cells == node).any(axis=1) & ~slivers)
        if len(own):
            void[own[lengths[own].argmin()]] = False

    cells = simplices.oriented(points, cells[~void])
    if dimension == 2 and regular:
        return follow_curves(points, sharpen_corners(points, cells))
    return points, cells


def _isotropic(points: Array) -> tuple[Array, bool]:
    """The points centred, and scaled so that a grid has square boxes; and whether they fill one."""
    extent = np.ptp(points, axis=0)
    if not extent.all():
        raise InputError(_FLAT)
    unit = (points - points.min(axis=0)) / extent
    axes = [np.unique(axis.round(_DIGITS)) for axis in unit.T]
    size = np.prod([float(len(axis)) for axis in axes])
    if len(points) / size >= _GRID_FILL:
        steps = np.array([np.median(np.diff(axis)) for axis in axes])
        return (unit - 0.5) / steps, bool(size == len(points))
    return (unit - 0.5) * extent / extent.max(), False


def _voids(points: Array, cells: Array, neighbours: Array) -> tuple[Array, bool]:
    """Which cells span empty space, and whether the points are as regular as a mesh's nodes.

    A void starts from a cell that the points' spacing cannot explain, and spreads through cells
    that are merely large. So the thin cells along a convex hull stay.
    """
    count, dimension = points.shape
    tree, corners = KDTree(points), points[cells]
    near = tree.query(points, k=_NEIGHBOURS * dimension + 1)[0][:, 1:]
    regular = bool(np.quantile(near[:, 0] / near[:, 1], _IRREGULAR_SHARE) > _EQUALLY_FAR)
    longest = simplices.edge_lengths(corners).max(axis=1)
    ends = simplices.pairs(dimension)
    probes = np.concatenate([corners[:, ends].mean(axis=2), corners.mean(1, keepdims=True)], axis=1)
    depth = tree.query(probes)[0].max(axis=1)
    if regular:
        spacing = near[:, :dimension].mean(axis=1)[cells].max(axis=1)
        seeds = (depth > _HOLE_DEPTH * spacing) | (longest > _HOLE_EDGE * spacing)
        large = longest > _LARGE * np.sqrt(dimension) * spacing
        return _spread(seeds, large, neighbours), True
    # Among n random points, an empty ball that should hold m of them turns up with odds n e⁻ᵐ.
    radius = near[:, -1][cells].mean(axis=1)
    expected = near.shape[1] * (depth / radius) ** dimension
    large = (longest > _LARGE_AT_RANDOM * radius) & (expected > _MISSING[dimension])
    return _spread(expected > np.log(count) + _SURPRISE, large, neighbours), False


def _spread(seeds: Array, allowed: Array, neighbours: Array) -> Array:
    """The seeds, and the allowed cells that can be reached from them."""
    reached, front = seeds.copy(), np.flatnonzero(seeds)
    while len(front):
        front = np.unique(neighbours[front])
        front = front[front >= 0]
        front = front[allowed[front] & ~reached[front]]
        reached[front] = True
    return reached
