"""Finding the cell that holds a point."""

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.geometry.simplices import is_flat


class Locator:
    """Simplices (m, d + 1, d), sorted into the boxes of a grid that they come within `reach` of."""

    def __init__(self, corners: Array, reach: float) -> None:
        solid = np.flatnonzero(~is_flat(corners))
        dimension = corners.shape[2]
        self._origins = corners[:, 0]
        self._inverses = np.zeros((len(corners), dimension, dimension))
        self._inverses[solid] = np.linalg.inv(corners[solid, 1:] - corners[solid, :1])
        slopes = np.concatenate([self._inverses.sum(axis=2, keepdims=True), self._inverses], axis=2)
        self._heights = 1 / np.maximum(np.linalg.norm(slopes, axis=1), np.finfo(float).tiny)
        self._reach = reach
        self._lows, self._highs = corners.min(axis=1) - reach, corners.max(axis=1) + reach

        self._low = self._lows.min(axis=0)
        extent = self._highs.max(axis=0) - self._low
        self._width = (extent.prod() / len(solid)) ** (1 / dimension)
        self._shape = (extent / self._width).astype(int) + 1
        first = self._box(self._lows[solid])
        spans = self._box(self._highs[solid]) - first + 1
        counts = spans.prod(axis=1)
        owner = np.repeat(np.arange(len(solid)), counts)
        rank = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        boxes = np.zeros_like(rank)
        for axis in range(dimension):
            rank, offset = np.divmod(rank, spans[owner, axis])
            boxes = boxes * self._shape[axis] + first[owner, axis] + offset
        order = np.argsort(boxes, kind="stable")
        self._cells = solid[owner[order]]
        self._starts = np.searchsorted(boxes[order], np.arange(self._shape.prod() + 1))

    def __call__(self, points: Array) -> Array:
        """Each point's cell, or one within reach of it, or −1."""
        boxes = np.ravel_multi_index(tuple(self._box(points).T), tuple(self._shape))
        position, stop = self._starts[boxes], self._starts[boxes + 1]
        found = np.full(len(points), -1)
        best = np.full(len(points), self._reach)
        active = np.flatnonzero(position < stop)
        while len(active):
            cells, here = self._cells[position[active]], points[active]
            outside = -(self.barycentric(here, cells) * self._heights[cells]).min(axis=1)
            near = ((here >= self._lows[cells]) & (here <= self._highs[cells])).all(axis=1)
            better = near & (outside <= best[active])
            found[active[better]], best[active[better]] = cells[better], outside[better]
            position[active] += 1
            active = active[(position[active] < stop[active]) & (best[active] > 0)]
        return found

    def barycentric(self, points: Array, cells: Array) -> Array:
        """The coordinates (n, d + 1) of each point in its cell."""
        rest = np.einsum("ni,nij->nj", points - self._origins[cells], self._inverses[cells])
        return np.column_stack([1 - rest.sum(axis=1), rest])

    def _box(self, points: Array) -> Array:
        return np.clip((points - self._low) / self._width, 0, self._shape - 1).astype(int)
