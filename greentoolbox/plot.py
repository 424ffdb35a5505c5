"""Plots of a learned model, drawn on Matplotlib axes of your own.

Each function returns its axes. Given none it makes a figure that pyplot does not know of, which
`ax.figure.savefig(path)` saves. The functions that show an analysis take the model, or the result
of `inspect(model)` to save computing it again.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, wraps
from typing import Any, Literal, ParamSpec

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from greentoolbox.analysis import findings
from greentoolbox.analysis.results import Equation, Findings
from greentoolbox.analysis.wording import listing, subscript
from greentoolbox.arrays import Array, full_points
from greentoolbox.errors import InputError
from greentoolbox.model.family import Family
from greentoolbox.model.model import Model
from greentoolbox.model.record_model import RecordModel
from greentoolbox.problem.operator import Operator
from greentoolbox.report import colour_maps, line_plots, wall_plots
from greentoolbox.report.drawing import drawing_of
from greentoolbox.report.slices import Slice, View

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
    "walls",
]

Part = Literal["real", "imag"]
Given = ParamSpec("Given")


def _of_one_kernel(draw: Callable[Given, Axes]) -> Callable[Given, Axes]:
    @wraps(draw)
    def checked(*values: Given.args, **named: Given.kwargs) -> Axes:
        for value in (*values, *named.values()):
            if isinstance(value, Family):
                raise InputError("A family has a kernel at each value. Pass family.at(value).")
            if isinstance(value, RecordModel):
                raise InputError(
                    "gt.plot draws models of pairs. For records, see the report's figures, or plot "
                    "model.impulse_response and model.frequency_response."
                )
        return draw(*values, **named)

    return checked


@_of_one_kernel
def kernel(
    model: Model | Operator,
    ax: Axes | None = None,
    *,
    entry: tuple[int, int] = (0, 0),
    part: Part = "real",
    view: View = "source",
    through: ArrayLike | None = None,
) -> Axes:
    """The kernel of a model, or the exact kernel of an operator.

    `entry` picks from a system's matrix. In 2D and 3D the picture is a slice `through` a point,
    by default the centre: "source" fixes y there, "sensor" fixes x, and "x1", "x2" and "x3" move
    both x and y along that axis.
    """
    piece = _slice(model, view, through, 192)
    values = _pick(piece.sample(model.green, model), entry, part)
    return _map(ax, piece, values, _name(model, "G", entry, part))


@_of_one_kernel
def difference(
    model: Model,
    reference: Model | Operator,
    ax: Axes | None = None,
    *,
    entry: tuple[int, int] = (0, 0),
    part: Part = "real",
    view: View = "source",
    through: ArrayLike | None = None,
) -> Axes:
    """The model's kernel minus that of an operator or of another model. See `kernel`."""
    if (model.outputs, model.inputs) != (reference.outputs, reference.inputs):
        raise InputError("The two kernels have different components. Compare like with like.")
    piece = _slice(model, view, through, 192)
    values = piece.sample(model.green, model) - piece.sample(reference.green, model)
    return _map(ax, piece, _pick(values, entry, part), "error of " + _name(model, "G", entry, part))


@_of_one_kernel
def uncertainty(
    model: Model,
    ax: Axes | None = None,
    *,
    entry: tuple[int, int] = (0, 0),
    view: View = "source",
    through: ArrayLike | None = None,
) -> Axes:
    """The estimated standard deviation of the kernel. See `kernel`."""
    piece = _slice(model, view, through, 64)
    values = _pick(abs(piece.sample(model.uncertainty, model)), entry)
    return _map(ax, piece, values, "uncertainty of " + _name(model, "G", entry), signed=False)


@_of_one_kernel
def homogeneous(
    model: Model, ax: Axes | None = None, *, component: int | None = None, part: Part = "real"
) -> Axes:
    """The homogeneous solution. By default a system has a curve for each component in 1D,
    streamlines if it is a vector in the plane, and otherwise a map of its first component."""
    index = (component or 0,)
    pick, label = partial(_pick, index=index, part=part), _name(model, "u", index, part)
    return _draw(
        drawing_of(model.mesh, model.data.time_axis).plot_homogeneous,
        ax,
        model,
        pick,
        label,
        component is None,
    )


def training(history: Mapping[str, Sequence[Any]], ax: Axes | None = None) -> Axes:
    """The response error at each step, from a result's `history` or that of report.json."""
    if not isinstance(history, Mapping) or not {"step", "loss", "held_out"} <= history.keys():
        raise InputError("history must have step, loss and held_out. Pass result.history.")
    return _draw(line_plots.training, ax, history)


@_of_one_kernel
def spectrum(model: Model | Findings, ax: Axes | None = None) -> Axes:
    """The singular values and eigenvalues of the integral operator, and the model's error."""
    found = (model if isinstance(model, Findings) else findings.inspect(model)).spectrum
    if found is None:
        raise InputError("The spectrum could not be computed. gt.inspect(model) says why.")
    return _draw(line_plots.spectrum, ax, found)


