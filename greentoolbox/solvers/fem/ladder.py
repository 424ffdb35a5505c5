"""Ever finer discretisations of one equation, climbed until two in a row agree."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from greentoolbox.arrays import Array, Function
from greentoolbox.errors import InputError, SolverError
from greentoolbox.problem.domain import Domain
from greentoolbox.solvers.fem.budget import BUDGETS
from greentoolbox.solvers.fem.equation import Equation
from greentoolbox.solvers.fem.green import green
from greentoolbox.solvers.fem.layout import Layout
from greentoolbox.solvers.fem.meshing import fitted_mesh
from greentoolbox.solvers.fem.space import Space
from greentoolbox.solvers.fem.system import System

_USELESS = 0.1  # solutions that differ by more share no digit
_FIRST_DEGREE = 4  # the first rung only checks the second, so it is kept cheap
_CHECKPOINTS = 2000  # where two solutions are compared: about one to a cell


class Ladder:
    """Each rung is a number of uniform refinements and a degree, and is factorised once."""

    def __init__(
        self,
        domain: Domain,
        equation: Equation,
        layout: Layout,
        degrees: tuple[int, int],
        kind: type[System] = System,
    ) -> None:
        self._domain, self._equation, self._layout, self._kind = domain, equation, layout, kind
        self._mesh, self._fields = fitted_mesh(domain, equation, layout), equation.fields
        self._checkpoints = self._mesh.sample(_CHECKPOINTS, np.random.default_rng(0))
        self._systems: dict[tuple[int, int], System] = {}

        budget, (lowest, degree) = BUDGETS[self._mesh.dimension], degrees
        while degree > lowest + 1 and self._unknowns(0, degree) > budget.usual:
            degree -= 1
        if self._unknowns(0, degree) > budget.most:
            most = len(self._mesh.cells) * budget.most // self._unknowns(0, degree)
            raise SolverError(
                f"The mesh has {len(self._mesh.cells):,} cells, and the solver takes about "
                f"{most:,} at most. Give a coarser mesh of the same region: the solver's elements "
                "are of high order, so it need only follow the boundary."
            )
        finer = [(refinements, degree + added) for refinements, added in budget.finer]
        self._rungs = [(0, min(degree - 1, _FIRST_DEGREE)), (0, degree)]
        self._rungs += [rung for rung in finer if self._unknowns(*rung) <= budget.most]

    def responses(self, forcing: Function, x: Array) -> Array:
        values = self._climb(lambda system, probe: system.responses(forcing, probe), x)[1]
        return values[0] + values[1:]

    def boundary_responses(self, values: Function, x: Array) -> Array:
        return self._climb(lambda system, probe: system.driven(values, probe), x)[1][1:]

    def is_held(self, points: Array) -> Array:
        system = self._system(self._rungs[0])
        rim = np.unique(system.space.facet_dofs)
        return system.walls.fixed[rim[KDTree(system.space.nodes[rim]).query(points)[1]]]

    def green(self, x: Array, y: Array) -> Array:
        low, high = self._mesh.bounds

        def slope(points: Array) -> Array:
            """A forcing with no symmetry that is not a gradient, so it moves a fluid too."""
            return np.exp((points - low) / (high - low))[None, :, ::-1][..., : self._fields]

        resolved, _ = self._climb(lambda system, probe: system.responses(slope, probe), x[:0])
        return green(resolved, x, y)

    def _climb(self, respond: Callable[[System, Any], Array], x: Array) -> tuple[System, Array]:
        """The first system that agrees with the one before it, and its responses at x."""
        points = np.concatenate([x, self._checkpoints])
        previous, change = None, math.inf
        for rung in self._rungs:
            system = self._system(rung)
            cells, barycentric = system.space.locate(points)
            probe, inside = system.space.probe(cells, barycentric), cells >= 0
            if not inside[: len(x)].all():
                raise InputError(
                    f"The point {x[inside.argmin()].tolist()} is outside the domain, where the "
                    "equation has no solution. Give points inside it."
                )
            values = respond(system, probe)
            checks = values[:, len(x) :].reshape(len(values), -1)
            if previous is not None:
                change = _change(previous, checks)
                if change <= BUDGETS[self._mesh.dimension].agreement:
                    break
            previous = checks
        else:
            message = (
                f"The finite-element solution changed by {change:.1%} at its last refinement. "
                "Use smoother forcing or coefficients, or a mesh that is finer where they vary."
            )
            if not change <= _USELESS:
                raise SolverError(message)
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return system, values[:, : len(x)]

    def _system(self, rung: tuple[int, int]) -> System:
        if rung not in self._systems:
            mesh = self._mesh
            for _ in range(rung[0]):
                mesh = mesh.refined(self._domain.snap)
            space = Space(self._domain, mesh, rung[1])
            self._systems[rung] = self._kind(space, self._equation, self._layout)
        return self._systems[rung]

    def _unknowns(self, refinements: int, degree: int) -> int:
        d = self._mesh.dimension
        per_cell = (degree * 2**refinements) ** d / math.factorial(d)
        return int(self._fields * len(self._mesh.cells) * per_cell)


def _change(coarse: Array, fine: Array) -> float:
    """The larger relative change: of the homogeneous solution (row 0), or of the rest together."""
    changes = [0.0]
    for rows in (slice(0, 1), slice(1, None)):
        if size := np.linalg.norm(fine[rows]):
            changes.append(float(np.linalg.norm(fine[rows] - coarse[rows]) / size))
    return float(np.max(changes))
