"""Linear operators with thin layers or discontinuous coefficients."""

import numpy as np
from numpy.typing import NDArray

from greentoolbox.solvers.spectral import Field
from greentoolbox_builtin.ode.base import ConstantCoefficients, Dirichlet


class BoundaryLayer(ConstantCoefficients):
    name = "boundary-layer"
    description = "−εu″ − velocity·u′"

    epsilon: float = 1e-2
    velocity: float = 1.0

    def equation(self, x: NDArray, u: Field) -> Field:
        return -self.epsilon * u.diff(2) - self.velocity * u.diff()


class ViscousShock(Dirichlet):
    name = "viscous-shock"
    description = "εu″ + cxu′"

    interval: tuple[float, float] = (-1.0, 1.0)
    left: float = -1.0
    right: float = 1.0
    epsilon: float = 1e-3
    c: float = 2.0

    def __post_init__(self) -> None:
        self._require_nonzero("epsilon")

    def equation(self, x: NDArray, u: Field) -> Field:
        return self.epsilon * u.diff(2) + self.c * x * u.diff()


class Cusp(Dirichlet):
    name = "cusp"
    description = "εu″ + xu′ − cu"

    interval: tuple[float, float] = (-1.0, 1.0)
    left: float = 1.0
    right: float = 2.0
    epsilon: float = 1e-6
    c: float = 0.5

    def __post_init__(self) -> None:
        self._require_nonzero("epsilon")

    def equation(self, x: NDArray, u: Field) -> Field:
        return self.epsilon * u.diff(2) + x * u.diff() - self.c * u


class InteriorLayer(Dirichlet):
    name = "interior-layer"
    description = "εu″ + x(x² − s)u′ + c(x² − s)u"

    epsilon: float = 0.005
    s: float = 0.5
    c: float = 3.0

    def equation(self, x: NDArray, u: Field) -> Field:
        return self.epsilon * u.diff(2) + (x**2 - self.s) * (x * u.diff() + self.c * u)


class AdvectionDiffusionJump(Dirichlet):
    name = "advection-diffusion-jump"
    description = "εu″ + velocity·1[x ≥ point]u′"

    interval: tuple[float, float] = (-1.0, 1.0)
    left: float = 2.0
    right: float = -1.0
    epsilon: float = 0.1
    velocity: float = 1.0
    point: float = 0.0

    def equation(self, x: NDArray, u: Field) -> Field:
        return self.epsilon * u.diff(2) + self.velocity * (x >= self.point) * u.diff()

    def breaks(self) -> list[float]:
        return [self.point]


class VariableCoefficients(Dirichlet):
    name = "variable-coeffs"
    description = "εu″ + sin(x²)u′ + c·1[x ≥ point]cos(mπx)u"

    interval: tuple[float, float] = (-1.0, 1.0)
    left: float = 1.0
    right: float = -2.0
    epsilon: float = 0.1
    c: float = 10.0
    m: float = 10.0
    point: float = 0.0

    def equation(self, x: NDArray, u: Field) -> Field:
        reaction = self.c * (x >= self.point) * np.cos(self.m * np.pi * x)
        return self.epsilon * u.diff(2) + np.sin(x**2) * u.diff() + reaction * u

    def breaks(self) -> list[float]:
        return [self.point]
