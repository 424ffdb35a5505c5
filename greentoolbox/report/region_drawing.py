"""How a model on a region of the plane or of space is drawn: as colour maps of slices."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import griddata
from scipy.spatial import QhullError

from greentoolbox.analysis.results import Equation, Spectrum, Term
from greentoolbox.analysis.wording import coordinates
from greentoolbox.arrays import Array
from greentoolbox.data.dataset import Reference
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.scattered import spread_out
from greentoolbox.model.model import Model
from greentoolbox.report import line_plots, scales, wall_plots
from greentoolbox.report.colour_maps import Map, map_sheet, matrix_sheet
from greentoolbox.report.labels import components, parts
from greentoolbox.report.sheet import Sheet
from greentoolbox.report.slices import (
    Frame,
    Slice,
    Sweep,
    View,
    along_axis,
    middles,
    source_text,
)

# Sources along each side, and pixels between two of them: usual, and for a family's many kernels.
_SWEEPS = {2: ((7, 5), (3, 7)), 3: ((5, 5), (3, 5))}
_LEVELS = 3  # planes of sources in 3D
_ON_WALLS = {2: 32, 3: 8}  # sources; in 3D each needs a plane of its own


class RegionDrawing:
    """Its methods are those of `IntervalDrawing`."""

    views: tuple[View, ...] = ("source", "x1", "sensor", "x2")
    pixels = 112

    def __init__(self, mesh: Mesh, time_axis: int | None = None) -> None:
        self.mesh, self.centre, self.time_axis, self._axes = mesh, _centre(mesh), time_axis, [0, 1]
        if time_axis is not None:  # G is zero at equal times, so every slice runs through time
            self._axes = [int(time_axis == 0), time_axis]
            self.views = ("source", cast(View, f"x{time_axis + 1}"), "sensor")

    def cut(self, view: View, through: Array, pixels: int, sources: int | None = None) -> Slice:
        """One of the paper's slices through a point.

        "source" fixes y and "sensor" fixes x. "x1" moves both along the first axis, and so on, with
        `sources` values of y.
        """
        if view not in ("source", "sensor"):
            axis, sources = int(view[1]) - 1, sources or pixels
            return along_axis(self.mesh, axis, through, pixels, sources, self.time_axis)
        moving, fixed = "xy" if view == "source" else "yx"
        frame, points = self._plane(through, pixels, moving)
        title = f"{fixed} = ({', '.join(f'{value:g}' for value in through)})"
        title += self._height(", {}", through, moving)
        x, y = (points, through[None]) if view == "source" else (through[None], points)
        return Slice(replace(frame, meeting=through[None, self._axes]), x, y, title)

    def sweep(self, model: Model, coarse: bool = False) -> Sweep:
        """The responses to sources on a lattice, each on a plane through it.

        The sources lie at the corners of pixels, since G may be infinite at x = y.
        """
        mesh, (count, gap) = self.mesh, _SWEEPS[self.mesh.dimension][coarse]
        order = [*self._axes, *(k for k in range(mesh.dimension) if k not in self._axes)]
        counts = np.array([count, count, _LEVELS][: mesh.dimension])
        steps = np.indices(counts.tolist()).reshape(len(counts), -1).T
        low, high = mesh.bounds
        points = low + (high - low) * ((steps + 1) / (counts + 1))[:, np.argsort(order)]
        if (inside := mesh.contains(points)).any():
            steps, points = steps[inside], points[inside]
        else:  # The region is thin enough to pass between them.
            steps, points = steps[:1], self.centre[None]
        frame, values = self._responses(model.green, model.outputs, points, (count + 1) * gap)
        names = coordinates(mesh.dimension, self.time_axis, "y")
        texts = [source_text(mesh, point, names) for point in points]
        sliders = tuple(names[k] for k in order)
        return Sweep(frame, sliders, 2, steps, points, points[:, self._axes], texts, values)

    def wall_sweep(self, model: Model) -> Sweep:
        """Likewise for impulses in the boundary data, in their order round the region."""
        s = model.data.boundary()[0]
        s = s[spread_out(s, _ON_WALLS[self.mesh.dimension])]
        s = s[np.argsort(np.arctan2(*(s - self.centre)[:, self._axes].T[::-1]))]
        frame, values = self._responses(model.boundary_green, model.outputs, s, 40)
        names = coordinates(self.mesh.dimension, self.time_axis)
        texts = [source_text(self.mesh, point, names) for point in s]
        steps = np.arange(len(s))[:, None]
        return Sweep(frame, ("along the wall",), 1, steps, s, s[:, self._axes], texts, values)

    def _responses(
        self, kernel: Callable[[Array, Array], Array], outputs: int, sources: Array, pixels: int
    ) -> tuple[Frame, Array]:
        """The values of a `Sweep`. Sources in one plane are evaluated together."""
        heights = np.delete(sources, self._axes, axis=1).sum(axis=1)
        images: dict[int, Array] = {}
        for height in np.unique(heights):
            which = np.flatnonzero(heights == height)
            frame, x = self._plane(sources[which[0]], pixels)
            # A plane that only touches the region has no pixel in it.
            values = kernel(x if len(x) else self.centre[None], sources[which])
            values = values.reshape(len(values), len(which), outputs, -1)[: len(x)]
            images.update(zip(which, np.moveaxis(frame.image(values), 2, 0), strict=True))
        return frame, np.array([images[k] for k in range(len(sources))])

    def homogeneous(self, model: Model, caption: str, known: Array | None) -> Sheet:
        frame, x = self._plane(self.centre, 64)
        caption += self._height(" The slice is at {}.", self.centre)
        learned, sensors, least = model.homogeneous(x), model.data.x, scales.negligible(model)
        fields, limit = {"learned": learned}, max(scales.peak(learned), least)
        if known is not None:
            caption += " The reference and the error are interpolated between the sensors."
            error = model.homogeneous(sensors) - known
            both = _interpolate(sensors, np.stack([known.astype(learned.dtype), error], axis=1), x)
            fields = {"reference": both[:, 0], **fields, "error of": both[:, 1]}
        flow = _is_flow(model) and limit > least
        if flow:
            caption += " Colour is the magnitude, and white curves are streamlines."
        maps = []
        columns = ([("u", u)] if flow else components("u", u) for u in fields.values())
        for row in zip(*columns, strict=True):
            for word, (label, u) in zip(fields, row, strict=True):
                values, scale = frame.image(u), limit
                if word == "error of":
                    values = np.linalg.norm(values, axis=2) if flow else values
                    scale = scales.peak(values)
                maps.append(Map(f"{word} {label}", frame, values, scale, signed=not flow))
        return map_sheet("homogeneous", caption, len(fields), maps)

    def boundary(self, model: Model, caption: str, s: Array) -> Sheet:
        maps = []
        for source in s:
            piece = self.cut("source", source, 64)
            place = ", ".join(f"{value:.3g}" for value in source)
            for label, values in components("P", model.boundary_green(piece.x, [source])[:, 0]):
                image = piece.frame.image(values)
                maps.append(Map(f"{label}, s = ({place})", piece.frame, image, scales.bulk(image)))
        return map_sheet("boundary-kernel", caption, min(len(maps), len(s) + 1), maps)

    def local(self, model: Model, caption: str, reference: Reference) -> Sheet:
        piece = self.cut("source", self.centre, 64)
        values = piece.sample(lambda x, _: np.asarray(model.local(x)), model)
        return matrix_sheet("local", caption, "local term of", piece, values)

    def spectrum(self, found: Spectrum, functions: Array, name: str, part: str) -> Iterator[Sheet]:
        sheet = Sheet("spectrum", line_plots.spectrum_caption(found))
        line_plots.spectrum(sheet.axes(), found)
        yield sheet
        frame, x = self._plane(self.centre, 64)
        scalar, maps = functions.ndim == 2, []
        first = _interpolate(found.x, functions[:3].real.swapaxes(0, 1), x).swapaxes(0, 1)
        for k, values in enumerate(first):
            mode = frame.image(values if scalar else np.linalg.norm(values, axis=1))
            maps.append(Map(f"{part}{name} {k + 1}", frame, mode, scales.peak(mode), scalar))
        caption = (
            f"The first {name}s{', by magnitude' * (not scalar)}: the shapes that respond most. "
            "Look at the large lobes; fine ripples come from the basis that they are computed in."
        )
        yield map_sheet("modes", caption, len(maps), maps)

    def equation(self, found: Equation) -> Iterator[Sheet]:
        if varying := [entry for entry in found.terms if not entry.constant]:
            caption = (
                "The coefficients that vary, each beside the half-width of its error band. Look "
                "for patches that differ from their surroundings by more than the error there."
            )
            caption += self._height(" The slice is at {}.", self.centre)
            maps = self._terms(found, varying)
            yield map_sheet("equation", caption, len(maps) // len(varying), maps)
        if len({wall.text for wall in found.walls}) > 1 and self.time_axis is None:
            yield wall_plots.sheet(found.walls)

    def plot_equation(self, ax: Axes, found: Equation, names: Sequence[str]) -> None:
        """The first of these terms that varies, if any does."""
        named = [entry for entry in found.terms if entry.name in names]
        self._terms(found, [min(named, key=lambda entry: entry.constant)])[0].plot(ax)

    def plot_homogeneous(
        self, ax: Axes, model: Model, pick: Callable[[Array], Array], label: str, whole: bool
    ) -> None:
        frame, x = self._plane(self.centre, 128)
        values = frame.image(model.homogeneous(x).reshape(len(x), -1))
        limit = max(scales.peak(values), scales.negligible(model))
        if whole and _is_flow(model):
            Map("|u|", frame, values, limit, signed=False).plot(ax)
        else:
            Map(label, frame, pick(values), limit).plot(ax)

    def plot_mode(self, ax: Axes, sensors: Array, values: Array, label: str) -> None:
        frame, x = self._plane(self.centre, 128)
        values = frame.image(_interpolate(sensors, values, x))
        Map(label, frame, values, scales.peak(values)).plot(ax)

    def _terms(self, found: Equation, terms: Sequence[Term]) -> list[Map]:
        """Each term's real parts, and then its error."""
        frame, x = self._plane(self.centre, 64)
        maps = []
        for entry, (value, error) in zip(terms, found._terms_at(terms, x), strict=True):
            for prefix, part in parts(frame.image(value)):
                span = float(np.nanmin(part)), float(np.nanmax(part))
                maps.append(Map(prefix + entry.name, frame, part, span, signed=False))
            limit = scales.bulk(error)
            maps.append(Map(f"error of {entry.name}", frame, frame.image(error), limit, False))
        return maps

    def _height(self, pattern: str, through: Array, letter: str = "x") -> str:
        """In 3D, the coordinate that a plane leaves out."""
        names = enumerate(coordinates(len(through), self.time_axis, letter))
        return "".join(
            pattern.format(f"{v} = {through[k]:g}") for k, v in names if k not in self._axes
        )

    def _plane(self, through: Array, pixels: int, letter: str = "x") -> tuple[Frame, Array]:
        """The plane of two coordinates, and its points (n, d) in the region."""
        mesh, (low, high), (across, up) = self.mesh, self.mesh.bounds, self._axes
        points = np.tile(through, (pixels, pixels, 1))
        points[..., across] = middles(low[across], high[across], pixels)[:, None]
        points[..., up] = middles(low[up], high[up], pixels)
        inside = mesh.contains(points.reshape(-1, mesh.dimension)).reshape(pixels, pixels)
        names = coordinates(mesh.dimension, self.time_axis, letter)
        extent, labels = (low[across], high[across], low[up], high[up]), (names[across], names[up])
        outline = mesh.points[mesh.boundary][..., self._axes] if mesh.dimension == 2 else None
        return Frame(inside, extent, labels, outline), points[inside]


