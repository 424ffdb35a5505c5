"""Adaptive solution of linear problems, and of nonlinear ones by damped Newton iteration."""

import numpy as np

from greentoolbox.arrays import Array, Function
from greentoolbox.errors import InputError, SolverError
from greentoolbox.solvers.spectral.panels import NODES, N, Panels, Solution, locate
from greentoolbox.solvers.spectral.problem import Problem
from greentoolbox.solvers.spectral.refine import (
    MAX_PANELS,
    PROBES,
    TOLERANCE,
    first_edges,
    refined,
    roughness,
)
from greentoolbox.solvers.spectral.system import System, measure

_NEWTON_STEPS = 60
_NEWTON_TOLERANCE = 1e-9
_SHORTEST_STEP = 1e-6
_MAX_VALUES = 10**8


def solve(problem: Problem, forcing: Function, guess: Solution | None = None) -> Solution:
    """Solve for a forcing that maps n points to (N, n, equations), starting Newton at `guess`."""
    edges = first_edges(problem, lambda x: coefficients_about(problem, guess, x))
    while True:
        x = locate(edges, PROBES)
        f = np.moveaxis(forcing(x.ravel()), 0, -1).reshape(*x.shape, problem.size, -1)
        if not np.isfinite(f).all():
            raise InputError("The forcing is NaN or infinite in the interval. Give a finite one.")
        offset = problem.linearise(x).offset[..., None] if problem.linear else 0
        what, errors = "forcing", roughness(edges, f - offset)
        if errors.max() <= TOLERANCE:
            if problem.linear:
                solution = _linear(problem, edges, f[:, :N])
            else:
                guess = solution = _nonlinear(problem, edges, f[:, :N], guess)
            what, errors = "solution", solution.errors()
            if errors.max() <= TOLERANCE:
                return solution
        limit = min(MAX_PANELS, _MAX_VALUES // f[0].size)
        edges = refined(problem, edges, ~(errors <= TOLERANCE), what, limit)


def coefficients_about(problem: Problem, state: Solution | None, x: Array) -> Array:
    """The coefficients at x of the equations linearised about one solution, or about zero."""
    jet = None if state is None else state.at(x.ravel(), problem.keys).reshape(*x.shape, -1)
    return problem.linearise(x, jet).coefficients


def _linear(problem: Problem, edges: Array, f: Array) -> Solution:
    equations = problem.linearise(locate(edges, NODES))
    system = System(measure(problem, edges, equations.coefficients), equations.coefficients)
    system.check_well_posed()
    return system.solve(f - equations.offset[..., None])


def _nonlinear(problem: Problem, edges: Array, f: Array, guess: Solution | None) -> Solution:
    x = locate(edges, NODES)
    jets = np.zeros((*x.shape, len(problem.keys), 1))
    if guess is not None:
        jets = guess.at(x.ravel(), problem.keys).reshape(*x.shape, len(problem.keys), -1)
    jets = np.broadcast_to(jets, (*jets.shape[:-1], f.shape[-1]))
    panels = measure(problem, edges, problem.linearise(x, jets[..., 0]).coefficients)
    solved = [_newton(panels, f[..., i], jets[..., i]) for i in range(f.shape[-1])]
    return Solution(panels, np.concatenate(solved, axis=-1))


def _newton(panels: Panels, f: Array, jet: Array) -> Array:
    """One solution's coefficients. Steps are damped by Deuflhard's natural monotonicity test."""
    problem, x = panels.problem, locate(panels.edges, NODES)

    def size(jet: Array) -> float:
        return float(np.abs(jet[..., problem.values]).max())

    def correction(system: System, slopes: Array, jet: Array) -> tuple[Solution, Array]:
        """The Newton step from `jet`, taken with the Jacobian `slopes` that `system` holds."""
        here = problem.linearise(x, jet)
        rest = here.offset + np.einsum("pnij,pnj->pni", here.coefficients - slopes, jet)
        solution = system.solve((f - rest)[..., None])
        return solution, solution.at_nodes(problem.keys)[..., 0] - jet

    for _ in range(_NEWTON_STEPS):
        slopes = problem.linearise(x, jet).coefficients
        system = System(panels, slopes)
        step = correction(system, slopes, jet)[1]
        damping = 1.0
        while damping > _SHORTEST_STEP:
            trial = jet + damping * step
            with np.errstate(all="ignore"):
                solution, following = correction(system, slopes, trial)
            if size(following) <= _NEWTON_TOLERANCE * 1e-2 * size(trial) or (
                max(size(step), size(following)) <= _NEWTON_TOLERANCE * size(trial)
            ):
                system.check_well_posed()
                return solution.coefficients
            if size(following) <= (1 - damping / 2) * size(step):
                break
            damping /= 2
        else:
            break
        jet = trial
    raise SolverError(
        f"Newton's method did not converge for {problem.name}, which may have no solution for "
        "this forcing. Weaken the forcing or the nonlinearity, or give the operator a `guess`."
    )


def interpolate(problem: Problem, function: Function) -> Solution:
    """A smooth function from n points to (n, unknowns), as a solution to start from."""
    edges = np.union1d(problem.breaks, np.linspace(problem.a, problem.b, 9))
    panels = Panels(problem, edges, np.diff(edges) / 2)
    values = function(locate(edges, NODES).ravel()).reshape(len(panels), N, problem.size)
    parts = [
        np.linalg.pinv(panels.basis((c, 0), NODES), rcond=1e-10) @ values[..., c, None]
        for c in range(problem.size)
    ]
    return Solution(panels, np.concatenate(parts, axis=1))
