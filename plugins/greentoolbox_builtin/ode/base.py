"""What the operators on an interval share."""

import numpy as np
from numpy.typing import NDArray

import greentoolbox as gt
from greentoolbox.solvers.spectral import ODE, Condition, Field
from greentoolbox_builtin.ode.sampling import choose

_RESONANT = 1e-6  # a smaller sine makes the kernel one mode, a million times its usual size


class Builtin(ODE):
    def sampling(self) -> gt.Sampling:
        return choose(self)

    def _require_nonzero(self, parameter: str) -> None:
        if getattr(self, parameter) == 0:
            raise gt.InputError(f"{parameter} = 0 lowers the order of {self.name}. Change it.")

    def _refuse_resonance(self, sine: complex, resonant: str) -> None:
        """Refuse parameters at which `sine`, a factor of the kernel's denominator, vanishes."""
        if abs(sine) < _RESONANT:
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


class _Combination(np.ndarray):
    """A combination of u, u′ and u″, as its three coefficients."""

    def diff(self, order: int = 1) -> NDArray:
        return np.roll(self, order)


class ConstantCoefficients(Dirichlet):
    """p u″ + q u′ + r u, whose Green's function is known."""

    def _constants(self) -> list[complex]:
        """r, q and p, which the equation gives when it is applied to (1, 0, 0)."""
        return self.equation(0.0, np.array([1.0, 0.0, 0.0]).view(_Combination)).tolist()

    def _exponents(self) -> tuple[complex, complex]:
        """μ and ω, where exp((μ ± ω) x) solve the unforced equation and Re ω ≥ 0."""
        r, q, p = self._constants()
        return -q / (2 * p), np.sqrt(complex(q**2 - 4 * p * r)) / (2 * abs(p))

    def __post_init__(self) -> None:
        if self._constants()[2] == 0:
            raise gt.InputError(f"The coefficient of u″ in {self.name} is 0. Give another value.")
        phase = self._exponents()[1] * (self.domain.b - self.domain.a)
        if abs(phase) > 1:  # The zero at 0 cancels against the numerator's.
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
            / (self._constants()[2] * s(b - a))
        )
        return green if self.complex_valued else green.real
