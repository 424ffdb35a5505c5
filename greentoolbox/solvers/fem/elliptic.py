"""The system of ∇·(a ∇u) + b·∇u + c u = f."""

from typing import Any

import numpy as np
import skfem
from skfem.helpers import dot, grad, mul

from greentoolbox.arrays import Array, Function, numbers
from greentoolbox.errors import SolverError
from greentoolbox.solvers.fem.free_space import fundamental
from greentoolbox.solvers.fem.space import Space
from greentoolbox.solvers.fem.system import System, pointwise

RESONANCE = 5e-4  # an eigenvalue this small, relative to c, counts as zero
_INVERSE_ITERATIONS = 6  # an eigenvalue that small stands out from the rest within a few


class EllipticSystem(System):
    def __init__(self, space: Space, a: Function, b: Function, c: Function, held: Function) -> None:
        self._given_diffusion = a
        d, points = space.dimension, space.points.reshape(-1, space.dimension)
        self._a = self._diffusion(points)
        self._b = pointwise(b(points), len(points), (d,), "advection")
        self._c = pointwise(c(points), len(points), (), "reaction")
        self.symmetric = not self._b.any()
        self._uniform = bool((self._a == self._a[0]).all())
        self._dtype = np.result_type(self._a, self._b, self._c)
        # With constant a and c, the singular part can satisfy the whole equation.
        constant = self.symmetric and self._uniform and (self._c == self._c[0]).all()
        self._constant_c = self._c[0] if constant else 0.0
        _check_elliptic(self._a[:1] if self._uniform else self._a)

        a_, b_, c_ = (space.by_cell(part) for part in (self._a, self._b, self._c))
        isotropic = (self._a == self._a[:, :1, :1] * np.eye(d)).all()
        reactive = self._c.any()

        def form(u: Any, v: Any, _: Any) -> Any:
            if isotropic:
                total = -a_[0, 0] * dot(grad(u), grad(v))
            else:
                total = -dot(mul(a_, grad(u)), grad(v))
            if not self.symmetric:
                total = total + dot(b_, grad(u)) * v
            return total + c_ * u * v if reactive else total

        basis = space.basis()
        matrix = skfem.BilinearForm(form, dtype=self._dtype).assemble(basis)
        super().__init__(space, matrix, 1, held)
        if reactive:
            self._check_resonance(skfem.BilinearForm(lambda u, v, _: u * v).assemble(basis))

    def singular(self, x: Array, y: Array, images: Array, mirrored: Array) -> Array:
        return self._pair(x, y, images, mirrored, slope=False)[..., None, None]

    def residual(self, y: Array, images: Array, mirrored: Array) -> Array:
        """The terms that the singular part, which has a frozen at y, leaves unbalanced."""
        space = self.space
        points, shape = space.points.reshape(-1, space.dimension), space.weights.shape
        load = np.zeros((space.size, len(y)), self._dtype)
        if self._c.any() and not self._constant_c:
            values = self._c[:, None] * self._pair(points, y, images, mirrored, slope=False)
            space.add_load(load, -values.reshape(*shape, -1))
        if not (self.symmetric and self._uniform):
            slopes = self._pair(points, y, images, mirrored, slope=True)
            space.add_load(load, -(slopes @ self._b[..., None]).reshape(*shape, -1))
            flux = slopes @ self._a - np.einsum("nmi,mij->nmj", slopes, self._diffusion(y))
            space.add_flux(load, flux.reshape(*shape, *flux.shape[1:]))
        return load[None]

    def _pair(self, x: Array, y: Array, images: Array, mirrored: Array, slope: bool) -> Array:
        """The source less its image (n, m), or the gradient of that (n, m, d)."""
        a = self._diffusion(y)
        total = fundamental(x, y, a, self._constant_c, slope)
        total[:, mirrored] -= fundamental(x, images[mirrored], a[mirrored], self._constant_c, slope)
        return total if self._dtype.kind == "c" else total.real

    def _diffusion(self, points: Array) -> Array:
        count, d = points.shape
        a = numbers(self._given_diffusion(points), "diffusion")
        if a.ndim < 2:
            a = pointwise(a, count, (), "diffusion")[:, None, None] * np.eye(d)
        return pointwise(a, count, (d, d), "diffusion")

    def _check_resonance(self, mass: Any) -> None:
        """Inverse iteration finds the eigenvalue nearest zero, at once if it is very near."""
        mode = np.random.default_rng(0).standard_normal((self.space.size, 1))
        growth = 0.0
        for _ in range(_INVERSE_ITERATIONS):
            mode = self.solve((mass @ mode)[None], np.zeros((1, len(self.rim), 1)))[0]
            growth = np.sqrt(np.vdot(mode, mass @ mode).real)
            mode = mode / growth
        typical = np.average(np.abs(self._c), weights=self.space.weights.ravel())
        if not growth * RESONANCE * typical < 1:
            raise SolverError(
                "The equation is resonant on this domain: it has an "
                f"eigenvalue of size {1 / growth:.1e}, so no unique solution. "
                "Change the wavenumber, or the coefficient of u, by a percent or so."
            )


def _check_elliptic(a: Array) -> None:
    values = np.linalg.eigvalsh(a.real)
    if not np.allclose(a, a.mT, atol=1e-12 * np.abs(a).max()) or values.min() * values.max() <= 0:
        raise SolverError(
            "The equation is not elliptic. Make the diffusion symmetric, and positive everywhere "
            "or negative everywhere."
        )
