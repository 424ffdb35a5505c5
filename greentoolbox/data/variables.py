"""A dataset as named arrays, which is how both .npz and .mat files hold it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data import axes, boundary, grids, sensors
from greentoolbox.data.dataset import Dataset, Reference
from greentoolbox.data.expression import Expression
from greentoolbox.data.lookup import Lookup
from greentoolbox.data.origin import by_position
from greentoolbox.errors import InputError
from greentoolbox.formats.limits import MAX_DIMENSION, check_size
from greentoolbox.formats.variable import UNEVEN
from greentoolbox.formats.workspace import Workspace
from greentoolbox.geometry.mesh import Mesh

FORMAT = 4


def dataset_arrays(data: Dataset) -> dict[str, Array]:
    """A dataset as the arrays of its .npz file."""
    return data._arrays()


def dataset_from_arrays(arrays: Mapping[str, Array]) -> Dataset:
    """The inverse of `dataset_arrays`. Other arrays are ignored."""
    return dataset_in(Lookup(Workspace.of(arrays), {}))


def dataset_in(lookup: Lookup, point_loads: bool = False) -> Dataset:
    """The dataset in a file's variables."""
    for role in "xyfu":
        for name in lookup.names(role):
            lookup.workspace.check(name)
    version = lookup.extra("dataset_format")
    if version is not None and version.ravel().tolist() not in [[k + 1] for k in range(FORMAT)]:
        raise InputError(
            f"The dataset has format {version.squeeze()}, and this version of greentoolbox reads "
            f"up to {FORMAT}. Upgrade greentoolbox."
        )
    if grid := grids.read(lookup, "fu"):
        x, (f, u) = grid
        y, lookup.origin.sensors = x, by_position(x)
        if len(f) != len(u):
            raise InputError(
                f"f holds {len(f)} pairs and u holds {len(u)}. Give one response for each forcing."
            )
    else:
        x, y, f, u = _at_points(lookup)
    scalar_1d = x.shape[1] == f.shape[2] == u.shape[2] == 1
    green = _expression(lookup) if scalar_1d else None
    homogeneous = _homogeneous(lookup, x, u.shape[2])
    reference = None
    if green is not None or homogeneous is not None:
        reference = Reference("closed-form" if green else None, green, homogeneous=homogeneous)
    mesh = _mesh(lookup)
    point_loads = has_point_loads(lookup) or point_loads
    marks: dict[str, Any] = {"point_loads": point_loads, "time_axis": _time_axis(lookup)}
    if found := boundary_data(lookup, len(f), x.shape[1]):
        marks["s"], marks["g"] = found
    lookup.origin.unused = lookup.unused()
    return Dataset(x, y, f, u, mesh=mesh, reference=reference, origin=lookup.origin, **marks)


def boundary_data(
    lookup: Lookup, pairs: int, dimension: int, usual: Array | None = None
) -> tuple[Array, Array] | None:
    """s and g in the full layout, where `usual` stands in for s.

    These are common names for other things, so unless `use` gives them they must be in lower case,
    and g must have an axis for the pairs.
    """
    if {"s", "g"} & set(lookup.use):
        s, g = lookup.find("s"), lookup.find("g")
    else:
        s_name, g_name = map(lookup.spelled, "sg")
        if not g_name:
            return None
        if usual is None and not (s_name and pairs in lookup.shape(g_name)):
            if lookup.workspace.variables[g_name].rank > 1:
                lookup.note(
                    f"{lookup.described(g_name)} was ignored. To be boundary data it needs values "
                    f"for all {pairs} pairs, and their points in a variable s."
                )
            return None
        s, g = lookup.read(s_name) if s_name else None, lookup.read(g_name)
        lookup.origin.sources |= {k[-1]: lookup.described(k) for k in (s_name, g_name) if k}
    return boundary.arranged(usual if s is None else s, g, pairs, dimension, lookup.order)


def has_point_loads(lookup: Lookup) -> bool:
    """Whether the file itself says that f holds point loads."""
    flag = lookup.extra("point_loads")
    return flag is not None and flag.ravel().tolist() == [1]


def _time_axis(lookup: Lookup) -> Any:
    """A whole number, which MATLAB stores as a float; or what there is instead, to be refused."""
    if (axis := lookup.extra("time_axis")) is None:
        return None
    values = axis.ravel().tolist()
    return int(values[0].real) if values in ([0], [1], [2]) else values


