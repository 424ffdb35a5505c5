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
    """A linear condition on the unknowns, as `ODE.conditions` returns them.

    Write one with `==`, from values of a `Field`, numbers, sums and multiples:

    | kind | example |
    |---|---|
    | a value, at an end or inside | `u(0) == 1` |
    | a slope | `u.diff()(1) == 0` |
    | mixed (Robin) | `u.diff()(1) + 2 * u(1) == 3` |
    | periodic | `u(0) == u(1)` and `u.diff()(0) == u.diff()(1)` |
    | an integral | `u.integral() == 2` |
    | one-sided | `u(0.7, "left") == 2` |
    | a jump | `u.jump(0.5) == 1` |

    A one-sided value or a jump cuts the unknown at that point. For an unknown of order m, each cut
    calls for m more conditions.

    Attributes:
        terms: The values, derivatives and integrals that are summed, each with its factor.
        value: What their sum must equal.

    Examples:
        A wall of two materials, across which the temperature and the heat flux are continuous:

        >>> from greentoolbox.solvers.spectral import ODE
        >>> class Wall(ODE):
        ...     def equation(self, x, u):
        ...         return -np.where(x < 0.5, 1, 4) * u.diff(2)
        ...
        ...     def conditions(self, u):
        ...         flux = u.diff()(0.5, "left") == 4 * u.diff()(0.5, "right")
        ...         return [u(0) == 0, u(1) == 1, u.jump(0.5) == 0, flux]
        >>> Wall().homogeneous([0.5]).round(6)
        array([0.8])
    """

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
