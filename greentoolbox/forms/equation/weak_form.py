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
    system = System(scheme, equation)
    rest = np.tensordot(tests, system.right_side(load), ((0, 1), (0, 1))) - tested(system, tests, u)
    columns = sensitivities(scheme, equation, equation.active, tests, u, load)
    columns = columns if extra is None else np.c_[columns, extra]
    # The forcing is the term that is known best, so the others are regressed on it.
    gain = np.count_nonzero(equation.active[: np.argmax(equation.at("gain"))])
    target, columns[:, gain] = columns[:, gain].copy(), rest.ravel()
    sizes = np.linalg.norm(columns, axis=0) + 1e-300
    found = np.linalg.lstsq(columns / sizes, -target, _RANK)[0] / sizes
    change = np.where(np.arange(len(found)) == gain, 1, found) / (found[gain] + _NIL)
    count = len(equation.weights)
    return equation.with_weights(equation.weights + change[:count]), change[count:]


def tested(system: System, tests: Array, u: Array) -> Array:
    """(tests, functions): the operator between them."""
    return tests.reshape(-1, tests.shape[2]).T @ (system.matrix @ u.reshape(-1, u.shape[2]))


def matched(equation: Equation, responses: Array, measured: Array) -> tuple[Equation, float]:
    """The equation with the gain that best scales these responses, and their relative error."""
    factor = np.vdot(responses, measured) / (np.vdot(responses, responses) + 1e-300)
    error = np.linalg.norm(factor * responses - measured) / np.linalg.norm(measured)
    polynomials = equation.polynomials.copy()
    polynomials[equation.at("gain")] *= factor
    return replace(equation, polynomials=polynomials), float(np.nan_to_num(error, nan=np.inf))