def _at_points(lookup: Lookup) -> tuple[Array, Array, Array, Array]:
    """x, y, f and u in the full layout. MATLAB's fields have their points first."""
    _check_declared_sizes(lookup)
    x, y, f, u = (lookup.require(role) for role in "xyfu")
    expected = lookup.order
    y, f = grids.at_points(sensors.shared_points(y, f), f, "f", expected)
    y = axes.points(y, "y")
    own = sensors.pooled(x, y, f, u, expected)
    lookup.origin.layout = "fields at points" if own[0] is x else "each pair's own sensors"
    for name in lookup.names("f") + (lookup.names("u") if own[0] is x else []):
        if lookup.workspace.variables[name].kind == UNEVEN:
            raise InputError(
                f"{name} is a {UNEVEN}. Give every pair the same points, with NaN for a missing "
                "measurement, or give x as such a list too."
            )
    points, values = grids.at_points(*own, "u", expected)
    listed, x = points is x, axes.points(points, "x")
    f, values = axes.fields(x, y, f, values, expected)
    if not listed:
        lookup.origin.sensors = by_position(x)
    elif lookup.workspace.matlab and u.ndim == 2:
        by_row = np.array_equal(u, values[..., 0], equal_nan=True)
        pair, sensor = ("row", "column") if by_row else ("column", "row")
        name = lookup.names("u")[0]
        lookup.origin.pairs = [f"{pair} {k + 1} of {name}" for k in range(len(f))]
        lookup.origin.sensors = [f"{sensor} {k + 1} of {name}" for k in range(len(x))]
    return x, y, f, values


def _check_declared_sizes(lookup: Lookup) -> None:
    """Refuse too many points or pairs from the shapes alone, before any values are unpacked."""
    names = [lookup.names(role) for role in "xyf"]
    if all(names):
        x, y, f = (lookup.shape(found[0]) or (1,) for found in names)
        if max(y) in f and math.prod(y) <= MAX_DIMENSION * max(y):
            pairs = max(np.delete((*f, 1), f.index(max(y))))
            check_size(pairs, max(x), max(y), 1, 1)


def _expression(lookup: Lookup) -> Expression | None:
    text = lookup.extra("ExactGreen")
    if text is None or text.size == 0:
        return None
    if text.dtype.kind not in "US" or text.size > 1:
        raise InputError("ExactGreen must be one line of text. Correct it or remove it.")
    line = text.item().decode("latin-1") if text.dtype.kind == "S" else text.item()
    # GreenLearning writes "0" for a kernel that is not known.
    return None if line.strip() in ("", "0") else Expression(line)


def _homogeneous(lookup: Lookup, x: Array, outputs: int) -> Array | None:
    values, known = lookup.extra("U_hom"), lookup.extra("U_hom_known")
    if values is None or values.size == 0:
        return None
    if known is not None and not axes.array(known, "U_hom_known").any():
        return None
    values = axes.array(values, "U_hom")
    first, second = lookup.extra("XG"), lookup.extra("YG")
    if (
        x.shape[1] == 2
        and first is not None
        and second is not None
        and len(x) * outputs != values.size == first.size * second.size * outputs
    ):
        values = _from_grid(values, axes.points(first, "XG"), axes.points(second, "YG"), x)
    return values if np.isfinite(values).all() else None


def _from_grid(values: Array, first: Array, second: Array, x: Array) -> Array:
    """Values on GreenLearning's plotting grid, second coordinate fastest, interpolated to x."""
    from scipy.interpolate import interpn

    grid = values.reshape(first.size, second.size, -1)
    try:
        return interpn(
            (first.ravel(), second.ravel()), grid, x, bounds_error=False, fill_value=None
        )
    except ValueError as error:
        raise InputError(f"XG and YG are not a grid for U_hom ({error}). Remove U_hom.") from error


def _mesh(lookup: Lookup) -> Mesh | None:
    points, cells = lookup.extra("mesh_points"), lookup.extra("mesh_cells")
    if points is None and cells is None:
        return None
    if points is None or cells is None:
        raise InputError("A mesh needs both mesh_points and mesh_cells. Add one or remove both.")
    points, first_node = axes.points(points, "mesh_points"), int(lookup.workspace.matlab)
    cells = axes.array(cells, "mesh_cells").real - first_node
    corners = points.shape[1] + 1
    if cells.shape[1:] != (corners,) or not np.isin(cells, np.arange(len(points))).all():
        raise InputError(
            f"mesh_cells must have one row a cell, of {corners} node numbers from {first_node} to "
            f"{len(points) - 1 + first_node}. Correct it or remove the mesh."
        )
    return Mesh(points, cells.astype(int))
