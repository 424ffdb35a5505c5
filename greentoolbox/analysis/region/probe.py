"""How a model on a region of the plane or of space is probed."""

from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from greentoolbox.analysis.probe import Probe, Sample, ratio
from greentoolbox.analysis.region.equation import find_equation
from greentoolbox.analysis.results import Claim, Constraints, Equation
from greentoolbox.analysis.verdicts import judge, verdict
from greentoolbox.analysis.wording import direction
from greentoolbox.arrays import Array
from greentoolbox.model.model import Model
from greentoolbox.phrases import listing

_POINTS = 128  # a mean over this many random points is good to about a tenth
_FEW = 32  # of them serve as sources again, since each may cost a solve: a thousand pairs
_FRAME_POINTS = 2000  # of the rule for the region's moments, whose error would pass for asymmetry
_FACETING = 0.05  # how far facets may stray from a curved boundary, over its radius
_SHIFT = 0.2  # of the bounding box: far enough to change G, and most points stay inside
_OVERLAP = 0.15  # the least share of points that a shift must keep inside: about twenty


class RegionProbe(Probe):
    quadrature_error = 1e-2  # the rule is of low order, and its cells only approximate the region

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        mesh = model.mesh
        self.points, self.drawn_points = mesh.sample(_POINTS, np.random.default_rng(0)), mesh.points
        self._rim = mesh.points[np.unique(mesh.boundary)]

    def reflection(self) -> Claim | None:
        identity = np.eye(self.model.dimension)
        for normals in (identity, self._frame[1]):
            found = {
                direction(normal): change
                for normal in normals
                if (change := self._isometry(identity - 2 * np.outer(normal, normal))) is not None
            }
            if found:
                good = {name: r for name, r in found.items() if verdict(r, self.error)}
                worst = max(good.values()) if good else min(found.values())
                statement = "the kernel is {}symmetric under reflection along "
                return judge(worst, self.error, statement + listing(list(good or found)))
        return None

    def shifts(self) -> list[float]:
        steps = np.diag(_SHIFT * (self.high - self.low))
        pairs = (self._moved(self.points + step, _OVERLAP) for step in steps)
        return [before.distance(after) for before, after in filter(None, pairs)]

    def turns(self) -> list[float]:
        # Repeated turns by one radian, about z and in space about x too, approach every rotation.
        d = self.model.dimension
        matrices = Rotation.from_rotvec([[0, 0, 1], [1, 0, 0]]).as_matrix()[: d - 1, :d, :d]
        residuals = [r for r in map(self._isometry, matrices) if r is not None]
        return residuals if len(residuals) == len(matrices) else []

    def conditions(self) -> Constraints:
        rim = self._rim
        if (axis := self.time_axis) is not None:  # the first and the last moment are no walls
            rim = rim[(rim[:, axis] > self.low[axis]) & (rim[:, axis] < self.high[axis])]
        nodes = (rim := rim if len(rim) else self._rim)[:: 1 + len(rim) // _POINTS]
        on_rim = Sample(self.green(nodes, self.points[:_FEW]), self.local(nodes))
        residual = ratio(on_rim.size, self.size)
        statement = "the responses are {}fixed on the whole boundary, as by a Dirichlet condition"
        boundary = judge(residual, self.error, statement)
        return Constraints(sentences=(boundary.sentence,), boundary=boundary)

    def equation(self, constraints: Constraints | None) -> Equation:
        return find_equation(self)

    @cached_property
    def _frame(self) -> tuple[Array, Array]:
        """The region's centroid, and its principal axes as rows."""
        points, weights = self.model.mesh.quadrature(_FRAME_POINTS)
        centre = weights @ points / weights.sum()
        offsets = points - centre
        return centre, np.linalg.eigh(offsets.T @ (weights[:, None] * offsets))[1].T

    def _moved(self, points: Array, share: float) -> tuple[Sample, Sample] | None:
        """The kernel before and after a map, if that keeps `share` of the points in the region."""
        keep = self.model.mesh.contains(points)
        some = np.flatnonzero(keep)[:_FEW]
        return None if keep.mean() < share else (self.samples[some], self.sample(points[some]))

    def _isometry(self, matrix: Array) -> float | None:
        """The residual of an orthogonal map about the centroid, or None if it moves the region."""
        centre, scales = self._frame[0], (1 - _FACETING, 1, 1 + _FACETING)
        rim = (self._rim - centre) @ matrix.T
        inside = [self.model.mesh.contains(centre + scale * rim) for scale in scales]
        pair = self._moved(centre + (self.points - centre) @ matrix.T, 1 - _FACETING)
        if pair is None or not np.any(inside, axis=0).all():
            return None
        before, after = pair
        images = [after]
        if self.units.shape == matrix.shape:
            # The components may be those of a vector, which turns with the points.
            parts = after.green / self.units, after.local / self.units
            images.append(Sample(*(matrix.T @ part @ matrix * self.units for part in parts)))
        return min(map(before.distance, images))
