"""The paper's three operators with a cubic term."""

import numpy as np
from numpy.typing import NDArray

from greentoolbox.solvers.spectral import Condition, Field
from greentoolbox_builtin.ode.base import Builtin, Dirichlet


class CubicHelmholtz(Dirichlet):
    name = "cubic-helmholtz"
    description = "u″ + αu + εu³"

    interval: tuple[float, float] = (0.0, 2 * np.pi)
    alpha: float = -1.0
    epsilon: float = -0.3

    def equation(self, x: NDArray, u: Field) -> Field:
        return u.diff(2) + self.alpha * u + self.epsilon * u**3


class NonlinearSturmLiouville(Dirichlet):
    name = "nonlinear-sturm-liouville"
    description = "(−pu′)′ + q(u + εu³), with p = p0 + p1 sin x and q = q0 + q1 sin x"

    interval: tuple[float, float] = (0.0, 2 * np.pi)
    p0: float = -3.0
    p1: float = 0.5
    q0: float = -2.0
    q1: float = 0.6
    epsilon: float = 0.4

    def equation(self, x: NDArray, u: Field) -> Field:
        p, dp = self.p0 + self.p1 * np.sin(x), self.p1 * np.cos(x)
        q = self.q0 + self.q1 * np.sin(x)
        return -p * u.diff(2) - dp * u.diff() + q * (u + self.epsilon * u**3)


class NonlinearBiharmonic(Builtin):
    name = "nonlinear-biharmonic"
    description = "pu⁗ + q(u + εu³), clamped at both ends"

    interval: tuple[float, float] = (0.0, 2 * np.pi)
    p: float = 4.0
    q: float = 2.0
    epsilon: float = 0.4

    def equation(self, x: NDArray, u: Field) -> Field:
        return self.p * u.diff(4) + self.q * (u + self.epsilon * u**3)

    def conditions(self, u: Field) -> list[Condition]:
        return [v(end) == 0 for v in (u, u.diff()) for end in self.interval]
