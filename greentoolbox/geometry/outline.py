"""The region that scattered points outline: their Delaunay mesh, less its voids."""

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.geometry import simplices
from greentoolbox.geometry.curves import follow_curves, sharpen_corners


def outline(points: Array) -> tuple[Array, Array]:
    """Nodes and cells for distinct points (n, d) in 2D or 3D."""
    dimension = points.shape[1]
    scaled, full_grid = _isotropic(points)
    # The corners of a grid's box share a sphere, which Qhull would fill with flat cells.
    sheared = scaled - 1e-4 * scaled.sum(axis=1, keepdims=True)
    try:
        delaunay = Delaunay(sheared)
    except (QhullError, ValueError) as error:
        raise _flat(dimension) from error
    cells, neighbours = delaunay.simplices, delaunay.neighbors
    corners = scaled[cells]
    # Points of a straight side, rounded as text files round them, leave slivers along it.
    lengths = simplices.edge_lengths(corners).max(axis=1)
    slivers = np.abs(simplices.signed_volumes(corners)) < 1e-6 * lengths**dimension
    if slivers.all():
        raise _flat(dimension)

    void, regular = np.zeros(len(cells), dtype=bool), False
    if not full_grid and len(points) > 8 * dimension:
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


def _flat(dimension: int) -> InputError:
    return InputError(
        f"The points lie {'on a line' if dimension == 2 else 'in a plane'}, so they outline no "
        f"region in {dimension}D. Give them fewer coordinates, or give a mesh."
    )


def _isotropic(points: Array) -> tuple[Array, bool]:
    """The points centred, and scaled so that a grid has square boxes; and whether they fill one."""
    extent = np.ptp(points, axis=0)
    if not extent.all():
        raise _flat(points.shape[1])
    unit = (points - points.min(axis=0)) / extent
    axes = [np.unique(axis.round(7)) for axis in unit.T]
    size = np.prod([float(len(axis)) for axis in axes])
    if size <= 5 * len(points):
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
    near = tree.query(points, k=6 * dimension + 1)[0][:, 1:]
    regular = bool(np.quantile(near[:, 0] / near[:, 1], 0.15) > 0.78)
    longest = simplices.edge_lengths(corners).max(axis=1)
    ends = simplices.pairs(dimension)
    probes = np.concatenate([corners[:, ends].mean(axis=2), corners.mean(1, keepdims=True)], axis=1)
    depth = tree.query(probes)[0].max(axis=1)
    if regular:
        spacing = near[:, :dimension].mean(axis=1)[cells].max(axis=1)
        # One or two missing nodes, such as dead sensors, do not make a hole.
        seeds = (depth > 1.3 * spacing) | (longest > 4 * spacing)
        large = longest > 1.15 * np.sqrt(dimension) * spacing
        return _spread(seeds, large, neighbours), True
    # Among n random points, an empty ball that should hold m of them turns up with odds n e⁻ᵐ.
    radius = near[:, -1][cells].mean(axis=1)
    expected = near.shape[1] * (depth / radius) ** dimension
    large = (longest > 1.2 * radius) & (expected > dimension**2 - 2)
    return _spread(expected > np.log(count) + 5, large, neighbours), False


def _spread(seeds: Array, allowed: Array, neighbours: Array) -> Array:
    """The seeds, and the allowed cells that can be reached from them."""
    reached, front = seeds.copy(), np.flatnonzero(seeds)
    while len(front):
        front = np.unique(neighbours[front])
        front = front[front >= 0]
        front = front[allowed[front] & ~reached[front]]
        reached[front] = True
    return reached
