"""The coordinates in which an equation is written."""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.geometry.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Frame:
    """The longest side of space is [−1, 1]. Beside space, time comes last and begins at 0."""

    origin: Array
    radius: float
    axes: Array
    """The user's coordinate that each of these is."""
    space: int
    """How many of them the coefficients depend on."""

    @classmethod
    def of(cls, mesh: Mesh, time_axis: int | None) -> "Frame":
        (low, high), d = mesh.bounds, mesh.dimension
        timed = (np.arange(d) == time_axis) & (d > 1)
        origin, radius = np.where(timed, low, (low + high) / 2), np.max((high - low)[~timed]) / 2
        return cls(origin, float(radius), np.argsort(timed, kind="stable"), d - int(timed.sum()))

    def place(self, points: Array) -> Array:
        return (points - self.origin)[..., self.axes] / self.radius

    def back(self, z: Array) -> Array:
        return self.origin + self.radius * z[..., np.argsort(self.axes)]

    @property
    def volume(self) -> float:
        """Of a unit cube."""
        return self.radius ** len(self.axes)
