"""The wall conditions of one space: the values they fix or tie, and their boundary integrals."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from greentoolbox.arrays import Array, extent
from greentoolbox.errors import InputError
from greentoolbox.solvers.fem.conditions import Dirichlet, Neumann, Robin, pointwise
from greentoolbox.solvers.fem.grading import MATCHED
from greentoolbox.solvers.fem.layout import Layout
from greentoolbox.solvers.fem.space import Space


class Walls:
    """A facet is *held* if u is given on it, and *open* if its flux is given or periodic."""

    def __init__(self, space: Space, layout: Layout, fields: int) -> None:
        self._space, self._layout = space, layout
        self._shape = () if fields == 1 else (fields,)
        self._parts = layout.parts(space.mesh, space.facets)
        layout.require(self._parts, range(len(layout.conditions) - 1))
        self.held = np.array([isinstance(c, Dirichlet) for c in layout.conditions])[self._parts]
        self.shifts = np.zeros((len(space.facets), space.dimension))
        """For each periodic facet, the step to it from its twin."""
        self.roots = self._tied()
        """For each node, the one whose value it takes: itself, or its periodic twin."""
        self.steps = np.unique([np.zeros(space.dimension), *self.shifts], axis=0)
        """From a source to itself and to its periodic images."""
        self.fixed = np.isin(self.roots, self.roots[space.facet_dofs[self.held]])
        self.free = np.unique(self.roots[~self.fixed])
        self.bound = np.setdiff1d(np.arange(space.size), self.free)
        tied = np.flatnonzero(~self.fixed)
        entries = np.ones(len(tied)), (tied, np.searchsorted(self.free, self.roots[tied]))
        self.spread = sparse.csr_array(entries, shape=(space.size, len(self.free)))
        """Gives every node's value from those of the free ones."""

    def given(self) -> Array:
        """The held values (size, fields). Where two walls meet, the one listed first wins."""
        space = self._space
        values = np.zeros((space.size, *(self._shape or (1,))), complex)
        for part in np.unique(self._parts[self.held])[::-1]:
            dofs = np.unique(space.facet_dofs[self._parts == part])
            given, name = getattr(self._layout.conditions[part], "value", None), "A Dirichlet value"
            if given is None:
                given, name = self._layout.boundary_value, "boundary_value"
            here = pointwise(given, space.nodes[dofs], self._shape, name)
            values[self.roots[dofs]] = here.reshape(len(dofs), -1)
        return _narrowed(values[self.roots])

    def alpha(self, facets: Array, points: Array) -> Array:
        """Robin's coefficient (n,) at points, of which each of the facets has equally many."""
        return self._on_facets("alpha", (), facets, points)

    def flux(self, facets: Array, points: Array) -> Array:
        """The right-hand sides (n, fields) of Neumann's and Robin's conditions, likewise."""
        return self._on_facets("value", self._shape, facets, points).reshape(len(points), -1)

    def _on_facets(self, name: str, shape: tuple[int, ...], facets: Array, points: Array) -> Array:
        parts = np.repeat(self._parts[facets], len(points) // len(facets))
        values = np.zeros((len(points), *shape), complex)
        for part in np.unique(parts):
            condition, here = self._layout.conditions[part], parts == part
            if isinstance(condition, Neumann | Robin):
                what = f"A {type(condition).__name__} {name}"
                values[here] = pointwise(getattr(condition, name, 0.0), points[here], shape, what)
        return _narrowed(values)

    def _tied(self) -> Array:
        space, links = self._space, [np.zeros((2, 0), int)]
        tolerance = MATCHED * extent(space.nodes)
        for pair, shift in zip(self._layout.pairs, self._layout.shifts(space.mesh), strict=True):
            first, second = (np.unique(space.facet_dofs[self._parts == part]) for part in pair)
            gaps, twins = KDTree(space.nodes[second]).query(space.nodes[first] + shift)
            if len(first) != len(second) or gaps.max() > tolerance or not shift.any():
                raise InputError(
                    "The two walls of a Periodic condition do not match. One must be the other "
                    "shifted, facet for facet: in Gmsh, use Periodic Curve or Periodic Surface."
                )
            links.append(np.array([first, second[twins]]))
            self.shifts[self._parts == pair[0]], self.shifts[self._parts == pair[1]] = -shift, shift
        groups = connected(np.hstack(links), space.size)
        return np.unique(groups, return_index=True)[1][groups]


def connected(links: Array, size: int) -> Array:
    """The number of each node's group, given the pairs (2, n) that are linked."""
    graph = sparse.csr_array((np.ones(links.shape[1]), tuple(links)), shape=(size, size))
    return connected_components(graph, directed=False)[1]


def _narrowed(values: Array) -> Array:
    return values if values.imag.any() else values.real
