"""An equation and its wall conditions on one space, assembled and factorised."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from greentoolbox.arrays import Array, Function
from greentoolbox.errors import InputError, SolverError
from greentoolbox.solvers.fem.budget import BUDGETS
from greentoolbox.solvers.fem.dissection import dissected
from greentoolbox.solvers.fem.equation import Equation
from greentoolbox.solvers.fem.layout import Layout
from greentoolbox.solvers.fem.space import Space
from greentoolbox.solvers.fem.walls import Walls, connected

BLOCK = 64  # right-hand sides solved together, which bounds memory
_RESONANCE = 5e-4  # an eigenvalue this small, relative to the terms that lower it, counts as zero
_INVERSE_ITERATIONS = 6  # an eigenvalue that small stands out from the rest within a few


class System:
    """N functions of the space, and loads on it, are arrays (size, fields, N)."""

    def __init__(self, space: Space, equation: Equation, layout: Layout) -> None:
        self.space, self.equation, self.fields = space, equation, equation.fields
        self.walls = Walls(space, layout, self.fields)
        self.rules = space.cell_rules()
        k = equation.coefficients(np.concatenate([rule.points for rule in self.rules]))
        self.uniform = bool((k == k[0]).all())
        self.sign = equation.sign(k[:1] if self.uniform else k)
        stops = np.cumsum([len(rule.points) for rule in self.rules])[:-1]
        self.coefficients = [k[:1].copy()] * len(self.rules) if self.uniform else np.split(k, stops)
        """For each rule, at its points or, if they are uniform, at one."""

        self.facets = np.arange(len(space.facets))
        self.rim = space.facet_rule(self.facets, space.whole(self.facets))
        alpha = self.walls.alpha(self.facets, self.rim.points)
        reaction = self.sign * equation.reaction(k)
        self._check_anchored(reaction, alpha)

        parts = [
            rule.matrix(equation.flux(here, rule.jets(self.fields)))
            for rule, here in zip(self.rules, self.coefficients, strict=True)
        ]
        if alpha.any():
            springs = alpha[:, None, None, None] * self.rim.jets(self.fields)[:, :, :1]
            parts.append(self.sign * self.rim.matrix(springs))
        self._factorise(self.completed(summed(parts)))
        self._check_resonance(reaction, alpha)

    def completed(self, matrix: sparse.csr_array) -> sparse.sparray:
        """The matrix, with any further unknowns after the fields."""
        return matrix

    def unknowns(self) -> Array:
        """Each cell's rows of that matrix."""
        return np.concatenate([rule.unknowns(self.fields) for rule in self.rules])

    def admissible(self, lift: Array) -> Array:
        """The values that a kernel's singular part leaves on the walls, made fit to impose."""
        return lift

    def zeros(self, count: int, *others: Array) -> Array:
        """`count` functions or loads, of a type that holds the system's numbers and the others'."""
        kind = np.result_type(self._matrix.dtype, *others)
        return np.zeros((self.space.size, self.fields, count), kind)

    def solve(self, load: Array, lift: Array | None = None, adjoint: bool = False) -> Array:
        """The solutions that differ from `lift` by functions which are held at 0 and periodic."""
        size, count = self.fields * self.space.size, load.shape[-1]
        right = self._spread[:size].T @ load.swapaxes(0, 1).reshape(size, count)
        if lift is not None:
            matrix = self._matrix[:size].T if adjoint else self._matrix[:, :size]
            right = right - self._spread.T @ (matrix @ lift.swapaxes(0, 1).reshape(size, count))
        way = "T" if adjoint else "N"
        if np.iscomplexobj(right) and not np.iscomplexobj(self._matrix):
            free = self._factors.solve(right.real, way) + 1j * self._factors.solve(right.imag, way)
        else:
            free = self._factors.solve(right, way)
        values = (self._spread @ free)[:size].reshape(self.fields, -1, count).swapaxes(0, 1)
        return values if lift is None else values + lift

    def responses(self, forcing: Function, probe: sparse.csr_array) -> Array:
        """Values (1 + N, n, fields): the response to the walls' values, then to each forcing."""
        flux = self.sign * self.walls.flux(self.facets, self.rim.points)
        load = self.zeros(1, flux)
        self.rim.add(load, flux[:, :, None, None])
        parts = [evaluate(probe, self.solve(load, self.walls.given()[..., None]))]
        load = self._load(forcing)
        for start in range(0, load.shape[-1], BLOCK):
            parts.append(evaluate(probe, self.solve(load[..., start : start + BLOCK])))
        return np.concatenate(parts, axis=2).transpose(2, 0, 1)

    def driven(self, values: Function, probe: sparse.csr_array) -> Array:
        """Like `responses`: zero, and then the response to each set of values on held walls."""
        given = values(self.space.nodes[self.walls.roots[self.walls.fixed]]).transpose(1, 2, 0)
        lift = self.zeros(1 + given.shape[2], given)
        lift[self.walls.fixed, :, 1:] = given
        parts = (lift[..., start : start + BLOCK] for start in range(0, lift.shape[2], BLOCK))
        return np.dstack([evaluate(probe, self.solve(0 * v, v)) for v in parts]).transpose(2, 0, 1)

    def _load(self, forcing: Function) -> Array:
        load = None
        for rule in self.rules:
            values = forcing(rule.points)
            if not np.isfinite(values).all():
                raise InputError("The forcing is NaN or infinite in the domain. Make it finite.")
            if load is None:
                load = np.zeros((self.space.size, self.fields, len(values)))
            load = load.astype(np.result_type(load, values), copy=False)
            rule.add(load, values.transpose(1, 2, 0)[:, :, None])
        assert load is not None
        return load

    def _factorise(self, matrix: sparse.sparray) -> None:
        self._matrix = sparse.csr_array(matrix)
        self._matrix.eliminate_zeros()
        others = sparse.eye_array(matrix.shape[0] - self.fields * self.space.size)
        self._spread = sparse.block_diag([self.walls.spread] * self.fields + [others], "csr")
        if dissect := BUDGETS[self.space.dimension].dissect:
            free = (self._spread @ np.arange(1, self._spread.shape[1] + 1)).astype(int) - 1
            centres = self.space.nodes[self.space.dofs].mean(axis=1)
            self._spread = self._spread[:, dissected(free[self.unknowns()], centres)]
        try:
            # Keeping to the diagonal preserves the symmetric ordering, and so the sparsity.
            self._factors = splu(
                (self._spread.T @ self._matrix @ self._spread).tocsc(),
                permc_spec="NATURAL" if dissect else "MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise SolverError(
                "The equation is singular, so it has no unique solution. Check its coefficients."
            ) from error

    def _check_anchored(self, reaction: Array, alpha: Array) -> None:
        """Each piece of the domain needs a term or a wall that sees a constant."""
        space, walls = self.space, self.walls
        dofs = walls.roots[space.dofs]
        links = np.array([np.repeat(dofs[:, 0], dofs.shape[1]), dofs.ravel()])
        pieces = connected(links, space.size)
        anchored = np.abs(reaction).reshape(len(dofs), -1).max(axis=1) > 0
        anchored[space.owners[walls.held | alpha.reshape(len(self.facets), -1).any(axis=1)]] = True
        loose = ~np.isin(pieces[dofs[:, 0]], pieces[dofs[anchored, 0]])
        if loose.any():
            where = np.round(space.nodes[space.dofs[loose.argmax()]].mean(axis=0), 6).tolist()
            what = "u" if loose.all() else f"u in the piece of the domain around {where}"
            reacting = ", or give it a reaction" if self.fields == 1 else ""
            raise SolverError(
                f"The problem is singular: nothing fixes {what}, so any constant can be added to a "
                "solution, and there is no Green's function. Hold a wall with fem.Dirichlet, or "
                f"use fem.Robin with a nonzero alpha{reacting}."
            )

    def _check_resonance(self, reaction: Array, alpha: Array) -> None:
        """Inverse iteration finds the eigenvalue nearest zero, at once if it is very near."""
        weights = np.concatenate([rule.weights.ravel() for rule in self.rules])
        lowering = weights @ np.maximum(-reaction.real, 0)
        lowering += self.rim.weights.ravel() @ np.maximum(-alpha.real, 0)
        if not lowering:
            return
        mass = summed([rule.matrix(rule.jets(1)[:, :, :1]) for rule in self.rules])
        mode = np.random.default_rng(0).standard_normal((self.space.size, self.fields))
        growth = 0.0
        for _ in range(_INVERSE_ITERATIONS):
            mode = self.solve((mass @ mode)[..., None])[..., 0]
            growth = np.sqrt(np.vdot(mode, mass @ mode).real)
            mode = mode / growth
        if not growth * _RESONANCE * lowering < weights.sum():
            raise SolverError(
                "The equation is resonant on this domain: it has an eigenvalue of size "
                f"{1 / growth:.1e}, so no unique solution. "
                "Change the wavenumber, or the coefficient of u, by a percent or so."
            )


def summed(matrices: list[sparse.csr_array]) -> sparse.csr_array:
    """By halves, so that the time does not grow as the square of their number."""
    half = len(matrices) // 2
    return summed(matrices[:half]) + summed(matrices[half:]) if half else matrices[0]


def evaluate(probe: sparse.csr_array, functions: Array) -> Array:
    """Functions (size, fields, N) at the probe's n points, as (n, fields, N)."""
    values = probe @ functions.reshape(len(functions), -1)
    return values.reshape(-1, *functions.shape[1:])
