"""Plots of a learned model, drawn on Matplotlib axes of your own.

Each function returns its axes. Given none it makes a figure that pyplot does not know of, which
`ax.figure.savefig(path)` saves. The functions that show an analysis take the model, or the result
of `inspect(model)` to save computing it again.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike

from greentoolbox import analysis
from greentoolbox.analysis.results import Findings
from greentoolbox.arrays import Array, full_points
from greentoolbox.errors import InputError
from greentoolbox.report import curves, figures, images, sheet, slices

if TYPE_CHECKING:
    from greentoolbox.model.model import Model
    from greentoolbox.problem.operator import Operator

__all__ = [
    "difference",
    "eigenstates",
    "equation",
    "homogeneous",
    "kernel",
    "mode",
    "phase_portrait",
    "spectrum",
    "training",
    "uncertainty",
]

Part = Literal["real", "imag"]


def kernel(
    model: Model | Operator,
    ax: Axes | None = None,
    *,
    entry: tuple[int, int] = (0, 0),
    part: Part = "real",
    view: slices.View = "source",
    through: ArrayLike | None = None,
) -> Axes:
    """The kernel of a model, or the exact kernel of an operator.

    `entry` picks from a system's matrix. In 2D and 3D the picture is a slice `through` a point,
    by default the centre: "source" fixes y there, "sensor" fixes x, and "x1", "x2" and "x3" move
    both x and y along that axis.
    """
    piece = _slice(model, view, through, 192)
    values = _entry(piece.sample(model.green, (model.outputs, model.inputs)), entry)
    return _map(ax, piece, _part(values, part), _name(model, "G", entry, part))


def difference(
    model: Model,
    reference: Model | Operator,
    ax: Axes | None = None,
    *,
    entry: tuple[int, int] = (0, 0),
    part: Part = "real",
    view: slices.View = "source",
    through: ArrayLike | None = None,
) -> Axes:
    """The model's kernel minus that of an operator or of another model. See `kernel`."""
    shape = model.outputs, model.inputs
    if shape != (reference.outputs, reference.inputs):
        raise InputError("The two kernels have different components. Compare like with like.")
    piece = _slice(model, view, through, 192)
    values = piece.sample(model.green, shape) - piece.sample(reference.green, shape)
    label = "error of " + _name(model, "G", entry, part)
    return _map(ax, piece, _part(_entry(values, entry), part), label)


def uncertainty(
    model: Model,
    ax: Axes | None = None,
    *,
    entry: tuple[int, int] = (0, 0),
    view: slices.View = "source",
    through: ArrayLike | None = None,
) -> Axes:
    """The estimated standard deviation of the kernel. See `kernel`."""
    piece = _slice(model, view, through, 64)
    values = _entry(piece.sample(model.uncertainty, (model.outputs, model.inputs)), entry)
    return _map(ax, piece, abs(values), "uncertainty of " + _name(model, "G", entry), signed=False)


def homogeneous(
    model: Model, ax: Axes | None = None, *, component: int | None = None, part: Part = "real"
) -> Axes:
    """The homogeneous solution. By default a system has a curve for each component in 1D,
    streamlines if it is a vector in the plane, and otherwise a map of its first component."""
    least = curves.negligible(model)
    if model.dimension == 1:
        x = curves.along(model)
        values = model.homogeneous(x)
        if component is not None:
            values = _part(_entry(values.reshape(len(x), -1), (component,)), part)
        ax = _axes(ax)
        curves.learned_and_exact(ax, "u", x, values, None, least)
        return ax
    frame, x = slices.plane(model.mesh, slices.centre(model.mesh), 128)
    values = frame.image(model.homogeneous(x).reshape(len(x), -1))
    ax, limit = _axes(ax), images.size(values, least=least)
    if component is None and figures.is_flow(model):
        _bar(ax, images.streamlines(ax, frame, values, limit), "|u|")
    else:
        index = (component or 0,)
        drawn = images.image(ax, frame, _part(_entry(values, index), part), limit)
        _bar(ax, drawn, _name(model, "u", index, part))
    return ax


def training(history: Mapping[str, Sequence[Any]], ax: Axes | None = None) -> Axes:
    """The response error at each step, from a result's `history` or that of report.json."""
    if not isinstance(history, Mapping) or not {"step", "loss", "held_out"} <= history.keys():
        raise InputError("history must have step, loss and held_out. Pass result.history.")
    ax = _axes(ax)
    curves.training(ax, history)
    return ax


def spectrum(model: Model | Findings, ax: Axes | None = None) -> Axes:
    """The singular values and eigenvalues of the integral operator, and the model's error."""
    found = (model if isinstance(model, Findings) else analysis.inspect(model)).spectrum
    if found is None:
        raise InputError("The spectrum could not be computed. gt.inspect(model) says why.")
    ax = _axes(ax)
    curves.spectrum(ax, found)
    return ax


