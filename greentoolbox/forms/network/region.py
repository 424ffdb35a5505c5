"""The basis and quadrature on a region of two or three dimensions."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import cho_solve
from scipy.spatial import cKDTree

from greentoolbox.arrays import Array
from greentoolbox.forms.network.basis import Basis, Rule, stack
from greentoolbox.forms.network.distance import smooth_distance
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.scattered import (
    MOST_CENTRES,
    at_centres,
    gaussians,
    gram,
    spacing,
    spread_out,
)
from greentoolbox.networks.homogeneous import frame
from greentoolbox.networks.threads import cores, in_parallel

_FINE_POINTS = 24_000  # they integrate the factors to about 2e-4
_BLOCK = 256  # fine points a pass
_NEAREST = 0.2  # over a point's cell, the singularity averages to its value this many cells off
_BALL = 1.5, 8  # cells: a smaller ball holds too few points to correct, a larger one adds nothing
# By dimension: Laplace's singularity s(r²), and the integral of (s − s(1)) (1 − r²)³ over r < 1.
_SINGULARITY = {2: lambda r2: np.log(r2) / 2, 3: lambda r2: 1 / np.sqrt(r2)}
_IN_BALL = {2: -25 / 96 * np.pi, 3: (1 / 2 - 64 / 315) * np.pi}


@dataclass(frozen=True, eq=False)
class RegionBasis(Basis):
    """Works in coordinates scaled so that the region's longest side is [−1, 1]."""

    mesh: Mesh
    directional: bool = False
    """Whether the factors depend on the direction of x − y, as a system's kernel does."""
    width: float = 1.4
    """The length of the radial functions through the forcing, in spacings."""
    plain: bool = False
    """The paper's network: raw coordinates in, and no factors."""
    stretch: tuple[tuple[float, ...], ...] | None = None
    """A matrix of determinant 1, after which distances are measured."""
    time_axis: int | None = None
    """If one is given, G is zero where y is later than x."""

    @cached_property
    def _frame(self) -> tuple[Array, float]:
        return frame(self.mesh)

    @cached_property
    def _facets(self) -> Array:
        return self._stretched(self._scaled(self.mesh.points[self.mesh.boundary]))

    @cached_property
    def _fine(self) -> tuple[Array, Array]:
        points, weights = self.mesh.quadrature(_FINE_POINTS)
        return self.locate(points), weights

    def locate(self, points: Array) -> Array:
        """The scaled coordinates, and the smooth distance to the boundary."""
        scaled = self._scaled(points)
        return np.c_[scaled, smooth_distance(self._stretched(scaled), self._facets)]

    def features(self, px: Array, py: Array) -> Array:
        x, y = np.moveaxis(px[..., :-1], -1, 0), np.moveaxis(py[..., :-1], -1, 0)
        if self.plain:
            centre, radius = self._frame
            return stack(*x, *y) * radius + np.tile(centre, 2)
        dx, dy = px[..., -1], py[..., -1]
        apart = self._apart(px, py)
        squared = sum(a * a for a in apart)
        image = np.sqrt(squared + 4 * dx * dy) + 1e-12
        columns = [*x, *y, image - 1, 4 * dx - 1, 4 * dy - 1]
        # Close to the boundary a kernel depends on these ratios, at every scale.
        columns += [2 * squared / image**2 - 1]
        if self.directional:
            columns += [a / image for a in (*apart, dx - dy)]
        return stack(*columns)

    def factors(self, px: Array, py: Array) -> Array:
        return stack(*self._factors(px, py, 1e-12))

    def _factors(self, px: Array, py: Array, nearest: Array | float) -> list[Array]:
        """With r the distance from x to y, at least `nearest`, and R that to the image of y."""
        d = self.mesh.dimension
        apart = self._apart(px, py)
        r2 = np.maximum(sum(a * a for a in apart), nearest**2)
        one = np.ones_like(r2)
        if self.plain:
            return [one]
        depth = 4 * px[..., -1] * py[..., -1]
        image2 = r2 + depth
        inside, image = depth / image2, _SINGULARITY[d](image2)
        columns = [one, image, _SINGULARITY[d](r2) - image, inside]
        if self.directional:
            # The dyad of the Stokeslet and the Kelvin solution, damped at the boundary.
            damped = inside / r2 ** (d / 2)
            columns += [a * b * damped for a, b in combinations_with_replacement(apart, 2)]
        if self.time_axis is None:
            return columns
        return [column * (apart[self.time_axis] > 0) for column in columns]

    def rule(self, x: Array, y: Array, refine: int = 1) -> Rule:
        """Interpolate Nₖ f at the nodes, and integrate φₖ against each cardinal function.

        The nodes are forcing points, so `refine` has nothing to add.
        """
        chosen = spread_out(y, MOST_CENTRES)
        px, py = self.locate(x)[:, None], self.locate(y[chosen])[None]
        centres = py[0, :, :-1]
        length = self.width * spacing(centres)
        factor = gram(centres, length)
        fine, weights = self._fine
        nearest = _NEAREST * weights ** (1 / self.mesh.dimension) / self._frame[1]
        # Unless time cuts it off, the first factor is 1, and one row of it serves all the points.
        alike = len(x) - 1 if self.time_axis is None else 0

        def over(blocks: Array) -> Array:
            total = 0.0
            for part in (slice(start, start + _BLOCK) for start in blocks):
                first, *others = self._factors(px, fine[None, part], nearest[part])
                radial = weights[part, None] * gaussians(fine[part, :-1], centres, length)
                total += np.vstack([first[alike:], *others]) @ radial
            return np.asarray(total)

        with cores() as (threads, _):
            starts = np.arange(0, len(fine), _BLOCK)
            integrals = np.sum(in_parallel(over, np.array_split(starts, threads)), axis=0)
        integrals = np.pad(integrals, ((alike, 0), (0, 0)), "edge")
        if not self.plain and self.time_axis is None:
            missed = self._missed(px[:, 0], nearest)[:, None]
            integrals[2 * len(x) : 3 * len(x)] += missed * gaussians(px[:, 0, :-1], centres, length)
        measure = self.mesh.volume / len(centres)
        cardinal = cho_solve(factor, np.transpose(integrals)).reshape(len(centres), -1, len(x))
        factors = cardinal.transpose(2, 0, 1) / measure

        def moments(f: Array) -> Array:
            columns = f.transpose(1, 0, 2).reshape(len(y), -1)
            columns = at_centres(self._scaled(y), chosen, length, columns)
            return measure * columns.reshape(-1, len(f), f.shape[2]).transpose(1, 2, 0)[None]

        measures = np.full((1, len(centres)), measure)
        return Rule(px, py, factors, factors, measures, moments, np.ones(len(x)))

    def _missed(self, px: Array, nearest: Array) -> Array:
        """What the fine rule misses of the singularity at each point.

        The singularity times (1 − r²/ρ²)³, in a ball of radius ρ inside the region, has a known
        integral, and the rule errs on it almost exactly as on the singularity itself.
        """
        d, weights = self.mesh.dimension, self._fine[1]
        fine, points = (self._stretched(located[:, :-1]) for located in (self._fine[0], px))
        cell = np.mean(weights) ** (1 / d) / self._frame[1]
        clear = np.minimum(px[:, -1], cKDTree(self._facets.reshape(-1, d)).query(points)[0])
        radii = np.minimum(clear, _BALL[1] * cell)
        missed = np.zeros(len(px))
        for i, near in enumerate(cKDTree(fine).query_ball_point(points, radii)):
            if (rho := radii[i]) > _BALL[0] * cell:
                r = np.maximum(np.linalg.norm(fine[near] - points[i], axis=1), nearest[near])
                singular = _SINGULARITY[d](r**2) - _SINGULARITY[d](rho**2)
                summed = weights[near] @ (singular * (1 - (r / rho) ** 2) ** 3)
                missed[i] = _IN_BALL[d] * rho**2 * self._frame[1] ** d - summed
        return missed

    def _apart(self, px: Array, py: Array) -> list[Array]:
        x, y = self._stretched(px[..., :-1]), self._stretched(py[..., :-1])
        return [x[..., k] - y[..., k] for k in range(self.mesh.dimension)]

    def _stretched(self, points: Array) -> Array:
        return points if self.stretch is None else points @ np.array(self.stretch)

    def _scaled(self, points: Array) -> Array:
        centre, radius = self._frame
        return (points - centre) / radius
