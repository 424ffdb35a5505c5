"""The jumps in the kernel of a wave on a line, by geometrical optics.

For ∂ₓ(a ∂ₓu) + b ∂ₓu − m ∂ₜ²u − d ∂ₜu + ..., a front moves at √(a/m). Its height goes as one over
the root of the impedance √(am), and falls by exp(−∫ b/2a dx) and by exp(−∫ d/2m dt).
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import ndtr

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import Equation

_POINTS = 4097  # they give the travel time to about 1e-7, far inside what data can
_REACH = 6  # deviations of a pulse, beyond which smoothing leaves a step as it is
_MOST = 50  # crossings of the line, after which no pulse is short enough to keep fronts apart


@dataclass(frozen=True, eq=False)
class Fronts:
    z: Array
    impedance: Array
    integrals: Array
    """(3, len(z)), from the left end: the travel time, and the losses to damping and to drift."""
    ends: Array | None
    """(2, 2): β and γ at each end. None if the line is periodic."""

    @classmethod
    def of(cls, equation: Equation, low: float, high: float, periodic: bool) -> "Fronts | None":
        """None unless the equation is that of a wave."""
        z = np.linspace(low, high, _POINTS)
        matrix = np.broadcast_to(equation.inside(z[:, None]), (len(z), 3, 3))
        a, b, m, d = -matrix[:, 1, 1], matrix[:, 0, 1], matrix[:, 2, 2], -matrix[:, 0, 2]
        if not (m > 0).all():
            return None
        slowness = np.sqrt(m / a)
        integrals = cumulative_trapezoid([slowness, slowness * d / m / 2, b / a / 2], z, initial=0)
        ends = None if periodic else -equation.on_walls(np.arange(2))[:, 0]
        return cls(z, np.sqrt(a * m), integrals, ends)

    @property
    def height(self) -> float:
        return float(np.mean(1 / self.impedance) / 2)

    def sharpening(self, x: Array, y: Array, passed: Array, deviation: float) -> Array:
        """What smoothing in time by a Gaussian took from G. x, y and the time passed broadcast."""
        here, there = (np.array([np.interp(p, self.z, v) for v in self.integrals]) for p in (x, y))
        whole, total = self.integrals[:, -1, None, None], np.zeros(passed.shape)
        rounds = int(min((passed.max(initial=0) + _REACH * deviation) / whole[0].item(), _MOST)) + 1
        for sign, shift, strength in self._images(rounds, deviation):
            travel, damped, drifted = here - sign * there - shift * whole
            drifted = drifted if self.ends is None else here[2] - there[2]
            late = (passed - abs(travel)) / deviation
            near = abs(late) < _REACH
            loss = (damped * np.sign(travel) + drifted)[near]
            total[near] += strength * np.exp(-loss) * np.sign(late[near]) * ndtr(-abs(late[near]))
        impedances = (np.interp(points, self.z, self.impedance) for points in (x, y))
        return -total / np.sqrt(np.multiply(*impedances)) / 2

    def _images(self, rounds: int, deviation: float) -> list[tuple[int, int, float]]:
        """Whether each is mirrored, how many lengths away it lies, and what reflections leave."""
        if self.ends is None:
            return [(1, n, 1.0) for n in range(-rounds, rounds + 1)]
        own, wall = self.impedance[[0, -1]], self.ends @ [deviation, 1]
        left, right = (own - wall) / (own + wall)
        return [
            (sign, 2 * n, left ** abs(n - (sign < 0)) * right ** abs(n))
            for n in range(-(rounds // 2) - 1, rounds // 2 + 2)
            for sign in (1, -1)
        ]
