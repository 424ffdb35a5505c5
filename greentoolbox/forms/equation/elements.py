"""An equation on a region, by Lagrange elements on a mesh that is made from the region's own."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array, Function
from greentoolbox.forms.equation.coefficients import Equation
from greentoolbox.forms.equation.singular import Subtraction
from greentoolbox.forms.equation.system import Scheme, Sites, Table
from greentoolbox.geometry.locator import Locator
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.rim import facets_of
from greentoolbox.geometry.scattered import interpolant
from greentoolbox.solvers.fem.budget import BUDGETS
from greentoolbox.solvers.fem.dissection import dissected
from greentoolbox.solvers.fem.lagrange import Lagrange, conical_rule

HIGHEST = 4  # degree; from here on triangles do not lock in an incompressible material
CENTRES = 2000  # of the radial functions through the forcing; their cost grows as the cube
_NARROWER = 1.15  # radial functions that differ from the best by about the error of those
_SLACK = 0.01  # by which a point of a curved wall may lie outside its facet
# Keeping to the diagonal preserves the symmetric ordering, and so the sparsity.
_SYMMETRIC = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}


@dataclass(frozen=True, eq=False, kw_only=True)
class _Galerkin(Scheme):
    elements: "Elements"
    element: Lagrange

    def probe(self, z: Array) -> sparse.csr_array:
        cells, barycentric = self.elements.locate(z)
        values = self.element.tabulate(barycentric[:, 1:].T)[0].T
        rows = np.repeat(np.arange(len(z)), values.shape[1])
        columns = self.inside.trial.dofs[cells].ravel()
        return sparse.csr_array((values.ravel(), (rows, columns)), shape=(len(z), self.size))


@dataclass(frozen=True, eq=False)
class Elements:
    mesh: Mesh
    """In scaled coordinates, with each cell's corners in rising order."""
    labels: Array
    """The number of the wall that each of `facets` belongs to."""
    degrees: tuple[int, int]
    """Of the elements for the optimiser's steps, and for the results."""
    width: float
    """The length of the radial functions through the forcing, in spacings."""
    periodic: bool = False
    """Whether a line's ends are joined. Its cells are numbered from left to right."""
    driven: tuple[int, ...] = ()
    """The walls on which boundary data are given."""
    wall_width: float = 1.0
    """Like `width`, for those."""

    def rival(self, y: Array, rng: np.random.Generator) -> tuple["Elements", Array]:
        """Another fair way to pass through the forcing's samples."""
        return replace(
            self, width=self.width / _NARROWER, wall_width=self.wall_width / _NARROWER
        ), y

    def of_two_degrees(self) -> "Elements":
        """To compare the results with coarser ones, even if the optimiser needs the full degree."""
        coarse, fine = self.degrees
        return replace(self, degrees=(fine - 1, fine)) if coarse == fine > 1 else self

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, Array]]:
        arrays = {"points": self.mesh.points, "cells": self.mesh.cells, "labels": self.labels}
        named = {f"elements.{name}": array for name, array in arrays.items()}
        return {k: v for k, v in self.__getstate__().items() if k not in ("mesh", "labels")}, named

    @classmethod
    def from_arrays(cls, values: dict[str, Any], arrays: dict[str, Array]) -> "Elements":
        if not set(values["degrees"]) <= set(range(1, HIGHEST + 1)):
            raise ValueError("its elements have no valid degree")
        mesh = Mesh(arrays["elements.points"], arrays["elements.cells"])
        options: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in values.items()}
        return cls(mesh, arrays["elements.labels"], **options)

    def interpolant(self, y: Array, values: Array) -> Function:
        """Through values (len(y), ...), as a function of points (n, d)."""
        return interpolant(y, values, self.width, CENTRES)

    def sampled(self, scheme: Scheme, y: Array, values: Array) -> Array:
        """Forcing (len(y), ...) at the scheme's points inside."""
        return self.interpolant(y, values)(scheme.inside.points)

    def along(self, scheme: Scheme, own: Array, s: Array, values: Array) -> Array:
        """Boundary data (len(s), ...) at some of the scheme's points on the walls."""
        return interpolant(s, values, self.wall_width, CENTRES)(scheme.walls.points[own])

    def scheme(self, equation: Equation, y: Array, fine: bool = True) -> Scheme:
        return self._scheme(self.degrees[fine])

    def kernel(self, equation: Equation, fine: bool = True, rough: bool = False) -> Any:
        """G before the gain. A `rough` one leaves the singularity to the elements."""
        system = self._scheme(self.degrees[fine]).system(equation)
        return Subtraction(system, None if rough else self.mesh, facets_of(self.mesh).normals)

    def locate(self, z: Array) -> tuple[Array, Array]:
        """Each point's cell and barycentric coordinates. One outside is moved into a near cell."""
        cells = self._locator(z)
        if (lost := cells < 0).any():
            facets = facets_of(self.mesh)
            cells[lost] = facets.owners[cKDTree(facets.corners.mean(axis=1)).query(z[lost])[1]]
        barycentric = np.maximum(self._locator.barycentric(z, cells), 0)
        return cells, barycentric / barycentric.sum(axis=1, keepdims=True)

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.mesh.points[self.mesh.cells], _SLACK)

    @cached_property
    def _schemes(self) -> dict[int, Scheme]:
        return {}

    def _numbering(self, element: Lagrange) -> tuple[Array, dict[str, Any]]:
        """The unknowns (cells, b) of each cell, and the options that suit them for SuperLU."""
        mesh, d, natural = self.mesh, self.mesh.dimension, _SYMMETRIC | {"permc_spec": "NATURAL"}
        if d == 1:
            dofs = element.maxdeg * mesh.cells[:, :1] + element.lattice[:, 1]
            return dofs % (dofs.max() + (not self.periodic)), natural
        kind = {2: skfem.MeshTri1, 3: skfem.MeshTet1}[d]
        numbering = skfem.assembly.Dofs(kind(mesh.points.T.copy(), mesh.cells.T.copy()), element)
        dofs = numbering.element_dofs.T.astype(np.intp)
        if BUDGETS[d].dissect:
            return np.argsort(dissected(dofs, mesh.points[mesh.cells].mean(axis=1)))[dofs], natural
        return dofs, _SYMMETRIC | {"permc_spec": "MMD_AT_PLUS_A"}

    def _scheme(self, degree: int) -> Scheme:
        if degree in self._schemes:
            return self._schemes[degree]
        mesh, d = self.mesh, self.mesh.dimension
        element, corners = Lagrange(d, degree), mesh.points[mesh.cells]
        (dofs, options), edges = self._numbering(element), corners[:, 1:] - corners[:, :1]

        # A rule of degree 2p − 1 keeps the elements' order of accuracy.
        reference, weights = conical_rule(d, max(degree, 2))
        values, gradients = element.tabulate(reference)
        jets = np.empty((len(dofs), len(weights), d + 1, dofs.shape[1]))
        jets[:, :, 0] = values.T
        jets[:, :, 1:] = np.linalg.inv(edges)[:, None] @ gradients.transpose(2, 1, 0)
        table, points = Table(dofs, jets), corners[:, :1] + reference.T @ edges
        volumes = abs(np.linalg.det(edges))
        inside = Sites(points.reshape(-1, d), np.outer(volumes, weights).ravel(), table, table)

        facets = facets_of(mesh)
        reference, weights = conical_rule(d - 1, degree + 1)
        on_facet = np.vstack([1 - reference.sum(axis=0), reference])
        barycentric = np.array([np.insert(on_facet, k, 0, axis=0) for k in range(d + 1)])
        values = np.array([element.tabulate(part[1:])[0].T for part in barycentric])
        # Exact zeros off the facet keep the penalty of a held wall from leaking inwards.
        values *= (element.lattice.T == 0)[:, None]
        table = Table(dofs[facets.owners], values[facets.opposite, :, None])
        points = barycentric[facets.opposite].mT @ corners[facets.owners]
        areas = np.outer(facets.areas, weights * math.factorial(d - 1))
        walls = Sites(points.reshape(-1, d), areas.ravel(), table, table)

        nodes = np.empty((dofs.max() + 1, d))
        nodes[dofs] = corners[:, :1] + element.doflocs @ edges
        labels = np.repeat(self.labels, len(weights))
        sides = np.sum((facets.corners[:, None] - facets.corners[:, :, None]) ** 2, axis=3)
        gaps = np.einsum("iq,fij,jq->fq", on_facet, sides, on_facet).ravel()
        mean = np.bincount(labels, gaps * walls.weights) / np.bincount(labels, walls.weights)
        bulge = (gaps / (mean[labels] + 1e-300) - 1) * facets.curved(self.labels)[labels]
        twin = replace(self)  # It holds no schemes, so no cycle keeps their memory.
        self._schemes[degree] = _Galerkin(
            inside, walls, labels, bulge, len(nodes), nodes, options, elements=twin, element=element
        )
        return self._schemes[degree]
