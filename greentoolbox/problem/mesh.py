"""A region of space as a mesh of simplices."""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array


@dataclass(frozen=True, eq=False)
class Mesh:
    """Segments, triangles or tetrahedra: `points` is (n, d) and `cells` is (m, d + 1)."""

    points: Array
    cells: Array

    @classmethod
    def interval(cls, a: float, b: float) -> "Mesh":
        """The interval [a, b] as one cell."""
        return cls(np.array([[a], [b]], dtype=float), np.array([[0, 1]]))

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The lower and upper corners, each (d,), of the bounding box."""
        return self.points.min(axis=0), self.points.max(axis=0)