def mode(
    model: Model, ax: Axes | None = None, *, index: int = 0, component: int = 0, part: Part = "real"
) -> Axes:
    """An eigenfunction of the integral operator; index 0 has the largest eigenvalue."""
    if index < 0:
        raise InputError(f"There is no mode {index}. They count from 0.")
    sensors = model.data.x
    function = model.eig(index + 1)[1][index].reshape(len(sensors), -1)
    values, label = _part(_entry(function, (component,)), part), f"eigenfunction {index + 1}"
    ax = _axes(ax)
    if model.dimension == 1:
        order = np.argsort(sensors)
        ax.plot(sensors[order], values[order], label=label)
        ax.set(xlabel="x", ylabel="eigenfunction")
    else:
        frame, x = slices.plane(model.mesh, slices.centre(model.mesh), 128)
        values = frame.image(slices.interpolate(sensors, values, x))
        _bar(ax, images.image(ax, frame, values, images.size(values)), label)
    return ax


def phase_portrait(model: Model | Findings, ax: Axes | None = None, *, component: int = 0) -> Axes:
    """The argument of a 1D homogeneous solution in the complex plane, with its poles."""
    found = model.singularities if isinstance(model, Findings) else analysis.singularities(model)
    if found is None or found.portrait is None:
        raise InputError(
            "This model has no phase portrait. One needs real 1D data whose homogeneous solution "
            "is not zero."
        )
    _entry(np.atleast_3d(found.portrait), (component,))
    ax = _axes(ax)
    bar = _bar(ax, images.phase_portrait(ax, found, component), "arg u")
    bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])
    return ax


def equation(model: Model | Findings, ax: Axes | None = None, *, coefficients: str = "abc") -> Axes:
    """The recovered coefficients of a u″ + b u′ + c u = f: all three, or those named."""
    if not coefficients or set(coefficients) - set("abc"):
        raise InputError(f"There is no coefficient {coefficients!r}. Choose among a, b and c.")
    found = model.equation if isinstance(model, Findings) else analysis.equation(model)
    if found is None or not found.found:
        raise InputError("No equation was recovered from this model. gt.equation(model) says why.")
    ax = _axes(ax)
    curves.coefficients(ax, found, coefficients)
    return ax


def eigenstates(model: Model | Findings, ax: Axes | None = None) -> Axes:
    """The lowest states of −h² u″ + V u, each raised to its energy, on the recovered potential."""
    found = model.equation if isinstance(model, Findings) else analysis.equation(model)
    if found is None or found.potential is None or found.states is None:
        raise InputError("No potential was recovered from this model. Use gt.plot.mode instead.")
    ax = _axes(ax)
    curves.eigenstates(ax, found)
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        return Figure(figsize=(4.8, 3.8), dpi=150, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    return ax


def _slice(model: Any, view: slices.View, through: ArrayLike | None, pixels: int) -> slices.Slice:
    mesh = model.mesh if hasattr(model, "mesh") else model.domain.region()
    views = ["source", "sensor", *(f"x{k + 1}" for k in range(mesh.dimension))]
    if view not in views:
        raise InputError(f"There is no view {view!r}. Choose among {', '.join(views)}.")
    if through is None:
        return slices.cut(mesh, view, slices.centre(mesh), pixels)
    point = full_points(through, mesh.dimension, "through")
    if len(point) != 1 or not mesh.contains(point)[0]:
        raise InputError("through must be one point inside the region.")
    return slices.cut(mesh, view, point[0], pixels)


def _entry(values: Array, index: tuple[int, ...]) -> Array:
    shape = values.shape[-len(index) :]
    if tuple(index) not in set(np.ndindex(shape)):
        raise InputError(f"There is no component {index} in shape {shape}. They count from 0.")
    return np.moveaxis(values, range(-len(index), 0), range(len(index)))[tuple(index)]


def _part(values: Array, part: Part) -> Array:
    if part not in ("real", "imag"):
        raise InputError(f'There is no part {part!r}. Choose "real" or "imag".')
    return getattr(values, part)


def _name(model: Model | Operator, letter: str, index: tuple[int, ...], part: str = "") -> str:
    prefix = {"real": "Re ", "imag": "Im "}.get(part, "") if model.complex_valued else ""
    return prefix + letter + (slices.subscript(*index) if model.outputs * model.inputs > 1 else "")


def _map(
    ax: Axes | None, piece: slices.Slice, values: Array, label: str, signed: bool = True
) -> Axes:
    ax = _axes(ax)
    _bar(
        ax,
        images.image(ax, piece.frame, values, images.size(values, piece.quantile), signed),
        label,
    )
    if piece.title:
        ax.set_title(piece.title)
    return ax


def _bar(ax: Axes, drawn: AxesImage, label: str) -> Colorbar:
    return ax.figure.colorbar(drawn, ax=ax, label=label, extend=sheet.clipped(drawn))
