"""The built-in operators in two and three dimensions."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import greentoolbox as gt
from greentoolbox.solvers import fem
from greentoolbox_builtin.domains import Ball, Disk, RuledSquare, Square

_ROUNDING = 1e-12  # in the coordinates of boundary nodes
_SHIFTS = range(-8, 9, 2)  # of the square's images; the next are below 1e-10


class _RoundPoisson(fem.Elliptic):
    """A spectral method is far quicker here than finite elements."""

    def responses(self, forcing: Callable[[NDArray], NDArray], x: NDArray) -> NDArray:
        from greentoolbox_builtin import zernike

        return zernike.solve(forcing, x)


def _squared_distances(x: NDArray, y: NDArray) -> tuple[NDArray, NDArray]:
    """|x − y|², and |y|² |x − y*|² for Kelvin's image y* = y / |y|²."""
    direct = np.sum((x - y) ** 2, axis=-1)
    return direct, direct + (1 - np.sum(x**2, axis=-1)) * (1 - np.sum(y**2, axis=-1))


class PoissonDisk(_RoundPoisson):
    name = "poisson-disk"
    description = "∇²u = f on the unit disk, u = 0 on the boundary"
    domain = Disk()

    def exact_green(self, x: NDArray, y: NDArray) -> NDArray:
        direct, image = _squared_distances(x, y)
        return np.log(direct / image) / (4 * np.pi)

    def sampling(self) -> gt.Sampling:
        return gt.Sampling(kernel=gt.kernel("band-limited", length_scale=0.2))


class PoissonBall(_RoundPoisson):
    name = "poisson-ball"
    description = "∇²u = f on the unit ball, u = 0 on the boundary"
    domain = Ball()

    def exact_green(self, x: NDArray, y: NDArray) -> NDArray:
        direct, image = _squared_distances(x, y)
        return (image**-0.5 - direct**-0.5) / (4 * np.pi)


class PoissonSquare(fem.Elliptic):
    name = "poisson-square"
    description = "∇²u = f on the unit square, u = 0 on the boundary"
    domain = Square()

    def exact_green(self, x: NDArray, y: NDArray) -> NDArray:
        """Images of the kernel of the strip 0 < x₂ < 1. Each round is e^(2π) times smaller."""
        near = np.sin(np.pi * (x[..., 1] - y[..., 1]) / 2) ** 2
        far = np.sin(np.pi * (x[..., 1] + y[..., 1]) / 2) ** 2

        def strip(source: NDArray) -> NDArray:
            along = np.sinh(np.pi * (x[..., 0] - source) / 2) ** 2
            return np.log((along + near) / (along + far)) / (4 * np.pi)

        return np.sum([strip(n + y[..., 0]) - strip(n - y[..., 0]) for n in _SHIFTS], 0)


class Poisson(fem.Elliptic):
    name = "poisson"
    description = "∇²u = f on any domain or mesh file, u = 0 on the boundary"

    domain: gt.Domain = Square()


class Helmholtz2D(fem.Elliptic):
    name = "helmholtz-2d"
    description = "∇²u + k²u = f on any domain or mesh file, u = 0 on the boundary"

    k: float = 5.0
    domain: gt.Domain = Square()

    def reaction(self, x: NDArray) -> float:
        return self.k**2


class AnisotropicDiffusion(fem.Elliptic):
    name = "anisotropic-diffusion"
    description = "−∇·(A∇u) = f, with fibres at an angle in degrees, u = 0 on the boundary"

    along: float = 1.5
    across: float = 0.15
    angle: float = 25.0
    domain: gt.Domain = Square()

    def diffusion(self, x: NDArray) -> NDArray:
        eye, turn = np.eye(x.shape[1]), np.radians(self.angle)
        fibre = np.cos(turn) * eye[0] + np.sin(turn) * eye[1]
        return -(self.across * eye + (self.along - self.across) * np.outer(fibre, fibre))


class Inclusion(fem.Elliptic):
    name = "inclusion"
    description = "−∇·(a∇u) = f on the unit square, a = contrast in x1 × x2 and 1 outside it"

    contrast: float = 5.0
    x1: tuple[float, float] = (0.2, 0.55)
    x2: tuple[float, float] = (0.4, 0.8)

    @property
    def domain(self) -> gt.Domain:
        return RuledSquare(x1=self.x1, x2=self.x2)

    def diffusion(self, x: NDArray) -> NDArray:
        low, high = np.transpose([self.x1, self.x2])
        return -np.where(((low < x) & (x < high)).all(axis=1), self.contrast, 1)


class ElasticPlate(fem.Elasticity):
    name = "elastic-plate"
    description = (
        "−∇·σ = f for a plate loaded in its plane, with one wall clamped and the rest free"
    )

    modulus: float = 3.0
    nu: float = 0.35
    clamped: str = "bottom"
    domain: gt.Domain = Square()
    plane_stress = True

    def youngs_modulus(self, x: NDArray) -> float:
        return self.modulus

    def poisson_ratio(self, x: NDArray) -> float:
        return self.nu

    def wall_conditions(self) -> list[fem.Dirichlet | fem.Neumann]:
        return [fem.Dirichlet(0, on=self.clamped), fem.Neumann(0)]


class StokesCavity(fem.Stokes):
    name = "stokes-cavity"
    description = "μ∇²u − ∇p = f, ∇·u = 0 in the unit square, with a sliding lid"
    domain = Square()

    mu: float = 0.01
    lid: float = 1.0

    def boundary_value(self, x: NDArray) -> NDArray:
        # The top corners belong to the walls, or fluid would leak through them.
        on_lid = (x[:, 1] > 1 - _ROUNDING) & (np.abs(x[:, 0] - 0.5) < 0.5 - _ROUNDING)
        return np.outer(on_lid, [self.lid, 0.0])

    def sampling(self) -> gt.Sampling:
        return gt.Sampling(kernel=gt.kernel("band-limited", length_scale=0.1))


OPERATORS = [
    PoissonDisk,
    PoissonSquare,
    PoissonBall,
    Poisson,
    Helmholtz2D,
    AnisotropicDiffusion,
    Inclusion,
    ElasticPlate,
    StokesCavity,
]
