"""The collocation equations of a linear problem, factorised once for all right-hand sides.

A QR factorisation on each panel gives a particular solution and an orthonormal basis of the
homogeneous ones, which stays well conditioned however fast they grow. What is left is a small
sparse system that joins the panels and imposes the conditions.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from greentoolbox.arrays import Array
from greentoolbox.errors import SolverError
from greentoolbox.solvers.spectral.conditions import Term
from greentoolbox.solvers.spectral.panels import NODES, WEIGHTS, N, Panels, Solution, locate
from greentoolbox.solvers.spectral.problem import Problem

# Beyond this amplification of rounding errors, fewer than five digits of a solution are right.
_WORST_CONDITION = 1e11


def measure(problem: Problem, edges: Array, coefficients: Array) -> Panels:
    """Panels whose scales are those of the equation, given its coefficients at their nodes."""
    rates = np.abs(problem.rates(coefficients[:, N // 2])).max(axis=-1, initial=1 / problem.length)
    return Panels(problem, edges, np.maximum(1 / rates, np.diff(edges) / 2))


class System:
    """The equations with `coefficients` (panels, nodes, equations, keys) on `panels`."""

    def __init__(self, panels: Panels, coefficients: Array) -> None:
        self.panels, self.problem = panels, panels.problem
        self._condense(coefficients)
        rows = [sum(map(self._term, condition.terms)) for condition in self.problem.conditions]
        self._rows = sparse.vstack([self._continuity(), *map(sparse.csr_array, rows)], format="csr")
        if not self.problem.state:
            return
        count = len(panels)
        basis = sparse.bsr_array((self.homogeneous, np.arange(count), np.arange(count + 1)))
        matrix = self._rows @ basis.tocsr()
        self._row_scales = 1 / np.maximum(abs(matrix).sum(axis=1), np.finfo(float).tiny)
        self._matrix = (sparse.diags_array(self._row_scales) @ matrix).tocsc()
        try:
            self._factors = splu(self._matrix)
        except RuntimeError:
            raise self._ill_posed() from None

    def solve(self, forcing: Array) -> Solution:
        """Solve for forcing (panels, nodes, equations, N), under the problem's conditions."""
        count = forcing.shape[-1]
        scaled = forcing.reshape(len(self.panels), -1, count) / self._sizes
        particular = self._range @ np.linalg.solve(self._triangle, scaled)
        if not self.problem.state:
            return Solution(self.panels, particular)
        values = np.array([condition.value for condition in self.problem.conditions])
        mismatch = -(self._rows @ particular.reshape(-1, count))
        mismatch[-len(values) :] += values[:, None]
        return Solution(self.panels, particular + self.homogeneous @ self._join(mismatch))

    def jumps(self, edge: Array, sizes: Array) -> Array:
        """Unforced solutions whose last continuous derivatives jump, under zero conditions.

        `sizes` (n, unknowns, N) are the jumps at the n edges numbered `edge`. The result
        (panels, state, N) holds coordinates in the basis `homogeneous`.
        """
        last = np.cumsum(self.problem.orders) - 1
        mismatch = np.zeros((self._rows.shape[0], sizes.shape[-1]), sizes.dtype)
        np.add.at(mismatch, self._row_of[edge[:, None] - 1, last], sizes)
        return self._join(mismatch)

    def check_well_posed(self) -> None:
        """Refuse a system whose solution a rounding error in the matrix would change."""
        if not self.problem.state:
            return
        first, second = np.random.default_rng(0).standard_normal((2, self._matrix.shape[0]))
        with np.errstate(all="ignore"):
            solution = np.abs(self._factors.solve(first)).reshape(len(self.panels), -1)
            sizes = np.repeat(solution.max(axis=1), solution.shape[1])
            change = self._factors.solve(second * (abs(self._matrix) @ sizes))
        if not np.abs(change).max() < _WORST_CONDITION * sizes.max():
            raise self._ill_posed()

    def _condense(self, coefficients: Array) -> None:
        panels, problem = self.panels, self.problem
        problem.invert_leading(coefficients)
        matrix: Array = np.zeros((len(panels), N, problem.size, panels.columns), coefficients.dtype)
        for j, key in enumerate(problem.keys):
            basis = panels.basis(key, NODES)
            matrix[..., panels.block(key[0])] += coefficients[..., j, None] * basis[:, :, None]
        rows = N * problem.size
        matrix = matrix.reshape(len(panels), rows, -1)
        self._sizes = np.abs(matrix).max(axis=2, keepdims=True)
        q, r = np.linalg.qr((matrix / self._sizes).conj().mT, mode="complete")
        self._range, self._triangle = q[..., :rows], r[:, :rows].conj().mT
        self.homogeneous = np.ascontiguousarray(q[..., rows:])
        """A basis (panels, columns, state) of each panel's unforced solutions."""

    def _continuity(self) -> Array:
        """Rows that give the jump of each derivative at each edge where it is continuous."""
        panels, problem = self.panels, self.problem
        keys = [problem.keys[index] for index in problem.state]
        ends = np.zeros((2, len(panels), len(keys), panels.columns))
        joined = np.ones((len(panels) - 1, len(keys)), dtype=bool)
        for i, key in enumerate(keys):
            basis = panels.basis(key, np.array([-1.0, 1.0]))
            ends[:, :, i, panels.block(key[0])] = basis.swapaxes(0, 1)
            cuts = [point for component, point in problem.cuts if component == key[0]]
            joined[:, i] = ~np.isin(panels.edges[1:-1], cuts)
        self._row_of = np.cumsum(joined).reshape(joined.shape) - 1
        entries = np.concatenate([-ends[1, :-1], ends[0, 1:]], axis=-1)[joined]
        columns = np.nonzero(joined)[0][:, None] * panels.columns + np.arange(entries.shape[1])
        starts = np.arange(len(entries) + 1) * entries.shape[1]
        shape = (len(entries), len(panels) * panels.columns)
        return sparse.csr_array((entries.ravel(), columns.ravel(), starts), shape=shape)

    def _term(self, term: Term) -> Array:
        panels, key = self.panels, (term.component, term.order)
        row = np.zeros((len(panels), panels.columns), self.homogeneous.dtype)
        if term.point is None:
            weights = np.diff(panels.edges)[:, None] / 2 * WEIGHTS
            if term.weight is not None:
                nodes = locate(panels.edges, NODES).ravel()
                weights = (weights.ravel() * term.weight(nodes)).reshape(weights.shape)
            row[:, panels.block(key[0])] = (weights[:, None] @ panels.basis(key, NODES))[:, 0]
        else:
            index, t = panels.find(np.array([term.point]), term.side)
            row[index, panels.block(key[0])] = panels.basis(key, t, index)[:, 0]
        return term.factor * row.reshape(1, -1)

    def _join(self, mismatch: Array) -> Array:
        scaled = self._row_scales[:, None] * mismatch
        if np.iscomplexobj(scaled) and not np.iscomplexobj(self._matrix):
            joined = self._factors.solve(scaled.real) + 1j * self._factors.solve(scaled.imag)
        else:
            joined = self._factors.solve(scaled)
        return joined.reshape(len(self.panels), len(self.problem.state), -1)

    def _ill_posed(self) -> SolverError:
        return SolverError(
            f"{self.problem.name} is ill-posed: to rounding error it has a nonzero solution with "
            "no forcing, so it is resonant or its conditions do not fix u. "
            "Change a parameter or a condition."
        )
