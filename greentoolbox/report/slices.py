"""Two-dimensional views of a kernel or a field, sampled on pixels and masked to the region."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from greentoolbox.arrays import Array, natural_points
from greentoolbox.geometry.mesh import Mesh

View = Literal["source", "sensor", "x1", "x2", "x3"]
SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def subscript(*indices: int) -> str:
    """Indices that count from 0, as subscripts that count from 1."""
    return "".join(str(k + 1) for k in indices).translate(SUBSCRIPTS)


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

    def sample(self, kernel: Callable[[Array, Array], Array], shape: tuple[int, int]) -> Array:
        """A kernel of shape (outputs, inputs) as (across, up, outputs, inputs)."""
        values = np.asarray(kernel(natural_points(self.x), natural_points(self.y)))
        return self.frame.image(values.reshape(-1, *shape))


def middles(low: float, high: float, count: int) -> Array:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def centre(mesh: Mesh) -> Array:
    """The middle of the bounding box or, if that is not well inside, the deepest point."""
    middle = np.mean(mesh.bounds, axis=0)
    if mesh.dimension == 1:
        return middle
    candidates = np.vstack([middle, mesh.sample(300, np.random.default_rng(0))])
    facets = mesh.points[mesh.boundary].mean(axis=1)
    depth = np.array([np.linalg.norm(facets - point, axis=1).min() for point in candidates])
    best = (
        0
        if mesh.contains(middle[None])[0] and depth[0] > depth.max() / 2
        else 1 + depth[1:].argmax()
    )
    # Round numbers suit titles, and hide that the mesh of a round region is a little lopsided.
    rounded = np.round(candidates[best], 1 - int(np.floor(np.log10(depth[best])))) + 0.0
    return rounded if mesh.contains(rounded[None])[0] else candidates[best]


def plane(mesh: Mesh, through: Array, pixels: int, letter: str = "x") -> tuple[Frame, Array]:
    """The plane of the first two coordinates, and its points (n, d) in the region."""
    low, high = mesh.bounds
    points = np.tile(through, (pixels, pixels, 1))
    points[..., 0] = middles(low[0], high[0], pixels)[:, None]
    points[..., 1] = middles(low[1], high[1], pixels)
    inside = mesh.contains(points.reshape(-1, mesh.dimension)).reshape(pixels, pixels)
    frame = Frame(
        inside,
        (low[0], high[0], low[1], high[1]),
        (letter + subscript(0), letter + subscript(1)),
        mesh.points[mesh.boundary] if mesh.dimension == 2 else None,
    )
    return frame, points[inside]


def interpolate(points: Array, values: Array, targets: Array) -> Array:
    """Values (n, ...) at scattered points, carried to other points for display."""
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    nearest = griddata(points, values, targets, method="nearest")
    try:
        linear = griddata(points, values, targets, method="linear")
    except QhullError:
        return nearest
    return np.where(np.isnan(linear), nearest, linear)


def cut(mesh: Mesh, view: View, through: Array, pixels: int, sources: int | None = None) -> Slice:
    """One of the paper's slices through a point. In 1D every view is the whole square.

    "source" fixes y and "sensor" fixes x. "x1" moves both along the first axis, and so on, with
    `sources` values of y.
    """
    if mesh.dimension == 1:
        return _line(mesh, 0, through, pixels, pixels)
    if view not in ("source", "sensor"):
        return _line(mesh, int(view[1]) - 1, through, pixels, sources or pixels)
    moving, fixed = "xy" if view == "source" else "yx"
    frame, points = plane(mesh, through, pixels, moving)
    title = f"{fixed} = ({', '.join(f'{value:g}' for value in through)})"
    if mesh.dimension == 3:
        title += f", {moving}₃ = {through[2]:g}"
    x, y = (points, through[None]) if view == "source" else (through[None], points)
    return Slice(frame, x, y, title, 0.99 if mesh.dimension == 2 else 0.98)


def _line(mesh: Mesh, axis: int, through: Array, pixels: int, sources: int) -> Slice:
    low, high = (float(bound[axis]) for bound in mesh.bounds)
    x, y = np.tile(through, (pixels, 1)), np.tile(through, (sources, 1))
    x[:, axis] = middles(low, high, pixels)
    # The nudge keeps pixels off the diagonal, where a kernel that jumps has two values.
    y[:, axis] = middles(low, high, sources) + 1e-7 * (high - low)
    in_x, in_y = mesh.contains(x), mesh.contains(y)
    index = subscript(axis) if mesh.dimension > 1 else ""
    frame = Frame(np.outer(in_x, in_y), (low, high, low, high), ("x" + index, "y" + index))
    title = ", ".join(
        f"x{subscript(k)} = y{subscript(k)} = {value:g}"
        for k, value in enumerate(through)
        if k != axis
    )
    return Slice(frame, x[in_x], y[in_y], title, (1.0, 0.96, 0.93)[mesh.dimension - 1])
