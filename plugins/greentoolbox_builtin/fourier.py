"""Stationary Gaussian processes as finite sums of waves.

Such a sum is smooth, can be evaluated anywhere, and needs no factorisation of a covariance matrix,
however close to singular that would be.
"""

from collections.abc import Callable
from functools import reduce
from operator import imul

import numpy as np
from numpy.typing import NDArray

import greentoolbox as gt

Function = Callable[[NDArray], NDArray]

MAX_WAVES = 4096  # every evaluation of a forcing sums them all
_BLOCK = 2**18  # waves times points at once, which bounds memory


def lattice(orders: NDArray) -> tuple[NDArray, NDArray] | None:
    """Integer vectors (K, d) up to ±`orders`, one of each pair ±k, and how many each stands for.

    Gives None if they are too many, so that the caller draws wave vectors at random instead.
    """
    if np.prod(2 * orders + 1) > 2 * MAX_WAVES:
        if len(orders) > 1:
            return None
        raise gt.InputError(
            f"The length scale is too short: the forcing would need {orders[0]:.3g} waves and the "
            f"limit is {MAX_WAVES}. Choose a longer one."
        )
    axes = [np.arange(-order, order + 1) for order in orders.astype(int)]
    vectors = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    half = vectors[len(vectors) // 2 :]
    return half, np.where(half.any(axis=1), 2.0, 1.0)


def isotropic(
    density: Function, cutoff: float, periods: NDArray, rng: np.random.Generator
) -> tuple[NDArray, NDArray]:
    """Wave vectors (K, d) and variances (K,) for a spectral density of |k| ≤ `cutoff`.

    `periods` exceed the domain's sides by the distance at which correlation has died away.
    """
    grid = lattice(np.floor(cutoff * periods / (2 * np.pi)))
    if grid is not None:
        vectors = 2 * np.pi * grid[0] / periods
        radii = np.linalg.norm(vectors, axis=1)
        return vectors[radii <= cutoff], (grid[1] * density(radii))[radii <= cutoff]
    radii = np.linspace(0, cutoff, MAX_WAVES)
    mass = np.cumsum(density(radii) * radii ** (len(periods) - 1))
    quantiles = (np.arange(MAX_WAVES // 2) + 0.5) / (MAX_WAVES // 2)
    directions = rng.standard_normal((len(quantiles), len(periods)))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    radii = np.interp(quantiles, mass / mass[-1], radii)
    spacing = 2 * np.pi / periods
    return spacing * np.round(radii[:, None] * directions / spacing), np.ones(len(radii))


def waves(
    mesh: gt.Mesh, vectors: NDArray, variances: NDArray, count: int, rng: np.random.Generator
) -> Function:
    """`count` sums of waves with Gaussian amplitudes and variance 1, from points to (count, n)."""
    amplitudes = rng.standard_normal((count, 2, len(vectors)))
    amplitudes *= np.sqrt(variances / variances.sum())
    interleaved = amplitudes.swapaxes(1, 2).reshape(count, -1)
    # Wave vectors lie on a lattice, so products of a few exponentials an axis give every wave.
    axes = [np.unique(column, return_inverse=True) for column in vectors.T]
    origin, block = mesh.bounds[0], _BLOCK // len(vectors)

    def functions(points: NDArray) -> NDArray:
        points = np.reshape(points, (-1, mesh.dimension)) - origin
        values = np.empty((count, len(points)))
        for start in range(0, len(points), block):
            factors = (
                np.exp(1j * np.outer(x, numbers)).take(index, axis=1)
                for x, (numbers, index) in zip(points[start : start + block].T, axes, strict=True)
            )
            values[:, start : start + block] = interleaved @ reduce(imul, factors).view(float).T
        return values

    return functions