@_of_one_kernel
def mode(
    model: Model, ax: Axes | None = None, *, index: int = 0, component: int = 0, part: Part = "real"
) -> Axes:
    """An eigenfunction of the integral operator; index 0 has the largest eigenvalue."""
    if index < 0:
        raise InputError(f"There is no mode {index}. They count from 0.")
    sensors = model.data.x
    function = model.eig(index + 1)[1][index].reshape(len(sensors), -1)
    values, label = _pick(function, (component,), part), f"eigenfunction {index + 1}"
    return _draw(drawing_of(model.mesh, model.data.time_axis).plot_mode, ax, sensors, values, label)


@_of_one_kernel
def phase_portrait(model: Model | Findings, ax: Axes | None = None, *, component: int = 0) -> Axes:
    """The argument of a 1D homogeneous solution in the complex plane, with its poles."""
    found = model.singularities if isinstance(model, Findings) else findings.singularities(model)
    if found is None or found.portrait is None:
        raise InputError(
            "This model has no phase portrait. One needs real 1D data whose homogeneous solution "
            "is not zero."
        )
    _pick(np.atleast_3d(found.portrait), (component,))
    return _draw(colour_maps.phase_portrait, ax, found, component)


@_of_one_kernel
def equation(
    model: Model | Findings, ax: Axes | None = None, *, coefficients: str | Sequence[str] = "abc"
) -> Axes:
    """The equation's coefficients: all of them, or those named as in `Equation.terms`.

    On an interval they are curves with error bands. On a region the first that varies is a map.
    """
    found = _equation(model)
    assert found.mesh is not None
    own = [entry.name for entry in found.terms]
    known = (
        list(dict.fromkeys([*own, *"abc"])) if found.a is not None and found.a.ndim == 1 else own
    )
    names = (
        known if coefficients == "abc" else [coefficients] if coefficients in own else coefficients
    )
    if not names or set(names) - set(known):
        raise InputError(
            f"There is no coefficient {coefficients!r}. Choose among {listing(known)}."
        )
    return _draw(drawing_of(found.mesh, found.time_axis).plot_equation, ax, found, list(names))


@_of_one_kernel
def walls(model: Model | Findings, ax: Axes | None = None) -> Axes:
    """The walls of a region in 2D or 3D, coloured by their conditions."""
    if not (found := _equation(model)).walls:
        raise InputError(
            "No walls are known. They need 2D or 3D data, and a fit with --form equation."
        )
    return _draw(wall_plots.draw, ax, found.walls)


@_of_one_kernel
def eigenstates(model: Model | Findings, ax: Axes | None = None) -> Axes:
    """The lowest states of −h² u″ + V u, each raised to its energy, on the recovered potential."""
    found = model.equation if isinstance(model, Findings) else findings.equation(model)
    if found is None or found.potential is None or found.states is None:
        raise InputError("No potential was recovered from this model. Use gt.plot.mode instead.")
    return _draw(line_plots.eigenstates, ax, found)


def _equation(model: Model | Findings) -> Equation:
    found = model.equation if isinstance(model, Findings) else findings.equation(model)
    if found is None or not found.found:
        raise InputError("No equation was recovered from this model. gt.equation(model) says why.")
    return found


def _draw(draw: Callable[..., None], ax: Axes | None, *what: Any) -> Axes:
    if ax is None:
        ax = Figure(figsize=(4.8, 3.8), dpi=150, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    draw(ax, *what)
    return ax


def _slice(model: Any, view: View, through: ArrayLike | None, pixels: int) -> Slice:
    mesh = model.mesh if hasattr(model, "mesh") else model.domain.region()
    views = ["source", "sensor", *(f"x{k + 1}" for k in range(mesh.dimension))]
    if view not in views:
        raise InputError(f"There is no view {view!r}. Choose among {', '.join(views)}.")
    drawing = drawing_of(mesh, getattr(model, "data", model).time_axis)
    if through is None:
        return drawing.cut(view, drawing.centre, pixels)
    point = full_points(through, mesh.dimension, "through")
    if len(point) != 1 or not mesh.contains(point)[0]:
        raise InputError("through must be one point inside the region.")
    return drawing.cut(view, point[0], pixels)


def _pick(values: Array, index: tuple[int, ...], part: Part = "real") -> Array:
    shape = values.shape[-len(index) :]
    if tuple(index) not in set(np.ndindex(shape)):
        raise InputError(f"There is no component {index} in shape {shape}. They count from 0.")
    if part not in ("real", "imag"):
        raise InputError(f'There is no part {part!r}. Choose "real" or "imag".')
    return getattr(values.T[tuple(index)[::-1]].T, part)


def _name(model: Model | Operator, letter: str, index: tuple[int, ...], part: str = "") -> str:
    prefix = {"real": "Re ", "imag": "Im "}.get(part, "") if model.complex_valued else ""
    return prefix + letter + (subscript(*index) if model.outputs * model.inputs > 1 else "")


def _map(ax: Axes | None, piece: Slice, values: Array, label: str, signed: bool = True) -> Axes:
    limit = colour_maps.size(values, piece.quantile)
    ax = _draw(colour_maps.Map(label, piece.frame, values, limit, signed).plot, ax)
    if piece.title:
        ax.set_title(piece.title)
    return ax
