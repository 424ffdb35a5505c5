"""The rows G(x, ·) of a kernel on an interval, from which conditions at points are read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from greentoolbox.analysis.probe import Probe, rms
from greentoolbox.analysis.results import Condition
from greentoolbox.analysis.verdicts import MARGIN
from greentoolbox.arrays import Array
from greentoolbox.geometry.quadrature import gauss
from greentoolbox.model.galerkin_interval import panel_edges

STEP = 1e-4  # of finite differences: inside any layer that data resolve, and far above rounding
EDGE = 3.0  # how much worse than its average a network is at an end or a break
_PANELS, _NODES = 16, 6  # of a row's Gauss rule: about as many points as data usually have
_ROWS = 129  # rows in the table, a little closer together than sensors usually are
_NEAREST = 3 * STEP  # no node may lie among the three points of a difference at an end


class Rows:
    """A row is the map from f to u(x), as a vector whose length is the size of that map.

    Its last entries weigh f(x) itself. Positions t are fractions of the interval.
    """

    def __init__(self, probe: Probe) -> None:
        self.probe = probe
        y, weights = (part.ravel() for part in gauss(panel_edges(probe.model, _PANELS), _NODES))
        clear = np.abs(probe.fraction(y) - 0.5) < 0.5 - _NEAREST
        self.y, self.roots = y[clear], np.sqrt(weights[clear] / probe.volume)
        self.grid = np.linspace(0, 1, _ROWS)
        self.table = self.at(self.grid)
        self.sizes = rms(np.linalg.norm(self.table, axis=2), 0)
        steps = np.diff(self.table, axis=0) / self.grid[1]
        self.slopes = rms(np.linalg.norm(steps, axis=2), 0)

    def at(self, t: Array | Sequence[float]) -> Array:
        """(len(t), outputs, entries)."""
        x = self.probe.at(np.asarray(t))
        green = self.probe.green(x, self.y) * self.roots[:, None, None]
        both = np.concatenate([green, self.probe.local(x)[:, None]], axis=1)
        return both.transpose(0, 2, 1, 3).reshape(len(x), self.probe.model.outputs, -1)


def point_condition(
    x: float, i: int, kind: Any, residual: float, error: float, **stated: Any
) -> Condition:
    """On component i, read from rows that have this relative error."""
    tolerance = float(MARGIN * error)
    return Condition(
        kind=kind, point=x, component=i, residual=residual, tolerance=tolerance, **stated
    )
