"""Points of which one coordinate is time."""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.geometry.choice import outlined
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.scattered import spacing

_REPEATS = 2  # points to a place and to a time, on average, from which they lie in rows
_FLUSH = 1e-6  # of the duration or the volume: what rounded coordinates leave of an equality
_MOST_CELLS = 20_000  # of an outline; more would only slow the search for a point's cell


@dataclass(frozen=True)
class Clock:
    """Time has a unit of its own. Times `pace`, its samples are as far apart as those in space."""

    axis: int
    pace: float = 1.0

    @classmethod
    def of(cls, points: Array, axis: int) -> "Clock":
        """For samples at points (n, d)."""
        places, times = cls(axis).factored(points)
        if min(len(places), len(times)) < 2:
            return cls(axis)
        if _REPEATS * max(len(places), len(times)) > len(points):
            return cls(axis, float(np.ptp(places, axis=0).max() / np.ptp(times)))
        gap = spacing(places) if places.shape[1] > 1 else np.ptp(places) / (len(places) - 1)
        return cls(axis, float(gap * (len(times) - 1) / np.ptp(times)))

    def factors(self, dimension: int) -> Array:
        return np.where(np.arange(dimension) == self.axis, self.pace, 1.0)

    def stretched(self, points: Array) -> Array:
        return points * self.factors(points.shape[-1])

    def stretched_mesh(self, mesh: Mesh) -> Mesh:
        if self.pace == 1:  # a copy would have to find its cells and its boundary again
            return mesh
        return Mesh(self.stretched(mesh.points), mesh.cells, mesh.boundaries)

    @property
    def inverse(self) -> "Clock":
        return Clock(self.axis, 1 / self.pace)

    def factored(self, points: Array) -> tuple[Array, Array]:
        """The distinct places (m, d − 1) and times (k,) of some points, both sorted."""
        places, times = np.delete(points, self.axis, axis=1), np.unique(points[:, self.axis])
        return np.unique(places, axis=0) if places.size else places[:1], times

    def outlined(self, x: Array, y: Array) -> Mesh:
        """The region that the points' places outline, from the first time to the last."""
        (sensors, first), (sites, second) = self.factored(x), self.factored(y)
        times = np.r_[first, second]
        if min(len(sites), len(second)) < 2:
            return outlined(x, y)
        space, step = outlined(sensors, sites), spacing(y)
        if space.dimension == 1:
            space = segments(space.points.min(), space.points.max(), round(space.volume / step))
        layers = int(np.clip(np.ptp(times) / step + 0.5, 1, _MOST_CELLS // len(space.cells) + 1))
        levels = np.linspace(times.min(), times.max(), layers + 1)
        places, n = np.tile(space.points, (len(levels), 1)), len(space.points)
        cells = self.prisms(np.sort(space.cells), np.sort(space.cells) + n)
        cells = np.concatenate([cells + n * layer for layer in range(layers)])
        return Mesh(np.insert(places, self.axis, np.repeat(levels, n), axis=1), cells)

    @staticmethod
    def prisms(before: Array, after: Array) -> Array:
        """The simplices (k m, k + 1, ...) that join simplices (m, k, ...) at two times."""
        corners = range(before.shape[1])
        return np.concatenate([np.hstack([before[:, : k + 1], after[:, k:]]) for k in corners])

    def space(self, mesh: Mesh) -> Mesh | None:
        """The region in space, unless it changes with time."""
        times = mesh.points[:, self.axis]
        first = (times[mesh.boundary] <= times.min() + _FLUSH * np.ptp(times)).all(axis=1)
        if not first.any():
            return None
        used, cells = np.unique(mesh.boundary[first], return_inverse=True)
        places = np.delete(mesh.points[used], self.axis, axis=1)
        space = Mesh(places, cells.reshape(-1, mesh.dimension))
        return space if abs(space.volume * np.ptp(times) / mesh.volume - 1) < _FLUSH**0.5 else None


def segments(low: float, high: float, count: int) -> Mesh:
    """An interval in equal cells, at least one, numbered from left to right."""
    count = max(count, 1)
    return Mesh(np.linspace(low, high, count + 1)[:, None], np.arange(count)[:, None] + [0, 1])
