"""How a model on an interval is drawn: functions as curves, and G on the whole square."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from greentoolbox.analysis.results import Equation, Spectrum
from greentoolbox.analysis.wording import plus_minus
from greentoolbox.arrays import Array
from greentoolbox.data.dataset import Reference
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.model.model import Model
from greentoolbox.report import line_plots, scales
from greentoolbox.report.sheet import Sheet
from greentoolbox.report.slices import Frame, Slice, Sweep, View, along_axis, source_text

_SWEEPS = (200, 50), (100, 25)  # pixels and sources: usual, and for each of a family's many kernels


class IntervalDrawing:
    views: tuple[View, ...] = ("source",)
    """The slices of G that a report shows, with this many `pixels` a side."""
    pixels = 192

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.centre = mesh, np.mean(mesh.bounds, axis=0)

    def cut(self, view: View, through: Array, pixels: int, sources: int | None = None) -> Slice:
        """Every view is the whole square."""
        return along_axis(self.mesh, 0, through, pixels, pixels, None)

    def sweep(self, model: Model, coarse: bool = False) -> Sweep:
        """The responses to sources all along the interval."""
        piece = along_axis(self.mesh, 0, self.centre, *_SWEEPS[coarse], None)
        y, values = piece.y, piece.sample(model.green, model).swapaxes(0, 1)[:, :, None]
        frame = Frame(piece.frame.inside[:, :1], piece.frame.extent, piece.frame.labels)
        texts = [source_text(self.mesh, point, ["y"]) for point in y]
        return Sweep(frame, ("y",), 1, np.arange(len(y))[:, None], y, np.c_[y, y], texts, values)

    def homogeneous(self, model: Model, caption: str, known: Array | None) -> Sheet:
        """`known` is the reference at the sensors."""
        sheet = Sheet("homogeneous", caption, 1 if known is None else 2)
        x, sensors, least = self._points(model), model.data.x, scales.negligible(model)
        circles = None if known is None else (sensors, known)
        line_plots.function(sheet.axes(), "u", x, model.homogeneous(x), least, circles)
        if known is not None:
            line_plots.differences(sheet.axes(), sensors, model.homogeneous(sensors) - known)
        return sheet

    def boundary(self, model: Model, caption: str, s: Array) -> Sheet:
        sheet, x = Sheet("boundary-kernel", caption, len(s)), self._points(model)
        for end, values in zip(s[:, 0], model.boundary_green(x, s).swapaxes(0, 1), strict=True):
            line_plots.function(sheet.axes(f"s = {end:g}"), "P", x, values, 0.0, None)
        return sheet

    def local(self, model: Model, caption: str, reference: Reference) -> Sheet:
        sheet, x, sensors = Sheet("local", caption), self._points(model), model.data.x
        c, known = np.asarray(model.local(x)), reference.local(sensors) if reference.local else None
        circles = None if known is None else (sensors, np.asarray(known))
        line_plots.function(sheet.axes(), "c", x, c, 0.1 * scales.peak(c), circles)
        return sheet

    def spectrum(self, found: Spectrum, functions: Array, name: str, part: str) -> Iterator[Sheet]:
        """The values and some functions. `part` is "Re " if the functions are complex."""
        caption = f"{line_plots.spectrum_caption(found)} Then the first {name}s: the shapes that "
        caption += "respond most, which should be smooth."
        if functions.ndim > 2:
            caption += " Each component has its own style of line."
        sheet = Sheet("spectrum", caption, 2)
        line_plots.spectrum(sheet.axes(), found)
        line_plots.modes(sheet.axes(), found.x, functions, part + name)
        yield sheet

    def equation(self, found: Equation) -> Iterator[Sheet]:
        caption = (
            "The equation's coefficients, from the highest derivative down. The truth should lie "
            "in the shaded bands, which may be thinner than the lines. Look for a bump or a slope "
            "that is larger than its band: the medium varies there."
        )
        columns = min(len(found.terms), 3)
        sheet = Sheet("equation", caption, len(found.terms), columns, panel=(2.7, 2.1))
        for entry in found.terms:
            title = plus_minus(entry.value, entry.error) if entry.constant else ""
            line_plots.coefficients(sheet.axes(title), found, [entry.name])
        yield sheet

    def plot_equation(self, ax: Axes, found: Equation, names: Sequence[str]) -> None:
        line_plots.coefficients(ax, found, names)

    def plot_homogeneous(
        self, ax: Axes, model: Model, pick: Callable[[Array], Array], label: str, whole: bool
    ) -> None:
        """The `whole` solution if it can be shown, else a `pick` from values (..., outputs)."""
        x = self._points(model)
        values = model.homogeneous(x)
        shown = values if whole else pick(values.reshape(len(x), -1))
        line_plots.function(ax, "u", x, shown, scales.negligible(model), None)

    def plot_mode(self, ax: Axes, sensors: Array, values: Array, label: str) -> None:
        order = np.argsort(sensors)
        ax.plot(sensors[order], values[order], label=label)
        ax.set(xlabel="x", ylabel="eigenfunction")

    def _points(self, model: Model, count: int = 600) -> Array:
        """Points that fill the interval, and include the sensors."""
        sensors = model.data.x[:: len(model.data.x) // count + 1]
        return np.union1d(np.linspace(*self.mesh.bounds, count), sensors)
