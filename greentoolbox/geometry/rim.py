"""A mesh's boundary: its facets, the points that lie on it, and the part that they cover."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array, extent
from greentoolbox.geometry import simplices
from greentoolbox.geometry.mesh import Mesh

_FLAT = np.cos(np.radians(1))  # more than rounding its nodes could bend a plane
_BULGE = 0.1  # of a facet's size: how far from it a wall that bends by under 45° may lie
_ROUNDING = 1e-4  # of the region's size: how far from a wall rounded coordinates may put a point
_FARTHEST = 0.02  # of the region's size: the most that bulging explains
_CANDIDATES = 24  # facets with the nearest middles, among which the nearest facet is
_AROUND = 12  # nearest points, of which one lies on the far side of any place between them
_LEVEL = 0.3  # the sine of the angle within which a point lies on a facet's own wall


@dataclass(frozen=True, eq=False)
class Facets:
    """The facets of a mesh's boundary."""

    nodes: Array
    corners: Array
    owners: Array
    opposite: Array
    """Which of its owner's corners a facet leaves out."""
    normals: Array
    """Outward."""
    areas: Array

    def curved(self, labels: Array) -> Array:
        """For each wall, given each facet's."""
        one = self.normals[np.unique(labels, return_index=True)[1]]
        return np.bincount(labels, np.vecdot(self.normals, one[labels]) < _FLAT) > 0

    def distances(self, points: Array, among: Array | slice = slice(None)) -> tuple[Array, Array]:
        """From each point to the nearest of some facets; and whether it lies on that wall."""
        corners = self.corners[among]
        count = np.arange(min(_CANDIDATES, len(corners))) + 1
        near = corners[cKDTree(corners.mean(axis=1)).query(points, count)[1]]
        edges, offsets = near[:, :, 1:] - near[:, :, :1], points[:, None, None] - near[:, :, :1]
        shares = np.maximum(offsets @ np.linalg.pinv(edges), 0)
        shares /= np.maximum(shares.sum(axis=3, keepdims=True), 1)
        gaps = np.linalg.norm(offsets - shares @ edges, axis=(2, 3))
        size = extent(self.corners)
        bulge = _BULGE * np.ptp(near, axis=2).max(axis=2)
        reach = np.clip(bulge, _ROUNDING * size, _FARTHEST * size)
        return gaps.min(axis=1), (gaps <= reach).any(axis=1)

    def covered(self, points: Array, places: Array | None = None) -> Array:
        """Which facets lie at or between these points of the boundary.

        `places` (facets, n, d) stand in for the facets' middles.
        """
        places = self.corners.mean(axis=1, keepdims=True) if places is None else places
        count = np.arange(min(_AROUND, len(points))) + 1
        offsets = points[cKDTree(points).query(places, count)[1]] - places[:, :, None]
        lengths = np.linalg.norm(offsets, axis=3)
        heights = np.vecdot(offsets, self.normals[:, None, None])
        slack = _ROUNDING * extent(self.corners)
        level = abs(heights) <= _LEVEL * lengths + _BULGE * np.ptp(self.corners, axis=1).max()
        opposite = np.vecdot(offsets, offsets[:, :, :1]) < 0
        return (level[..., 0] & (level & opposite).any(axis=2)) | (lengths[..., 0] <= slack)


def facets_of(mesh: Mesh) -> Facets:
    nodes, owners, apex = simplices.outer_facets(mesh.cells)
    corners = mesh.points[nodes]
    _, lengths, directions = np.linalg.svd(corners[:, 1:] - corners[:, :1])
    normals = directions[:, -1]
    normals = normals * np.sign(np.vecdot(normals, corners[:, 0] - mesh.points[apex]))[:, None]
    opposite = (mesh.cells[owners] == apex[:, None]).argmax(axis=1)
    areas = lengths.prod(axis=1) / math.factorial(mesh.dimension - 1)
    return Facets(nodes, corners, owners, opposite, normals, areas)
