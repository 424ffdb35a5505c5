"""The one place that tells an interval from a region."""

from greentoolbox.arrays import Array
from greentoolbox.geometry.interval import IntervalGeometry
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.region import RegionGeometry

Geometry = IntervalGeometry | RegionGeometry


def geometry_of(mesh: Mesh, y: Array | None = None) -> Geometry:
    """The geometry of a mesh. On an interval it follows the grading of points y (n, 1)."""
    return IntervalGeometry.of(mesh, y) if mesh.dimension == 1 else RegionGeometry(mesh)
