"""The one place where figures tell an interval from a region."""

from greentoolbox.geometry.mesh import Mesh
from greentoolbox.report.interval_drawing import IntervalDrawing
from greentoolbox.report.region_drawing import RegionDrawing


def drawing_of(mesh: Mesh, time_axis: int | None = None) -> IntervalDrawing | RegionDrawing:
    return IntervalDrawing(mesh) if mesh.dimension == 1 else RegionDrawing(mesh, time_axis)
