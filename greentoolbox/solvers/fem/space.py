"""Piecewise polynomials on a domain."""

from functools import cached_property

import numpy as np
import skfem
from scipy import sparse

from greentoolbox.arrays import Array, extent
from greentoolbox.geometry import simplices
from greentoolbox.geometry.locator import Locator
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.problem.domain import Domain
from greentoolbox.solvers.fem.lagrange import Lagrange, conical_rule
from greentoolbox.solvers.fem.rule import Rule

_NEWTON_STEPS = 4  # each squares the error of a start that the slight bulge leaves small
_REACH = 1e-3  # of the domain's size: points that rounding has put outside still count
_AT_ONCE = 8000  # quadrature points in one rule, which bounds memory


class Space:
    """Continuous elements of one degree. Cells along a curved boundary are quadratic.

    *Local* coordinates are those of the reference cell. Boundary facet i has the nodes `facets[i]`,
    and lies in the cell `owners[i]` opposite its corner `sides[i]`.
    """

    def __init__(self, domain: Domain, mesh: Mesh, degree: int) -> None:
        self.domain, self.mesh, self.degree = domain, mesh, degree
        self.dimension = d = mesh.dimension
        self._cells = np.sort(mesh.cells, axis=1)
        self.facets, self.owners, opposite = simplices.outer_facets(self._cells)
        self.sides = (self._cells[self.owners] == opposite[:, None]).argmax(axis=1)
        self._topology = {2: skfem.MeshTri1, 3: skfem.MeshTet1}[d](
            mesh.points.T.copy(), self._cells.T.copy()
        )

        self._shape = Lagrange(d, 2 if domain.curved else 1)
        self._frames = self._shape.lattice / self._shape.maxdeg @ mesh.points[self._cells]
        if domain.curved:
            numbers, on_facets = self._numbered(self._shape)
            outer = np.isin(numbers, on_facets)
            self._frames[outer] = domain.snap(self._frames[outer])

        self._element = Lagrange(d, degree)
        self.dofs, self.facet_dofs = self._numbered(self._element)
        self.size = int(self.dofs.max()) + 1
        self.nodes = np.empty((self.size, d))
        self.nodes[self.dofs] = self.place(np.arange(len(self.dofs)), self._element.doflocs[None])

    def cell_rules(self, exact_for: int | None = None) -> list[Rule]:
        """Rules that cover the cells, for products of two functions of this degree or our own."""
        local, weights = conical_rule(self.dimension, (exact_for or self.degree) + 1)
        table, step = _tabulated(self._element, local.T[None]), _AT_ONCE // len(weights)
        rules = []
        for cells in np.split(np.arange(len(self.dofs)), np.arange(step, len(self.dofs), step)):
            points, jacobians = self._mapped(cells, local.T[None])
            sized = weights * np.abs(np.linalg.det(jacobians))
            inverse = np.linalg.inv(jacobians)
            rules.append(
                Rule(self.size, self.dofs[cells], points, sized, table, inverse, points[:0])
            )
        return rules

    def whole(self, facets: Array) -> Array:
        """The local corners (m, d, d) of boundary facets."""
        corners = np.eye(self.dimension + 1)[:, 1:]
        every = [np.delete(corners, side, axis=0) for side in range(len(corners))]
        return np.array(every)[self.sides[facets]]

    def facet_rule(self, facets: Array, corners: Array) -> Rule:
        """A rule on simplices within boundary facets, given their local corners (m, d, d)."""
        d, cells = self.dimension, self.owners[facets]
        along, weights = conical_rule(d - 1, self.degree + 1)
        edges = corners[:, 1:] - corners[:, :1]
        local = corners[:, :1] + along.T @ edges
        points, jacobians = self._mapped(cells, local)
        tangents, inverse = jacobians @ edges.mT[:, None], np.linalg.inv(jacobians)
        weights = weights * np.sqrt(np.linalg.det(tangents.mT @ tangents))
        outward = np.vstack([np.ones(d), -np.eye(d)])[self.sides[facets]]
        normals = (outward[:, None, None] @ inverse)[:, :, 0]
        normals = normals / np.linalg.norm(normals, axis=2, keepdims=True)
        normals = np.broadcast_to(normals, local.shape).reshape(-1, d)
        table = _tabulated(self._element, local)
        return Rule(self.size, self.dofs[cells], points, weights, table, inverse, normals)

    def place(self, cells: Array, local: Array) -> Array:
        """The points (m, q, d) with local coordinates (m or 1, q, d) in m cells."""
        return _tabulated(self._shape, local)[:, :, 0] @ self._frames[cells]

    def locate(self, points: Array) -> tuple[Array, Array]:
        """Each point's cell, or −1 if it is outside, and its barycentric coordinates there."""
        cells = self._locator(points)
        local = self._locator.barycentric(points, cells)[:, 1:]
        inside = np.flatnonzero(cells >= 0)
        for _ in range(_NEWTON_STEPS if self.domain.curved and len(inside) else 0):
            reached, jacobians = self._mapped(cells[inside], local[inside, None])
            miss = (points[inside] - reached)[..., None]
            local[inside] += np.linalg.solve(jacobians[:, 0], miss)[..., 0]
        return cells, np.column_stack([1 - local.sum(axis=1), local])

    def contains(self, points: Array) -> Array:
        """Which points are in a cell, with no allowance for rounding."""
        cells, barycentric = self.locate(points)
        return (cells >= 0) & (barycentric.min(axis=1) >= 0)

    def probe(self, cells: Array, barycentric: Array) -> sparse.csr_array:
        """The matrix that evaluates at located points. It gives 0 outside the domain."""
        inside = np.flatnonzero(cells >= 0)
        values = self._element.tabulate(barycentric[inside, 1:].T)[0].T
        rows = np.repeat(inside, values.shape[1])
        entries = values.ravel(), (rows, self.dofs[cells[inside]].ravel())
        return sparse.csr_array(entries, shape=(len(cells), self.size))

    def _mapped(self, cells: Array, local: Array) -> tuple[Array, Array]:
        """Points (m × q, d) and Jacobians (m, q, d, d); a straight cell has one Jacobian."""
        table, frames = _tabulated(self._shape, local), self._frames[cells]
        gradients = table[:, slice(None if self.domain.curved else 1), 1:]
        points = (table[:, :, 0] @ frames).reshape(-1, self.dimension)
        return points, (gradients @ frames[:, None]).mT

    def _numbered(self, element: Lagrange) -> tuple[Array, Array]:
        """The numbers of an element's functions on each cell, and on each boundary facet."""
        dofs = skfem.assembly.Dofs(self._topology, element).element_dofs.T
        on_facets = dofs[self.owners][element.lattice.T[self.sides] == 0]
        return dofs, on_facets.reshape(len(self.facets), -1)

    @cached_property
    def _locator(self) -> Locator:
        """It reaches as far beyond the straight cells as the true boundary bulges."""
        points = self.mesh.points
        centres = points[self.facets].mean(axis=1)
        bulge = np.linalg.norm(self.domain.snap(centres) - centres, axis=1).max()
        return Locator(points[self._cells], 2 * bulge + _REACH * extent(points))


def _tabulated(element: Lagrange, local: Array) -> Array:
    """Values and gradients (m, q, 1 + d, functions) at local points (m, q, d)."""
    values, gradients = element.tabulate(np.moveaxis(local, -1, 0))
    table = np.concatenate([values[:, None], gradients], axis=1)
    return np.ascontiguousarray(table.transpose(2, 3, 1, 0))
