"""A spectral solver for ∇²u = f on the unit disk or ball, with u = 0 on the boundary.

Let Z = rˡ Yₗ Pₙ(2r² − 1), with Yₗ a circular or spherical harmonic and Pₙ the Jacobi polynomial of
parameters (1, β), β = l + d/2 − 1. These are orthogonal under the weight 1 − r², and
∇²[(1 − r²) Z] = −4 (n + 1)(n + β + 1) Z, so expanding f solves the equation.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import special

import greentoolbox as gt

_USELESS = 1e-2  # a larger share in the highest degrees leaves no two digits right
_TAIL = 4  # degrees that judge the series; by symmetry every other one may vanish
_RIM = 1.001  # points that rounding has put outside still count
_BLOCK = 1000  # points evaluated together, which bounds memory


def solve(forcing: Callable[[NDArray], NDArray], x: NDArray) -> NDArray:
    """Responses (N, len(x), 1) to forcings (N, n, 1)."""
    d, sphere = x.shape[1], _SPHERES[x.shape[1]]
    radii = np.linalg.norm(x, axis=1)
    if radii.max(initial=0) > _RIM:
        raise gt.InputError(
            f"The point {x[radii.argmax()].tolist()} is outside the domain, where the equation "
            "has no solution. Give points inside it."
        )
    for degree in sphere.degrees:
        coefficients, tail = _expand(forcing, d, degree)
        if tail < sphere.resolved:
            break
    if not tail < _USELESS:
        raise gt.SolverError(
            f"Polynomials of degree {degree} cannot resolve the response to this forcing. "
            "Use finite forcing of a longer wavelength."
        )
    u = np.zeros((len(coefficients[0]), len(x)), coefficients[0].dtype)
    for start in range(0, len(x), _BLOCK):
        block = slice(start, start + _BLOCK)
        r = radii[block]
        for order, angular in enumerate(sphere.harmonics(x[block], degree)):
            modes = angular[:, None] * (1 - r**2) * _radial(order, d, degree, r)
            u[:, block] += coefficients[order].reshape(len(u), -1) @ modes.reshape(-1, len(r))
    return u[..., None]


def _expand(
    forcing: Callable[[NDArray], NDArray], d: int, degree: int
) -> tuple[list[NDArray], float]:
    """For each l, u's coefficients (N, harmonics, n); and the share of the highest degrees."""
    t, weights = special.roots_jacobi(degree // 2 + 2, 1, d / 2 - 1)
    r = np.sqrt((1 + t) / 2)
    directions, areas = _SPHERES[d].rule(degree)
    harmonics = _SPHERES[d].harmonics(directions, degree)
    analysis = np.concatenate(harmonics) * areas
    analysis /= np.concatenate([harmonic**2 @ areas for harmonic in harmonics])[:, None]
    shells = np.stack([forcing(radius * directions)[..., 0] @ analysis.T for radius in r], axis=-1)

    coefficients, energy = [], np.zeros(degree + 1)
    stops = np.cumsum([len(harmonic) for harmonic in harmonics])
    for order, part in enumerate(np.split(shells, stops[:-1], axis=1)):
        radial = _radial(order, d, degree, r)
        n, norms = np.arange(len(radial)), radial**2 @ weights
        eigenvalues = -4 * (n + 1) * (n + order + d / 2)
        coefficients.append(part @ (radial * weights).T / (norms * eigenvalues))
        sizes = harmonics[order] ** 2 @ areas
        energy[order + 2 * n] += sizes @ np.sum(np.abs(coefficients[-1]) ** 2, axis=0) * norms
    return coefficients, float(np.sqrt(energy[-_TAIL:].sum() / (energy.sum() or 1)))


def _radial(order: int, d: int, degree: int, r: NDArray) -> NDArray:
    n = np.arange((degree - order) // 2 + 1)[:, None]
    return r**order * special.eval_jacobi(n, 1, order + d / 2 - 1, 2 * r**2 - 1)


class _Circle:
    degrees: tuple[int, ...] = (64, 128, 256)  # tried in turn; the first suits the default forcing
    resolved = 1e-8  # the share of the highest degrees, far below any learned kernel's error

    def harmonics(self, points: NDArray, degree: int) -> list[NDArray]:
        """For each l, its real harmonics (harmonics, n) in the directions of the points."""
        angle = np.arange(1, degree + 1)[:, None] * np.arctan2(points[:, 1], points[:, 0])
        return [np.ones((1, len(points))), *np.stack([np.cos(angle), np.sin(angle)], axis=1)]

    def rule(self, degree: int) -> tuple[NDArray, NDArray]:
        """Unit vectors and weights that integrate products of two harmonics exactly."""
        angle = np.linspace(0, 2 * np.pi, 2 * degree + 2, endpoint=False)
        return np.column_stack([np.cos(angle), np.sin(angle)]), np.ones(len(angle))


class _Sphere(_Circle):
    degrees, resolved = (28, 48), 1e-5  # less, since the points grow as the degree cubed

    def harmonics(self, points: NDArray, degree: int) -> list[NDArray]:
        around = np.concatenate(super().harmonics(points, degree))
        polar = np.arctan2(np.hypot(points[:, 0], points[:, 1]), points[:, 2])
        legendre = special.sph_legendre_p_all(degree, degree, polar)[0]
        m = np.arange(1, len(around) + 1) // 2
        return [p[m[m <= order]] * around[m <= order] for order, p in enumerate(legendre)]

    def rule(self, degree: int) -> tuple[NDArray, NDArray]:
        circle, (z, weights) = super().rule(degree)[0], special.roots_legendre(degree + 1)
        rings = np.kron(np.sqrt(1 - z**2)[:, None], circle)
        return np.column_stack([rings, np.repeat(z, len(circle))]), np.repeat(weights, len(circle))


_SPHERES = {2: _Circle(), 3: _Sphere()}
