"""The mesh for one problem, refined also where its conditions change or its coefficients jump."""

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.geometry import simplices
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.problem.domain import Domain
from greentoolbox.solvers.fem import grading
from greentoolbox.solvers.fem.conditions import Neumann, Robin
from greentoolbox.solvers.fem.equation import Equation
from greentoolbox.solvers.fem.layout import Layout

# How often cells are halved.
_AT_JUNCTIONS = 10  # where conditions meet u is like √r, the worst of its singularities
_AT_BENDS = 7  # a jump's corners are as singular as the domain's
_ALONG_MIRRORS = 2  # the kernel has an image beyond a jump or a wall, not always in closed form
_BESIDE = 1e-6  # of a cell: where a coefficient is read on each side of an edge
_JUMP = 1e-2  # relative; no coefficient that the mesh resolves changes so much in that step


def fitted_mesh(domain: Domain, equation: Equation, layout: Layout) -> Mesh:
    snap, shifts = domain.snap if domain.curved else None, layout.shifts(domain.mesh())
    mesh = grading.solver_mesh(domain.mesh(), snap, shifts)
    if mesh.dimension == 3:
        return mesh
    usual, limit = grading.longest_edge(mesh), len(mesh.cells) + 2 * grading.MOST_ADDED_CELLS
    while True:
        depths = np.zeros(len(mesh.points))
        jumps, parts = _jumps(mesh, equation), layout.parts(mesh, mesh.boundary)
        depths[jumps] = _ALONG_MIRRORS
        if not equation.mirrors_open_walls:
            natural = [isinstance(condition, Neumann | Robin) for condition in layout.conditions]
            depths[mesh.boundary[np.take(natural, parts)]] = _ALONG_MIRRORS
        depths[_bends(mesh, jumps)] = _AT_BENDS
        depths[_junctions(mesh, parts)] = _AT_JUNCTIONS
        depth = depths[mesh.cells].max(axis=1)
        sizes = simplices.edge_lengths(mesh.points[mesh.cells]).max(axis=1)
        marked = (depth > 0) & (sizes > usual / 2**depth)
        if not marked.any():
            return mesh
        finer = grading.split(mesh, marked, snap, shifts)
        if len(finer.cells) > limit:
            return mesh
        mesh = finer


def _junctions(mesh: Mesh, parts: Array) -> Array:
    """The nodes at which one condition gives way to another."""
    distinct = np.unique(np.column_stack([mesh.boundary.ravel(), np.repeat(parts, 2)]), axis=0)
    return np.flatnonzero(np.bincount(distinct[:, 0]) > 1)


def _jumps(mesh: Mesh, equation: Equation) -> Array:
    """The edges (e, 2) across which a coefficient jumps."""
    edges, numbering = grading.numbered_edges(mesh.cells)
    middles = mesh.points[edges].mean(axis=1)[numbering]
    beside = middles + _BESIDE * (mesh.points[mesh.cells].mean(axis=1, keepdims=True) - middles)
    k = equation.coefficients(beside.reshape(-1, 2))
    k = equation.stiffness(k).reshape(len(k), -1)
    order = np.argsort(numbering.ravel())
    edge, k = numbering.ravel()[order], k[order]
    change, size = np.abs(np.diff(k, axis=0)).max(axis=1), np.abs(k[1:]).max(axis=1)
    return edges[edge[1:][(np.diff(edge) == 0) & (change > _JUMP * size)]]


def _bends(mesh: Mesh, edges: Array) -> Array:
    """The nodes at which a line of edges ends, forks or turns a corner."""
    along = np.diff((mesh.points @ [1, 1j])[edges], axis=1) * [1, -1]
    pull = np.zeros(len(mesh.points), complex)
    np.add.at(pull, edges, along / np.abs(along))
    forks = np.bincount(edges.ravel(), minlength=len(pull)) > 2
    return np.flatnonzero(forks | (np.abs(pull) > 2 * np.sin(grading.CURVED_BEND / 2)))
