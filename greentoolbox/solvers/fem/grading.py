"""Meshes to solve on: large cells are split, and triangles shrink towards corners."""

import numpy as np
import skfem

from greentoolbox.arrays import Array, Function
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.simplices import edge_lengths

FEWEST_CELLS = 1000  # at least as many as the sample points, whose forcing they must resolve
MOST_ADDED_CELLS = 2500  # keeps a ragged outline's many corners from outweighing the region
_LONGEST = 2.2  # edge over √area; a right isosceles triangle has 2, and so is left whole
_BEND, _CURVED_BEND = np.radians([10, 35])  # less is no corner; a curve's own chords bend too
_SHARP = 1.2  # radians; takes in right angles, where boundary values often jump


def solver_mesh(mesh: Mesh, snap: Function | None = None) -> Mesh:
    """`snap` moves new boundary nodes onto a curved boundary."""
    used, cells = np.unique(mesh.cells, return_inverse=True)
    mesh = Mesh(mesh.points[used], cells.reshape(mesh.cells.shape))
    if mesh.dimension == 3:
        while len(mesh.cells) < FEWEST_CELLS:
            mesh = mesh.refined(snap)
        return mesh
    found = corners(mesh, curved=snap is not None)
    longest = _LONGEST * np.sqrt(mesh.volume / FEWEST_CELLS)
    while (large := edge_lengths(mesh.points[mesh.cells]).max(axis=1) > longest).any():
        mesh = split(mesh, large, snap)
    return graded(mesh, *found, snap)


def corners(mesh: Mesh, curved: bool = False) -> tuple[Array, Array]:
    """The boundary nodes of a 2D mesh, and how often to halve the cells at each."""
    z = (mesh.points @ [1, 1j])[mesh.cells]
    angles = np.abs(np.angle((np.roll(z, 1, axis=1) - z) / (np.roll(z, -1, axis=1) - z)))
    nodes, least = np.unique(mesh.boundary), _CURVED_BEND if curved else _BEND
    excess = np.bincount(mesh.cells.ravel(), angles.ravel())[nodes] - np.pi
    # Of the blunt corners, the re-entrant ones are the more singular.
    return nodes, np.select([np.abs(excess) > _SHARP, excess > least, excess < -least], [7, 4, 1])


def graded(mesh: Mesh, nodes: Array, depths: Array, snap: Function | None = None) -> Mesh:
    """Split the triangles at each of the nodes as often as its depth says."""
    limit = len(mesh.cells) + MOST_ADDED_CELLS
    for depth in range(depths.max(initial=0)):
        finer = split(mesh, np.isin(mesh.cells, nodes[depths > depth]).max(axis=1), snap)
        if len(finer.cells) > limit:
            break
        mesh = finer
    return mesh


def split(mesh: Mesh, marked: Array, snap: Function | None = None) -> Mesh:
    """Split the marked triangles, and what conformity needs. The old nodes keep their numbers."""
    finer = skfem.MeshTri1(mesh.points.T.copy(), mesh.cells.T.copy())
    finer = finer.refined(np.flatnonzero(marked))
    points, outer = finer.p.T.copy(), finer.boundary_nodes()
    points[outer] = snap(points[outer]) if snap else points[outer]
    return Mesh(points, finer.t.T)
