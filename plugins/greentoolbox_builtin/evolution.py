"""Equations in time, which start from rest. Those on a line have the points (x, t)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import greentoolbox as gt
from greentoolbox.solvers.spectral import Condition, Field
from greentoolbox_builtin import sine_series
from greentoolbox_builtin.domains import Square
from greentoolbox_builtin.kernels import SquaredExponential
from greentoolbox_builtin.ode.base import Builtin

_LENGTH_SCALE = 0.1  # a region's usual 0.06 is too fine for 25 × 25 samples to give f to 0.1%
_REACH = 6  # times √(4κt): a Gaussian has fallen to rounding there


class Oscillator(Builtin):
    name = "oscillator"
    description = "u″ + 2ζωu′ + ω²u from rest, with ω = frequency and ζ = damping"
    time_axis = 0

    frequency: float = 25.0
    damping: float = 0.1

    def equation(self, x: NDArray, u: Field) -> Field:
        return u.diff(2) + 2 * self.damping * self.frequency * u.diff() + self.frequency**2 * u

    def conditions(self, u: Field) -> list[Condition]:
        return [u(self.interval[0]) == 0, u.diff()(self.interval[0]) == 0]

    def exact_green(self, x: NDArray, y: NDArray) -> NDArray:
        # exp(−ζωs) sinh(μs) / μ, in a form that cannot overflow under heavy damping.
        s, mu = np.maximum(x - y, 0), abs(self.frequency) * np.sqrt(complex(self.damping**2 - 1))
        rise = -np.expm1(-2 * mu * s) / (2 * mu) if mu else s
        return np.real(np.exp((mu - self.damping * self.frequency) * s) * rise)


class _OnALine(gt.Operator):
    """0 < x < 1 and 0 < t < 1, with u = 0 at both ends of the line."""

    domain = Square()
    time_axis = 1

    def sampling(self) -> gt.Sampling:
        return gt.Sampling(kernel=SquaredExponential(_LENGTH_SCALE))

    def _require_positive(self, parameter: str) -> None:
        if not 0 < (value := getattr(self, parameter)) < np.inf:
            raise gt.InputError(f"The {parameter} is {value}. Give a positive number.")

    def _images(self, free: Callable, x: NDArray, y: NDArray, reach: float) -> NDArray:
        """The whole line's kernel, of distance and of time passed, mirrored in the two ends."""
        passed, rounds = x[..., 1] - y[..., 1], int(np.ceil(reach / 2)) + 1
        time = np.where(passed > 0, passed, 1.0)
        return (passed > 0) * sum(
            sign * free(x[..., 0] - sign * y[..., 0] - 2 * n, time)
            for n in range(-rounds, rounds + 1)
            for sign in (1, -1)
        )


class Heat(_OnALine):
    name = "heat"
    description = "uₜ − diffusivity·uₓₓ + decay·u at points (x, t), from rest, u = 0 at both ends"

    diffusivity: float = 0.1
    decay: float = 0.0

    def __post_init__(self) -> None:
        self._require_positive("diffusivity")

    def responses(self, forcing: Callable[[NDArray], NDArray], x: NDArray) -> NDArray:
        return sine_series.solve(forcing, x, lambda k: (-self.diffusivity * k**2 - self.decay, 1))

    def exact_green(self, x: NDArray, y: NDArray) -> NDArray:
        def free(r: NDArray, t: NDArray) -> NDArray:
            spread = 4 * self.diffusivity * t
            return np.exp(-(r**2) / spread - self.decay * t) / np.sqrt(np.pi * spread)

        return self._images(free, x, y, _REACH * np.sqrt(4 * self.diffusivity))


class Wave(_OnALine):
    name = "wave"
    description = "uₜₜ − speed²·uₓₓ at points (x, t), from rest, u = 0 at both ends"

    speed: float = 0.9

    def __post_init__(self) -> None:
        self._require_positive("speed")

    def responses(self, forcing: Callable[[NDArray], NDArray], x: NDArray) -> NDArray:
        # A mode answers an impulse with sin(ckt) / ck.
        return sine_series.solve(forcing, x, lambda k: (1j * self.speed * k, -1j / self.speed / k))

    def exact_green(self, x: NDArray, y: NDArray) -> NDArray:
        c = self.speed
        return self._images(lambda r, t: (abs(r) < c * t) / (2 * c), x, y, c)


OPERATORS = [Oscillator, Heat, Wave]
