"""The files that a learned model is applied to: new forcing, and lists of points."""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data import axes, checks, columns
from greentoolbox.data.dataset import Dataset
from greentoolbox.data.save import SUFFIXES
from greentoolbox.data.variables import find, read, require
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats.opening import reading


@dataclass(frozen=True, eq=False)
class Forcing:
    """f (N, len(y), inputs) at y, and the points x at which its response is wanted."""

    x: Array
    y: Array
    f: Array
    numbers: list[int] | None = None
    """The numbers in the names of a table's f columns."""


def read_forcing(path: PathLike, data: Dataset) -> Forcing:
    """The forcing in a file, for a model of `data`, whose points stand in for any it lacks."""
    with reading(path, SUFFIXES) as kind:
        if kind in (".mat", ".npz"):
            forcing = _from_arrays(read(path, kind, "xyf"), data, matlab=kind == ".mat")
        else:
            forcing = _from_table(path, data)
        checks.check_distinct(forcing.y, "The forcing", "Give it once at each point.")
        checks.check_forcing(forcing.f)
        checks.check_cover(forcing.y, data.full()[1])
    return forcing


def read_points(path: PathLike, dimension: int) -> Array:
    """The points (n, d) in a table's coordinate columns, or in a file's variable x."""
    with reading(path, SUFFIXES) as kind:
        if kind in (".mat", ".npz"):
            return _points(require(read(path, kind, "x"), "x"), "x", dimension)
        names = ",".join(columns.coordinate_names("x", dimension))
        points = columns.coordinates(columns.read(path, names))
        if points is None:
            raise InputError(f"There are no coordinate columns. Name them {names}.")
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


def _from_arrays(arrays: dict[str, Array], data: Dataset, *, matlab: bool) -> Forcing:
    x_name, y_name, f_name = "XYF" if matlab else "xyf"
    x, y = data.full()[:2]
    given_x, given_y = find(arrays, x_name), find(arrays, y_name)
    f = axes.array(require(arrays, f_name), f_name)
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
    expected = axes.POINTS_FIRST if matlab else axes.PAIRS_FIRST
    if expected not in orders and len(orders) != 1:
        wanted = "points, functions" if matlab else "functions, points"
        raise InputError(
            f"{f_name} has shape {f.shape}, and the model takes {data.inputs} component(s) at "
            f"{len(y)} points. Give it as ({wanted}), with any components last."
        )
    return Forcing(x, y, axes.arranged(f, expected if expected in orders else orders[0]))


def _from_table(path: PathLike, data: Dataset) -> Forcing:
    x, y = data.full()[:2]
    wanted = ["f"] if data.inputs == 1 else [f"f1_{k + 1}" for k in range(data.inputs)]
    example = ",".join(columns.coordinate_names("x", data.dimension) + wanted)
    table = columns.read(path, example)
    numbers, rows, f = columns.forcing(table)
    if f.shape[2] != data.inputs:
        raise InputError(
            f"The forcing has {f.shape[2]} component(s), and the model takes {data.inputs}. "
            f"Name the columns as in: {example}"
        )
    points = columns.coordinates(table)
    is_dataset = points is not None and any(name.startswith("u") for name in table.names)
    if not is_dataset and not rows.all():
        raise InputError(f"Line {table.lines[~rows][0]} has no forcing. Fill it in or remove it.")
    if points is not None:
        y = _in_dimension(points, "The table", data.dimension)[rows]
        if is_dataset:
            sensors = ~np.isnan(columns.field(table, "u")[1]).all(axis=(0, 2))
            x = points[sensors] if sensors.any() else x
    elif len(rows) != len(y):
        raise InputError(
            f"The table has {len(rows)} rows and no coordinates, and the model has {len(y)} "
            f"forcing points. Add the points, as in: {example}"
        )
    return Forcing(x, y, f, numbers)
