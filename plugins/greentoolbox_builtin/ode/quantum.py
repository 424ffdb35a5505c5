"""Schrödinger operators."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import greentoolbox as gt
from greentoolbox.solvers.spectral import Field
from greentoolbox_builtin.ode.base import Builtin, Dirichlet


class Schrodinger(Dirichlet):
    name = "schrodinger"
    description = "−h²u″ + (x² + barrier·exp(−(x/width)⁴))u, a double well"

    interval: tuple[float, float] = (-3.0, 3.0)
    h: float = 0.1
    barrier: float = 1.5
    width: float = 0.25

    def equation(self, x: NDArray, u: Field) -> Field:
        potential = x**2 + self.barrier * np.exp(-((x / self.width) ** 4))
        return -(self.h**2) * u.diff(2) + potential * u


class PotentialBarrier(Dirichlet):
    name = "potential-barrier"
    description = "εu″ + (x² − s)u"

    interval: tuple[float, float] = (-1.0, 1.0)
    left: float = 1.0
    right: float = 2.0
    epsilon: float = 0.005
    s: float = 0.25

    def equation(self, x: NDArray, u: Field) -> Field:
        return self.epsilon * u.diff(2) + (x**2 - self.s) * u


class Propagator(Builtin):
    """The step is 2(1 + iHΔt/2)⁻¹ − 1: `equation` gives the first term and `local` the second."""

    name = "schrodinger-propagator"
    description = "One Crank–Nicolson step of iψₜ = −ψ″/(2·mass) + trap·x²ψ"

    interval: tuple[float, float] = (-3.0, 3.0)
    dt: float = 0.02
    mass: float = 1.0
    trap: float = 1.0
    damped: bool = False
    """Whether to force as the paper does, which leaves the kernel unseen near the ends."""

    def __post_init__(self) -> None:
        self._require_nonzero("dt")
        if not self.mass > 0:
            raise gt.InputError(f"The mass is {self.mass}. Give a positive number.")

    def equation(self, x: NDArray, u: Field) -> Field:
        hamiltonian = -u.diff(2) / (2 * self.mass) + self.trap * x**2 * u
        return (u + 0.5j * self.dt * hamiltonian) / 2

    def responses(self, forcing: Callable[[NDArray], NDArray], x: NDArray) -> NDArray:
        return super().responses(forcing, x) - forcing(x)

    def local(self, x: NDArray) -> NDArray:
        return np.full(len(x), -1.0 + 0j)
