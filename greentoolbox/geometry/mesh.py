"""A region of space as a mesh of simplices."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, extent, full_points, numbers, point_text
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats import gmsh_groups, mesh_file, mesher
from greentoolbox.geometry import simplices
from greentoolbox.geometry.cell_types import seam, simplex_mesh
from greentoolbox.geometry.locator import Locator

_REACH = 1e-4  # of the mesh's size: forgives rounded coordinates, and points of a curved boundary


@dataclass(frozen=True, eq=False)
class Mesh:
    """A region of space, divided into segments (1D), triangles (2D) or tetrahedra (3D).

    Make one from arrays, or with `read`, `from_points`, `from_geo` or `interval`. A facet is a side
    of a cell: an end point, an edge or a triangle. Each argument becomes an attribute.

    Args:
        points: The coordinates of the n nodes, (n, d).
        cells: The node numbers of each of the m cells, (m, d + 1), counted from 0.
        boundaries: Names for parts of the boundary, by which wall conditions refer to them. Each
            name maps to the node numbers (b, d) of its facets, which are rows of `boundary`.

    Examples:
        The unit square as two triangles:

        >>> square = gt.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
        >>> square.dimension, square.volume
        (2, 1.0)
        >>> square.contains([[0.5, 0.5], [1.5, 0.5]])
        array([ True, False])
        >>> square.refined().cells.shape
        (8, 3)

        The integral of x₁² over it:

        >>> points, weights = square.quadrature(100)
        >>> print(f"{weights @ points[:, 0] ** 2:.4f}")
        0.3333

        The region that an L-shaped array of sensors covers:

        >>> grid = np.mgrid[0:1:21j, 0:1:21j].reshape(2, -1).T
        >>> round(gt.Mesh.from_points(grid[grid.min(axis=1) < 0.51]).volume, 3)
        0.75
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
        """The interval [a, b].

        Args:
            a: The lower end.
            b: The upper end.

        Returns:
            A mesh of one segment.
        """
        if not -np.inf < a < b < np.inf:
            raise InputError(f"[{a}, {b}] is not an interval. Give finite ends with a < b.")
        return cls(np.array([[a], [b]], dtype=float), np.array([[0, 1]]))

    @classmethod
    def from_points(cls, points: ArrayLike) -> "Mesh":
        """The region that scattered points outline, with its holes and bays.

        `fit` uses this when data come with no mesh. It cannot see a hole that is less than about
        three spacings wide, or anything beyond the outermost points.

        Args:
            points: Points all over the region: (n,) in 1D, and (n, d) in 2D and 3D.

        Returns:
            A mesh of that region.
        """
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
        """Read a mesh file.

        Args:
            path: A file from Gmsh (.msh), VTK (.vtk, .vtu, .vtp) or Abaqus (.inp), or in another
                format that meshio reads.

        Returns:
            The file's cells of highest dimension, cut into triangles or tetrahedra if they have
                other shapes. Gmsh's physical groups on the boundary become `boundaries`.
        """
        from greentoolbox.geometry.groups import named_facets

        points, blocks = mesh_file.read(path)
        with mesh_file.blaming(path):
            mesh = cls(*simplex_mesh(points, blocks))
        if (point := seam(mesh.points, mesh.cells)) is not None:
            warnings.warn(
                f"Parts of the mesh {path} overlap, or meet without sharing nodes, at "
                f"{point_text(point)}. The seam counts as boundary. "
                "If it is not one, merge the parts and mesh them as one.",
                stacklevel=2,
            )
        groups = gmsh_groups.read(path, mesh.dimension - 1)
        return cls(mesh.points, mesh.cells, named_facets(mesh.points, mesh.boundary, *groups))

    @classmethod
    def from_geo(cls, path: PathLike, width: float) -> "Mesh":
        """Have Gmsh mesh the geometry that a script describes.

        Args:
            path: A .geo script. It can run commands, so give only one that you trust.
            width: About the longest that an edge may be.

        Returns:
            The new mesh, with no named `boundaries`.
        """
        points, blocks = mesher.mesh_geo(path, width)
        with mesh_file.blaming(path):
            return cls(*simplex_mesh(points, blocks))

    @property
    def dimension(self) -> int:
        """The number d of coordinates: 1, 2 or 3."""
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
        """Tell which points lie in the region, or within 10⁻⁴ of its size from it.

        Args:
            points: (n,) in 1D, and (n, d) in 2D and 3D.

        Returns:
            True or False for each point, (n,).
        """
        return self._locator(full_points(points, self.dimension, "points").real) >= 0

    def quadrature(self, count: int) -> tuple[Array, Array]:
        """A rule to integrate over the region: ∫ h is about `weights @ h(points)`.

        Args:
            count: About how many points to use. Every cell gets at least one.

        Returns:
            Evenly spread interior points (n, d), and their positive weights (n,).
        """
        return simplices.even_rule(self.points[self.cells], count)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw random points, uniformly over the region.

        Args:
            count: How many.
            rng: The source of randomness, such as `np.random.default_rng(0)`.

        Returns:
            The points, (count, d).
        """
        cells = rng.choice(len(self.cells), size=count, p=self._volumes / self.volume)
        weights = rng.dirichlet(np.ones(self.dimension + 1), size=count)
        return np.einsum("nk,nkd->nd", weights, self.points[self.cells[cells]])

    def refined(self, snap: Callable[[Array], Array] | None = None) -> "Mesh":
        """Halve every edge.

        Args:
            snap: A function that moves the new boundary nodes (n, d) onto a curved boundary.

        Returns:
            A mesh with 2ᵈ times the cells and the same named boundaries. The old nodes come first.
        """
        n, d = self.points.shape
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
            named[name] = simplices.children(points[:, 1:], halved) if d > 1 else facets
        return Mesh(points, simplices.children(points, nodes), named)

    def _facets(self, name: str, nodes: ArrayLike) -> Array:
        facets = numbers(nodes, f"The boundary {name!r}")
        shaped = facets.shape[1:] == (self.dimension,) and len(facets)
        if isinstance(name, str) and shaped and simplices.among(facets, self.boundary).all():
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
        return Locator(self.points[self.cells], _REACH * extent(self.points))


def _edge_keys(cells: Array, nodes: int) -> Array:
    """One number for each edge of each cell, in the order of `simplices.pairs`."""
    return np.sort(cells[:, simplices.pairs(cells.shape[1] - 1)]) @ [nodes, 1]


def _coordinates(points: ArrayLike) -> Array:
    array = numbers(points, "A mesh's points")
    dimension = math.prod(array.shape[1:])
    if array.ndim > 2 or dimension not in (1, 2, 3) or np.iscomplexobj(array):
        raise InputError(
            f"A mesh's points have shape {array.shape}. Give real coordinates (n, d) "
            "in one, two or three dimensions."
        )
    return full_points(array, dimension, "The array of points")
