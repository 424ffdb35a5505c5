"""Linear conditions on the unknowns, written as ``u(0) + 2 * u.diff()(0) == 1``."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Number
from typing import Any, NoReturn

from greentoolbox.arrays import Function
from greentoolbox.errors import SolverError

_NOT_LINEAR = (
    "A condition must be linear, with numbers as coefficients, as in u(0) + 2 * u(1) == 3."
)


@dataclass(frozen=True)
class Term:
    """`factor` times a derivative of one unknown at `point`, or its integral against `weight`."""

    component: int
    order: int
    point: float | None = None
    side: str | None = None
    weight: Function | None = None
    factor: complex = 1.0


@dataclass(frozen=True)
class Condition:
    """The sum of the terms equals `value`."""

    terms: tuple[Term, ...]
    value: complex


@dataclass(frozen=True, eq=False)
class Functional:
    """A sum of terms and a constant. Comparing it with ``==`` makes a `Condition`."""

    terms: tuple[Term, ...]
    constant: complex = 0.0

    # NumPy scalars then defer to the reflected operators below.
    __array_ufunc__ = None

    def __add__(self, other: Any) -> Functional:
        if isinstance(other, Functional):
            return Functional(self.terms + other.terms, self.constant + other.constant)
        return Functional(self.terms, self.constant + _number(other))

    def __mul__(self, other: Any) -> Functional:
        factor = _number(other)
        terms = tuple(replace(term, factor=term.factor * factor) for term in self.terms)
        return Functional(terms, self.constant * factor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Functional:
        return self * -1

    def __sub__(self, other: Any) -> Functional:
        return -(-self + other)

    def __rsub__(self, other: Any) -> Functional:
        return -self + other

    def __truediv__(self, other: Any) -> Functional:
        return self * (1 / _number(other))

    def __pow__(self, other: Any) -> NoReturn:
        raise SolverError(_NOT_LINEAR)

    def __eq__(self, other: object) -> Condition:  # type: ignore[override]
        difference = self - other
        return Condition(difference.terms, -difference.constant)


def _number(value: Any) -> Any:
    value = value.item() if getattr(value, "shape", None) == () else value
    if not isinstance(value, Number):
        raise SolverError(_NOT_LINEAR)
    return value
