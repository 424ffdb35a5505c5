"""What is particular to two and three dimensions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from greentoolbox.arrays import Array, Function, extent
from greentoolbox.geometry.mesh import Mesh

_RESOLVED = 1.5  # spacings: at this length scale the points' Nyquist wave has e⁻¹¹ of the power
_QUADRATURE_POINTS = 40_000  # the rule ignores the kernel's singularity, so it must be fine
_PROBE_SEED = 20220322  # fixed, so that every model of a region is scored at the same points


@dataclass(frozen=True, eq=False)
class RegionGeometry:
    """A region of the plane or of space. Its methods are those of `IntervalGeometry`."""

    mesh: Mesh

    slack = 0.03
    """A curved boundary bulges about this far from the nodes of a coarse mesh."""
    singular = True
    x_count = y_count = None  # the domain's own nodes
    smoothness = 1.4  # the length, in spacings, of the radial functions that suit most forcing
    export_count = 500  # about as many as a built-in domain has nodes

    def probes(self, count: int) -> tuple[Array, Array, Array]:
        rng = np.random.default_rng(_PROBE_SEED)
        # An exact kernel may cost a solve for each source, so there are few of those.
        x, y = self.mesh.sample(5 * count, rng), self.mesh.sample(count // 4, rng)
        return x, y, np.full((len(x), len(y)), 1 / (len(x) * len(y)))

    def fine_sites(self, y: Array) -> Array:
        return y

    def place(
        self, count: int | None, rng: Generator | None, grading: Function | None, nodes: Any
    ) -> Array:
        """`nodes(count)` gives the even points, since only a domain knows its true boundary."""
        return nodes(count) if rng is None else self.mesh.sample(count or len(nodes()), rng)

    def admits(self, grading: Function) -> bool:
        return False

    def length_scale(self, points: int) -> float:
        return _RESOLVED * self._spacing(points) / extent(self.mesh.points)

    def unit_points(self, count: int, rng: Generator) -> Array:
        return (self.mesh.sample(count, rng) - self.mesh.bounds[0]) / extent(self.mesh.points)

    def divisions(self, count: int) -> Array:
        cells = np.round(np.ptp(self.mesh.points, axis=0) / self._spacing(count))
        return np.maximum(cells, 1).astype(int)

    def integrate(self, integrand: Function, kinks: Array, rtol: float) -> Array:
        y, weights = self.mesh.quadrature(_QUADRATURE_POINTS)
        return np.tensordot(weights, integrand(y), 1)

    def _spacing(self, count: int) -> float:
        return (self.mesh.volume / count) ** (1 / self.mesh.dimension)
