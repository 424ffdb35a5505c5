"""The one place that tells an interval from a region."""

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.geometry.interval import IntervalGeometry
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.region import RegionGeometry

Geometry = IntervalGeometry | RegionGeometry
_HOLDS_SENSORS = 0.9  # the rest may lie on a curved boundary, just outside the points' outline


def geometry_of(mesh: Mesh, y: Array | None = None) -> Geometry:
    """The geometry of a mesh. On an interval it follows the grading of points y (n, 1)."""
    return IntervalGeometry.of(mesh, y) if mesh.dimension == 1 else RegionGeometry(mesh)


def outlined(x: Array, y: Array) -> Mesh:
    """The region that the points outline: the forcing's alone, if it holds the sensors."""
    mesh = Mesh.from_points(y)
    if mesh.dimension > 1 and mesh.contains(x).mean() > _HOLDS_SENSORS:
        return mesh
    return Mesh.from_points(np.concatenate([x, y]))
