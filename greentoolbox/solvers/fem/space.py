"""Piecewise polynomials on a domain. Fields at the quadrature points are (cells, q, ...)."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import skfem
from scipy import sparse
from scipy.spatial import KDTree

from greentoolbox.arrays import Array
from greentoolbox.geometry import simplices
from greentoolbox.geometry.locator import Locator
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.problem.domain import Domain
from greentoolbox.solvers.fem.lagrange import Lagrange, conical_rule

_NEWTON_STEPS = 4  # each squares the error of a start that the slight bulge leaves small
_MARKS = 6  # along a facet's edge; the nearest mark stands for the nearest facet
_REACH = 1e-3  # of the domain's size: points that rounding has put outside still count


class Space:
    """Continuous elements of one degree. Cells along a curved boundary are quadratic."""

    def __init__(self, domain: Domain, mesh: Mesh, degree: int) -> None:
        self.domain, self.dimension, self.degree = domain, mesh.dimension, degree
        self._mesh = Mesh(mesh.points, np.sort(mesh.cells, axis=1))
        self._element = Lagrange(self.dimension, degree)
        self._rule = conical_rule(self.dimension, degree + 1)
        self._values, self._gradients = self._element.tabulate(self._rule[0])

        linear, quadratic = {
            2: (skfem.MeshTri1, skfem.MeshTri2),
            3: (skfem.MeshTet1, skfem.MeshTet2),
        }[self.dimension]
        self._cells = linear(self._mesh.points.T.copy(), self._mesh.cells.T.copy())
        if domain.curved:
            self._cells = quadratic.from_mesh(self._cells)
            nodes = self._cells.doflocs.copy()
            outer = self._outer(self._cells.dofs.element_dofs.T, Lagrange(self.dimension, 2))
            nodes[:, outer] = domain.snap(nodes[:, outer].T).T
            self._cells = replace(self._cells, doflocs=nodes)

        self._dofs = skfem.assembly.Dofs(self._cells, self._element).element_dofs.T
        self.size = int(self._dofs.max()) + 1
        self.boundary = self._outer(self._dofs, self._element)
        self._mapping = mapping = self._cells.mapping()
        self.points = np.moveaxis(mapping.F(self._rule[0]), 0, -1)
        self.weights = np.abs(mapping.detDF(self._rule[0])) * self._rule[1]
        self.nodes = np.empty((self.size, self.dimension))
        self.nodes[self._dofs] = np.moveaxis(mapping.F(self._element.doflocs.T), 0, -1)

    def basis(self, degree: int | None = None) -> skfem.CellBasis:
        """A scikit-fem basis for assembly. It is large, so it is not kept."""
        element = Lagrange(self.dimension, degree or self.degree)
        return skfem.CellBasis(self._cells, element, quadrature=self._rule, disable_doflocs=True)

    def by_cell(self, values: Array) -> Array:
        """Values (points, ...) as scikit-fem's forms take them, (..., cells, q)."""
        return np.moveaxis(values, 0, -1).copy().reshape(*values.shape[1:], *self.weights.shape)

    def add_load(self, load: Array, values: Array, cells: slice = slice(None)) -> None:
        """Add ∫ values φᵢ to `load` (size, N), for values (cells, q, N) on some of the cells."""
        self._scatter(load, self._values @ (self.weights[cells, :, None] * values), cells)

    def add_flux(self, load: Array, flux: Array) -> None:
        """Add ∫ flux · ∇φᵢ to `load` (size, N), for a flux (cells, q, N, d)."""
        inverse = self._mapping.invDF(self._rule[0]) * self.weights
        reference = np.einsum("ijcq,cqnj->ciqn", inverse, flux)
        gradients = self._gradients.reshape(len(self._gradients), -1)
        local = gradients @ reference.reshape(len(flux), gradients.shape[1], -1)
        self._scatter(load, local, slice(None))

    def probe(self, points: Array) -> tuple[sparse.csr_array, Array]:
        """The matrix that evaluates at points (n, d), and which points are in the domain."""
        cells = self._locator(points)
        inside = cells >= 0
        points, cells = points[inside], cells[inside]
        local = self._locator.barycentric(points, cells)[:, 1:]
        if self.domain.curved:
            shape = Lagrange(self.dimension, 2)
            nodes = self._cells.doflocs.T[self._cells.dofs.element_dofs.T[cells]]
            for _ in range(_NEWTON_STEPS):  # scikit-fem's own inverse stays inside the cell.
                values, gradients = shape.tabulate(local.T)
                miss = points - np.einsum("kn,nkd->nd", values, nodes)
                jacobian = np.einsum("kjn,nkd->ndj", gradients, nodes)
                local = local + np.linalg.solve(jacobian, miss[..., None])[..., 0]
        values = self._element.tabulate(local.T)[0].T
        rows = np.repeat(np.flatnonzero(inside), values.shape[1])
        entries = values.ravel(), (rows, self._dofs[cells].ravel())
        return sparse.csr_array(entries, shape=(len(inside), self.size)), inside

    def mirror(self, sources: Array) -> tuple[Array, Array]:
        """Each source's image in the nearest facet, and whether it is safely outside the domain."""
        corners = self._mesh.points[self._mesh.boundary]
        # Points close to the corners too, so that a long facet wins beside its short neighbour.
        marks = (Lagrange(self.dimension, _MARKS).lattice + 0.1)[:, 1:]
        marks = marks[marks.sum(axis=1) > _MARKS]
        marks = np.einsum("mk,bkd->bmd", marks / marks.sum(axis=1, keepdims=True), corners)
        tree = KDTree(marks.reshape(-1, self.dimension))
        facets = corners[tree.query(sources)[1] // marks.shape[1]]
        normals = np.linalg.svd(facets[:, 1:] - facets[:, :1])[2][:, -1]
        heights = np.sum((sources - facets[:, 0]) * normals, axis=1, keepdims=True)
        feet = self.domain.snap(sources - heights * normals)
        images = 2 * feet - sources
        distance = np.linalg.norm(sources - feet, axis=1)
        clear = tree.query(images)[0] > distance / 2
        return images, clear & ~self._contains(images) & (distance > 0)

    def _contains(self, points: Array) -> Array:
        cells = self._locator(points)
        return (cells >= 0) & (self._locator.barycentric(points, cells).min(axis=1) >= 0)

    @cached_property
    def _locator(self) -> Locator:
        """It reaches as far beyond the straight cells as the true boundary bulges."""
        points = self._mesh.points
        centres = points[self._mesh.boundary].mean(axis=1)
        bulge = np.linalg.norm(self.domain.snap(centres) - centres, axis=1).max()
        return Locator(points[self._mesh.cells], 2 * bulge + _REACH * np.ptp(points, axis=0).max())

    def _outer(self, dofs: Array, element: Lagrange) -> Array:
        """Those of `dofs` (cells, functions) that lie on the boundary."""
        _, owners, opposite = simplices.outer_facets(self._mesh.cells)
        corner = (self._mesh.cells[owners] == opposite[:, None]).argmax(axis=1)
        return np.unique(dofs[owners][element.lattice.T[corner] == 0])

    def _scatter(self, load: Array, local: Array, cells: slice) -> None:
        touched, rows = np.unique(self._dofs[cells].ravel(), return_inverse=True)
        summing = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))
        load[touched] += summing @ local.reshape(len(rows), -1)
