"""The unknowns that an equation is written in. They carry their own derivatives."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from greentoolbox.arrays import Function
from greentoolbox.errors import SolverError
from greentoolbox.solvers.spectral.conditions import Functional, Term

Key = tuple[int, int]
"""An unknown's index, and an order of differentiation."""

# For each function, its partial derivative with respect to each argument.
_PARTIALS: dict[np.ufunc, tuple[Any, ...]] = {
    np.add: (lambda a, b: 1, lambda a, b: 1),
    np.subtract: (lambda a, b: 1, lambda a, b: -1),
    np.multiply: (lambda a, b: b, lambda a, b: a),
    np.divide: (lambda a, b: 1 / b, lambda a, b: -a / b**2),
    np.power: (lambda a, b: b * a ** (b - 1.0 + (b == 0)), lambda a, b: np.log(a) * a**b),
    np.negative: (lambda a: -1,),
    np.positive: (lambda a: 1,),
    np.square: (lambda a: 2 * a,),
    np.sqrt: (lambda a: 0.5 / np.sqrt(a),),
    np.absolute: (np.sign,),
    np.exp: (np.exp,),
    np.expm1: (np.exp,),
    np.log: (lambda a: 1 / a,),
    np.log1p: (lambda a: 1 / (1 + a),),
    np.sin: (np.cos,),
    np.cos: (lambda a: -np.sin(a),),
    np.tan: (lambda a: np.cos(a) ** -2,),
    np.arctan: (lambda a: 1 / (1 + a**2),),
    np.sinh: (np.cosh,),
    np.cosh: (np.sinh,),
    np.tanh: (lambda a: 1 - np.tanh(a) ** 2,),
}


class Expression(NDArrayOperatorsMixin):
    """Values of a function of the unknowns, with forward-mode partial derivatives."""

    def __init__(self, value: Any, partials: dict[Key, Any], linear: bool = True) -> None:
        self._value, self._partials, self._linear = value, partials, linear

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # `a += b` arrives with `out`; it gets a new expression, as a number would.
        if method != "__call__" or ufunc not in _PARTIALS or set(options) - {"out"}:
            raise _unsupported(ufunc.__name__)
        values = [item._value if isinstance(item, Expression) else item for item in inputs]
        if ufunc is np.absolute and np.iscomplexobj(values[0]):
            raise SolverError(
                "|u| has no complex derivative. Write the equation as a system for the real and "
                "imaginary parts."
            )
        varying = [i for i, item in enumerate(inputs) if isinstance(item, Expression)]
        partials: dict[Key, Any] = {}
        for i in varying:
            slope = _PARTIALS[ufunc][i](*values)
            for key, partial in inputs[i]._partials.items():
                partials[key] = partials.get(key, 0) + slope * partial
        linear = (
            ufunc in (np.add, np.subtract, np.negative, np.positive)
            or (ufunc is np.multiply and len(varying) == 1)
            or (ufunc is np.divide and varying == [0])
        )
        linear = linear and all(inputs[i]._linear for i in varying)
        return Expression(ufunc(*values), partials, linear)

    def __array_function__(self, function: Any, *_: Any) -> NoReturn:
        raise _unsupported(function.__name__)

    def __float__(self) -> NoReturn:
        raise SolverError("An unknown is no single number. Use np.sin and the like, not math.sin.")

    def diff(self, order: int = 1) -> Field:
        raise SolverError(
            "Only an unknown can be differentiated. Expand the derivative by the product rule: "
            "(p u′)′ is p * u.diff(2) + dp * u.diff()."
        )


class Field(Expression):
    """An unknown function, or one of its derivatives. The solver passes these to an `ODE`.

    In `equation`, combine it with numbers and with arrays of x by arithmetic, powers and NumPy's
    elementary functions, such as `np.sin` and `np.exp`. In `conditions`, take its value at a point,
    its jump or its integral, and compare that with `==` to make a `Condition`.

    Examples:
        A pendulum that starts from 0, and whose angle has the integral ½ over the interval:

        >>> from greentoolbox.solvers.spectral import ODE
        >>> class Pendulum(ODE):
        ...     def equation(self, x, u):
        ...         return u.diff(2) + np.sin(u)
        ...
        ...     def conditions(self, u):
        ...         return [u(0) == 0, u.integral() == 0.5]
        >>> angle = Pendulum().homogeneous(np.linspace(0, 1, 201))
        >>> print(f"{np.trapezoid(angle, dx=0.005):.3f}")
        0.500
    """

    def __init__(self, key: Key, values: dict[Key, Any], zero: Any) -> None:
        super().__init__(values.get(key, zero), {key: 1.0})
        self._key, self._values, self._zero = key, values, zero

    def diff(self, order: int = 1) -> Field:
        """Differentiate. Only an unknown can be, so expand (p u′)′ by the product rule.

        Args:
            order: How many times.

        Returns:
            The derivative, as another `Field`.
        """
        if not isinstance(order, int | np.integer) or order < 0:
            raise SolverError(f"diff takes an order such as 1 or 2, not {order!r}.")
        return Field((self._key[0], self._key[1] + int(order)), self._values, self._zero)

    def __call__(self, point: float, side: str | None = None) -> Functional:
        """The value at a point, as in `u(0) == 1`.

        Args:
            point: A number in the interval.
            side: "left" or "right", for the limit from that side where the unknown may jump.

        Returns:
            A term for a `Condition`.
        """
        if np.ndim(point) or side not in (None, "left", "right"):
            raise SolverError(
                'u(point) and u(point, "left" or "right") belong in conditions, with one number '
                "as the point. In an equation write u, not u(x)."
            )
        return Functional((Term(*self._key, point=float(point), side=side),))

    def jump(self, point: float) -> Functional:
        """The limit from the right less the limit from the left.

        Args:
            point: A number inside the interval.

        Returns:
            A term for a `Condition`.
        """
        return self(point, "right") - self(point, "left")

    def integral(self, weight: Function | None = None) -> Functional:
        """The integral over the interval.

        Args:
            weight: A function from points (n,) to values (n,), to multiply by before integrating.

        Returns:
            A term for a `Condition`.
        """
        return Functional((Term(*self._key, weight=weight),))


def unpack(expression: Expression) -> tuple[Any, dict[Key, Any], bool]:
    """An expression's value, its partial derivatives, and whether it is affine."""
    return expression._value, expression._partials, expression._linear


def _unsupported(name: str) -> SolverError:
    known = ", ".join(ufunc.__name__ for ufunc in _PARTIALS)
    return SolverError(f"An equation cannot apply {name} to an unknown. It can use {known}.")
