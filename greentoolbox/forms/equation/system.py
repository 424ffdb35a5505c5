"""An equation's linear system, on an interval or on a region alike.

Unknowns are (dofs, components, N) for N functions. The system is Σ weight × test jet · matrix · jet
over some quadrature points inside, and others on the walls.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import Equation


@dataclass(frozen=True, eq=False)
class Table:
    """The basis functions of each cell: their numbers (cells, b) and jets (cells, q, k, b)."""

    dofs: Array
    values: Array

    @property
    def _flat(self) -> Array:
        return self.values.reshape(len(self.values), -1, self.dofs.shape[1])

    def jets(self, unknowns: Array, dtype: Any = float) -> Array:
        """(points, k × components, N)."""
        local = unknowns.astype(dtype)[self.dofs].reshape(*self.dofs.shape, -1)
        values = self._flat.astype(dtype, copy=False) @ local
        return values.reshape(len(self.dofs) * self.values.shape[1], -1, unknowns.shape[2])

    def tested(self, jets: Array, size: int) -> Array:
        """The transpose of `jets`, for (points, k, components, N) with the first k of the jet."""
        cells, (_, k, *rest) = len(self.dofs), jets.shape
        table = self.values[:, :, :k].reshape(len(self.values), -1, self.dofs.shape[1])
        local = (table.mT @ jets.reshape(cells, table.shape[1], -1)).reshape(self.dofs.size, -1)
        entries = np.ones(self.dofs.size), (self.dofs.ravel(), np.arange(self.dofs.size))
        return (sparse.csr_array(entries, shape=(size, self.dofs.size)) @ local).reshape(-1, *rest)


@dataclass(frozen=True, eq=False)
class Sites:
    """Quadrature points (points, d) and their weights, cell by cell."""

    points: Array
    weights: Array
    test: Table
    trial: Table

    def entries(self, matrix: Array) -> tuple[Array, Array, Array]:
        """The system's values, rows and columns for a matrix (points or 1, test jet, jet)."""
        (cells, b), (_, q, k, _) = self.test.dofs.shape, self.test.values.shape
        n = matrix.shape[1] // k
        matrix = matrix.reshape(len(matrix), k, n, -1, n)
        parts = []
        for i, j in zip(*np.nonzero(matrix.any(axis=(0, 1, 3))), strict=True):
            weighted = self.weights[:, None, None] * matrix[:, :, i, :, j]
            flux = weighted.reshape(cells, q, k, -1) @ self.trial.values
            local = self.test.values.reshape(-1, q * k, b).mT @ flux.reshape(cells, q * k, -1)
            rows, columns = n * self.test.dofs[..., None] + i, n * self.trial.dofs[:, None] + j
            parts.append([part.ravel() for part in np.broadcast_arrays(local, rows, columns)])
        if not parts:
            return np.empty(0), np.empty(0, int), np.empty(0, int)
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return values, rows, columns


@dataclass(frozen=True, eq=False)
class Scheme:
    """A discretisation. The forcing enters the last components, and the response is the first."""

    inside: Sites
    walls: Sites
    labels: Array
    """The number of the wall that each of the points on the walls belongs to."""
    bulge: Array
    """There, the gap to a smooth wall through the nodes, over the wall's mean gap, less 1."""
    size: int
    nodes: Array
    """(size, d): where each unknown is a value."""
    options: dict[str, Any] = field(default_factory=dict)
    """For SuperLU."""

    def probe(self, z: Array) -> sparse.csr_array:
        """The matrix (len(z), size) that evaluates the unknowns."""
        raise NotImplementedError

    def system(self, equation: Equation) -> "System":
        return System(self, equation)

    def assembled(self, inside: Array, walls: Array) -> sparse.csc_array:
        """The system's matrix, from an equation's at the points inside and on the walls."""
        parts = zip(self.inside.entries(inside), self.walls.entries(walls), strict=True)
        values, rows, columns = map(np.concatenate, parts)
        shape = (self.size * inside.shape[1] // self.inside.test.values.shape[2],) * 2
        return sparse.csc_array((values, (rows, columns)), shape=shape)

    def point_load(self, z: Array, sizes: Array) -> Array:
        """(size, components, N) for loads (len(z), components, N)."""
        return (self._tests(z).T @ sizes.reshape(len(z), -1)).reshape(-1, *sizes.shape[1:])

    def _tests(self, z: Array) -> sparse.csr_array:
        return self.probe(z)

    def load(self, values: Array) -> Array:
        """(size, components, N) for forcing (points, components, N) at the points inside."""
        weighted = self.inside.weights[:, None, None] * values
        return self.inside.test.tested(weighted[:, None], self.size)


class Load(NamedTuple):
    """What drives N responses."""

    inside: Array
    """A `Scheme.load`."""
    walls: Array | None = None
    """Boundary data, as the solution's jets at the points on the walls."""


@dataclass(frozen=True, eq=False)
class System:
    scheme: Scheme
    equation: Equation

    @cached_property
    def matrix(self) -> sparse.csc_array:
        scheme, equation = self.scheme, self.equation
        walls = equation.on_walls(scheme.labels, scheme.bulge)
        return scheme.assembled(equation.inside(scheme.inside.points), walls)

    def apply(self, unknowns: Array) -> Array:
        return (self.matrix @ unknowns.reshape(-1, unknowns.shape[2])).reshape(unknowns.shape)

    @property
    def width(self) -> int:
        """The number of components of the unknowns."""
        return len(self.equation.terms[1].matrix) // self.scheme.inside.test.values.shape[2]

    @cached_property
    def _factors(self) -> Any:
        try:
            if np.isfinite(self.matrix.data).all():
                return splu(self.matrix, **self.scheme.options)
        except RuntimeError:  # it is singular
            pass
        return None

    @cached_property
    def _symmetric(self) -> bool:
        return bool(abs(self.matrix - self.matrix.T).max() <= 1e-14 * abs(self.matrix).max())

    def solve(self, right: Array, transposed: bool = False) -> Array:
        """All NaN if the equation has no unique solution."""
        if self._factors is None:
            return np.full(right.shape, np.nan)
        # SuperLU solves with the transpose one column at a time, which is several times slower.
        how = "T" if transposed and not self._symmetric else "N"
        flat = np.asfortranarray(right.reshape(-1, right.shape[2]))
        return self._factors.solve(flat, how).reshape(right.shape)

    def right_side(self, load: Load) -> Array:
        scheme, walls = self.scheme, self.scheme.walls
        right = np.zeros((scheme.size, self.width, load.inside.shape[2]))
        right[:, -load.inside.shape[1] :] = self.equation.gain @ load.inside
        if load.walls is not None:
            pulled = self.equation.on_walls(scheme.labels, scheme.bulge) @ load.walls
            right += walls.test.tested(
                (walls.weights[:, None, None] * pulled)[:, None], scheme.size
            )
        return right

    def read(self, probe: sparse.csr_array, unknowns: Array, forcing: Array) -> Array:
        """The responses (points, components, N), given the forcing at the same points."""
        own = unknowns[:, : forcing.shape[1]]
        values = (probe @ own.reshape(len(own), -1)).reshape(forcing.shape)
        local = self.equation.local
        return values if local is None else values + local @ forcing
