"""What is particular to one dimension."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from greentoolbox.arrays import Array, Function
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.quadrature import adaptive

PAPER_LENGTH_SCALE = 0.03  # of the random forcing in the paper
_FINE_SITES = 2001  # splines through this many samples hold a smooth function to rounding
_CROWDING = 1.0  # points are graded if their gaps differ by more than e to this power,
_SMOOTHLY = 0.15  # and by less than this fraction from one to the next, as random gaps never do
_FEWEST_GAPS = 20  # fewer could do both by chance
_REACH = 1.5  # spacings past its last point for which a spline is trusted
_AT_END = 1e-9  # of the length: a computed point this near an end is that end but for rounding
_DEGREE = 5  # a spline's slope is an order less accurate than its values, and weights need it
_NEWTON_STEPS = 3  # each doubles the digits of a linear interpolant's two or more


@dataclass(frozen=True, eq=False)
class IntervalGeometry:
    """An interval, with the coordinate t of [−1, 1] in which `grid` is evenly spaced."""

    mesh: Mesh
    grid: Array
    """Increasing points from one end to the other; two for a linear map."""

    slack = 1e-6
    """How far outside, over the length, a point may lie by rounding."""
    singular = False  # a kernel is finite where x = y
    x_count, y_count = 100, 200  # sensors and forcing points in the paper's data
    smoothness = 7  # the degree of the splines that suit smooth forcing
    export_count = 200  # as fine as the paper's forcing

    @classmethod
    def of(cls, mesh: Mesh, y: Array | None) -> "IntervalGeometry":
        """The grid is y if those points span the interval and crowd smoothly somewhere."""
        ends = np.r_[mesh.bounds]
        points = ends if y is None else np.sort(y[:, 0])
        gaps = np.log(np.diff(points))
        crowded = len(gaps) > _FEWEST_GAPS and np.ptp(gaps) > _CROWDING
        graded = _spans(points, mesh) and crowded and abs(np.diff(gaps)).max() < _SMOOTHLY
        return cls(mesh, points if graded else ends)

    @cached_property
    def coordinate(self) -> Any:
        """t as a spline in x."""
        from scipy.interpolate import make_interp_spline

        even = np.linspace(-1, 1, len(self.grid))
        return make_interp_spline(self.grid, even, k=min(_DEGREE, len(self.grid) - 1))

    def point(self, t: Array) -> Array:
        """The inverse of `coordinate`, by Newton's method."""
        x = np.interp(t, np.linspace(-1, 1, len(self.grid)), self.grid)
        for _ in range(_NEWTON_STEPS):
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

    def place(
        self, count: int | None, rng: Generator | None, grading: Function | None, nodes: Any
    ) -> Array:
        """Points (count, 1): even in the grading's argument, or random if there is a generator."""
        assert count is not None
        (a,), (b,) = self.mesh.bounds
        s = np.linspace(0, 1, count) if rng is None else np.sort(rng.uniform(size=count))
        x = np.clip(a + (b - a) * s if grading is None else grading(s), a, b)
        return np.where(s == 0, a, np.where(s == 1, b, x))[:, None]

    def admits(self, grading: Function) -> bool:
        """Whether this is an increasing map of [0, 1] onto the interval."""
        x = np.asarray(grading(np.linspace(0, 1, _FINE_SITES)))
        return _spans(x, self.mesh) and bool((np.diff(x) > 0).all())

    def length_scale(self, points: int) -> float:
        """The default for random forcing that is sampled at this many points, over the size."""
        return PAPER_LENGTH_SCALE

    def unit_points(self, count: int, rng: Generator) -> Array:
        """Points (count, d) all over it, once its bounding box is at 0 and has size 1."""
        return np.linspace(0, 1, count)[:, None]

    def divisions(self, count: int) -> Array:
        """The cells along each axis of a grid that has about `count` points inside."""
        return np.array([count - 1])

    def integrate(self, integrand: Function, kinks: Array, rtol: float) -> Array:
        """The integral of a map from n natural points to (n, ...) that is rough at `kinks`."""
        (a,), (b,) = self.mesh.bounds
        return adaptive(integrand, a, b, kinks, rtol)


def covered(sites: Array) -> tuple[float, float]:
    """The stretch of [−1, 1] on which samples at these sites give the forcing. Beyond, it is 0."""
    low, high = sites.min(), sites.max()
    reach = _REACH * max(np.median(np.diff(np.sort(sites))), 2 / _FINE_SITES)
    return -1.0 if low - reach <= -1 else low, 1.0 if high + reach >= 1 else high


def within(t: Array, low: float, high: float) -> Array:
    return (t >= low - _AT_END) & (t <= high + _AT_END)


def _spans(points: Array, mesh: Mesh) -> bool:
    return np.allclose(points[[0, -1]], np.r_[mesh.bounds], rtol=0, atol=_AT_END * mesh.volume)
