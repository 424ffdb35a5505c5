"""The fractional Laplacian on a periodic interval."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import greentoolbox as gt
from greentoolbox_builtin.fourier import MAX_WAVES
from greentoolbox_builtin.kernels import Periodic

_TERMS = 30  # each is at most a quarter of the one before
_NEAR_HALF = 1e-8  # at the order ½ two terms are infinite, and their sum is a logarithm
_ROUNDING = 1e-14  # of the strongest wave


class FractionalLaplacian(gt.Operator):
    """No periodic u balances a mean in f, so that is left out, and u has none."""

    name = "fractional-laplacian"
    description = "(−d²/dx²)^order u, periodic, for forcing and responses of mean zero"

    order: float = 0.75
    interval: tuple[float, float] = (0.0, 1.0)

    def __post_init__(self) -> None:
        if not 0.25 < self.order <= 1:
            raise gt.InputError(
                f"The order is {self.order}. Give one up to 1, and above 0.25, where the "
                "kernel's square ceases to be integrable."
            )
        if len(self.interval) != 2:
            raise gt.InputError(f"The interval is {self.interval}. Give its two ends.")
        gt.Interval(*self.interval)

    @property
    def domain(self) -> gt.Domain:
        return gt.Interval(*self.interval)

    def sampling(self) -> gt.Sampling:
        return gt.Sampling(kernel=Periodic(0.2, mean_free=True))

    def responses(self, forcing: Callable[[NDArray], NDArray], x: NDArray) -> NDArray:
        (a, b), count = self.interval, 2 * MAX_WAVES
        sites = a + (b - a) * (np.arange(count) + 0.5) / count
        waves = np.fft.fft(f := forcing(sites), axis=1) / count
        k = 2 * np.pi * np.fft.fftfreq(count, (b - a) / count)
        strength = abs(waves).max(axis=(0, 2))
        kept = (k != 0) & (strength > _ROUNDING * strength.max())
        k = k[kept]
        u = np.exp(1j * np.outer(x - sites[0], k)) / abs(k) ** (2 * self.order) @ waves[:, kept]
        return u if np.iscomplexobj(f) else u.real

    def exact_green(self, x: NDArray, y: NDArray) -> NDArray:
        """Σ cos(nθ) / nᵖ with p twice the order, by the polylogarithm's series about θ = 0."""
        from scipy.special import factorial, gamma, zeta

        length, p, n = self.interval[1] - self.interval[0], 2 * self.order, np.arange(_TERMS)
        angle = 2 * np.pi * abs((x - y) / length - np.round((x - y) / length))
        if abs(p - 1) < _NEAR_HALF:
            total = -np.log(2 * np.sin(angle / 2))
        else:
            total = np.pi / (2 * gamma(p) * np.cos(np.pi * p / 2)) * angle ** (p - 1)
            total += np.polyval((zeta(p - 2 * n) / factorial(2 * n))[::-1], -(angle**2))
        return 2 / length * (length / (2 * np.pi)) ** p * total
