"""Choosing panels: from the equation's own scales first, then wherever a series is unresolved.

`coefficients` maps points of shape S to a linear equation's coefficients (*S, equations, keys).
"""

import numpy as np
from numpy.polynomial import chebyshev

from greentoolbox.arrays import Array, Function
from greentoolbox.errors import SolverError
from greentoolbox.solvers.spectral.panels import NODES, TAIL, TO_COEFFICIENTS, N, Solution, locate
from greentoolbox.solvers.spectral.problem import Problem

TOLERANCE = 1e-11  # far below any learned kernel's error, and well above rounding
MAX_PANELS = 8192  # ends the refinement of noise, which no number of panels resolves
FIRST_PANELS = 8  # their nodes are about as close as the default forcing points
_SLIVER = 1e-3  # of the length: a first edge this near a break would add a useless panel
_SPAN = 14.0  # a panel resolves exp(λx) while |λ| times its width is at most this
_TURNING = 3  # a rate that changes by this factor within a panel marks a turning point
_SINGULAR = 1e-12  # of the length; a singular point looks like a turning point at every scale
_LAYER = (1, 2.5, 5)  # edges in a layer, in spans; panels widen as it dies away
_ROOM = 1.5  # times an edge's distance must be free, or it leaves a sliver before the next
_NARROWEST = 1e-15  # of the coordinates: a panel of a few rounding errors
_INSIDE = 1e-6  # of a panel: a step that takes the coefficients from one side of a jump
# The nodes, and two points that see a jump hiding between the outer nodes and the edges.
PROBES = np.concatenate([NODES, [-1 + 1e-9, 1 - 1e-9]])
_MARGIN = 1e-2  # the weight of a misfit there, since such a jump spoils only the panel's margin
# From values at the probes to the series' last coefficients, and to its misfits at those two.
_DEFECTS = np.block(
    [
        [TO_COEFFICIENTS[-TAIL:], np.zeros((TAIL, 2))],
        [_MARGIN * chebyshev.chebvander(PROBES[N:], N - 1) @ TO_COEFFICIENTS, -_MARGIN * np.eye(2)],
    ]
)
_SPREAD = [0, N // 4, N // 2, -N // 4 - 2, N - 1]  # five of the probes, from end to end of a panel


def coefficients_about(problem: Problem, state: Solution | None, x: Array) -> Array:
    """The coefficients at x of the equations linearised about one solution, or about zero."""
    jet = None if state is None else state.at(x.ravel(), problem.keys).reshape(*x.shape, -1)
    return problem.linearise(x, jet).coefficients


def first_edges(problem: Problem, coefficients: Function) -> Array:
    """Panels that resolve the coefficients, oscillations, turning points and boundary layers.

    A layer that is missed spoils the solution everywhere, so errors alone would not locate it.
    """
    even = np.linspace(problem.a, problem.b, FIRST_PANELS + 1)
    apart = np.abs(even[:, None] - problem.breaks).min(axis=1) > _SLIVER * problem.length
    edges = np.union1d(problem.breaks, even[apart])
    weights = [t.weight for c in problem.conditions for t in c.terms if t.weight is not None]
    while True:
        x = locate(edges, PROBES)
        values = coefficients(x)
        spans = problem.rates(values[:, _SPREAD])
        spans = spans * np.diff(edges)[:, None, None]
        fastest = np.abs(spans).max(axis=2, initial=0)
        turning = fastest.max(axis=1) > np.maximum(_SPAN, _TURNING * fastest.min(axis=1))
        waves = (np.abs(spans.imag) > _SPAN) & (np.abs(spans.real) < _SPAN)
        turning &= np.diff(edges) > _SINGULAR * problem.length
        chosen = turning | waves.any(axis=(1, 2)) | (roughness(edges, values) > TOLERANCE)
        for weight in weights:
            sampled = np.broadcast_to(weight(x.ravel()), x.size).reshape(x.shape)
            chosen |= roughness(edges, sampled) > TOLERANCE
        if not chosen.any():
            return with_layers(problem, coefficients, edges, problem.breaks)
        edges = refined(problem, edges, chosen, "coefficients")


def with_layers(problem: Problem, coefficients: Function, edges: Array, points: Array) -> Array:
    """Add edges that follow the layers which can start at these points, themselves edges."""
    found = [edges]
    for direction in (-1, 1):
        index = np.searchsorted(edges, points) + direction
        inside = (index >= 0) & (index < len(edges))
        start = points[inside]
        room = np.abs(edges[index[inside]] - start)
        rates = problem.rates(coefficients(start + direction * _INSIDE * room))
        decay = (-direction * rates.real).max(axis=-1, initial=1e-300 / problem.length)
        for spans in _LAYER:
            fits = decay * room > _ROOM * spans * _SPAN
            found.append(start[fits] + direction * spans * _SPAN / decay[fits])
    return np.unique(np.concatenate(found))


def roughness(edges: Array, values: Array) -> Array:
    """Each panel's share of the relative error in integrating values (panels, PROBES, ...)."""
    values = values.reshape(len(values), len(PROBES), -1)
    sizes = np.abs(values).max(axis=(0, 1)) + np.finfo(float).tiny
    defects = (np.abs(_DEFECTS @ values).max(axis=1) / sizes).max(axis=1)
    return defects * np.diff(edges) / (edges[-1] - edges[0])


def refined(
    problem: Problem, edges: Array, chosen: Array, what: str, limit: int = MAX_PANELS
) -> Array:
    """Bisect the chosen panels, or say that `what` cannot be resolved."""
    widths = np.diff(edges)
    floor = _NARROWEST * max(abs(problem.a), abs(problem.b))
    if len(widths) + chosen.sum() > limit or widths[chosen].min() < floor:
        where = edges[:-1][chosen][widths[chosen].argmin()]
        raise SolverError(
            f"The solver cannot resolve the {what} of {problem.name} near x = {where:.6g} with "
            f"{len(widths)} panels. Look for a singularity, noise, or a parameter that makes "
            "layers too thin or waves too short."
        )
    return np.union1d(edges, (edges[:-1][chosen] + edges[1:][chosen]) / 2)
