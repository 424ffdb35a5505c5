"""A first equation on an interval whose coefficients vary too much for a short polynomial.

At each sensor the pairs give a small regression for the coefficients there. That differentiates
the responses, so it serves only data with little noise and a dozen pairs or more.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import legfit, legval

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import SHORT, Equation
from greentoolbox.forms.equation.panels import unknowns_from_derivatives
from greentoolbox.learn.homogeneous import with_poles

_SPARE = 2  # combinations of the pairs for each unknown of a regression
_USABLE = 0.1  # the median residual of the regressions, beyond which they say nothing
_MATTERS = 0.01  # of the forcing: a smaller leading term only mends the splines' errors
_CLOSE = 3e-3  # of the forcing: the optimiser soon mends a coefficient that errs by this
_LEAST_SCALE = 0.02  # of its median: a rough leading coefficient may dip through zero


def pointwise(blank: Equation, z: Array, derivatives: Array, f: Array) -> Equation | None:
    """From the derivatives of u (n, order + 1, c, N) and f (n, c, N) at points (n, 1)."""
    n, order, (_, c, count) = len(z), derivatives.shape[1] - 1, f.shape
    if count < _SPARE * (order + 1) * c:
        return None
    found, missed = _regressed(f, derivatives.reshape(n, -1, count))
    if not np.median(missed) < _USABLE:
        return None
    doubt, leading = np.hypot(missed, _CLOSE), found[..., -c:]
    gain = np.linalg.pinv(np.median(leading, axis=0))
    scale, forced = np.trace(gain @ leading, axis1=1, axis2=2) / c, gain @ f
    effect = _sizes(derivatives[:, -1]) * abs(scale) / _sizes(forced)
    if not np.median(effect) > _MATTERS:
        return None
    equation = _with_term(blank, 0, z, np.log(np.fmax(scale, _LEAST_SCALE)), doubt / effect)

    jets = np.einsum("nkm,nmcp->nkcp", unknowns_from_derivatives(equation, order, z), derivatives)
    jets = jets.reshape(n, -1, count)
    rest = forced - (equation.inside(z) @ jets)[:, -c:]
    free = np.flatnonzero(blank.at("inside") & [term.varies for term in blank.terms]).tolist()
    columns = np.stack([(blank.terms[k].matrix[-c:] @ jets).reshape(n, -1) for k in free], axis=1)
    values = _regressed(rest.reshape(n, 1, -1), columns)[0][:, 0]
    for k, own, column in zip(free, values.T, columns.swapaxes(0, 1), strict=True):
        equation = _with_term(equation, k, z, own, doubt * _sizes(forced) / _sizes(column))

    gains = equation.at("gain")
    blocks = equation.matrices(gains)
    equation.polynomials[gains, 0] = np.tensordot(blocks, gain) / np.sum(blocks**2, axis=(1, 2))
    equation.active[gains, 0] = True
    equation.active[np.argmax(gains), 0] = 0 not in equation.networks
    equation.active[0, 0] = False
    return equation


def _sizes(values: Array) -> Array:
    return np.linalg.norm(values.reshape(len(values), -1), axis=1) + 1e-300


def _regressed(target: Array, rows: Array) -> tuple[Array, Array]:
    """At each point, the matrix that best takes `rows` to `target`, and its relative residual."""
    sizes = np.linalg.norm(rows, axis=2, keepdims=True) + 1e-300
    found = target @ np.linalg.pinv(rows / sizes, 1e-9) / sizes.mT
    return found, _sizes(target - found @ rows) / _sizes(target)


def _with_term(equation: Equation, index: int, z: Array, values: Array, errors: Array) -> Equation:
    """With the simplest function that passes through these values within their errors."""
    polynomials, active = equation.polynomials.copy(), equation.active.copy()
    for degree in (SHORT, 0):
        series = legfit(z[:, 0], values, degree, w=1 / errors)
        if np.mean(((legval(z[:, 0], series) - values) / errors) ** 2) > 1:
            break
        polynomials[index], active[index] = 0, np.arange(active.shape[1]) <= degree
        polynomials[index, : degree + 1] = series
    if active[index].any():
        return replace(equation, polynomials=polynomials, active=active)
    networks = equation.networks | {index: with_poles(z[:, 0], values, errors)}
    return replace(equation, polynomials=polynomials, active=active, networks=networks)
