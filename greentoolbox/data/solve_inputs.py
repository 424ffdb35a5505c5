"""The files that a learned model is applied to: new forcing, and lists of points."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data import axes, checks, grids
from greentoolbox.data.column_names import coordinate_names
from greentoolbox.data.dataset import Dataset
from greentoolbox.data.load import SUFFIXES
from greentoolbox.data.lookup import Lookup
from greentoolbox.data.origin import Origin
from greentoolbox.data.tables import boundary_values, read_sheets
from greentoolbox.data.use import Use, checked
from greentoolbox.data.variables import boundary_data, has_point_loads
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats.opening import reading
from greentoolbox.formats.workspace import holds_variables, open_workspace


@dataclass(frozen=True, eq=False)
class Forcing:
    """f (N, len(y), inputs) at y, and the points x at which its response is wanted."""

    x: Array
    y: Array
    f: Array
    numbers: list[int] | None = None
    """The numbers in the names of a table's f columns."""
    boundary: tuple[Array, Array] | None = None
    """s and g, if the model takes boundary data and the file has them."""


def read_forcing(path: PathLike, data: Dataset, use: Use | None = None) -> Forcing:
    """The forcing in a file, for a model of `data`, whose points stand in for any it lacks."""
    names = checked(use)
    with reading(path, SUFFIXES):
        if holds_variables(path):
            with open_workspace(path) as workspace:
                lookup = Lookup(workspace, names, "f")
                forcing, origin = _from_variables(lookup, data), lookup.origin
                marked = has_point_loads(lookup)
                if data.s is not None:
                    pairs, usual = len(forcing.f), data.boundary()[0]
                    found = boundary_data(lookup, pairs, data.dimension, usual)
                    forcing = replace(forcing, boundary=found)
        else:
            forcing, origin, marked = _from_table(path, data, names)
        if marked and not data.point_loads:
            raise InputError(
                "The file holds point loads, and the model takes a density. "
                "In Python, model.green(x, y) is the response to a unit load at y."
            )
        checks.check_distinct(forcing.y, "The forcing", "Give it once at each point.")
        checks.check_forcing(forcing.f)
        if not data.point_loads:
            checks.check_cover(forcing.y, data.full()[1])
    if data.s is not None and forcing.boundary is None:
        origin.notes.append("There are no boundary values g, so they are taken as zero.")
    if data.s is None and "g" in {*names, *origin.sources}:
        origin.notes.append("The model was learned without boundary data, so g was ignored.")
    for note in origin.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return forcing


def read_points(path: PathLike, dimension: int) -> Array:
    """The points (n, d) in a table's coordinate columns, or in a file's variable x."""
    with reading(path, SUFFIXES):
        if holds_variables(path):
            with open_workspace(path) as workspace:
                return _points(Lookup(workspace, {}, "x").require("x"), "x", dimension)
        example = ",".join(coordinate_names("x", dimension))
        points = read_sheets(path, {}, "x", example)[0][0].points("u")
        assert points is not None
        return _in_dimension(points, "The table", dimension)


def _points(values: Array, name: str, dimension: int) -> Array:
    if values.shape[-1:] == (dimension,) and values.size == dimension:
        return axes.points(values, name).reshape(1, dimension)
    return _in_dimension(axes.points(values, name), name, dimension)


def _in_dimension(points: Array, name: str, dimension: int) -> Array:
    if points.shape[1] != dimension:
        raise InputError(
            f"{name} holds {points.shape[1]}D points, and the model is {dimension}D. "
            f"Give {dimension} coordinate(s) for each point."
        )
    return points


def _from_variables(lookup: Lookup, data: Dataset) -> Forcing:
    matlab = lookup.workspace.matlab
    x_name, y_name, f_name = "XYF" if matlab else "xyf"
    x, y = data.full()[:2]
    if grid := grids.read(lookup, "f", data.dimension):
        y, (f,) = grid
        return Forcing(x, _in_dimension(y, "The grid", data.dimension), _inputs(f, data))
    f, given_x, given_y = lookup.require("f"), lookup.find("x"), lookup.find("y")
    if given_y is not None:
        y = _points(given_y, y_name, data.dimension)
    if given_x is not None:
        points = _points(given_x, x_name, data.dimension)
        # With no y, an x that has a value of f at each point can only be the forcing's.
        x, y = (x, points) if given_y is None and len(points) in f.shape else (points, y)
    if f.ndim == 2 and data.inputs > 1:
        return Forcing(x, y, axes.single_field(f, len(y), data.inputs, f_name)[None])
    orders = axes.orders(f, len(y), f_name, "y" if given_y is not None else "the model's y")
    orders = [order for order in orders if axes.arranged(f, order).shape[2] == data.inputs]
    expected = lookup.order
    if expected not in orders and len(orders) != 1:
        wanted = "points, functions" if matlab else "functions, points"
        raise InputError(
            f"{f_name} has shape {f.shape}, and the model takes {data.inputs} component(s) at "
            f"{len(y)} points. Give it as ({wanted}), with any components last."
        )
    return Forcing(x, y, axes.arranged(f, expected if expected in orders else orders[0]))


def _inputs(f: Array, data: Dataset, remedy: str = "Give its components last.") -> Array:
    if f.shape[2] != data.inputs:
        raise InputError(
            f"The forcing has {f.shape[2]} component(s), and the model takes {data.inputs}. "
            + remedy
        )
    return f


def _from_table(path: PathLike, data: Dataset, use: dict[str, str]) -> tuple[Forcing, Origin, bool]:
    x, y = data.full()[:2]
    wanted = ["f"] if data.inputs == 1 else [f"f1_{k + 1}" for k in range(data.inputs)]
    example = ",".join(coordinate_names("x", data.dimension) + wanted)
    (sheet,), origin = read_sheets(path, use, "f", example)
    if data.s is not None and "g" not in sheet.fields and sheet.header.field("g"):
        (sheet,), origin = read_sheets(path, use | {"g": "g"}, "f", example)
    given, rows = sheet.samples("f"), sheet.rows("f")
    sheet.check_forcing(given)
    f = _inputs(given.values, data, f"Name the columns as in: {example}")
    is_dataset = given.points is not None and "u" in sheet.fields
    boundary = boundary_values(sheet, given) if data.s is not None and "g" in sheet.fields else None
    if not (is_dataset or boundary or rows.all()):
        place = sheet.place(int(np.argmin(rows))).capitalize()
        raise InputError(f"{place} has no forcing. Fill it in or remove it.")
    if given.points is not None:
        y = _in_dimension(given.points, "The table", data.dimension)
        if is_dataset and sheet.rows("u").any():
            x = np.asarray(sheet.samples("u").points)
    elif sheet.ignored:
        raise InputError(
            f"There is no coordinate column. {sheet.header.holdings()} Name one with --use x=NAME, "
            "or remove all but the forcing if it is at the model's own points."
        )
    elif len(rows) != len(y):
        raise InputError(
            f"The table has {len(rows)} rows and no coordinates, and the model has {len(y)} "
            f"forcing points. Add the points, as in: {example}"
        )
    numbers = list(map(int, given.labels)) if all(map(str.isdecimal, given.labels)) else None
    return Forcing(x, y, f, numbers, boundary), origin, sheet.header.point_loads
