"""The learned kernel as numbers that other programs read."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, full_points, natural_points
from greentoolbox.data.columns import coordinate_names
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike, atomic
from greentoolbox.formats import mat, npz
from greentoolbox.formats.limits import check_array
from greentoolbox.formats.opening import suffix
from greentoolbox.formats.table import write_table
from greentoolbox.geometry.lattice import cell_volume, lattice

if TYPE_CHECKING:
    from greentoolbox.model.model import Model

FORMAT = 1
SUFFIXES = (".mat", ".npz", ".csv", ".tsv", ".vtu")


def export(model: Model, path: PathLike, points: int | ArrayLike | None = None) -> None:
    """Write G and the homogeneous solution to a .mat, .npz, .csv, .tsv or .vtu file.

    `points` is a number of evenly spaced points, or the points themselves. A .vtu file in 2D or 3D
    holds responses on the mesh, and `points` then gives their sources.
    """
    kind = suffix(path, SUFFIXES, "export to")
    if kind == ".vtu" and model.dimension > 1:
        _write_responses(model, path, points)
        return
    arrays = _tabulate(model, points)
    if kind == ".mat":
        mat.write_arrays(path, arrays | {"green_format": FORMAT})
    elif kind == ".npz":
        npz.write_arrays(path, arrays | {"green_format": FORMAT})
    elif kind == ".vtu":
        _write_square(arrays, path)
    else:
        _write_rows(arrays, path, model.dimension)


def _given(model: Model, points: ArrayLike) -> Array:
    given = full_points(points, model.dimension, "points")
    if not len(given) or np.iscomplexobj(given):
        raise InputError("points must hold at least one real point, or be a whole number.")
    return given


def _tabulate(model: Model, points: int | ArrayLike | None) -> dict[str, Array]:
    points = (200 if model.dimension == 1 else 500) if points is None else points
    weights = None
    if not isinstance(points, int | np.integer):
        x = y = _given(model, points)
    elif model.dimension == 1:
        x = y = lattice(model.mesh, int(points))
        weights = np.convolve(np.diff(y[:, 0]), [0.5, 0.5])
    else:
        x, y = (lattice(model.mesh, int(points), staggered=s) for s in (False, True))
        weights = np.full(len(y), cell_volume(model.mesh, int(points)))
    arrays = {"x": natural_points(x), "y": natural_points(y), "G": _green(model, x, y)}
    arrays |= _fields(model, x)
    return arrays if weights is None else arrays | {"weights": weights}


def _green(model: Model, x: Array, y: Array) -> Array:
    """The kernel, with NaN where it is singular."""
    check_array("The exported kernel", (len(x), len(y), model.outputs, model.inputs))
    green = np.array(model.green(natural_points(x), natural_points(y)))
    if model.dimension > 1:
        green[(x[:, None] == y).all(axis=2)] = np.nan
    return green


def _fields(model: Model, x: Array) -> dict[str, Array]:
    local = model.local(natural_points(x))
    fields = {"u_hom": model.homogeneous(natural_points(x))}
    return fields if local is None else fields | {"local": local}


def _scalars(name: str, values: Array) -> Iterator[tuple[str, Array]]:
    """The real columns of values (n, components...), named as in G_1_2_imag."""
    for index in np.ndindex(values.shape[1:]):
        label, column = name + "".join(f"_{k + 1}" for k in index), values[:, *index]
        if np.iscomplexobj(column):
            yield from ((f"{label}_real", column.real), (f"{label}_imag", column.imag))
        else:
            yield label, column


def _pairwise(arrays: dict[str, Array]) -> dict[str, Array]:
    """Every value for every pair (x, y), with y changing fastest."""
    n, m, *entries = arrays["G"].shape
    columns = dict(_scalars("G", arrays["G"].reshape(n * m, *entries)))
    for name in ("u_hom", "local"):
        if name in arrays:
            columns |= _scalars(name, np.repeat(arrays[name], m, axis=0))
    return columns


def _pairs(arrays: dict[str, Array]) -> Array:
    x, y = (arrays[name].reshape(len(arrays[name]), -1) for name in "xy")
    return np.hstack([np.repeat(x, len(y), axis=0), np.tile(y, (len(x), 1))])


def _write_rows(arrays: dict[str, Array], path: PathLike, dimension: int) -> None:
    columns = _pairwise(arrays)
    if "weights" in arrays:
        columns["weight"] = np.tile(arrays["weights"], len(arrays["x"]))
    names = [*coordinate_names("x", dimension), *coordinate_names("y", dimension), *columns]
    write_table(path, names, [[np.column_stack([_pairs(arrays), *columns.values()])]])


def _write_square(arrays: dict[str, Array], path: PathLike) -> None:
    """A 1D kernel as a surface over the (x, y) square."""
    order = np.argsort(arrays["x"])
    if len(order) < 2:
        raise InputError("A .vtu file of a 1D kernel needs at least 2 points. Give more.")
    node = order[:, None] * len(order) + order
    quads = np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], axis=-1)
    _write_vtu(path, _pairs(arrays), "quad", quads.reshape(-1, 4), _pairwise(arrays))


def _write_responses(model: Model, path: PathLike, points: int | ArrayLike | None) -> None:
    """The response to a point force at each of a few sources, on the mesh."""
    mesh = model.mesh
    while len(mesh.points) < 500:
        mesh = mesh.refined()
    points = 9 if points is None else points
    if isinstance(points, int | np.integer):
        # The middle of a cell is never a node, where the response would be infinite.
        middles = mesh.points[mesh.cells].mean(axis=1)
        wanted = lattice(mesh, int(points), staggered=True)
        check_array("The exported kernel", (len(mesh.points), len(wanted)))
        sources = middles[np.unique([((middles - p) ** 2).sum(axis=1).argmin() for p in wanted])]
    else:
        sources = _given(model, points)
    green = _green(model, mesh.points, sources)
    columns: dict[str, Array] = {}
    for name, values in _fields(model, mesh.points).items():
        columns |= _scalars(name, values)
    for k, source in enumerate(sources):
        place = ", ".join(map(repr, source.tolist()))
        columns |= {f"{name} at y = ({place})": v for name, v in _scalars("G", green[:, k])}
    cell = "triangle" if model.dimension == 2 else "tetra"
    _write_vtu(path, mesh.points, cell, mesh.cells, columns)


def _write_vtu(
    path: PathLike, points: Array, cell: str, cells: Array, columns: dict[str, Array]
) -> None:
    import meshio

    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    data = {name: np.ascontiguousarray(values) for name, values in columns.items()}
    with atomic(path) as temporary:
        meshio.vtu.write(temporary, meshio.Mesh(points, [(cell, np.array(cells))], point_data=data))
