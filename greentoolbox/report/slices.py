"""Two-dimensional views of a kernel or a field, sampled on pixels and masked to the region."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from greentoolbox.analysis.wording import coordinates
from greentoolbox.arrays import Array, natural_points
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.model.model import Model
from greentoolbox.problem.operator import Operator

View = Literal["source", "sensor", "x1", "x2", "x3"]
Local = Callable[[Array], Array | None] | None

_LONGEST = 6  # times its width


@dataclass(frozen=True, eq=False)
class Frame:
    """A rectangle of pixels. `inside` is (across, up), and marks those that are in the region."""

    inside: Array
    extent: tuple[float, float, float, float]
    labels: tuple[str, str]
    outline: Array | None = None
    """The segments (m, 2, 2) of the region's boundary."""
    meeting: Array | None = None
    """Where x = y in a map of G: one point (1, 2), or the ends (2, 2) of the diagonal."""

    @property
    def aspect(self) -> float:
        """Height over width: the true one, unless nothing could be seen in so long a frame."""
        left, right, bottom, top = self.extent
        ratio = float((top - bottom) / (right - left))
        return ratio if 1 / _LONGEST < ratio < _LONGEST else 1.0

    def shares(self, points: Array) -> list[Any]:
        """Points (..., 2) as fractions of the frame's width and height."""
        low, high = np.reshape(self.extent, (2, 2)).T
        return np.round((points - low) / (high - low), 4).tolist()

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

    def sample(self, kernel: Callable[[Array, Array], Array], of: Model | Operator) -> Array:
        """A kernel with the components `of` a model, as (across, up, outputs, inputs)."""
        values = np.asarray(kernel(natural_points(self.x), natural_points(self.y)))
        return self.frame.image(values.reshape(-1, of.outputs, of.inputs))

    def deltas(self, local: Local, of: Model | Operator) -> Array:
        """`deltas_at` the points where x meets y."""
        return deltas_at(self.x if len(self.x) < len(self.y) else self.y, local, of)


@dataclass(frozen=True, eq=False)
class Sweep:
    """The responses to n sources, among which k sliders choose."""

    frame: Frame
    sliders: tuple[str, ...]
    dragged: int
    """How many of the first sliders a drag in the frame moves."""
    steps: Array
    """(n, k): where each source is on the sliders."""
    points: Array
    spots: Array
    """The sources (n, d) in the region, and (n, 2) in the frame."""
    texts: list[str]
    values: Array
    """(n, across, up, outputs, inputs). Curves are one pixel high."""


def deltas_at(points: Array, local: Local, of: Model | Operator) -> Array:
    """c (n, outputs, inputs) in a kernel's term c δ(x − y), which is zero if it has none."""
    c, shape = (
        local(natural_points(points)) if local else None,
        (len(points), of.outputs, of.inputs),
    )
    return np.zeros(shape) if c is None else np.reshape(c, shape)


def middles(low: float, high: float, count: int) -> Array:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def source_text(mesh: Mesh, point: Array, names: Sequence[str]) -> str:
    """Such as "The source is at y₁ = 0.5, y₂ = 0.1.", to a thousandth of the region."""
    digits = 3 - np.floor(np.log10(np.ptp(mesh.points, axis=0)) + 1e-9).astype(int)
    places = (
        f"{name} = {round(v, k):z.12g}" for name, v, k in zip(names, point, digits, strict=True)
    )
    return f"The source is at {', '.join(places)}."


def along_axis(
    mesh: Mesh, axis: int, through: Array, pixels: int, sources: int, time_axis: int | None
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
    diagonal = np.array([[low, low], [high, high]])
    frame = Frame(np.outer(in_x, in_y), (low, high, low, high), names[axis], meeting=diagonal)
    title = ", ".join(f"{a} = {b} = {through[k]:g}" for k, (a, b) in enumerate(names) if k != axis)
    return Slice(frame, x[in_x], y[in_y], title)
