"""The points of a regular grid that lie in a mesh."""

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.formats.limits import memory
from greentoolbox.geometry.choice import geometry_of
from greentoolbox.geometry.mesh import Mesh

_MOST = 1_000_000  # a count above this is taken for a slip, before it fills the memory


def lattice(mesh: Mesh, count: int, *, staggered: bool = False) -> tuple[Array, Array]:
    """Points (n, d), `count` in 1D and about as many otherwise, and their trapezoidal weights.

    The staggered grid holds the middles of the other's cells, so the two share no point.
    """
    if not 2 <= count <= _MOST:
        size = f", which would need {memory(8 * count * mesh.dimension)}" if count > _MOST else ""
        raise InputError(f"Cannot use {count:,} points{size}. Ask for 2 to {_MOST:,}.")
    cells = geometry_of(mesh).divisions(count)
    axes = [np.linspace(a, b, n + 1) for a, b, n in zip(*mesh.bounds, cells, strict=True)]
    widths = [np.convolve(np.diff(axis), [1] if staggered else [0.5, 0.5]) for axis in axes]
    if staggered:
        axes = [(axis[1:] + axis[:-1]) / 2 for axis in axes]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, mesh.dimension)
    inside = mesh.contains(points)
    if not inside.any():
        raise InputError(f"A grid of about {count} points misses the region. Ask for more.")
    return points[inside], np.prod(np.meshgrid(*widths, indexing="ij"), axis=0).ravel()[inside]
