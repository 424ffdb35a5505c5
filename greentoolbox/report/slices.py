"""Two-dimensional views of a kernel or a field, sampled on pixels and masked to the region."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from greentoolbox.analysis.wording import coordinates
from greentoolbox.arrays import Array, natural_points
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.model.model import Model
from greentoolbox.problem.operator import Operator

View = Literal["source", "sensor", "x1", "x2", "x3"]


@dataclass(frozen=True, eq=False)
class Frame:
    """A rectangle of pixels. `inside` is (across, up), and marks those that are in the region."""

    inside: Array
    extent: tuple[float, float, float, float]
    labels: tuple[str, str]
    outline: Array | None = None
    """The segments (m, 2, 2) of the region's boundary."""

    def image(self, values: Array) -> Array:
        """Values (pixels inside, ...) as (across, up, ...), with NaN outside."""
        blank = np.nan * (1 + 1j) if np.iscomplexobj(values) else np.nan
        image = np.full(self.inside.shape + values.shape[1:], blank)
        image[self.inside] = values
        return image


@dataclass(frozen=True, eq=False)
class Slice:
    """Pairs of points x and y, in the full layout, that fill a frame."""

    frame: Frame
    x: Array
    y: Array
    title: str
    quantile: float
    """The share of pixels that the colour scale covers; the rest are the singularity."""

    def sample(self, kernel: Callable[[Array, Array], Array], of: Model | Operator) -> Array:
        """A kernel with the components `of` a model, as (across, up, outputs, inputs)."""
        values = np.asarray(kernel(natural_points(self.x), natural_points(self.y)))
        return self.frame.image(values.reshape(-1, of.outputs, of.inputs))


def middles(low: float, high: float, count: int) -> Array:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def along_axis(
    mesh: Mesh,
    axis: int,
    through: Array,
    pixels: int,
    sources: int,
    quantile: float,
    time_axis: int | None = None,
) -> Slice:
    """`pixels` values of x and `sources` of y on one line."""
    low, high = (float(bound[axis]) for bound in mesh.bounds)
    x, y = np.tile(through, (pixels, 1)), np.tile(through, (sources, 1))
    x[:, axis] = middles(low, high, pixels)
    # The nudge keeps pixels off the diagonal, where a kernel that jumps has two values.
    y[:, axis] = middles(low, high, sources) + 1e-7 * (high - low)
    in_x, in_y = mesh.contains(x), mesh.contains(y)
    names = list(
        zip(*(coordinates(len(through), time_axis, letter) for letter in "xy"), strict=True)
    )
    frame = Frame(np.outer(in_x, in_y), (low, high, low, high), names[axis])
    title = ", ".join(f"{a} = {b} = {through[k]:g}" for k, (a, b) in enumerate(names) if k != axis)
    return Slice(frame, x[in_x], y[in_y], title, quantile)
