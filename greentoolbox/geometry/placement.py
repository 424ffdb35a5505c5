"""Placing sample points evenly in a region."""

import numpy as np
from scipy.spatial import KDTree

from greentoolbox.arrays import Array
from greentoolbox.geometry.mesh import Mesh


def spread_out(mesh: Mesh, count: int) -> Array:
    """`count` evenly spaced points (count, d), of which the outermost are boundary nodes."""
    rim = mesh.points[np.unique(mesh.boundary)]
    # Random candidates, because a mesh's own nodes would tie and leave patches of two densities.
    inside = mesh.sample(10 * count, np.random.default_rng(0))
    spacing = (mesh.volume / count) ** (1 / mesh.dimension)
    clear = KDTree(rim).query(inside)[0] > 0.6 * spacing
    candidates = np.concatenate([rim, inside[clear] if clear.sum() > 2 * count else inside])
    chosen = _farthest_first(candidates, count)
    points, free = candidates[chosen], chosen >= len(rim)

    # Lloyd's iteration: move each inner point to the centroid of the part nearest to it.
    nodes, weights = mesh.quadrature(30 * count)
    for _ in range(10):
        nearest = KDTree(points).query(nodes)[1]
        mass = np.bincount(nearest, weights, count)
        moments = np.column_stack([np.bincount(nearest, weights * x, count) for x in nodes.T])
        centroids = moments / np.where(mass > 0, mass, 1)[:, None]
        move = free & (mass > 0) & mesh.contains(centroids)
        points[move] = centroids[move]
    return points


def _farthest_first(points: Array, count: int) -> Array:
    """Choose points one by one, each the farthest from those already chosen."""
    columns = np.ascontiguousarray(points.T)
    chosen = [int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmax())]
    distance = np.full(len(points), np.inf)
    while len(chosen) < count:
        np.minimum(distance, ((columns - columns[:, chosen[-1:]]) ** 2).sum(axis=0), out=distance)
        chosen.append(int(distance.argmax()))
    return np.sort(chosen)
