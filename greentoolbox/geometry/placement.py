"""Placing sample points evenly in a region."""

import numpy as np
from scipy.spatial import KDTree

from greentoolbox.arrays import Array
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.scattered import spread_out

_CANDIDATES = 10  # for each point, so that one lies within a fraction of a spacing of any place
_CLEARANCE = 0.6  # spacings; an inner point nearer the boundary would displace a boundary node
_CHOICE = 2  # candidates for each point that must be clear, or the region is too thin for that
_NODES = 30  # of quadrature for each point, to find the centroid of its part
_SWEEPS = 10  # Lloyd's iteration evens out neighbours in a few sweeps, and then only creeps


def even_points(mesh: Mesh, count: int) -> Array:
    """`count` evenly spaced points (count, d), of which the outermost are boundary nodes."""
    rim = mesh.points[np.unique(mesh.boundary)]
    # Random candidates, because a mesh's own nodes would tie and leave patches of two densities.
    inside = mesh.sample(_CANDIDATES * count, np.random.default_rng(0))
    spacing = (mesh.volume / count) ** (1 / mesh.dimension)
    clear = KDTree(rim).query(inside)[0] > _CLEARANCE * spacing
    candidates = np.concatenate([rim, inside[clear] if clear.sum() > _CHOICE * count else inside])
    outermost = np.linalg.norm(candidates - candidates.mean(axis=0), axis=1).argmax()
    chosen = spread_out(candidates, count, int(outermost))
    points, free = candidates[chosen], chosen >= len(rim)

    # Lloyd's iteration: move each inner point to the centroid of the part nearest to it.
    nodes, weights = mesh.quadrature(_NODES * count)
    for _ in range(_SWEEPS):
        nearest = KDTree(points).query(nodes)[1]
        mass = np.bincount(nearest, weights, count)
        moments = np.column_stack([np.bincount(nearest, weights * x, count) for x in nodes.T])
        centroids = moments / np.where(mass > 0, mass, 1)[:, None]
        move = free & (mass > 0) & mesh.contains(centroids)
        points[move] = centroids[move]
    return points
