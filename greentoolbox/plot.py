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
from greentoolbox.analysis.wording import subscript
from greentoolbox.arrays import Array, full_points
from greentoolbox.errors import InputError
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.model.family import Family
from greentoolbox.model.model import Model
from greentoolbox.model.record_model import RecordModel
from greentoolbox.phrases import listing
from greentoolbox.problem.operator import Operator
from greentoolbox.report import colour_maps, line_plots, scales, wall_plots
from greentoolbox.report.colour_maps import Map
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
    """Draw G as a colour map: that of a model, or an operator's own.

    In 1D the response point x runs across and the source y runs up. In 2D and 3D the map is a
    slice. A peak too narrow to leave colour for the rest passes the end of the scale, which an
    arrow on the colour bar shows. A term c(x) δ(x − y) is marked where x meets y.

    Args:
        model: A model of pairs, or an operator that has a kernel.
        ax: The axes to draw on. By default, those of a new figure.
        entry: For a system, (i, j) is the response of component i to a source in component j,
            counting from 0.
        part: "real" or "imag".
        view: The slice in 2D and 3D. "source" fixes y at the point `through`, and "sensor" fixes x
            there. "x1", "x2" and "x3" move both x and y along that axis.
        through: A point (d,) in the region. By default its centre, or a point deep inside it.

    Returns:
        The axes.

    Examples:
        >>> ax = gt.plot.kernel(model)
        >>> ax.figure.savefig("kernel.png")
        >>> gt.plot.kernel(gt.operator("poisson-disk"), through=(0.5, 0)).get_title()
        'y = (0.5, 0)'
    """
    piece = _slice(model, view, through, 192)
    values = _pick(piece.sample(model.green, model), entry, part)
    deltas = piece.deltas(model.local, model)
    least = float(_pick(scales.beside_local(deltas, _mesh(model).volume), entry))
    limit, delta = max(scales.bulk(values), least), _pick(deltas, entry, part)
    label = _name(model, "G", entry, part)
    return _map(ax, piece, Map(label, piece.frame, values, limit, delta=delta))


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
    """Draw a model's kernel minus another, to see where they disagree.

    Args:
        model: A model of pairs.
        reference: An operator that has a kernel, or another model, with the same components.
        ax: The axes to draw on. By default, those of a new figure.
        entry: As for `kernel`.
        part: As for `kernel`.
        view: As for `kernel`.
        through: As for `kernel`.

    Returns:
        The axes.

    Examples:
        >>> ax = gt.plot.difference(model, gt.operator("laplace"))
        >>> ax.figure.savefig("error.png")
    """
    if (model.outputs, model.inputs) != (reference.outputs, reference.inputs):
        raise InputError("The two kernels have different components. Compare like with like.")
    piece = _slice(model, view, through, 192)
    values = piece.sample(model.green, model) - piece.sample(reference.green, model)
    values, label = _pick(values, entry, part), "error of " + _name(model, "G", entry, part)
    return _map(ax, piece, Map(label, piece.frame, values, scales.bulk(values)))


@_of_one_kernel
def uncertainty(
    model: Model,
    ax: Axes | None = None,
    *,
    entry: tuple[int, int] = (0, 0),
    view: View = "source",
    through: ArrayLike | None = None,
) -> Axes:
    """Draw the estimated standard deviation of G, to see where more data would help.

    Args:
        model: A model of pairs.
        ax: The axes to draw on. By default, those of a new figure.
        entry: As for `kernel`.
        view: As for `kernel`.
        through: As for `kernel`.

    Returns:
        The axes.

    Examples:
        >>> gt.plot.uncertainty(model).figure.savefig("uncertainty.png")
    """
    piece = _slice(model, view, through, 64)
    values = _pick(abs(piece.sample(model.uncertainty, model)), entry)
    label = "uncertainty of " + _name(model, "G", entry)
    return _map(ax, piece, Map(label, piece.frame, values, scales.bulk(values), signed=False))


@_of_one_kernel
def homogeneous(
    model: Model, ax: Axes | None = None, *, component: int | None = None, part: Part = "real"
) -> Axes:
    """Draw the response to no forcing: as curves in 1D, and otherwise as a map.

    Args:
        model: A model of pairs.
        ax: The axes to draw on. By default, those of a new figure.
        component: The one component of a system to draw, counting from 0. By default there is a
            curve for each in 1D, streamlines for a vector in the plane, and otherwise the first.
        part: "real" or "imag". In 1D both are drawn, unless `component` is given.

    Returns:
        The axes.

    Examples:
        >>> gt.plot.homogeneous(model).get_ylabel()
        'u(x)'
    """
    index = (component or 0,)
    pick, label = partial(_pick, index=index, part=part), _name(model, "u", index, part)
    drawing = drawing_of(model.mesh, model.data.time_axis)
    return _draw(drawing.plot_homogeneous, ax, model, pick, label, component is None)


