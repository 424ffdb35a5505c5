"""What the operators on an interval share."""

import numpy as np
from numpy.typing import NDArray

import greentoolbox as gt
from greentoolbox.solvers.spectral import ODE, Condition, Field
from greentoolbox_builtin.ode.sampling import choose


class Builtin(ODE):
    def sampling(self) -> gt.Sampling:
        return choose(self)

    def _require_nonzero(self, parameter: str) -> None:
        if getattr(self, parameter) == 0:
            raise gt.InputError(
                f"{parameter} = 0 removes the highest derivative of {self.name}. "
                "Give another value."
            )

    def _refuse_resonance(self, sine: complex, resonant: str) -> None:
        """Refuse parameters at which `sine`, a factor of the kernel's denominator, vanishes."""
        if abs(sine) < 1e-6:
            raise gt.SolverError(
                f"{self.name} is resonant, and has no Green's function, where {resonant}. "
                "Change a parameter."
            )


class Dirichlet(Builtin):
    """A second-order equation with the values `left` and `right` at the ends."""

    left: float = 0.0
    right: float = 0.0

    def conditions(self, u: Field) -> list[Condition]:
        a, b = self.interval
        return [u(a) == self.left, u(b) == self.right]


class ConstantCoefficients(Dirichlet):
    """p u″ + q u′ + r u, whose Green's function is known."""

    def _pqr(self) -> tuple[complex, complex, complex]:
        raise NotImplementedError

    def _exponents(self) -> tuple[complex, complex]:
        """μ and ω, where exp((μ ± ω) x) solve the unforced equation and Re ω ≥ 0."""
        p, q, r = self._pqr()
        return -q / (2 * p), np.sqrt(complex(q**2 - 4 * p * r)) / (2 * abs(p))

    def __post_init__(self) -> None:
        if self._pqr()[0] == 0:
            raise gt.InputError(f"The coefficient of u″ in {self.name} is 0. Give another value.")
        phase = self._exponents()[1] * (self.domain.b - self.domain.a)
        if abs(phase) > 1:
            self._refuse_resonance(
                np.expm1(-2 * phase) / 2, "its wavenumber times the length is a multiple of π"
            )

    def exact_green(self, x: NDArray, y: NDArray) -> NDArray:
        # −exp(μ(x−y)) sinh ω(min−a) sinh ω(b−max) / (p ω sinh ω(b−a)), with the growing
        # exponentials cancelled so that thin layers cannot overflow.
        (a, b), (mu, omega) = self.interval, self._exponents()

        def s(length: NDArray | float) -> NDArray | float:
            return -np.expm1(-2 * omega * length) / (2 * omega) if omega else length

        green = (
            -np.exp(mu * (x - y) - omega * np.abs(x - y))
            * s(np.minimum(x, y) - a)
            * s(b - np.maximum(x, y))
            / (self._pqr()[0] * s(b - a))
        )
        return green if self.complex_valued else green.real
