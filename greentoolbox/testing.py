"""Assertions for the test suites of plugins and of programs that use a learned model."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from greentoolbox import registry
from greentoolbox.arrays import Array, Function, natural_points
from greentoolbox.data.dataset import Reference
from greentoolbox.data.random_forcing import random_forcing
from greentoolbox.errors import InputError
from greentoolbox.geometry.choice import geometry_of
from greentoolbox.problem.component import Component, label
from greentoolbox.problem.operator import Operator, Sampling, checked_responses, checked_sampling

if TYPE_CHECKING:
    from greentoolbox.model.model import Model

__all__ = ["assert_green_close", "check_operator"]

Green = Callable[[Array, Array], Array]

# In 2D and 3D the check's own quadrature of the singularity limits what it can demand.
_RTOL = (1e-5, 2e-2, 5e-2)
_SMALL = 1e-4  # forcing whose cube, the first term that differences leave, is below every rtol
_SMOOTH = 0.3  # a length scale that the quadrature resolves in 2D and 3D
_POINTS = 12  # where responses are compared; each costs a row of the kernel
_CLOSE = 0.1  # a factor explains a difference if it leaves less than this much of it
_SEARCHED = 400  # as many probes as score a kernel, so that a thin layer that counts is seen
_FINER = 100  # times more accurate than rtol is the check's own integration, in 1D
_CLEARLY = 3  # times the model's own error, which its estimate can miss by a factor of a few


def check_operator(
    operator: str | Operator | type[Operator], *, rtol: float | None = None, seed: int = 0
) -> None:
    """Check that an operator's solver agrees with what the operator claims. It trains nothing.

    The responses to random forcing must be finite, of the right shape, and real unless the
    operator is complex. If it is linear, they must obey superposition. If it has a kernel, they
    must equal u_hom + ∫ G f, for small forcing if it is nonlinear.

    Args:
        operator: An `Operator`, its class, or the name of an installed one.
        rtol: The largest relative difference that passes. By default 1e-5 in 1D, 0.02 in 2D and
            0.05 in 3D, where the check's own integration of G is less accurate.
        seed: Fixes the random forcing and points.

    Raises:
        AssertionError: If a check fails. The message gives the size and a likely cause.

    Examples:
        >>> gt.testing.check_operator(gt.operator("helmholtz", k=4))
    """
    __tracebackhide__ = True
    operator = registry.as_operator(operator)
    name, sampling = label(operator), checked_sampling(operator)
    region, rng = operator.domain.region(), np.random.default_rng(seed)
    rtol = _RTOL[region.dimension - 1] if rtol is None else _checked_rtol(rtol)
    if region.dimension > 1:
        sampling = Sampling(kernel=registry.kernel("se", length_scale=_SMOOTH))
    forcing = random_forcing(operator, sampling, 3, rng)
    # Random, so on no grid that a solver might favour, and in order along the first axis.
    x = natural_points(np.unique(region.sample(_POINTS**2, rng), axis=0)[_POINTS // 2 :: _POINTS])

    # Each row mixes the three forcings: none, each alone with either sign, and a blend.
    size = 1.0 if operator.linear else _SMALL
    blend = np.array([2, -0.5, 1j if operator.complex_valued else 1])
    mixes = size * np.vstack([np.zeros(3), np.eye(3), -np.eye(3), blend])
    u = checked_responses(operator, lambda y: np.tensordot(mixes, forcing(y), 1), x)
    if np.iscomplexobj(u) and not operator.complex_valued:
        raise AssertionError(f"{name} gives complex responses. Set complex_valued = True.")
    slopes = (u[1:4] - u[4:7]) / (2 * size)
    if not slopes.any():
        raise AssertionError(f"The response of {name} does not depend on the forcing.")

    if operator.linear:
        error = _difference(u - u[0], np.tensordot(mixes, slopes, 1))
        if not error <= rtol:
            raise AssertionError(
                f"{name} is not linear: superposition fails by {error:.2g} (rtol={rtol:g}). "
                "Correct its solver, or set linear = False."
            )
    if operator.reference is not None:
        _compare(operator, slopes, _apply_kernel(operator, forcing, x, rtol / _FINER), rtol)


def assert_green_close(model: Model, expected: str | Operator | Green, rtol: float = 1e-3) -> None:
    """Check that a learned Green's function is close to the one that you expect.

    Args:
        model: A `Model`, such as `result.model`.
        expected: An `Operator`, the name of an installed one, or a function G(x, y). The function
            may take arrays that broadcast against each other, or two lists of points as
            `Model.green` does.
        rtol: The largest relative L² difference that passes: 1e-3 is 0.1%.

    Raises:
        AssertionError: If the kernels differ by more. The message says where they differ most,
            and names a wrong sign, factor or boundary condition if that would explain it.

    Examples:
        >>> def string(x, y):
        ...     return np.minimum(x, y) * (1 - np.maximum(x, y))
        >>> gt.testing.assert_green_close(model, string, rtol=0.01)
        >>> gt.testing.assert_green_close(model, lambda x, y: -string(x, y))
        Traceback (most recent call last):
        AssertionError: The learned kernel differs from the expected one by 200% ...
        They have opposite signs: one of them has the wrong sign...
    """
    from greentoolbox.scoring import kernel_error

    __tracebackhide__ = True
    rtol = _checked_rtol(rtol)
    if not hasattr(model, "mesh"):
        raise InputError(
            f"A {type(model).__name__} is no model. Give result.model, or greentoolbox.load(path)."
        )
    reference = _reference(model, expected)
    error = kernel_error(model, reference)
    if not error <= rtol:
        raise AssertionError(_explanation(model, reference, error, rtol))


def _apply_kernel(operator: Operator, forcing: Function, x: Array, rtol: float) -> Array:
    """∫ G f and any local term, (N, len(x), outputs), by quadrature. `rtol` applies in 1D."""

    def integrand(y: Array) -> Array:
        green = operator.green(x, y).reshape(len(x), len(y), operator.outputs, operator.inputs)
        return np.einsum("xyoi,nyi->ynxo", green, forcing(y))

    total = geometry_of(operator.domain.region()).integrate(integrand, x, rtol)
    local = operator.local(x)
    return total if local is None else total + np.reshape(local, (-1, 1)) * forcing(x)


def _checked_rtol(rtol: float) -> float:
    if not 0 < rtol < np.inf:
        raise InputError(f"rtol is {rtol}. Give a positive fraction, such as 1e-3 for 0.1%.")
    return rtol


def _difference(actual: Array, expected: Array) -> float:
    return float(np.linalg.norm(actual - expected) / np.linalg.norm(expected))


def _compare(operator: Operator, solved: Array, integrated: Array, rtol: float) -> None:
    __tracebackhide__ = True
    error = _difference(integrated, solved)
    if not error <= rtol:
        method = "exact_green" if operator.has_closed_form() else "numerical_green"
        cause = _common_slip(integrated, solved) or (
            f"Check the equation and conditions against {method}, and the order of x and y."
        )
        raise AssertionError(
            f"The solver of {label(operator)} disagrees with its {method}: u − u_hom and ∫ G f "
            f"differ by {error:.2g} relative (rtol={rtol:g}). {cause}"
        )


def _common_slip(actual: Array, expected: Array) -> str:
    """A sentence, if the two differ by little more than a constant factor."""
    if not np.isfinite(actual).all():
        return "The kernel holds NaN or infinity."
    with np.errstate(all="ignore"):
        factor = np.vdot(expected, actual) / np.vdot(expected, expected)
        if not _difference(actual / factor, expected) < _CLOSE * _difference(actual, expected):
            return ""
    if abs(factor + 1) < _CLOSE:
        return "They have opposite signs: one of them has the wrong sign."
    return f"They differ by the constant factor {factor:.4g}."


def _reference(model: Model, expected: str | Operator | Green) -> Reference:
    if not callable(expected) or isinstance(expected, Component | type):
        operator = registry.as_operator(expected)
        ours = (model.dimension, model.outputs, model.inputs)
        theirs = (operator.domain.dimension, operator.outputs, operator.inputs)
        if ours != theirs:
            raise AssertionError(
                f"The model has (dimension, outputs, inputs) = {ours}, "
                f"and {label(operator)} has {theirs}."
            )
        return replace(Reference.of(operator), green=operator.green)

    points = natural_points(model.mesh.sample(12, np.random.default_rng(0)))
    x, y = points[:5], points[5:]
    shape, green = model.green(x, y).shape, expected
    # Which of the two conventions the function follows shows only by calling it.
    with suppress(ValueError, IndexError, TypeError):
        if np.shape(green(x[:, None], y[None])) == shape:
            return Reference("closed-form", lambda x, y: green(x[:, None], y[None]))
    if np.shape(green(x, y)) != shape:
        raise InputError(f"The expected kernel must give shape {shape} at 5 and 7 points.")
    return Reference("closed-form", green)


def _explanation(model: Model, reference: Reference, error: float, rtol: float) -> str:
    assert reference.green is not None
    x, y, weights = model._geometry.probes(_SEARCHED)
    x, y = natural_points(x), natural_points(y)
    learned, exact = model.green(x, y), reference.green(x, y)
    worst = np.unravel_index(np.abs(learned - exact).argmax(), learned.shape)

    entry = f", in entry ({worst[2]}, {worst[3]})" if len(worst) > 2 else ""
    lines = [
        f"The learned kernel differs from the expected one by {100 * error:.3g}% in relative L² "
        f"norm; the tolerance is {100 * rtol:.3g}%.",
        f"The largest difference is near x = {_place(x[worst[0]])}, y = {_place(y[worst[1]])}"
        f"{entry}: learned {learned[worst]:.6g}, expected {exact[worst]:.6g}.",
        _common_slip(learned, exact)
        or _boundary_slip(model, reference.green, y, weights, learned, exact),
        f"The model's estimate of its own error is {100 * model.error_estimate:.2g}%.",
    ]
    return "\n".join(filter(None, lines))


def _boundary_slip(
    model: Model, green: Green, y: Array, weights: Array, learned: Array, exact: Array
) -> str:
    """A sentence, if one kernel vanishes at a point of the boundary and the other does not."""
    nodes = np.unique(model.mesh.boundary)
    x = natural_points(model.mesh.points[nodes[:: len(nodes) // _SEARCHED + 1]])

    def rows(kernel: Array) -> Array:
        """The size of G(x, ·) for each x and each component of the response."""
        full = np.reshape(kernel, (-1, len(y), model.outputs, model.inputs))
        return np.sqrt(weights.sum(axis=0) @ (abs(full) ** 2).sum(axis=3))

    with np.errstate(all="ignore"):
        typical = np.sqrt(weights.sum(axis=1) @ rows(exact) ** 2)
        ours, theirs = rows(model.green(x, y)) / typical, rows(green(x, y)) / typical
        # A gap well below the rows' usual difference would not explain that difference.
        usual = np.median(rows(learned - exact) / typical)
    small, large = np.minimum(ours, theirs), np.maximum(ours, theirs)
    clear = large > max(_CLEARLY * model.error_estimate, _CLOSE * usual)
    gaps = np.where(clear & (small < _CLOSE * large), large, 0)
    if not gaps.any():
        return ""
    worst = np.unravel_index(gaps.argmax(), gaps.shape)
    held, free = ("expected", "learned") if ours[worst] > theirs[worst] else ("learned", "expected")
    name = f"component {worst[1]} of u" if model.outputs > 1 else "u"
    return (
        f"Check the boundary condition at x = {_place(x[worst[0]])}: the {held} kernel holds "
        f"{name} fixed there, and the {free} one does not. Its G(x, ·) has "
        f"{100 * gaps.max():.3g}% of the size that is typical inside."
    )


def _place(point: Array) -> str:
    numbers = ", ".join(f"{value:.4g}" for value in np.ravel(point))
    return f"({numbers})" if np.ndim(point) else numbers
