"""Covariance kernels, after Rasmussen and Williams, Gaussian Processes for Machine Learning, §4.2.

Length scales are fractions of the longest side of the domain's bounding box, except where stated.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import greentoolbox as gt
from greentoolbox_builtin.fourier import MAX_WAVES, Function, isotropic, lattice, waves

_REACH = 8.0  # exp(−8²/2) ≈ 1e-14: where a Gaussian, in space or in frequency, has died away
_TAIL, _FARTHEST = 12, 100  # Matérn's slower decay is followed to exp(−12), or for 100 ℓ at most
_CUTOFF = 64  # over ℓ; leaves out 1% of Matérn's variance at ν = ½ in 1D
_SPARE = 4  # further orders of the periodic kernel, whose tail is not Gaussian if λ is long
_PADDING = 1.2  # a period this much longer than the domain keeps opposite sides unrelated


class SquaredExponential(gt.Kernel):
    name = "se"
    description = "Squared exponential, exp(−r²/2ℓ²)"

    def covariance(self, x: NDArray, y: NDArray) -> NDArray:
        return np.exp(-np.sum((x - y) ** 2, axis=-1) / (2 * self.length_scale**2))

    def sample(self, mesh: gt.Mesh, count: int, rng: Generator) -> Function:
        sides = np.ptp(mesh.points, axis=0)
        ell = self.length_scale * sides.max()
        spectrum = isotropic(
            lambda k: np.exp(-((k * ell) ** 2) / 2), _REACH / ell, sides + _REACH * ell, rng
        )
        return waves(mesh, *spectrum, count, rng)


class Periodic(gt.Kernel):
    name = "periodic"
    description = "exp(−2 sin²(πr/L)/λ²) along each side L of the domain"

    length_scale: float = 0.2
    mean_free: bool = False

    def sample(self, mesh: gt.Mesh, count: int, rng: Generator) -> Function:
        from scipy.special import ive

        # exp(z (cos θ − 1)) = Σ e⁻ᶻ Iₖ(z) exp(ikθ), with z = 1/λ² and θ = 2πr/L.
        z, order = self.length_scale**-2, np.ceil(_REACH / self.length_scale) + _SPARE
        grid = lattice(np.full(mesh.dimension, order))
        if grid is None:
            # Those coefficients are the law of the difference of two Poisson variables.
            draws = rng.poisson(z / 2, (2, MAX_WAVES // 2, mesh.dimension))
            orders, variances = draws[0] - draws[1], np.ones(MAX_WAVES // 2)
        else:
            orders, variances = grid[0], grid[1] * ive(grid[0], z).prod(axis=1)
        if self.mean_free:
            variances = variances * orders.any(axis=1)
        return waves(mesh, 2 * np.pi * orders / np.ptp(mesh.points, axis=0), variances, count, rng)


class Matern(gt.Kernel):
    name = "matern"
    description = "Matérn of smoothness ν, without wavenumbers above 64/ℓ"

    nu: float = 2.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.nu < np.inf:
            raise gt.InputError(f"The Matérn kernel's nu is {self.nu}. Give a positive number.")

    def sample(self, mesh: gt.Mesh, count: int, rng: Generator) -> Function:
        sides, nu = np.ptp(mesh.points, axis=0), self.nu
        ell = self.length_scale * sides.max()

        def density(k: NDArray) -> NDArray:
            return np.exp(-(nu + mesh.dimension / 2) * np.log1p((k * ell) ** 2 / (2 * nu)))

        reach = np.clip(_TAIL / np.sqrt(2 * nu), _REACH, _FARTHEST)
        return waves(mesh, *isotropic(density, _CUTOFF / ell, sides + reach * ell, rng), count, rng)


class BandLimited(gt.Kernel):
    """The smooth random functions of Filip, Javeed and Trefethen, which the paper uses in 2D."""

    name = "band-limited"
    description = "Equal power at all wavelengths above the length scale, in the domain's own units"

    length_scale: float = 0.2

    def sample(self, mesh: gt.Mesh, count: int, rng: Generator) -> Function:
        periods = _PADDING * np.ptp(mesh.points, axis=0) + 2 * self.length_scale
        spectrum = isotropic(np.ones_like, 2 * np.pi / self.length_scale, periods, rng)
        return waves(mesh, *spectrum, count, rng)


KERNELS = (SquaredExponential, Periodic, Matern, BandLimited)
