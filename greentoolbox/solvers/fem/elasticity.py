"""The equation −∇·σ = f of an isotropic solid, where σ = λ (∇·u) I + μ (∇u + ∇uᵀ)."""

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.solvers.fem import free_space
from greentoolbox.solvers.fem.conditions import Given, pointwise
from greentoolbox.solvers.fem.equation import Equation, Image, Wall


class ElasticEquation(Equation):
    """k (n, 2) holds Lamé's λ and μ."""

    def __init__(self, dimension: int, modulus: Given, ratio: Given, plane_stress: bool) -> None:
        self.fields = dimension
        self._modulus, self._ratio, self._plane_stress = modulus, ratio, plane_stress

    def coefficients(self, x: Array) -> Array:
        modulus = pointwise(self._modulus, x, (), "youngs_modulus")
        nu = pointwise(self._ratio, x, (), "poisson_ratio")
        if not (modulus.real > 0).all():
            raise InputError(f"Young's modulus is {modulus.real.min():g}. Make it positive.")
        if (unstable := (nu.real <= -1) | (nu.real >= 0.5)).any():
            raise InputError(
                f"Poisson's ratio is {nu[unstable][0]:g}. Keep it above −1 and below 0.5."
            )
        mu = modulus / (2 * (1 + nu))
        lame = 2 * mu * nu / (1 - nu if self._plane_stress else 1 - 2 * nu)
        return np.column_stack([lame, mu])

    def flux(self, k: Array, jet: Array) -> Array:
        (lame, mu), gradient = k.T[..., None, None, None], jet[:, :, 1:]
        divergence = np.trace(gradient, axis1=1, axis2=2)[:, None, None]
        stress = mu * (gradient + gradient.swapaxes(1, 2))
        stress += lame * divergence * np.eye(self.fields)[..., None]
        return np.concatenate([np.zeros_like(jet[:, :, :1]), stress], axis=2)

    def fundamental(self, k: Array, offset: Array) -> Array:
        return free_space.kelvin(offset, _ratio(k))[0] / k[0, 1]

    def image(self, k: Array, source: Array, wall: Wall) -> Image | None:
        pole = source + 2 * wall.height * wall.normal

        def jet(x: Array) -> Array:
            return free_space.held_wall(x - pole, _ratio(k), wall.normal, wall.height)[0] / k[0, 1]

        return Image(pole, jet) if np.isinf(wall.alpha) else None


def _ratio(k: Array) -> complex:
    """Poisson's ratio, or in plane stress the one that gives the same equation in plane strain."""
    lame, mu = k[0]
    return lame / (2 * (lame + mu))
