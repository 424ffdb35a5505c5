"""The Taylor–Hood system of μ∇²u − ∇p = f, ∇·u = 0."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import skfem
from scipy import sparse
from skfem.models.poisson import laplace, unit_load

from greentoolbox.arrays import Array
from greentoolbox.errors import SolverError
from greentoolbox.solvers.fem.space import Space
from greentoolbox.solvers.fem.system import System

if TYPE_CHECKING:
    from greentoolbox.solvers.fem.operators import Stokes

# This much compressibility fixes the pressure's constant, and lets elimination do without pivoting.
PENALTY = 1e-8


class StokesSystem(System):
    def __init__(self, operator: Stokes, space: Space) -> None:
        self._mu, d = operator.mu, space.dimension
        velocity, pressure = space.basis(), space.basis(space.degree - 1)
        viscous = -self._mu * laplace.assemble(velocity)
        divergence = sparse.hstack(
            [_derivative(axis).assemble(velocity, pressure) for axis in range(d)]
        )
        mass = skfem.BilinearForm(lambda p, q, _: p * q).assemble(pressure)
        matrix = sparse.block_array(
            [
                [sparse.block_diag([viscous] * d), divergence.T],
                [divergence, PENALTY / self._mu * mass],
            ]
        )
        super().__init__(space, matrix, d, operator.boundary_value)

        self._normals = np.asarray(divergence.sum(axis=0)).reshape(d, -1)[:, space.boundary]
        flux = np.sum(self._normals.T * self.given)
        area = unit_load.assemble(pressure).sum() ** (1 - 1 / d)
        if abs(flux) > 0.02 * area * np.abs(self.given).max():
            raise SolverError(
                f"The boundary velocity carries a net flow of {flux:.2g} out of the domain, which "
                "an incompressible fluid cannot. Balance the inflow and the outflow."
            )

    def singular(self, x: Array, y: Array, images: Array, mirrored: Array) -> Array:
        total = _stokeslet(x[:, None] - y)
        total[:, mirrored] += _wall(x, y[mirrored], images[mirrored])
        return -total / (4 * (x.shape[1] - 1) * np.pi * self._mu)

    def admissible(self, boundary: Array) -> Array:
        """Interpolating a sharp peak leaves a net flow, which is taken back at the peak."""
        push = self._normals[..., None] * np.sum(boundary**2, axis=0) ** 2
        excess, unit = (np.tensordot(self._normals, part, 2) for part in (boundary, push))
        return boundary - push * np.divide(excess, unit, where=unit > 0, out=np.zeros_like(unit))


def _derivative(axis: int) -> Any:
    return skfem.BilinearForm(lambda u, q, _: u.grad[axis] * q)


def _outer(a: Array, b: Array) -> Array:
    return a[..., :, None] * b[..., None, :]


def _stokeslet(offset: Array) -> Array:
    d = offset.shape[-1]
    r = np.linalg.norm(offset, axis=-1)[..., None, None]
    return np.eye(d) * (-np.log(r) if d == 2 else 1 / r) + _outer(offset, offset) / r**d


def _wall(x: Array, y: Array, images: Array) -> Array:
    """Blake's images, which stop a Stokeslet's flow on the plane midway between y and its image."""
    d = x.shape[1]
    height = (y - images) / 2
    mirror = np.eye(d) - 2 * _outer(height, height) / np.sum(height**2, axis=1)[:, None, None]
    offset = x[:, None] - images
    r = np.linalg.norm(offset, axis=-1)[..., None, None]
    dipole = np.eye(d) - d * _outer(offset, offset) / r**2
    lever = np.sum(height * (height - offset), axis=-1)[..., None, None]
    doublet = lever * dipole - _outer(offset, height) + _outer(height, offset)
    return 2 * doublet @ mirror / r**d - _stokeslet(offset)
