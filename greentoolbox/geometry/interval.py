"""What is particular to one dimension."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.geometry.mesh import Mesh

_FINE_SITES = 2001  # splines through this many samples hold a smooth function to rounding
_CROWDING = 1.0  # points are graded if their gaps differ by more than e to this power,
_SMOOTHLY = 0.15  # and by less than this fraction from one to the next, as random gaps never do
_FEWEST_GAPS = 20  # fewer could do both by chance


@dataclass(frozen=True, eq=False)
class IntervalGeometry:
    """An interval, with the coordinate t of [−1, 1] in which `grid` is evenly spaced."""

    mesh: Mesh
    grid: Array
    """Increasing points from one end to the other; two for a linear map."""

    slack = 1e-6
    """How far outside, over the length, a point may lie by rounding."""

    @classmethod
    def of(cls, mesh: Mesh, y: Array | None) -> "IntervalGeometry":
        """The grid is y if those points span the interval and crowd smoothly somewhere."""
        ends = np.r_[mesh.bounds]
        points = ends if y is None else np.sort(y[:, 0])
        gaps = np.log(np.diff(points))
        spans = np.allclose(points[[0, -1]], ends, rtol=0, atol=1e-9 * np.ptp(ends))
        crowded = len(gaps) > _FEWEST_GAPS and np.ptp(gaps) > _CROWDING
        graded = spans and crowded and abs(np.diff(gaps)).max() < _SMOOTHLY
        return cls(mesh, points if graded else ends)

    @cached_property
    def coordinate(self) -> Any:
        """t as a spline in x."""
        from scipy.interpolate import make_interp_spline

        even = np.linspace(-1, 1, len(self.grid))
        return make_interp_spline(self.grid, even, k=min(5, len(self.grid) - 1))

    def point(self, t: Array) -> Array:
        """The inverse of `coordinate`, by Newton's method."""
        x = np.interp(t, np.linspace(-1, 1, len(self.grid)), self.grid)
        for _ in range(3):
            x = x - (self.coordinate(x) - t) / self.coordinate(x, 1)
        return x

    def probes(self, count: int) -> tuple[Array, Array, Array]:
        """Points x and y, off any data's points, and the weights (len(x), len(y)) of a mean."""
        # Irrational offsets and coprime counts sample every distance from the diagonal, and the
        # cosine crowds the points towards the ends, so that thin layers are seen in both places.
        a, b = (np.pi * (np.arange(n) + c) / n for n, c in [(count, 2**-0.5), (count + 1, 3**-0.5)])
        x, y = self.point(-np.cos(a)), self.point(-np.cos(b))
        weights = np.outer(np.sin(a) / self.coordinate(x, 1), np.sin(b) / self.coordinate(y, 1))
        return x[:, None], y[:, None], weights / weights.sum()

    def fine_sites(self, y: Array) -> Array:
        """Where to sample a forcing that is given as a function, for data forced at y."""
        return self.point(np.linspace(-1, 1, max(_FINE_SITES, len(y))))[:, None]