def training(history: Mapping[str, Sequence[Any]], ax: Axes | None = None) -> Axes:
    """Draw the response error during training, on the fitted and on the held-out pairs.

    Args:
        history: `result.history`, or the key "history" of report.json.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> gt.plot.training(result.history).get_xlabel()
        'step'
    """
    if not isinstance(history, Mapping) or not {"step", "loss", "held_out"} <= history.keys():
        raise InputError("history must have step, loss and held_out. Pass result.history.")
    return _draw(line_plots.training, ax, history)


@_of_one_kernel
def spectrum(model: Model | Findings, ax: Axes | None = None) -> Axes:
    """Draw the singular values of G, and the sizes of its eigenvalues, largest first.

    Those above the dashed line, at three times the model's error, are resolved by the data.

    Args:
        model: A model of pairs, or what `inspect` found in it.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> gt.plot.spectrum(model).get_yscale()
        'log'
    """
    found = (model if isinstance(model, Findings) else findings.inspect(model)).spectrum
    if found is None:
        raise InputError("The spectrum could not be computed. gt.inspect(model) says why.")
    return _draw(line_plots.spectrum, ax, found)


@_of_one_kernel
def mode(
    model: Model, ax: Axes | None = None, *, index: int = 0, component: int = 0, part: Part = "real"
) -> Axes:
    """Draw an eigenfunction of G: a shape of forcing to which the response has the same shape.

    Args:
        model: A model of pairs.
        ax: The axes to draw on. By default, those of a new figure.
        index: Which one. 0 has the largest eigenvalue.
        component: For a system, the component to draw, counting from 0.
        part: "real" or "imag".

    Returns:
        The axes.

    Examples:
        >>> gt.plot.mode(model, index=1).lines[0].get_label()
        'eigenfunction 2'
    """
    if index < 0:
        raise InputError(f"There is no mode {index}. They count from 0.")
    sensors = model.data.x
    function = model.eig(index + 1)[1][index].reshape(len(sensors), -1)
    values, label = _pick(function, (component,), part), f"eigenfunction {index + 1}"
    return _draw(drawing_of(model.mesh, model.data.time_axis).plot_mode, ax, sensors, values, label)


@_of_one_kernel
def phase_portrait(model: Model | Findings, ax: Axes | None = None, *, component: int = 0) -> Axes:
    """Draw the argument of a 1D homogeneous solution in the complex plane, with its poles.

    Poles cluster towards the real axis where the solution has a layer or a jump.

    Args:
        model: A model of pairs, or what `inspect` found in it.
        ax: The axes to draw on. By default, those of a new figure.
        component: For a system, the component to draw, counting from 0.

    Returns:
        The axes.

    Raises:
        InputError: If the data are not real and 1D, or the homogeneous solution is zero.

    Examples:
        >>> shock = gt.run("viscous-shock", preset="fast", form="equation")  # doctest: +SKIP
        >>> ax = gt.plot.phase_portrait(shock.model)  # doctest: +SKIP
    """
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
    """Draw the coefficients of the differential equation behind a model.

    On an interval they are curves with error bands. On a region the first that varies is a map.

    Args:
        model: A model of pairs, or what `inspect` found in it.
        ax: The axes to draw on. By default, those of a new figure.
        coefficients: Names from `Equation.terms`, such as "c" or ["A11", "b2"]. By default, all.

    Returns:
        The axes.

    Raises:
        InputError: If no equation fits the model.

    Examples:
        >>> gt.plot.equation(model, coefficients="a").get_ylabel()
        'a(x)'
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
    """Draw the walls of a region in 2D or 3D, coloured by the conditions that hold on them.

    Args:
        model: A model of pairs, or what `inspect` found in it.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the model is in 1D, or its walls' conditions are not known.

    Examples:
        >>> plate = gt.run("elastic-plate", pairs=30, preset="fast")  # doctest: +SKIP
        >>> ax = gt.plot.walls(plate.model)  # doctest: +SKIP
    """
    if not (found := _equation(model)).walls:
        raise InputError(
            "No walls are known. They need 2D or 3D data, and a fit with --form equation."
        )
    return _draw(wall_plots.draw, ax, found.walls)


@_of_one_kernel
def eigenstates(model: Model | Findings, ax: Axes | None = None) -> Axes:
    """Draw the lowest states of −h² u″ + V u, each raised to its energy, on the potential V.

    Args:
        model: A model of pairs, or what `inspect` found in it.
        ax: The axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the model's equation is not of that kind.

    Examples:
        >>> well = gt.run("schrodinger", preset="fast", form="equation")  # doctest: +SKIP
        >>> ax = gt.plot.eigenstates(well.model)  # doctest: +SKIP
    """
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


def _mesh(model: Any) -> Mesh:
    return model.mesh if hasattr(model, "mesh") else model.domain.region()


def _slice(model: Any, view: View, through: ArrayLike | None, pixels: int) -> Slice:
    mesh = _mesh(model)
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


def _map(ax: Axes | None, piece: Slice, shown: Map) -> Axes:
    ax = _draw(shown.plot, ax)
    if piece.title:
        ax.set_title(piece.title)
    return ax
