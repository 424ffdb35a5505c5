"""Meshes to solve on: large cells are split, and triangles shrink towards corners."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from greentoolbox.arrays import Array, Function, extent
from greentoolbox.geometry import simplices
from greentoolbox.geometry.mesh import Mesh

_FEWEST_CELLS = 1000  # at least as many as the sample points, whose forcing they must resolve
MOST_ADDED_CELLS = 2500  # keeps a ragged outline's many corners from outweighing the region
_LONGEST = 2.2  # edge over √area; a right isosceles triangle has 2, and so is left whole
_BEND, CURVED_BEND = np.radians([10, 35])  # less is no corner; a curve's own chords bend too
_SHARP = 1.2  # radians; takes in right angles, where boundary values often jump
# Halvings at a sharp corner, a blunt re-entrant one and a blunt convex one, by singularity.
_DEPTHS = 7, 4, 1
MATCHED = 1e-7  # of the domain's size: periodic twins agree to this, even in single precision
# A triangle's children, by its cut edges as bits. Nodes 3, 4 and 5 halve the edges 01, 02 and 12.
_CHILDREN = {
    0b000: ((0, 1, 2),),
    0b001: ((0, 3, 2), (3, 1, 2)),
    0b011: ((0, 3, 4), (4, 3, 2), (3, 1, 2)),
    0b101: ((0, 3, 2), (3, 1, 5), (3, 5, 2)),
    0b111: ((0, 3, 4), (3, 1, 5), (4, 5, 2), (3, 5, 4)),
}


def solver_mesh(mesh: Mesh, snap: Function | None = None, shifts: Any = ()) -> Mesh:
    """`snap` moves new boundary nodes onto a curved boundary.

    Boundary edges that one of the `shifts` carries onto each other are split together.
    """
    used, cells = np.unique(mesh.cells, return_inverse=True)
    named = {name: np.searchsorted(used, facets) for name, facets in mesh.boundaries.items()}
    mesh = Mesh(mesh.points[used], cells.reshape(mesh.cells.shape), named)
    if mesh.dimension == 3:
        while len(mesh.cells) < _FEWEST_CELLS:
            mesh = mesh.refined(snap)
        return mesh
    found = corners(mesh, curved=snap is not None)
    longest = longest_edge(mesh)
    while (large := simplices.edge_lengths(mesh.points[mesh.cells]).max(axis=1) > longest).any():
        mesh = split(mesh, large, snap, shifts)
    return graded(mesh, *found, snap, shifts)


def longest_edge(mesh: Mesh) -> float:
    """The longest that the solver allows in 2D."""
    return float(_LONGEST * np.sqrt(mesh.volume / _FEWEST_CELLS))


def corners(mesh: Mesh, curved: bool = False) -> tuple[Array, Array]:
    """The boundary nodes of a 2D mesh, and how often to halve the cells at each."""
    z = (mesh.points @ [1, 1j])[mesh.cells]
    angles = np.abs(np.angle((np.roll(z, 1, axis=1) - z) / (np.roll(z, -1, axis=1) - z)))
    nodes, least = np.unique(mesh.boundary), CURVED_BEND if curved else _BEND
    excess = np.bincount(mesh.cells.ravel(), angles.ravel())[nodes] - np.pi
    return nodes, np.select([np.abs(excess) > _SHARP, excess > least, excess < -least], _DEPTHS)


def graded(
    mesh: Mesh, nodes: Array, depths: Array, snap: Function | None = None, shifts: Any = ()
) -> Mesh:
    """Split the triangles at each of the nodes as often as its depth says."""
    limit = len(mesh.cells) + MOST_ADDED_CELLS
    for depth in range(depths.max(initial=0)):
        finer = split(mesh, np.isin(mesh.cells, nodes[depths > depth]).max(axis=1), snap, shifts)
        if len(finer.cells) > limit:
            break
        mesh = finer
    return mesh


def split(mesh: Mesh, marked: Array, snap: Function | None = None, shifts: Any = ()) -> Mesh:
    """Split the marked triangles, and what conformity needs. The old nodes keep their numbers."""
    # Each triangle is turned so that its longest edge joins its first two corners.
    apex = 2 - simplices.edge_lengths(mesh.points[mesh.cells]).argmax(axis=1)
    cells = np.take_along_axis(mesh.cells, (apex[:, None] + [1, 2, 0]) % 3, axis=1)
    edges, numbering = numbered_edges(cells)
    middles, outer = mesh.points[edges].mean(axis=1), np.bincount(numbering.ravel()) == 1
    first, second = np.flatnonzero(outer)[_twins(middles[outer], shifts)]
    cut, count = np.isin(np.arange(len(edges)), numbering[marked]), -1
    while count < (count := cut.sum()):
        cut[numbering[cut[numbering].any(axis=1), 0]] = True
        cut[first[cut[second]]] = cut[second[cut[first]]] = True

    if snap is not None and (cut & outer).any():
        middles[cut & outer] = snap(middles[cut & outer])
    new = len(mesh.points) + np.cumsum(cut) - 1
    nodes = np.hstack([cells, new[numbering]])
    patterns = cut[numbering] @ [1, 2, 4]
    children = [nodes[patterns == p][:, child] for p, parts in _CHILDREN.items() for child in parts]
    named, key = {}, np.array([len(mesh.points), 1])
    for name, facets in mesh.boundaries.items():
        own = np.searchsorted(edges @ key, np.sort(facets) @ key)
        halves = np.column_stack([edges[own].ravel(), np.repeat(new[own], 2)])
        named[name] = np.vstack([facets[~cut[own]], halves[np.repeat(cut[own], 2)]])
    return Mesh(np.concatenate([mesh.points, middles[cut]]), np.concatenate(children), named)


def numbered_edges(cells: Array) -> tuple[Array, Array]:
    """The distinct edges (e, 2) of triangles, and the numbers (m, 3) of each one's 01, 02, 12."""
    every = np.sort(cells[:, simplices.pairs(2)]).reshape(-1, 2)
    first, number = simplices.unique_rows(every)
    return every[first], number.reshape(-1, 3)


def _twins(points: Array, shifts: Any) -> Array:
    """The pairs (2, n) of points that differ by one of the shifts."""
    pairs = [np.zeros((2, 0), int)]
    for shift in shifts:
        gaps, twins = KDTree(points).query(points + shift)
        matched = np.flatnonzero(gaps <= MATCHED * extent(points))
        pairs.append(np.array([matched, twins[matched]]))
    return np.hstack(pairs)
