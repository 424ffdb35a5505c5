"""The covariance kernels from which random forcing is drawn."""

import math

import numpy as np

from greentoolbox.arrays import Array, Function, full_points
from greentoolbox.errors import InputError, PluginError
from greentoolbox.geometry.choice import geometry_of
from greentoolbox.geometry.interval import PAPER_LENGTH_SCALE
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.problem.component import Component, label

_MAX_RANK = 1000  # a rough kernel has no finite rank, and the cost grows as its square
_CANDIDATES = 4 * _MAX_RANK  # so that even the last pivot has a choice of points
_SMALLEST_PIVOT = 1e-8  # less would amplify rounding into roughness that no solver resolves
_NEGATIVE = 1e-3  # of the largest variance: further below zero than rounding can take one
_BLOCK = 2000  # points a pass, which bounds the memory


class Kernel(Component):
    """A Gaussian process of mean zero. Subclasses give `covariance`, or their own `sample`."""

    length_scale: float = PAPER_LENGTH_SCALE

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
        centres, factor = self._pivoted_cholesky(geometry_of(mesh).unit_points(_CANDIDATES, rng))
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
        if not variance.min() > -_NEGATIVE * largest:
            raise PluginError(
                f"{label(self)}.covariance is not positive semidefinite, "
                "so no Gaussian process has it. Check its formula."
            )
        return points[pivots], np.triu(rows[: len(pivots), pivots])
