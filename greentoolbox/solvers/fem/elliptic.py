"""The equation ∇·(a ∇u) + b·∇u + c u = f."""

import numpy as np

from greentoolbox.arrays import Array, numbers
from greentoolbox.errors import SolverError
from greentoolbox.solvers.fem import free_space
from greentoolbox.solvers.fem.conditions import Given, pointwise
from greentoolbox.solvers.fem.equation import Equation, Image, Wall

_STRONGEST_IMAGE = 3  # e to this power; a drift that asks for more has put the wall far away
_ROUNDING = 1e-12  # in the symmetry of a


class EllipticEquation(Equation):
    """k (n, 1 + d, 1 + d) is the matrix [[c, b], [0, −a]]. The adjoint has its transpose."""

    mirrors_open_walls = True

    def __init__(self, diffusion: Given, advection: Given, reaction: Given) -> None:
        self._a, self._b, self._c = diffusion, advection, reaction

    def coefficients(self, x: Array) -> Array:
        d = x.shape[1]
        a = numbers(self._a(x) if callable(self._a) else self._a, "diffusion")
        if a.ndim < 2:
            a = pointwise(a, x, (), "diffusion")[:, None, None] * np.eye(d)
        a = pointwise(a, x, (d, d), "diffusion")
        b, c = pointwise(self._b, x, (d,), "advection"), pointwise(self._c, x, (), "reaction")
        return np.block([[c[:, None, None], b[:, None]], [np.zeros((len(x), d, 1)), -a]])

    def flux(self, k: Array, jet: Array) -> Array:
        return k[:, None] @ jet

    def fundamental(self, k: Array, offset: Array) -> Array:
        jet = free_space.elliptic(offset, *_constants(k))[:, None, :, None]
        return jet if np.iscomplexobj(k) else jet.real

    def sign(self, k: Array) -> float:
        a = -k[:, 1:, 1:]
        values = np.linalg.eigvalsh(a.real)
        symmetric = np.allclose(a, a.mT, atol=_ROUNDING * np.abs(a).max())
        if not symmetric or values.min() * values.max() <= 0:
            raise SolverError(
                "The equation is not elliptic. Make the diffusion symmetric, and positive "
                "everywhere or negative everywhere."
            )
        return -np.sign(values.max())

    def stiffness(self, k: Array) -> Array:
        return k[:, 1:, 1:]

    def reaction(self, k: Array) -> Array:
        return k[:, 0, 0]

    def adjoint(self, k: Array) -> Array:
        return k.mT

    def frozen(self, k: Array) -> Array:
        """Without c, which might make the singular part grow where the kernel does not."""
        k = k.copy()
        k[:, 0, 0] = 0
        return k

    def image(self, k: Array, source: Array, wall: Wall) -> Image | None:
        """The source mirrored along a n, with the same sign if insulated and the other if held."""
        a, b, _ = _constants(k)
        conormal = a.real @ wall.normal
        step = 2 * wall.height * conormal / (conormal @ wall.normal)
        growth = -step @ np.linalg.solve(a, b) / 2
        if growth.real > _STRONGEST_IMAGE:
            return None
        holding = 2 * wall.height * wall.alpha / abs(conormal @ wall.normal)
        weight = np.exp(growth) * (2 / (1 + holding) - 1)
        return Image(source + step, lambda x: weight * self.fundamental(k, x - source - step))


def _constants(k: Array) -> tuple[Array, Array, complex]:
    """a, b and c, for k or its transpose at one point."""
    return -k[0, 1:, 1:], k[0, 0, 1:] - k[0, 1:, 0], k[0, 0, 0]
