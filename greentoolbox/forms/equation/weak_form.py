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
from greentoolbox.forms.equation.system import Scheme, System

_PASSES = 3  # the iteration settles in two or three where it settles at all
_NIL = 1e-30  # stands for a leading term that the data lack altogether
_RANK = 1e-9  # of the largest singular value: below it a combination of terms is not determined


def balanced(
    scheme: Scheme,
    equation: Equation,
    tests: Array,
    u: Array,
    load: Array,
    extra: Array | None = None,
) -> tuple[Equation, Array]:
    """The active terms that best balance the equation, and the weights of any `extra` columns."""
    rest = _imbalance(scheme.system(equation), tests, u, load)
    columns = sensitivities(scheme, equation, equation.active, tests, u, load)
    columns = columns if extra is None else np.c_[columns, extra]
    # The forcing is the term that is known best, so the others are regressed on it.
    gain = np.count_nonzero(equation.active[: np.argmax(equation.at("gain"))])
    target, columns[:, gain] = columns[:, gain].copy(), rest
    found = _least_squares(columns, -target)
    change = np.where(np.arange(len(found)) == gain, 1, found) / (found[gain] + _NIL)
    count = len(equation.weights)
    return equation.with_weights(equation.weights + change[:count]), change[count:]


def unbiased(
    scheme: Scheme, equation: Equation, tests: Array, states: Array, u: Array, load: Array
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


def _imbalance(system: System, tests: Array, u: Array, load: Array) -> Array:
    forced = np.tensordot(tests, system.right_side(load), ((0, 1), (0, 1)))
    return (forced - tested(system, tests, u)).ravel()


def _least_squares(columns: Array, target: Array) -> Array:
    sizes = np.linalg.norm(columns, axis=0) + 1e-300
    return np.linalg.lstsq(columns / sizes, target, _RANK)[0] / sizes


def tested(system: System, tests: Array, u: Array) -> Array:
    """(tests, functions): the operator between them."""
    return np.tensordot(tests, system.apply(u), ((0, 1), (0, 1)))


def matched(equation: Equation, responses: Array, measured: Array) -> tuple[Equation, float]:
    """The equation with the gain that best scales these responses, and their relative error."""
    factor = np.vdot(responses, measured) / (np.vdot(responses, responses) + 1e-300)
    error = np.linalg.norm(factor * responses - measured) / np.linalg.norm(measured)
    polynomials = equation.polynomials.copy()
    polynomials[equation.at("gain")] *= factor
    return replace(equation, polynomials=polynomials), float(np.nan_to_num(error, nan=np.inf))
