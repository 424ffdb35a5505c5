"""The covariance kernels from which random forcing is drawn."""

import math

import numpy as np

from greentoolbox.arrays import Array, Function, full_points
from greentoolbox.errors import InputError, PluginError
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.problem.component import Component, label

_CANDIDATES = 4000
_MAX_RANK = 1000
# Smaller pivots would amplify rounding into roughness that an adaptive solver cannot resolve.
_SMALLEST_PIVOT = 1e-8
_BLOCK = 2000


class Kernel(Component):
    """A Gaussian process of mean zero. Subclasses give `covariance`, or their own `sample`."""

    length_scale: float = 0.03

    def __post_init__(self) -> None:
        if not 0 < self.length_scale < math.inf:
            raise InputError(f"The length scale is {self.length_scale}. Give a positive number.")

    def covariance(self, x: Array, y: Array) -> Array:
        """K(x, y), for points (..., d) that broadcast against each other.

        Coordinates are shifted and scaled so that the domain's bounding box starts at 0 and has
        a longest side of 1.
        """
        raise PluginError(f"The kernel {label(self)} needs a covariance or a sample method.")

    def sample(self, mesh: Mesh, count: int, rng: np.random.Generator) -> Function:
        """`count` random functions on the mesh, as one callable from n points to (count, n)."""
        low, high = mesh.bounds
        size = (high - low).max()
        if mesh.dimension == 1:
            candidates = np.linspace(0, 1, _CANDIDATES)[:, None]
        else:
            candidates = (mesh.sample(_CANDIDATES, rng) - low) / size
        centres, factor = self._pivoted_cholesky(candidates)
        weights = np.linalg.solve(factor, rng.standard_normal((count, len(centres))).T).T

        def functions(points: Array) -> Array:
            scaled = (full_points(points, mesh.dimension) - low) / size
            blocks = np.array_split(scaled, len(scaled) // _BLOCK + 1)
            return np.hstack([weights @ self.covariance(centres[:, None], b[None]) for b in blocks])

        return functions

    def _pivoted_cholesky(self, points: Array) -> tuple[Array, Array]:
        """The points Z that determine the process, and triangular R with RᵀR = K(Z, Z)."""
        variance = np.array(self.covariance(points, points), dtype=float)
        if variance.shape != (len(points),) or not 0 < variance.max() < math.inf:
            raise PluginError(
                f"{label(self)}.covariance must reduce the last axis of its points, "
                "and be finite and positive where x = y."
            )
        largest = variance.max()
        rows = np.zeros((_MAX_RANK, len(points)))
        pivots: list[int] = []
        while len(pivots) < _MAX_RANK and variance.max() > _SMALLEST_PIVOT * largest:
            k, pivot = len(pivots), int(variance.argmax())
            column = self.covariance(points, points[pivot][None]) - rows[:k, pivot] @ rows[:k]
            rows[k] = column / np.sqrt(variance[pivot])
            variance -= rows[k] ** 2
            pivots.append(pivot)
        if not variance.min() > -1e-3 * largest:
            raise PluginError(
                f"{label(self)}.covariance is not positive semidefinite, "
                "so no Gaussian process has it. Check its formula."
            )
        return points[pivots], np.triu(rows[: len(pivots), pivots])
