"""Linear operators with periodic, interior, integral or jump conditions, or none."""

import numpy as np
from numpy.typing import NDArray

from greentoolbox.solvers.spectral import Condition, Field
from greentoolbox_builtin.ode.base import Builtin, Dirichlet


class PeriodicHelmholtz(Builtin):
    name = "periodic-helmholtz"
    description = "u″ + k²u, periodic"

    k: complex = 15.0

    def __post_init__(self) -> None:
        turn = np.expm1(self._exponent() * (self.domain.b - self.domain.a))
        self._refuse_resonance(turn / 2, "k times the length is a multiple of 2π")

    def _exponent(self) -> complex:
        """±ik, whichever decays."""
        return 1j * (self.k if self.k.imag >= 0 else -self.k)

    def equation(self, x: NDArray, u: Field) -> Field:
        return u.diff(2) + self.k**2 * u

    def conditions(self, u: Field) -> list[Condition]:
        a, b = self.interval
        return [u(a) == u(b), u.diff()(a) == u.diff()(b)]

    def exact_green(self, x: NDArray, y: NDArray) -> NDArray:
        # cos k(r − L/2) / (2k sin(kL/2)), in a form that cannot overflow for complex k.
        s, r, length = self._exponent(), np.abs(x - y), self.domain.b - self.domain.a
        green = (np.exp(s * r) + np.exp(s * (length - r))) / (-2 * s * np.expm1(s * length))
        return green if self.complex_valued else green.real


class JumpGreen(Dirichlet):
    name = "jump-green"
    description = "εu″ + velocity·u′, with u given on each side of an interior point"

    epsilon: float = 0.2
    velocity: float = 1.0
    point: float = 0.7
    before: float = 2.0
    after: float = 1.0

    def equation(self, x: NDArray, u: Field) -> Field:
        return self.epsilon * u.diff(2) + self.velocity * u.diff()

    def conditions(self, u: Field) -> list[Condition]:
        jump = [u(self.point, "left") == self.before, u(self.point, "right") == self.after]
        return super().conditions(u) + jump


class MeanCondition(Builtin):
    name = "mean-condition"
    description = "u″ + cx²u, with u given at the left end and ∫u given"

    interval: tuple[float, float] = (-1.0, 1.0)
    c: float = 1.0
    left: float = 1.0
    integral: float = 2.0

    def equation(self, x: NDArray, u: Field) -> Field:
        return u.diff(2) + self.c * x**2 * u

    def conditions(self, u: Field) -> list[Condition]:
        return [u(self.interval[0]) == self.left, u.integral() == self.integral]


class Biharmonic(Builtin):
    name = "biharmonic"
    description = "u⁗, with u = 0 at four evenly spaced points"

    interval: tuple[float, float] = (0.0, 3.0)

    def equation(self, x: NDArray, u: Field) -> Field:
        return u.diff(4)

    def conditions(self, u: Field) -> list[Condition]:
        return [u(point) == 0 for point in np.linspace(*self.interval, 4)]


class ThirdOrder(Builtin):
    name = "third-order"
    description = "u‴ + cu, with u = 0 at the ends and the middle"

    interval: tuple[float, float] = (0.0, 2.0)
    c: float = 1.0

    def equation(self, x: NDArray, u: Field) -> Field:
        return u.diff(3) + self.c * u

    def conditions(self, u: Field) -> list[Condition]:
        return [u(point) == 0 for point in np.linspace(*self.interval, 3)]


class Dawson(Builtin):
    name = "dawson"
    description = "u′ + cxu, with u given at one point"

    interval: tuple[float, float] = (-2.0, 2.0)
    c: float = 2.0
    point: float = 0.0
    value: float = 0.0

    def equation(self, x: NDArray, u: Field) -> Field:
        return u.diff() + self.c * x * u

    def conditions(self, u: Field) -> list[Condition]:
        return [u(self.point) == self.value]


class Identity(Builtin):
    name = "identity"
    description = "u, whose kernel is a delta"

    interval: tuple[float, float] = (-1.0, 1.0)

    def equation(self, x: NDArray, u: Field) -> Field:
        return u

    def conditions(self, u: Field) -> list[Condition]:
        return []
