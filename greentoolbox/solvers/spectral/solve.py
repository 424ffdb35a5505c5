"""Adaptive solution of linear problems, and of nonlinear ones by damped Newton iteration."""

import numpy as np

from greentoolbox.arrays import Array, Function
from greentoolbox.errors import InputError, SolverError
from greentoolbox.solvers.spectral import refine
from greentoolbox.solvers.spectral.collocation import System, measure
from greentoolbox.solvers.spectral.panels import NODES, N, Panels, Solution, locate
from greentoolbox.solvers.spectral.problem import Problem

_NEWTON_STEPS = 60  # damped steps may be many, though full ones converge in a few
_NEWTON_TOLERANCE = 1e-9  # for two steps in a row: rounding may keep them above TOLERANCE
_SHORTEST_STEP = 1e-6  # damping below this has stalled
_MAX_VALUES = 10**8  # of the forcing, or 0.8 GB
_RANK = 1e-10  # a guess is fitted with more functions than points, so the weakest are dropped


def solve(problem: Problem, forcing: Function, guess: Solution | None = None) -> Solution:
    """Solve for a forcing that maps n points to (N, n, equations), starting Newton at `guess`."""
    edges = refine.first_edges(problem, lambda x: refine.coefficients_about(problem, guess, x))
    while True:
        x = locate(edges, refine.PROBES)
        f = np.moveaxis(forcing(x.ravel()), 0, -1).reshape(*x.shape, problem.size, -1)
        if not np.isfinite(f).all():
            raise InputError("The forcing is NaN or infinite in the interval. Give a finite one.")
        offset = problem.linearise(x).offset[..., None] if problem.linear else 0
        what, errors = "forcing", refine.roughness(edges, f - offset)
        if errors.max() <= refine.TOLERANCE:
            if problem.linear:
                solution = _linear(problem, edges, f[:, :N])
            else:
                guess = solution = _nonlinear(problem, edges, f[:, :N], guess)
            what, errors = "solution", solution.errors()
            if errors.max() <= refine.TOLERANCE:
                return solution
        limit = min(refine.MAX_PANELS, _MAX_VALUES // f[0].size)
        edges = refine.refined(problem, edges, ~(errors <= refine.TOLERANCE), what, limit)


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
            if size(following) <= refine.TOLERANCE * size(trial) or (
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
    edges = np.union1d(problem.breaks, np.linspace(problem.a, problem.b, refine.FIRST_PANELS + 1))
    panels = Panels(problem, edges, np.diff(edges) / 2)
    values = function(locate(edges, NODES).ravel()).reshape(len(panels), N, problem.size)
    parts = [
        np.linalg.pinv(panels.basis((c, 0), NODES), rcond=_RANK) @ values[..., c, None]
        for c in range(problem.size)
    ]
    return Solution(panels, np.concatenate(parts, axis=1))
