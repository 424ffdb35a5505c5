"""A first equation, by linear least squares on its weak form.

The error of the responses has a local minimum between each two resonances, so the optimiser needs
a start in the right one. With the measured u in place of the solution, the equation is linear in
its coefficients, and smooth test functions that vanish at the walls average its noise away.
"""

from dataclasses import replace

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import Equation
from greentoolbox.forms.equation.sensitivity import sensitivities
from greentoolbox.forms.equation.system import Load, Scheme, System

_PASSES = 3  # the iteration settles in two or three where it settles at all
_NIL = 1e-30  # stands for a leading term that the data lack altogether
_RANK = 1e-9  # of the largest singular value: below it a combination of terms is not determined


def balanced(
    scheme: Scheme,
    equation: Equation,
    tests: Array,
    u: Array,
    load: Load,
    extra: Array | None = None,
) -> tuple[Equation, Array]:
    """The active terms that best balance the equation, and the weights of any `extra` columns."""
    rest = _imbalance(scheme.system(equation), tests, u, load)
    columns = sensitivities(scheme, equation, equation.active, tests, u, load)
    columns = columns if extra is None else np.c_[columns, extra]
    count = len(equation.weights)
    if not load.inside.any():  # the equation's size is then that of its leading term
        change = _least_squares(columns, -rest)
        return equation.with_weights(equation.weights + change[:count]), change[count:]
    # The forcing is the term that is known best, so the others are regressed on it.
    gain = np.count_nonzero(equation.active[: np.argmax(equation.at("gain"))])
    target, columns[:, gain] = columns[:, gain].copy(), rest
    found = _least_squares(columns, -target)
    change = np.where(np.arange(len(found)) == gain, 1, found) / (found[gain] + _NIL)
    return equation.with_weights(equation.weights + change[:count]), change[count:]


def unbiased(
    scheme: Scheme, equation: Equation, tests: Array, states: Array, u: Array, load: Load
) -> Equation:
    """Like `balanced`, for noisy u (sensors, components, N), after Steiglitz and McBride (1965).

    `states` (dofs, derivatives, sensors) takes a component of u to the unknowns. The tests are
    combined so that the operator found so far passes white noise to them as white noise. The
    residual is then that of the responses, and the noise lies in the leading term, the target.
    """
    unknowns = np.tensordot(states, u, 1).reshape(scheme.size, -1, u.shape[2])
    flat = tests.reshape(-1, tests.shape[2])
    for _ in range(_PASSES):
        system = scheme.system(equation)
        adjoint = (system.matrix.T @ flat).reshape(*states.shape[:2], -1)
        passed = np.tensordot(states, adjoint, ((0, 1), (0, 1))).reshape(-1, flat.shape[1])
        _, gains, turn = np.linalg.svd(np.nan_to_num(passed), full_matrices=False)
        white = tests @ (turn.T / gains)[:, gains > _RANK * gains[0]]
        columns = sensitivities(scheme, equation, equation.active, white, unknowns, load)
        change = _least_squares(columns, -_imbalance(system, white, unknowns, load))
        equation = equation.with_weights(equation.weights + change)
    return equation


def _imbalance(system: System, tests: Array, u: Array, load: Load) -> Array:
    forced = np.tensordot(tests, system.right_side(load), ((0, 1), (0, 1)))
    return (forced - tested(system, tests, u)).ravel()


def _least_squares(columns: Array, target: Array) -> Array:
    sizes = np.linalg.norm(columns, axis=0) + 1e-300
    return np.linalg.lstsq(columns / sizes, target, _RANK)[0] / sizes


def tested(system: System, tests: Array, u: Array) -> Array:
    """(tests, functions): the operator between them."""
    return np.tensordot(tests, system.apply(u), ((0, 1), (0, 1)))


def matched(
    equation: Equation, responses: Array, measured: Array, driven: Array | float = 0.0
) -> tuple[Equation, float]:
    """The equation with the gain that best scales the forced responses, and the relative error.

    `driven` is what boundary data add to them.
    """
    rest, square = measured - driven, np.vdot(responses, responses)
    factor = np.vdot(responses, rest) / square if square else 1.0
    error = np.linalg.norm(factor * responses - rest) / np.linalg.norm(measured)
    polynomials = equation.polynomials.copy()
    polynomials[equation.at("gain")] *= factor
    return replace(equation, polynomials=polynomials), float(np.nan_to_num(error, nan=np.inf))
