"""Evenly spaced points in a region."""

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.formats.limits import memory
from greentoolbox.geometry.mesh import Mesh

MOST = 1_000_000


def lattice(mesh: Mesh, count: int, *, staggered: bool = False) -> Array:
    """Points (n, d) of a regular grid: `count` of them in 1D, and about as many otherwise.

    The staggered grid holds the middles of the other's cells, so the two share no point.
    """
    if not 2 <= count <= MOST:
        size = f", which would need {memory(8 * count * mesh.dimension)}" if count > MOST else ""
        raise InputError(f"Cannot use {count:,} points{size}. Ask for 2 to {MOST:,}.")
    low, high = mesh.bounds
    cells = _cells(mesh, count)
    axes = [np.linspace(a, b, n + 1) for a, b, n in zip(low, high, cells, strict=True)]
    if staggered:
        axes = [(axis[1:] + axis[:-1]) / 2 for axis in axes]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, mesh.dimension)
    points = points[mesh.contains(points)]
    if not len(points):
        raise InputError(f"A grid of about {count} points misses the region. Ask for more.")
    return points


def cell_volume(mesh: Mesh, count: int) -> float:
    """The size of one cell of that grid."""
    return float(np.prod(np.ptp(mesh.points, axis=0) / _cells(mesh, count)))


def _cells(mesh: Mesh, count: int) -> Array:
    if mesh.dimension == 1:
        return np.array([count - 1])
    step = (mesh.volume / count) ** (1 / mesh.dimension)
    return np.maximum(np.round(np.ptp(mesh.points, axis=0) / step), 1).astype(int)
