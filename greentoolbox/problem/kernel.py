"""The covariance kernels from which random forcing is drawn."""

import math

import numpy as np

from greentoolbox.arrays import Array, Function, extent, full_points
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
    """The covariance of random forcing, which says how smooth it is. It is not the Green's kernel.

    `generate` and `probe` draw their forcings from a Gaussian process with mean zero and this
    covariance. Get a built-in one with `kernel`. For your own, subclass this and define
    `covariance`, or else `sample`. Each annotated attribute of a subclass is a parameter.

    Args:
        length_scale: The distance over which the forcing varies, as a fraction of the longest side
            of the domain's bounding box. For "band-limited" it is the shortest wavelength, in the
            domain's own units, and for "periodic" it is the λ of exp(−2 sin²(πr/L)/λ²).

    Attributes:
        name: What `kernel` and the command line call it. Only a plugin's kernel needs one.
        description: One line for `greentoolbox list`.

    Examples:
        >>> class Cauchy(gt.Kernel):
        ...     def covariance(self, x, y):
        ...         return 1 / (1 + np.sum((x - y) ** 2, axis=-1) / self.length_scale**2)
        >>> gt.generate("laplace", kernel=Cauchy(length_scale=0.2), pairs=20).f.shape
        (20, 200)

        Three random functions on [0, 1], at five points:

        >>> functions = Cauchy(0.2).sample(gt.Mesh.interval(0, 1), 3, np.random.default_rng(0))
        >>> functions(np.linspace(0, 1, 5)).shape
        (3, 5)
    """

    length_scale: float = PAPER_LENGTH_SCALE

    def __post_init__(self) -> None:
        if not 0 < self.length_scale < math.inf:
            raise InputError(f"The length scale is {self.length_scale}. Give a positive number.")

    def covariance(self, x: Array, y: Array) -> Array:
        """K(x, y), the mean of f(x) f(y) over many forcings.

        Coordinates are shifted and scaled so that the domain's bounding box starts at 0 and has
        a longest side of 1.

        Args:
            x: Points (..., d). The last axis holds the coordinates, even in 1D.
            y: Points (..., d), which broadcast against x.

        Returns:
            K in the broadcast shape, without the last axis.
        """
        raise PluginError(f"The kernel {label(self)} needs a covariance or a sample method.")

    def sample(self, mesh: Mesh, count: int, rng: np.random.Generator) -> Function:
        """Draw random functions with this covariance.

        Args:
            mesh: The region on which they are wanted.
            count: How many to draw.
            rng: The source of randomness.

        Returns:
            One function that evaluates them all. It maps points, (n,) in 1D and otherwise (n, d),
                to values (count, n).
        """
        low, size = mesh.bounds[0], extent(mesh.points)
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
