"""The mesh to solve on: the domain's, with large cells split and its corners refined."""

import numpy as np
import skfem

from greentoolbox.arrays import Array
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.simplices import edge_lengths
from greentoolbox.problem.domain import Domain

FEWEST_CELLS = 1000
MOST_ADDED_CELLS = 2500


def solver_mesh(domain: Domain) -> Mesh:
    mesh = domain.mesh()
    used, cells = np.unique(mesh.cells, return_inverse=True)
    mesh = Mesh(mesh.points[used], cells.reshape(mesh.cells.shape))
    if mesh.dimension == 3:
        while len(mesh.cells) < FEWEST_CELLS:
            mesh = mesh.refined(domain.snap)
        return mesh

    corners, depths = _corners(mesh, np.radians(35 if domain.curved else 10))
    longest = 2.2 * np.sqrt(mesh.volume / FEWEST_CELLS)
    while (large := edge_lengths(mesh.points[mesh.cells]).max(axis=1) > longest).any():
        mesh = _split(domain, mesh, large)
    limit = len(mesh.cells) + MOST_ADDED_CELLS
    for depth in range(depths.max(initial=0)):
        touching = np.isin(mesh.cells, corners[depths > depth])
        finer = _split(domain, mesh, touching.max(axis=1))
        if len(finer.cells) > limit:
            break
        mesh = finer
    return mesh


def _corners(mesh: Mesh, least: float) -> tuple[Array, Array]:
    """The corner nodes of a 2D mesh, and how often to halve the cells at each."""
    z = (mesh.points @ [1, 1j])[mesh.cells]
    angles = np.abs(np.angle((np.roll(z, 1, axis=1) - z) / (np.roll(z, -1, axis=1) - z)))
    nodes = np.unique(mesh.boundary)
    excess = np.bincount(mesh.cells.ravel(), angles.ravel())[nodes] - np.pi
    # Re-entrant corners are the most singular; sharp ones are where boundary values may jump.
    depths = np.select([np.abs(excess) > 1.2, excess > least, excess < -least], [7, 4, 1])
    return nodes, depths


def _split(domain: Domain, mesh: Mesh, marked: Array) -> Mesh:
    """Split the marked triangles, and what conformity needs. The old nodes keep their numbers."""
    finer = skfem.MeshTri1(mesh.points.T.copy(), mesh.cells.T.copy())
    finer = finer.refined(np.flatnonzero(marked))
    points, outer = finer.p.T.copy(), finer.boundary_nodes()
    points[outer] = domain.snap(points[outer])
    return Mesh(points, finer.t.T)
