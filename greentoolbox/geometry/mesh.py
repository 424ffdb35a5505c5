"""A region of space as a mesh of simplices."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, full_points, numbers
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats import gmsh_groups, mesh_file, mesher
from greentoolbox.geometry import simplices
from greentoolbox.geometry.cell_types import seam, simplex_mesh
from greentoolbox.geometry.locator import Locator

_REACH = 1e-4  # of the mesh's size: forgives rounded coordinates, and points of a curved boundary
_SAME = 1e-8  # of the mesh's size: more than a file's node moves when it is merged with another


@dataclass(frozen=True, eq=False)
class Mesh:
    """Segments, triangles or tetrahedra: `points` is (n, d) and `cells` is (m, d + 1).

    `boundaries` names parts of the boundary, each by the nodes (b, d) of its facets.
    """

    points: Array
    cells: Array
    boundaries: Mapping[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        points = _coordinates(self.points)
        cells = numbers(self.cells, "A mesh's cells")
        size = points.shape[1] + 1
        if cells.ndim != 2 or cells.shape[1] != size or not len(cells):
            raise InputError(
                f"A mesh's cells have shape {cells.shape}. In {size - 1}D give (m, {size}) node "
                "numbers, with at least one cell."
            )
        if np.iscomplexobj(cells) or not np.isin(cells, np.arange(len(points))).all():
            raise InputError(
                f"A mesh's cells must hold whole node numbers from 0 to {len(points) - 1}. "
                "If yours count from 1, subtract 1."
            )
        for name, array in (("points", points.copy()), ("cells", cells.astype(np.intp))):
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        if simplices.is_flat(self.points[self.cells]).all():
            raise InputError("The mesh's cells are all flat. Check its nodes' coordinates.")
        named = {name: self._facets(name, nodes) for name, nodes in self.boundaries.items()}
        object.__setattr__(self, "boundaries", named)

    @classmethod
    def interval(cls, a: float, b: float) -> "Mesh":
        """The interval [a, b] as one cell."""
        if not -np.inf < a < b < np.inf:
            raise InputError(f"[{a}, {b}] is not an interval. Give finite ends with a < b.")
        return cls(np.array([[a], [b]], dtype=float), np.array([[0, 1]]))

    @classmethod
    def from_points(cls, points: ArrayLike) -> "Mesh":
        """The region that scattered points outline, with its holes and bays."""
        from greentoolbox.geometry.outline import outline

        array = np.unique(_coordinates(points), axis=0)
        if len(array) <= array.shape[1]:
            raise InputError(
                f"{len(array)} distinct points outline no region in {array.shape[1]}D. "
                "Give more points, or a mesh."
            )
        if array.shape[1] == 1:
            return cls.interval(array.min(), array.max())
        return cls(*outline(array))

    @classmethod
    def read(cls, path: PathLike) -> "Mesh":
        """The cells of highest dimension in a file from Gmsh, VTK, Abaqus or meshio.

        Gmsh's physical groups on the boundary become `boundaries`.
        """
        points, blocks = mesh_file.read(path)
        with mesh_file.blaming(path):
            mesh = cls(*simplex_mesh(points, blocks))
        if (point := seam(mesh.points, mesh.cells)) is not None:
            warnings.warn(
                f"Parts of the mesh {path} overlap, or meet without sharing nodes, at "
                f"({', '.join(f'{value:g}' for value in point)}). The seam counts as boundary. "
                "If it is not one, merge the parts and mesh them as one.",
                stacklevel=2,
            )
        groups = gmsh_groups.read(path, mesh.dimension - 1)
        return cls(mesh.points, mesh.cells, _named_facets(mesh, *groups))

    @classmethod
    def from_geo(cls, path: PathLike, width: float) -> "Mesh":
        """Run a Gmsh script, and mesh its geometry with edges no longer than about `width`."""
        points, blocks = mesher.mesh_geo(path, width)
        with mesh_file.blaming(path):
            return cls(*simplex_mesh(points, blocks))

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The lower and upper corners, each (d,), of the bounding box."""
        return self.points.min(axis=0), self.points.max(axis=0)

    @property
    def volume(self) -> float:
        """The region's length, area or volume."""
        return float(self._volumes.sum())

    @cached_property
    def boundary(self) -> Array:
        """The nodes (b, d) of each facet of the boundary. In 2D the region is on an edge's left."""
        return simplices.outer_facets(simplices.oriented(self.points, self.cells))[0]

    def contains(self, points: ArrayLike) -> Array:
        """Which points lie in the region, or within 1e-4 of its size from it."""
        return self._locator(full_points(points, self.dimension, "points").real) >= 0

    def quadrature(self, count: int) -> tuple[Array, Array]:
        """About `count` interior points (n, d), at least one a cell, and their positive weights."""
        return simplices.even_rule(self.points[self.cells], count)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Uniformly random points (count, d)."""
        cells = rng.choice(len(self.cells), size=count, p=self._volumes / self.volume)
        weights = rng.dirichlet(np.ones(self.dimension + 1), size=count)
        return np.einsum("nk,nkd->nd", weights, self.points[self.cells[cells]])

    def refined(self, snap: Callable[[Array], Array] | None = None) -> "Mesh":
        """The mesh with every edge halved. The old nodes come first.

        `snap` moves the new boundary nodes (n, d) onto a curved boundary.
        """
        n = len(self.points)
        edges, numbering = np.unique(_edge_keys(self.cells, n), return_inverse=True)
        middles = (self.points[edges // n] + self.points[edges % n]) / 2
        if snap is not None:
            outer = np.isin(edges, _edge_keys(self.boundary, n))
            middles[outer] = snap(middles[outer])
        points = np.concatenate([self.points, middles])
        nodes = np.hstack([self.cells, n + numbering.reshape(len(self.cells), -1)])
        named = {}
        for name, facets in self.boundaries.items():
            halved = np.hstack([facets, n + np.searchsorted(edges, _edge_keys(facets, n))])
            # A facet's children depend on its dimension alone, and not on its coordinates.
            named[name] = (
                simplices.children(points[:, 1:], halved) if points[:, 1:].size else facets
            )
        return Mesh(points, simplices.children(points, nodes), named)

    def _facets(self, name: str, nodes: ArrayLike) -> Array:
        facets = numbers(nodes, f"The boundary {name!r}")
        if isinstance(name, str) and facets.shape[1:] == (self.dimension,) and len(facets):
            number = simplices.unique_rows(np.sort(np.vstack([facets, self.boundary])))[1]
            if np.isin(number[: len(facets)], number[len(facets) :]).all():
                return facets.astype(np.intp)
        raise InputError(
            f"The boundary {name!r} is no part of the mesh's. Give it a name that is text, and "
            f"some rows of `mesh.boundary`: the nodes (b, {self.dimension}) of one facet or more."
        )

    @cached_property
    def _volumes(self) -> Array:
        return np.abs(simplices.signed_volumes(self.points[self.cells]))

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.points[self.cells], _REACH * np.ptp(self.points, axis=0).max())


def _edge_keys(cells: Array, nodes: int) -> Array:
    """One number for each edge of each cell, in the order of `simplices.pairs`."""
    return np.sort(cells[:, simplices.pairs(cells.shape[1] - 1)]) @ [nodes, 1]


def _named_facets(mesh: Mesh, points: Array, groups: gmsh_groups.Groups) -> dict[str, Array]:
    """The boundary facets that lie within an element of each of a file's groups."""
    if not groups:
        return {}
    from scipy import sparse
    from scipy.spatial import KDTree

    def incidence(rows: Array) -> sparse.csr_array:
        """The last column takes the file's nodes that the mesh does not have."""
        entries = np.ones(rows.size), (np.indices(rows.shape)[0].ravel(), rows.ravel())
        return sparse.csr_array(entries, shape=(len(rows), len(mesh.points) + 1))

    # The mesh has dropped the coordinates that are constant. The others reach all its nodes.
    tree, reach = KDTree(mesh.points), _SAME * np.ptp(mesh.points, axis=0).max()
    choices = (np.nan_to_num(points[:, kept]) for kept in combinations(range(3), mesh.dimension))
    matches = (tree.query(choice, distance_upper_bound=reach)[1] for choice in choices)
    nodes, named = max(matches, key=lambda match: len(np.unique(match))), {}
    for name, blocks in groups.items():
        elements = sparse.vstack([incidence(nodes[block]) for block in blocks])
        shared = (incidence(mesh.boundary) @ elements.T).max(axis=1).toarray().ravel()
        if (within := shared >= mesh.dimension).any():
            named[name] = mesh.boundary[within]
    return named


def _coordinates(points: ArrayLike) -> Array:
    array = numbers(points, "A mesh's points")
    dimension = math.prod(array.shape[1:])
    if array.ndim > 2 or dimension not in (1, 2, 3) or np.iscomplexobj(array):
        raise InputError(
            f"A mesh's points have shape {array.shape}. Give real coordinates (n, d) "
            "in one, two or three dimensions."
        )
    return full_points(array, dimension, "The array of points")
