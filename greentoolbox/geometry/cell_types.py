"""Turning the mixed and curved cells of a mesh file into simplices. Node order is meshio's."""

from itertools import combinations

import numpy as np

from greentoolbox.arrays import Array, extent
from greentoolbox.errors import InputError
from greentoolbox.formats.cells import FAMILIES, Blocks, family_of, unknown_nodes
from greentoolbox.geometry import simplices
from greentoolbox.geometry.locator import Locator

_SAME_NODE = 1e-9  # of the mesh's size: above the rounding of doubles, and below any real edge
_ROUNDED = 1e-5  # of the coordinates' size: the six digits that a file may give them, and a little
_OF_AN_EDGE = 0.01  # of the shortest edge: nodes any nearer are not neighbours in a cell
_CONSTANT = 1e-7  # a coordinate that varies by less, over the size, is single-precision rounding
_JUST_BEYOND = 1e-3  # of a cell's height: far above rounding, and short of crossing a real gap
_ALL_FLAT = "its cells are all flat. Check its nodes' coordinates."
_FACES = {
    "pyramid": ((0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)),
    "wedge": ((0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
    "hexahedron": (
        *((0, 1, 2, 3), (4, 5, 6, 7)),
        *((0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
    ),
}
# Corners, then midpoints in the order of `simplices.pairs`.
_QUADRATIC_SIMPLICES = {
    "triangle6": (0, 1, 2, 3, 5, 4),
    "tetra10": (0, 1, 2, 3, 4, 6, 7, 5, 8, 9),
}
_QUADRATIC_QUADS = {
    "quad8": ((0, 4, 7), (1, 5, 4), (2, 6, 5), (3, 7, 6), (4, 5, 6, 7)),
    "quad9": ((0, 4, 8, 7), (4, 1, 5, 8), (8, 5, 2, 6), (7, 8, 6, 3)),
}


def simplex_mesh(points: Array, blocks: Blocks) -> tuple[Array, Array]:
    """Nodes and simplices from blocks of (cell type, nodes), with nothing unused or repeated."""
    blocks = [(kind, nodes) for kind, nodes in blocks if len(nodes) and family_of(kind) != "vertex"]
    if not blocks:
        raise InputError("it holds no cells. Mesh the geometry before saving it.")
    if any(FAMILIES.get(family_of(kind), (0,))[0] == 3 for kind, _ in blocks):
        blocks = [(kind, nodes) for kind, nodes in blocks if "polygon" not in kind]  # mere faces
    for kind, _ in blocks:
        if family_of(kind) not in FAMILIES:
            raise InputError(
                f"it holds cells of type {kind}. Save it with triangles, quadrilaterals, "
                "tetrahedra, pyramids, wedges or hexahedra."
            )
    dimension = max(FAMILIES[family_of(kind)][0] for kind, _ in blocks)
    blocks = [(k, np.asarray(n, int)) for k, n in blocks if FAMILIES[family_of(k)][0] == dimension]
    used = np.unique(np.concatenate([nodes.ravel() for _, nodes in blocks]))
    if used[0] < 0 or used[-1] >= len(points):
        raise unknown_nodes()
    coordinates = _own_coordinates(np.asarray(points, float)[used], dimension)

    # Parts that were meshed separately repeat the nodes that they share.
    blocks = [(kind, np.searchsorted(used, nodes)) for kind, nodes in blocks]
    first = _representatives(coordinates, blocks)
    blocks = [(kind, first[nodes]) for kind, nodes in blocks]
    # Midpoints can only be kept if the cells on both sides of each facet keep them.
    curved = all(kind in _QUADRATIC_SIMPLICES or kind in _QUADRATIC_QUADS for kind, _ in blocks)
    split = _split_quadratic if curved else _split_linear
    cells = np.concatenate([split(coordinates, kind, nodes) for kind, nodes in blocks])
    cells = cells[np.sort(simplices.unique_rows(np.sort(cells, axis=1))[0])]
    cells = cells[~simplices.is_flat(coordinates[cells])]
    if not len(cells):
        raise InputError(_ALL_FLAT)
    used, numbers = np.unique(cells, return_inverse=True)
    return coordinates[used], numbers.reshape(cells.shape)


def seam(points: Array, cells: Array) -> Array | None:
    """A point of the boundary with the region on both its sides, if there is one."""
    facets, _, opposite = simplices.outer_facets(cells)
    corners = points[facets]
    probes = (corners + corners.mean(axis=1, keepdims=True)) / 2
    beyond = probes + _JUST_BEYOND * (probes - points[opposite, None])
    inside = Locator(points[cells], 0.0)(np.concatenate(beyond)) >= 0
    return np.concatenate(probes)[inside][0] if inside.any() else None


def _representatives(points: Array, blocks: Blocks) -> Array:
    """For each node, the first of those that coincide with it."""
    from scipy.spatial import KDTree

    least = _SAME_NODE * extent(points)
    first, number = simplices.unique_rows(np.rint((points - points[0]) / least))
    reach = _ROUNDED * abs(points).max()
    for kind, nodes in blocks:
        for ends in combinations(nodes.T[: FAMILIES[family_of(kind)][1]], 2):
            lengths = np.linalg.norm(points[ends[0]] - points[ends[1]], axis=1)
            reach = min(reach, _OF_AN_EDGE * lengths.min(where=lengths > least, initial=np.inf))
    near = first[KDTree(points[first]).query_pairs(max(reach, least), output_type="ndarray")]
    lowest = np.arange(len(points))
    np.minimum.at(lowest, near.max(axis=1), near.min(axis=1))
    return lowest[first[number]]


def _own_coordinates(points: Array, dimension: int) -> Array:
    """The coordinates that vary: files give three, whatever the mesh's dimension."""
    if not np.isfinite(points).all():
        raise InputError("its nodes hold NaN or infinity. Export it again.")
    varying = np.ptp(points, axis=0) > _CONSTANT * extent(points)
    if varying.sum() < dimension:
        raise InputError(_ALL_FLAT)
    if varying.sum() > dimension:
        raise InputError(
            f"it holds only {dimension}D cells, but its nodes vary in {varying.sum()} coordinates. "
            "Mesh the inside too (in Gmsh, put it in a physical group), or move a flat mesh into "
            "the x–y plane."
        )
    return points[:, varying]


def _split_quadratic(points: Array, kind: str, nodes: Array) -> Array:
    if kind in _QUADRATIC_SIMPLICES:
        return simplices.children(points, nodes[:, _QUADRATIC_SIMPLICES[kind]])
    parts = [nodes[:, part] for part in _QUADRATIC_QUADS[kind]]
    return np.concatenate([p if p.shape[1] == 3 else _split_quads(points, p) for p in parts])


def _split_linear(points: Array, kind: str, nodes: Array) -> Array:
    family = family_of(kind)
    nodes = nodes[:, : FAMILIES[family][1]]
    if family == "quad":
        return _split_quads(points, nodes)
    if family not in _FACES:
        return nodes
    # Joining everything to the lowest-numbered node makes neighbours cut a shared face alike.
    apex, parts = nodes.min(axis=1), []
    for face in _FACES[family]:
        away = (nodes[:, face] != apex[:, None]).all(axis=1)
        ring = nodes[away][:, face]
        turns = (ring.argmin(axis=1)[:, None] + np.arange(len(face))) % len(face)
        ring = np.take_along_axis(ring, turns, axis=1)
        parts += [np.c_[apex[away], ring[:, [0, i, i + 1]]] for i in range(1, len(face) - 1)]
    return np.concatenate(parts)


def _split_quads(points: Array, quads: Array) -> Array:
    """Cut along the diagonal that gives the more equal halves, which is inside a dart too."""
    halves = quads[:, [[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]]]
    areas = simplices.signed_volumes(points[halves.reshape(-1, 3)]).reshape(-1, 2, 2)
    return halves[np.arange(len(quads)), areas.prod(axis=2).argmax(axis=1)].reshape(-1, 3)
