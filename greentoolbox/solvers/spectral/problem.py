"""A boundary-value problem, checked, with its structure read off the equation."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import SolverError
from greentoolbox.solvers.spectral.conditions import Condition, Term
from greentoolbox.solvers.spectral.field import Expression, Field, Key, unpack

_TRACED = 1001  # points at which a coefficient must vanish for its term to be dropped
_ROUNDING = 1e-12  # of the length: how far beyond an end a computed point may fall


class Linearisation(NamedTuple):
    """Near a state, the equations read `coefficients` · jet + `offset` = f.

    The jet lists each unknown's derivatives up to its order (`Problem.keys`). For points of shape
    S, `coefficients` is (*S, equations, keys) and `offset` is (*S, equations).
    """

    coefficients: Array
    offset: Array


class Problem:
    """Equations, as `equation(x, *unknowns)`, and their conditions on the interval [a, b]."""

    def __init__(
        self,
        name: str,
        interval: tuple[float, float],
        size: int,
        equation: Callable[..., Any],
        conditions: Callable[..., Any],
        breaks: Sequence[float],
    ) -> None:
        self.name, self.size, self._equation = name, size, equation
        self.a, self.b = map(float, interval)
        self.length = self.b - self.a

        traced = [unpack(e) for e in self._evaluate(np.linspace(self.a, self.b, _TRACED)[1:-1], {})]
        self.linear = all(linear for _, _, linear in traced)
        # A term whose coefficient a parameter has made zero must not raise the order.
        used = {
            key
            for _, partials, linear in traced
            for key, partial in partials.items()
            if np.any(partial) or not linear
        }
        self.orders = [max((k for c, k in used if c == i), default=-1) for i in range(size)]
        if min(self.orders) < (0 if size == 1 else 1):
            raise SolverError(
                f"The equations of {name} leave out an unknown or, in a system, never "
                "differentiate it. Check the parameters, or eliminate that unknown."
            )
        self.keys = [(c, k) for c, order in enumerate(self.orders) for k in range(order + 1)]
        self.highest = [self.keys.index(key) for key in enumerate(self.orders)]
        self.values = [self.keys.index((c, 0)) for c in range(size)]
        self.state = [i for i in range(len(self.keys)) if i not in self.highest]

        self.conditions = self._checked(conditions(*self._unknowns({}, 0.0)))
        terms = [term for condition in self.conditions for term in condition.terms]
        inside = [(t, t.point) for t in terms if t.point is not None and self.a < t.point < self.b]
        self.cuts = {(term.component, point) for term, point in inside if term.side}
        """Where an unknown is not held continuous."""
        points = [*breaks, *(point for _, point in inside)]
        self.breaks = np.unique([self.a, self.b, *(p for p in points if self.a < p < self.b)])
        self._count_conditions()

        numbers = [t.factor for t in terms] + [condition.value for condition in self.conditions]
        numbers += [t.weight(self.breaks) for t in terms if t.weight]
        numbers += [item for value, partials, _ in traced for item in (value, *partials.values())]
        self.complex_valued = any(np.iscomplexobj(item) for item in numbers)

    def holding(self, component: int, point: float) -> list[Condition]:
        """The conditions that give an unknown's value at a point."""
        own = [(component, 0, point)]
        return [
            c for c in self.conditions if [(t.component, t.order, t.point) for t in c.terms] == own
        ]

    def raised(self, component: int, point: float) -> "Problem":
        """With that value larger by 1."""
        other, own = copy(self), self.holding(component, point)
        other.conditions = [
            replace(c, value=c.value + c.terms[0].factor) if c in own else c
            for c in self.conditions
        ]
        return other

    def linearise(self, x: Array, jet: Array | None = None) -> Linearisation:
        """Linearise at points of shape S about a jet (*S, keys), or about zero."""
        values = {}
        if jet is not None:
            values = dict(zip(self.keys, jet.reshape(-1, len(self.keys)).T, strict=True))
        kind = np.result_type(complex if self.complex_valued else float, *values.values())
        coefficients = np.zeros((x.size, self.size, len(self.keys)), kind)
        offset = np.zeros((x.size, self.size), kind)
        for i, expression in enumerate(self._evaluate(x.ravel(), values)):
            offset[:, i], partials, _ = unpack(expression)
            for j, key in enumerate(self.keys):
                coefficients[:, i, j] = partials.get(key, 0)
        if jet is not None:
            with np.errstate(all="ignore"):
                offset -= np.einsum("nij,nj->ni", coefficients, jet.reshape(x.size, -1))
        shape = (*x.shape, self.size)
        return Linearisation(coefficients.reshape(*shape, -1), offset.reshape(shape))

    def rates(self, coefficients: Array) -> Array:
        """The λ (..., state) for which exp(λx) solves the equations with frozen coefficients."""
        companion = np.zeros((*coefficients.shape[:-2], *[len(self.state)] * 2), coefficients.dtype)
        highest = -self.invert_leading(coefficients) @ coefficients[..., self.state]
        for row, index in enumerate(self.state):
            if index + 1 in self.highest:
                companion[..., row, :] = highest[..., self.highest.index(index + 1), :]
            else:
                companion[..., row, row + 1] = 1
        return np.linalg.eigvals(companion)

    def invert_leading(self, coefficients: Array) -> Array:
        """The inverse (..., unknowns, equations) of the highest derivatives' coefficients."""
        if not np.isfinite(coefficients).all():
            raise SolverError(
                f"A coefficient of {self.name} is NaN or infinite. Check its parameters, and give "
                "a nonlinear equation a `guess` at which it is finite."
            )
        try:
            return np.linalg.inv(coefficients[..., self.highest])
        except np.linalg.LinAlgError:
            raise SolverError(
                f"The coefficient of the highest derivative in {self.name} vanishes, so the "
                "equation is singular. Check its parameters, or give a nonlinear one a `guess`."
            ) from None

    def _unknowns(self, values: dict[Key, Any], zero: Any) -> list[Field]:
        return [Field((component, 0), values, zero) for component in range(self.size)]

    def _evaluate(self, x: Array, values: dict[Key, Any]) -> Sequence[Expression]:
        try:
            with np.errstate(all="ignore"):
                result = self._equation(x, *self._unknowns(values, np.zeros(len(x))))
        except ArithmeticError as error:
            raise SolverError(
                f"The equation of {self.name} raises {type(error).__name__}. Check its parameters."
            ) from error
        result = result if isinstance(result, tuple | list) else [result]
        if len(result) != self.size or not all(isinstance(e, Expression) for e in result):
            raise SolverError(
                f"{self.name}.equation must return one expression in the unknowns for each of its "
                f"{self.size} unknown(s), such as u.diff(2) + x * u."
            )
        return result

    def _checked(self, given: Any) -> list[Condition]:
        conditions = [given] if isinstance(given, Condition) else given
        if not isinstance(conditions, list | tuple) or not all(
            isinstance(condition, Condition) for condition in conditions
        ):
            raise SolverError(
                f"{self.name}.conditions must return a list such as [u(0) == 1, u(1) == 0]."
            )
        for condition in conditions:
            if not np.isfinite([condition.value, *(t.factor for t in condition.terms)]).all():
                raise SolverError(f"A condition of {self.name} is not finite. Check its numbers.")
            for term in condition.terms:
                self._check_term(term)
        return list(conditions)

    def _check_term(self, term: Term) -> None:
        slack = _ROUNDING * self.length
        if term.point is not None and not self.a - slack <= term.point <= self.b + slack:
            raise SolverError(
                f"{self.name} has a condition at {term.point:g}, outside its interval "
                f"[{self.a:g}, {self.b:g}]. Move the condition or change the interval."
            )
        if term.order >= self.orders[term.component]:
            raise SolverError(
                f"{self.name} has a condition on a derivative of order {term.order}, in an "
                f"equation of order {self.orders[term.component]}. Conditions must be of lower "
                "order than the equation; check that no parameter cancels its highest derivative."
            )

    def _count_conditions(self) -> None:
        extra = sum(self.orders[component] for component, _ in self.cuts)
        if len(self.conditions) != len(self.state) + extra:
            cuts = f", and {extra} more where one-sided values let it jump" if extra else ""
            raise SolverError(
                f"{self.name} has {len(self.conditions)} condition(s). An equation of order "
                f"{len(self.state)} needs {len(self.state)}{cuts}. Change its `conditions`."
            )