def _is_flow(model: Model) -> bool:
    """Whether the response is a vector in the plane."""
    return (
        model.dimension == model.outputs == 2
        and not model.complex_valued
        and model.data.time_axis is None
    )


def _centre(mesh: Mesh) -> Array:
    """The middle of the bounding box or, if that is not well inside, the deepest point."""
    points = np.vstack([np.mean(mesh.bounds, axis=0), mesh.sample(300, np.random.default_rng(0))])
    facets = mesh.points[mesh.boundary].mean(axis=1)
    depth = np.array([np.linalg.norm(facets - point, axis=1).min() for point in points])
    well_inside = mesh.contains(points[:1])[0] and depth[0] > depth.max() / 2
    best = 0 if well_inside else 1 + depth[1:].argmax()
    # Round numbers suit titles, and hide that the mesh of a round region is a little lopsided.
    rounded = np.round(points[best], 1 - int(np.floor(np.log10(depth[best])))) + 0.0
    return rounded if mesh.contains(rounded[None])[0] else points[best]


def _interpolate(points: Array, values: Array, targets: Array) -> Array:
    """Values (n, ...) at scattered points, carried to other points for display."""
    nearest = griddata(points, values, targets, method="nearest", rescale=True)
    try:
        linear = griddata(points, values, targets, method="linear", rescale=True)
    except QhullError:
        return nearest
    return np.where(np.isnan(linear), nearest, linear)
