"""Smooth linear operators with values given at both ends."""

from numpy.typing import NDArray

from greentoolbox.solvers.spectral import Condition, Field
from greentoolbox_builtin.ode.base import Builtin, ConstantCoefficients, Dirichlet


class Laplace(ConstantCoefficients):
    name = "laplace"
    description = "−u″"

    def equation(self, x: NDArray, u: Field) -> Field:
        return -u.diff(2)


class Helmholtz(ConstantCoefficients):
    name = "helmholtz"
    description = "u″ + k²u"

    k: complex = 15.0

    def equation(self, x: NDArray, u: Field) -> Field:
        return u.diff(2) + self.k**2 * u


class NegativeHelmholtz(ConstantCoefficients):
    name = "negative-helmholtz"
    description = "u″ − k²u"

    k: float = 8.0

    def equation(self, x: NDArray, u: Field) -> Field:
        return u.diff(2) - self.k**2 * u


class AdvectionDiffusion(ConstantCoefficients):
    name = "advection-diffusion"
    description = "diffusion·u″ + velocity·u′ + reaction·u"

    left: float = 1.0
    right: float = -2.0
    diffusion: float = 0.25
    velocity: float = 1.0
    reaction: float = 1.0

    def equation(self, x: NDArray, u: Field) -> Field:
        return self.diffusion * u.diff(2) + self.velocity * u.diff() + self.reaction * u


class Airy(Dirichlet):
    name = "airy-equation"
    description = "u″ − θ²xu"

    theta: float = 10.0

    def equation(self, x: NDArray, u: Field) -> Field:
        return u.diff(2) - self.theta**2 * x * u


class System(Builtin):
    name = "ode-system"
    description = "(u″ − αv, −v″ + βxu)"

    interval: tuple[float, float] = (-1.0, 1.0)
    alpha: float = 1.0
    beta: float = 1.0
    u_left: float = 1.0
    u_right: float = -1.0
    v_left: float = -2.0
    v_right: float = -2.0

    def equation(self, x: NDArray, u: Field, v: Field) -> tuple[Field, Field]:
        return u.diff(2) - self.alpha * v, -v.diff(2) + self.beta * x * u

    def conditions(self, u: Field, v: Field) -> list[Condition]:
        a, b = self.interval
        of_u = [u(a) == self.u_left, u(b) == self.u_right]
        return [*of_u, v(a) == self.v_left, v(b) == self.v_right]
