"""The Taylor–Hood system of μ∇²u − ∇p = f, ∇·u = 0."""

from typing import Any

import numpy as np
import skfem
from scipy import sparse
from skfem.models.poisson import laplace, unit_load

from greentoolbox.arrays import Array, Function
from greentoolbox.errors import SolverError
from greentoolbox.solvers.fem.free_space import stokeslet, wall_images
from greentoolbox.solvers.fem.space import Space
from greentoolbox.solvers.fem.system import System

# This much compressibility fixes the pressure's constant, and lets elimination do without pivoting.
PENALTY = 1e-8
_LEAK = 0.02  # of the largest flow possible; balanced values leak a little once interpolated


class StokesSystem(System):
    def __init__(self, space: Space, mu: float, held: Function) -> None:
        self._mu, d = mu, space.dimension
        velocity, pressure = space.basis(), space.basis(space.degree - 1)
        viscous = -self._mu * laplace.assemble(velocity)
        divergence = sparse.hstack(
            [skfem.BilinearForm(_slope).assemble(velocity, pressure, axis=k) for k in range(d)]
        )
        mass = skfem.BilinearForm(lambda p, q, _: p * q).assemble(pressure)
        matrix = sparse.block_array(
            [
                [sparse.block_diag([viscous] * d), divergence.T],
                [divergence, PENALTY / self._mu * mass],
            ]
        )
        super().__init__(space, matrix, d, held)

        self._normals = np.asarray(divergence.sum(axis=0)).reshape(d, -1)[:, space.boundary]
        flux = np.sum(self._normals.T * self.given)
        area = unit_load.assemble(pressure).sum() ** (1 - 1 / d)
        if abs(flux) > _LEAK * area * np.abs(self.given).max():
            raise SolverError(
                f"The boundary velocity carries a net flow of {flux:.2g} out of the domain, which "
                "an incompressible fluid cannot. Balance the inflow and the outflow."
            )

    def singular(self, x: Array, y: Array, images: Array, mirrored: Array) -> Array:
        total = stokeslet(x[:, None] - y)
        total[:, mirrored] += wall_images(x, y[mirrored], images[mirrored])
        return -total / (4 * (x.shape[1] - 1) * np.pi * self._mu)

    def admissible(self, boundary: Array) -> Array:
        """Interpolating a sharp peak leaves a net flow, which is taken back at the peak."""
        push = self._normals[..., None] * np.sum(boundary**2, axis=0) ** 2
        excess, unit = (np.tensordot(self._normals, part, 2) for part in (boundary, push))
        return boundary - push * np.divide(excess, unit, where=unit > 0, out=np.zeros_like(unit))


def _slope(u: Any, q: Any, w: Any) -> Any:
    return u.grad[w.axis] * q
