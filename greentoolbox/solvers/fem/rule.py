"""A quadrature rule on some cells, or on some of their facets, with the basis at its points.

A *jet* (..., fields, 1 + d, N) holds the values and then the gradients of N functions.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from greentoolbox.arrays import Array


@dataclass(frozen=True, eq=False)
class Rule:
    """q points on each of m simplices. An axis along which nothing varies has length 1."""

    size: int  # the number of functions in the space
    dofs: Array  # (m, functions), of the cell that each simplex lies in
    points: Array  # (m × q, d)
    weights: Array  # (m, q)
    table: Array  # (m, q, 1 + d, functions): the basis and its gradient on the reference cell
    inverse: Array  # (m, q, d, d), of the Jacobian of the map from that cell
    normals: Array  # (m × q, d), outward, or empty on cells

    def jets(self, fields: int) -> Array:
        """The basis functions' jets (m × q, fields, 1 + d, fields × functions)."""
        gradients = self.inverse.mT @ self.table[:, :, 1:]
        jets = np.zeros(
            (*self.weights.shape, fields, self.table.shape[2], fields, self.dofs.shape[1])
        )
        for field in range(fields):
            jets[:, :, field, :1, field] = self.table[:, :, :1]
            jets[:, :, field, 1:, field] = gradients
        return jets.reshape(len(self.points), *jets.shape[2:4], -1)

    def integrals(self, density: Array) -> Array:
        """Each simplex's ∫ density · jet of φ, (m, functions, fields, N).

        `density` is (m × q, fields, 1 + d, N), or (m × q, fields, 1, N) to test values alone.
        """
        (m, q), (_, fields, rows, count) = self.weights.shape, density.shape
        density = density.swapaxes(1, 2).reshape(m, q, rows, -1) * self.weights[..., None, None]
        if rows > 1:
            density[:, :, 1:] = self.inverse @ density[:, :, 1:]
        table = self.table[:, :, :rows].reshape(len(self.table), q * rows, -1)
        return (table.mT @ density.reshape(m, q * rows, -1)).reshape(m, -1, fields, count)

    def add(self, load: Array, density: Array) -> None:
        """Add those integrals to a load (size, fields, N)."""
        touched, summing = self._summing
        sums = summing @ self.integrals(density).reshape(self.dofs.size, -1)
        load[touched] += sums.reshape(-1, *load.shape[1:])

    def matrix(self, density: Array, trial: "Rule | None" = None) -> sparse.csr_array:
        """Those integrals for a density made from `jets`: our own, or another space's."""
        local, trial = self.integrals(density).swapaxes(1, 2), trial or self
        fields, trial_fields = local.shape[1], local.shape[3] // trial.dofs.shape[1]
        rows, columns = np.broadcast_arrays(
            self.unknowns(fields)[:, :, None], trial.unknowns(trial_fields)[:, None]
        )
        shape = (fields * self.size, trial_fields * trial.size)
        return sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), shape=shape)

    def unknowns(self, fields: int) -> Array:
        """Each simplex's, numbered one field after another."""
        return np.hstack([self.dofs + field * self.size for field in range(fields)])

    @cached_property
    def _summing(self) -> tuple[Array, sparse.csr_array]:
        touched, rows = np.unique(self.dofs.ravel(), return_inverse=True)
        return touched, sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))
