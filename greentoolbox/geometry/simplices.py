"""Geometry of simplices. `corners` is (m, d + 1, d) and `cells` is (m, d + 1) throughout."""

import math
from itertools import combinations

import numpy as np

from greentoolbox.arrays import Array

NAMES = ("vertex", "line", "triangle", "tetra")  # meshio's, by dimension
_FLAT = 1e-11  # volume over the longest edge's cube that rounded coordinates can give a flat cell
# Children of a simplex whose nodes are its corners, then its midpoints in the order of `pairs`.
_CORNER_CHILDREN = {
    1: ((0, 2), (2, 1)),
    2: ((0, 3, 4), (3, 1, 5), (4, 5, 2), (3, 5, 4)),
    3: ((0, 4, 5, 6), (4, 1, 7, 8), (5, 7, 2, 9), (6, 8, 9, 3)),
}
# The octahedron left inside a tetrahedron: each diagonal, with the ring of nodes round it.
_OCTAHEDRON = (((4, 9), (5, 6, 8, 7)), ((5, 8), (4, 6, 9, 7)), ((6, 7), (4, 5, 9, 8)))


def pairs(dimension: int) -> Array:
    """The edges of a simplex as pairs of its corners."""
    return np.array(list(combinations(range(dimension + 1), 2)), dtype=int).reshape(-1, 2)


def signed_volumes(corners: Array) -> Array:
    return np.linalg.det(corners[:, 1:] - corners[:, :1]) / math.factorial(corners.shape[2])


def edge_lengths(corners: Array) -> Array:
    first, second = pairs(corners.shape[2]).T
    return np.linalg.norm(corners[:, first] - corners[:, second], axis=2)


def is_flat(corners: Array) -> Array:
    """Which simplices have no volume but for rounding."""
    longest = edge_lengths(corners).max(axis=1)
    return np.abs(signed_volumes(corners)) <= _FLAT * longest ** corners.shape[2]


def unique_rows(rows: Array) -> tuple[Array, Array]:
    """Where each distinct row first occurs, and each row's number among the distinct ones."""
    # Several times faster than np.unique(axis=0), which compares rows as records.
    order = np.lexsort(rows.T[::-1])
    new = np.r_[True, (np.diff(rows[order], axis=0) != 0).any(axis=1)]
    number = np.empty(len(rows), dtype=np.intp)
    number[order] = np.cumsum(new) - 1
    return order[new], number


def among(facets: Array, others: Array) -> Array:
    """Which facets are also in `others`, with their nodes in any order."""
    number = unique_rows(np.sort(np.concatenate([facets, others]), axis=1))[1]
    return np.isin(number[: len(facets)], number[len(facets) :])


def outer_facets(cells: Array) -> tuple[Array, Array, Array]:
    """The facets (b, d) that belong to one cell, that cell, and its node opposite the facet.

    The edges of anticlockwise triangles come with the region on their left.
    """
    size = cells.shape[1]
    turns = (np.arange(size)[:, None] + np.arange(1, size)) % size
    facets = cells[:, turns].reshape(-1, size - 1)
    _, number = unique_rows(np.sort(facets, axis=1))
    outer = np.flatnonzero(np.bincount(number)[number] == 1)
    return facets[outer], outer // size, cells.ravel()[outer]


def oriented(points: Array, cells: Array) -> Array:
    """The cells, reordered to have positive volume."""
    cells = cells.copy()
    negative = signed_volumes(points[cells]) < 0
    cells[negative, :2] = cells[negative, 1::-1]
    return cells


def children(points: Array, nodes: Array) -> Array:
    """Split cells, given by their corner and midpoint `nodes`, into 2ᵈ cells each."""
    dimension = points.shape[1]
    parts = [nodes[:, child] for child in _CORNER_CHILDREN[dimension]]
    if dimension == 3:
        # Cutting along the shortest diagonal keeps the cells' shape under repeated refinement.
        ends = points[nodes[:, [diagonal for diagonal, _ in _OCTAHEDRON]]]
        shortest = np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2).argmin(axis=1)
        for choice, (diagonal, ring) in enumerate(_OCTAHEDRON):
            chosen = nodes[shortest == choice]
            parts += [chosen[:, [*diagonal, ring[i - 1], ring[i]]] for i in range(4)]
    return np.concatenate(parts)


def _equal_pieces(corners: Array, counts: Array) -> Array:
    """Cut each simplex into its count of pieces of equal volume, always across the longest edge."""
    done = [corners[:0]]
    ends = pairs(corners.shape[2])
    while len(corners):
        whole = counts <= 1
        done.append(corners[whole])
        corners, counts = corners[~whole], counts[~whole]
        a, b = ends[edge_lengths(corners).argmax(axis=1)].T
        rows, half = np.arange(len(corners)), counts // 2
        cut = corners[rows, a] + (half / counts)[:, None] * (corners[rows, b] - corners[rows, a])
        near, far = corners.copy(), corners.copy()
        near[rows, b] = far[rows, a] = cut
        corners, counts = np.concatenate([near, far]), np.concatenate([half, counts - half])
    return np.concatenate(done)


def even_rule(corners: Array, count: int) -> tuple[Array, Array]:
    """About `count` evenly spread points and their weights, of degree 2 on all but tiny cells."""
    dimension = corners.shape[2]
    size = dimension + 1
    volumes = np.abs(signed_volumes(corners))
    corners, volumes = corners[volumes > 0], volumes[volumes > 0]
    share = count * volumes / volumes.sum()
    tiny = share < size / 2
    pieces = _equal_pieces(corners[~tiny], np.rint(share[~tiny] / size).astype(int))
    # Hammer and Stroud's rule: the corners, pulled towards the centroid.
    centres = pieces.mean(axis=1, keepdims=True)
    points = centres + (pieces - centres) / math.sqrt(dimension + 2)
    weights = np.repeat(np.abs(signed_volumes(pieces)) / size, size)
    points = np.concatenate([points.reshape(-1, dimension), corners[tiny].mean(axis=1)])
    return points, np.concatenate([weights, volumes[tiny]])
