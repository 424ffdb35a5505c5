"""G in space and time, as the response at a point to a pulse as short as the elements can hold."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import Equation
from greentoolbox.forms.equation.fronts import Fronts
from greentoolbox.forms.equation.slabs import March, Slabs
from greentoolbox.forms.equation.space_time import matrices
from greentoolbox.forms.equation.system import Scheme

# By the order in time, the distance in nodes that a signal covers in a pulse's deviation. Waves
# keep their short parts, which must then span several nodes. Diffusion soon removes them.
_NODES = {1: 0.5, 2: 5.0}
_LEAD = 4.5  # deviations from the start to the pulse's peak: it begins at 4e-5 of that
_SLAB = 2.0  # deviations
_LONGEST, _MOST = 0.02, 200  # a deviation's share of the duration; the slabs that waves may take
_SAMPLES = 3  # of the forcing, that a slab may span once a pulse has spread
_VALUES = 1e7  # of a pass's responses, which bounds memory


def crossing(equation: Equation, places: Array, distance: float) -> tuple[float, int]:
    """The least time in which a signal goes this far, and the order in time that holds it back."""
    matrix, c = equation.inside(places), len(equation.gain)
    stiffness = np.linalg.norm(matrix[:, c:-c, c:-c], axis=(1, 2)) / np.sqrt(places.shape[1])
    blocks = {1: matrix[:, :c, -c:], 2: matrix[:, -c:, -c:]}
    sizes = {k: np.min(np.linalg.norm(v, axis=(1, 2)) / stiffness) for k, v in blocks.items()}
    time, order = max(
        (float(np.nan_to_num(v) * distance**2) ** (1 / k), k) for k, v in sizes.items()
    )
    return time or np.inf, order


@dataclass(frozen=True, eq=False)
class Impulse:
    space: Scheme
    equation: Equation
    slabs: Slabs
    deviation: float
    """Of the Gaussian pulse."""
    fronts: Fronts | None

    @classmethod
    def of(
        cls,
        space: Scheme,
        gap: float,
        equation: Equation,
        duration: float,
        step: float,
        fronts: Fronts | None,
    ) -> "Impulse":
        """For nodes `gap` apart, and forcing whose samples were `step` apart."""
        order = crossing(equation, space.nodes, gap)[1]
        deviation = min(
            crossing(equation, space.nodes, _NODES[order] * gap)[0], _LONGEST * duration
        )
        longest = duration / _MOST
        deviation = max(deviation, longest / _SLAB) if order == 2 else deviation
        longest = max(longest, _SLAB * deviation, _SAMPLES * step * (order == 1))
        widths = [_SLAB * deviation] * int(2 * _LEAD / _SLAB + 1)
        while sum(widths) < duration + _LEAD * deviation:
            widths.append(min(2 * widths[-1], longest))
        return cls(space, equation, Slabs(np.array(widths)), deviation, fronts)

    @cached_property
    def _marches(self) -> list[March]:
        parts = matrices(self.space, self.equation)
        ways = parts, [part.T for part in parts]
        return [March(self.slabs, way, self.space.options) for way in ways]

    def __call__(self, x: Array, y: Array) -> Array:
        """(len(x), len(y), components, components), before the gain."""
        passed, here, there = x[:, -1:] - y[:, -1], x[:, :-1], y[:, :-1]
        if len(np.unique(here, axis=0)) < len(np.unique(there, axis=0)):  # a source costs a march
            green = self._smooth(self._marches[1], there, here, passed.T).transpose(1, 0, 3, 2)
        else:
            green = self._smooth(self._marches[0], here, there, passed)
        if self.fronts:
            green[..., 0, 0] += self.fronts.sharpening(here, there.T, passed, self.deviation)
        return green * (passed > 0)[..., None, None]

    def _smooth(self, march: March, x: Array, y: Array, passed: Array) -> Array:
        c, times = len(self.equation.gain), self.slabs.times
        green = np.zeros((len(x), len(y), c, c))
        (sensors, row), (sources, column) = (np.unique(v, True, True, axis=0)[::2] for v in (x, y))
        probe, lead = self.space.probe(sensors), _LEAD * self.deviation
        pulse = np.exp(-(((times - lead) / self.deviation) ** 2) / 2)
        pulse /= pulse @ self.slabs.weights
        count = int(_VALUES / len(times) / max(self.space.size, len(sensors)) / c**2) + 1
        for start in range(0, len(sources), count):
            load = np.kron(self.space.probe(sources[start : start + count]).T.toarray(), np.eye(c))
            u = march.solve(np.multiply.outer(pulse, load)).reshape(len(times), self.space.size, -1)
            at = np.array([probe @ level for level in u]).reshape(
                len(times), len(sensors), c, -1, c
            )
            for k in np.flatnonzero((column >= start) & (column < start + count)):
                when = self.slabs.probe(passed[:, k] + lead).tocoo()
                values = at[when.col, row[when.row], :, column[k] - start]
                np.add.at(green[:, k], when.row, when.data[:, None, None] * values)
        return green
