"""G on a region: a known singular part S, plus a smoother part that the elements can hold.

S is the free-space kernel of the equation with its coefficients frozen at the source, and an image
of that in the nearest wall. Whatever S is wrong by becomes the load of the smooth part.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import powers
from greentoolbox.forms.equation.system import System
from greentoolbox.geometry.locator import Locator
from greentoolbox.geometry.mesh import Mesh

_SOURCES = 32  # a pass
_NEAREST = 1e-9  # the distance at which a point on the source is taken to lie
_MIRRORED = 0.25  # a deeper source leaves a smooth trace on the wall, and needs no image
_ON_WALL = 1e-4  # the least depth: a source on a held wall must still see it as held
_DIRECTIONS = 64  # on a circle; they resolve the symbol of a system as anisotropic as 100 : 1
_ANGULAR_DEGREES = 2, 6, 12  # tried in turn; 2 is exact for an isotropic system

Jets = Callable[[Array, Array], Array]
"""From offsets (n, d) to a source and to its image, a kernel's jets (n, 1 + d, c, c)."""


@dataclass(frozen=True, eq=False)
class Subtraction:
    system: System
    mesh: Mesh | None
    """None leaves the whole of G to the elements."""
    normals: Array
    """Of the boundary's facets."""
    adjoint: bool = False

    def __call__(self, x: Array, y: Array) -> Array:
        """(len(x), len(y), components, components), before the gain."""
        if len(x) < len(y) and not self.adjoint:  # each source costs a solve
            return self._transposed(y, x).transpose(1, 0, 3, 2)
        scheme, c = self.system.scheme, self.system.width
        probe, green = scheme.probe(x), np.zeros((len(x), len(y), c, c))
        for start in range(0, len(y), _SOURCES):
            part = slice(start, start + _SOURCES)
            if self.mesh is None:
                load = np.kron(scheme.probe(y[part]).T.toarray(), np.eye(c))
            else:
                green[:, part], load = self._singular(x, y[part])
            smooth = self.system.solve(load.reshape(scheme.size, c, -1), self.adjoint)
            values = probe @ smooth.reshape(scheme.size, -1)
            green[:, part] += values.reshape(len(x), c, -1, c).transpose(0, 2, 1, 3)
        return green

    @cached_property
    def _transposed(self) -> "Subtraction":
        return Subtraction(self.system, self.mesh, self.normals, adjoint=True)

    def _matrix(self, matrix: Array) -> Array:
        return matrix.mT if self.adjoint else matrix

    @cached_property
    def _matrices(self) -> tuple[Array, Array]:
        scheme, equation = self.system.scheme, self.system.equation
        inside = equation.inside(scheme.inside.points)
        walls = equation.on_walls(scheme.labels, scheme.bulge)
        return self._matrix(inside), self._matrix(walls)

    def _singular(self, x: Array, y: Array) -> tuple[Array, Array]:
        """S at x, and the load (size, c, len(y) × c) that it leaves."""
        scheme, c, d = self.system.scheme, self.system.width, y.shape[1]
        inside, walls = self._matrices
        frozen = self._matrix(self.system.equation.inside(y))
        frozen = np.broadcast_to(frozen, (len(y), *frozen.shape[1:])).copy()
        if c > 1:  # a system's S knows only the second derivatives
            frozen[:, :c] = frozen[:, :, :c] = 0
        normals = np.repeat(self.normals, len(walls) // len(self.normals), axis=0)
        values, on_walls, within = [], [], []
        for source, matrix, (image, signs) in zip(y, frozen, self._images(y, frozen), strict=True):
            jets = _scalar(matrix, signs) if c == 1 else self._system_jets(matrix, signs)
            values.append(jets(x - source, x - image)[:, 0])
            at = jets(scheme.walls.points - source, scheme.walls.points - image)
            flux = (matrix[c:] @ at.reshape(len(at), -1, c)).reshape(len(at), d, c, c)
            flux, weights = np.einsum("nk,nkij->nij", normals, flux), scheme.walls.weights
            if not matrix[:c].any():
                # All that the source gives leaves through the walls, even if it is so near one
                # that their rule misses some.
                near = self._wall_tree.query(source)[1]
                flux[near] -= (np.eye(c) + np.tensordot(weights, flux, 1)) / weights[near]
            on_walls.append(flux + walls @ at[:, 0])
            if (difference := inside - matrix).any():
                at = jets(scheme.inside.points - source, scheme.inside.points - image)
                within.append(_times(difference, at.reshape(len(at), -1, c)))

        load = np.zeros((scheme.size, c, len(y) * c))
        for sites, parts in ((scheme.walls, on_walls), (scheme.inside, within)):
            if parts:
                weighted = np.concatenate(parts, axis=-1) * sites.weights[:, None, None]
                load -= sites.test.tested(
                    weighted.reshape(len(weighted), -1, *load.shape[1:]), len(load)
                )
        return np.stack(values, axis=1), load

    def _images(self, y: Array, frozen: Array) -> list[tuple[Array, Array]]:
        """Each source's image, and its strength for each component: −1 if held, 1 if free."""
        walls, c = self.system.scheme.walls, self.system.width
        nearest = self._wall_tree.query(y)[1]
        normals = self.normals[nearest // (len(walls.points) // len(self.normals))]
        depth = np.maximum(np.vecdot(walls.points[nearest] - y, normals), _NEAREST)
        # A scalar's image lies along the conormal, where the anisotropic distances match.
        along = np.einsum("nkl,nl->nk", frozen[:, 1:, 1:], normals) if c == 1 else normals
        images = y + 2 * along * (depth / np.vecdot(along, normals))[:, None]
        beta = np.maximum(-np.diagonal(self._matrices[1][nearest], axis1=1, axis2=2), 0)
        reach = 2 * beta * np.maximum(depth, _ON_WALL)[:, None]
        clear = self._wall_tree.query(images)[0] > depth / 2
        safe = (depth < _MIRRORED) & clear & (self._locator(images) < 0)
        return list(zip(images, safe[:, None] * (1 - reach) / (1 + reach), strict=True))

    @cached_property
    def _wall_tree(self) -> cKDTree:
        return cKDTree(self.system.scheme.walls.points)

    @cached_property
    def _locator(self) -> Locator:
        assert self.mesh is not None
        return Locator(self.mesh.points[self.mesh.cells], _NEAREST)

    def _system_jets(self, matrix: Array, signs: Array) -> Jets:
        """A system's second derivatives vary from place to place by the scale alone."""
        reference, free = self._free_space
        scale = np.trace(matrix) / np.trace(reference)
        if not signs.any():
            return lambda direct, _: free(direct) / scale
        return lambda direct, image: (free(direct) + free(image) * signs) / scale

    @cached_property
    def _free_space(self) -> tuple[Array, Callable[[Array], Array]]:
        c = self.system.width
        principal = self._matrices[0][0, c:, c:]
        d = len(principal) // c
        return principal, _plane_waves(-principal.reshape(d, c, d, c))


def _times(matrices: Array, values: Array) -> Array:
    """Matrices (n or 1, a, b) times values (n, b, j). One matrix for all is one fast product."""
    if len(matrices) > 1:
        return np.einsum("nab,nbj->naj", matrices, values)
    return np.tensordot(values, matrices[0], (1, 1)).mT


def _scalar(matrix: Array, signs: Array) -> Jets:
    """For ∇·(A∇u) + b·∇u + cu: exp(−b·A⁻¹r / 2) times a radial solution with κ² = b·A⁻¹b/4 − c."""
    diffusion, drift = -matrix[1:, 1:], matrix[0, 1:] - matrix[1:, 0]
    inverse = np.linalg.inv(diffusion)
    tilt = -inverse @ drift / 2
    square = -tilt @ drift / 2 - matrix[0, 0]
    radial = _RADIAL[len(drift), bool(square >= 0)]
    kappa, strength = max(np.sqrt(abs(square)), 1e-6), np.linalg.det(diffusion) ** -0.5

    def one(offsets: Array, exponent: Array) -> Array:
        dual = offsets @ inverse
        distance = np.sqrt(np.vecdot(offsets, dual) + _NEAREST**2)
        value, slope = radial(kappa, distance)
        weight = strength * np.exp(exponent - kappa * distance * (square >= 0))
        jets = np.empty((len(offsets), 1 + len(drift)))
        jets[:, 0] = value = weight * value
        jets[:, 1:] = (weight * slope / distance)[:, None] * dual + value[:, None] * tilt
        return jets[..., None, None]

    def jets(direct: Array, image: Array) -> Array:
        exponent = direct @ tilt
        return one(direct, exponent) + (signs * one(image, exponent) if signs.any() else 0)

    return jets


# The radial solution and its slope, by dimension and whether it decays, less any factor e^(−κr).
_RADIAL: dict[tuple[int, bool], Callable[[float, Array], tuple[Array, Array]]] = {
    (2, True): lambda k, r: (
        -special.k0e(k * r) / (2 * np.pi),
        k * special.k1e(k * r) / (2 * np.pi),
    ),
    (2, False): lambda k, r: (special.y0(k * r) / 4, -k * special.y1(k * r) / 4),
    (3, True): lambda k, r: (-1 / (4 * np.pi * r), (1 + k * r) / (4 * np.pi * r**2)),
    (3, False): lambda k, r: (
        -np.cos(k * r) / (4 * np.pi * r),
        (np.cos(k * r) + k * r * np.sin(k * r)) / (4 * np.pi * r**2),
    ),
}


def _plane_waves(tensor: Array) -> Callable[[Array], Array]:
    """The jets of the free-space kernel of Σ ∂ₖ(tensor[k, i, l, j] ∂ₗuⱼ), after John (1955).

    It is a function of the direction, which a polynomial holds, plus log r in 2D or over r in 3D.
    """
    d, c = tensor.shape[:2]
    angles = np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    circle = np.c_[np.cos(angles), np.sin(angles)]

    def inverse_symbol(n: Array) -> Array:
        return np.linalg.inv(np.einsum("...k,kilj,...l->...ij", n, tensor, n))

    if d == 2:
        # The mean of the inverse symbol against log|n·x|, by the Fourier series of log|cos|.
        series = np.fft.rfft(inverse_symbol(circle), axis=0)
        m = np.arange(1, len(series))[:, None, None]
        terms = np.concatenate([0 * series[:1], -((-1.0) ** m) / (2 * m) * series[1:]])
        directions, angular = circle, np.fft.irfft(terms, axis=0) / (2 * np.pi)
        logarithmic = series[0].real / _DIRECTIONS / (2 * np.pi)
    else:
        directions = np.random.default_rng(0).standard_normal((_DIRECTIONS**2 // 8, d))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        across = circle @ np.linalg.svd(directions[:, None])[2][:, 1:]
        angular, logarithmic = -inverse_symbol(across).mean(axis=1) / (4 * np.pi), np.zeros((c, c))
    angular = angular.reshape(len(directions), -1)
    for degree in _ANGULAR_DEGREES:
        exponents = powers(d, degree)[len(powers(d, degree - 1)) :]
        table = np.prod(directions[:, None] ** exponents, axis=2)
        fitted = np.linalg.lstsq(table, angular)[0]
        if np.allclose(table @ fitted, angular, rtol=0, atol=1e-9 * abs(angular).max()):
            break

    # The polynomial's gradient, in the monomials of one degree less.
    lower = powers(d, degree - 1)[len(powers(d, degree - 2)) :]
    raised = (lower[:, None, None] + np.eye(d)[:, None] == exponents).all(axis=3)
    slopes = ((raised * exponents.T) @ fitted).reshape(len(lower), -1)

    def jets(offsets: Array) -> Array:
        r = np.sqrt(np.vecdot(offsets, offsets) + _NEAREST**2)
        n, table = offsets.T / r, np.ones((d, degree, len(r)))
        for k in range(1, degree):
            table[:, k] = table[:, k - 1] * n
        monomials = np.prod([table[k, lower[:, k]] for k in range(d)], axis=0)
        gradient = (slopes.T @ monomials).reshape(d, c * c, -1) * r ** (2 - d)
        value = np.sum(gradient * n[:, None], axis=0) / degree  # Euler's identity
        outward = (2 - d - degree) * value + logarithmic.reshape(-1, 1)
        value += np.log(r) * logarithmic.reshape(-1, 1)
        found = np.concatenate([value[None], (gradient + n[:, None] * outward) / r])
        return found.transpose(2, 0, 1).reshape(len(r), d + 1, c, c)

    return jets
