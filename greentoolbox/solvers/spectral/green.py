"""The Green's function of a linear problem.

With an edge at y, G(·, y) is the unforced solution whose last continuous derivative jumps there by
the inverse of the leading coefficient. One factorisation serves a whole block of y.
"""

import numpy as np

from greentoolbox.arrays import Array, Function
from greentoolbox.solvers.spectral.collocation import System, measure
from greentoolbox.solvers.spectral.panels import NODES, Solution, locate
from greentoolbox.solvers.spectral.problem import Problem
from greentoolbox.solvers.spectral.refine import MAX_PANELS, TOLERANCE, refined, with_layers

_BLOCK = 256  # sources solved together; memory grows as the square
_ENOUGH = 10 * TOLERANCE  # looser than the aim, so that a panel on the verge costs no new round


def green(problem: Problem, coefficients: Function, edges: Array, x: Array, y: Array) -> Array:
    """G (len(x), len(y), unknowns, equations), given `edges` that resolve smooth solutions.

    Where G jumps, x takes the limit from the left and y the limit from the right.
    """
    kind = complex if problem.complex_valued else float
    if not (problem.state and len(x) and len(y)):
        return np.zeros((len(x), len(y), problem.size, problem.size), kind)
    # A source needs a panel on each side, joined by continuity.
    nudge = 4 * np.spacing(max(abs(problem.a), abs(problem.b)))
    y = np.where(np.isin(y, problem.breaks), y + nudge, y)
    y = np.clip(y, problem.a + nudge, problem.b - nudge)
    x = np.minimum(x, problem.b - nudge)
    sources, position = np.unique(y, return_inverse=True)
    blocks = np.array_split(sources, -(-len(sources) // _BLOCK))
    columns = [_columns(problem, coefficients, edges, x, block) for block in blocks]
    return np.concatenate(columns, axis=1)[:, position]


def _columns(problem: Problem, coefficients: Function, edges: Array, x: Array, y: Array) -> Array:
    jumps = problem.invert_leading(coefficients(y))
    system = _resolved(problem, coefficients, edges, y, jumps)
    panels, size = system.panels, problem.size
    each = np.einsum("nce,nm->ncme", jumps, np.eye(len(y))).reshape(len(y), size, -1)
    coordinates = system.jumps(np.searchsorted(panels.edges, y), each)
    basis = Solution(panels, system.homogeneous).at(x, [(c, 0) for c in range(size)])
    values = basis @ coordinates[panels.find(x)[0]]
    return values.reshape(len(x), size, len(y), size).swapaxes(1, 2)


def _resolved(
    problem: Problem, coefficients: Function, edges: Array, y: Array, jumps: Array
) -> System:
    """A system that resolves random combinations of the sources, and hence each of them."""
    mixture = jumps @ np.random.default_rng(0).standard_normal((len(y), problem.size, 2))
    edges = with_layers(problem, coefficients, np.union1d(edges, y), y)
    limit = len(edges) + 2 * MAX_PANELS
    while True:
        values = coefficients(locate(edges, NODES))
        system = System(measure(problem, edges, values), values)
        coordinates = system.jumps(np.searchsorted(edges, y), mixture)
        errors = Solution(system.panels, system.homogeneous @ coordinates).errors()
        if errors.max() <= _ENOUGH:
            return system
        edges = refined(problem, edges, ~(errors <= TOLERANCE), "Green's function", limit)
