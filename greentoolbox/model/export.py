"""The learned kernel as numbers that other programs read."""

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, full_points, natural_points
from greentoolbox.data.column_names import coordinate_names
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike, atomic
from greentoolbox.formats import mat, npz
from greentoolbox.formats.limits import check_array
from greentoolbox.formats.opening import suffix
from greentoolbox.formats.table import write_table
from greentoolbox.geometry import simplices
from greentoolbox.geometry.choice import geometry_of
from greentoolbox.geometry.lattice import lattice
from greentoolbox.model.protocol import ModelLike

Arrays = dict[str, Array]

FORMAT = 1
SUFFIXES = (".mat", ".npz", ".csv", ".tsv", ".vtu")
_SOURCES = 9  # three by three: the middle, the sides and the corners
_LEAST_NODES = 500  # a viewer interpolates linearly, so a coarser mesh would hide the peaks


def export(model: ModelLike, path: PathLike, points: int | ArrayLike | None = None) -> None:
    """See `Model.export`."""
    kind = suffix(path, SUFFIXES, "export to")
    if kind == ".vtu" and model.mesh.dimension > 1:
        _write_responses(model, path, points)
        return
    arrays = _tabulate(model, points)
    if kind in (".mat", ".npz"):
        if (s := model.data.s) is not None:
            arrays |= {"s": s, "P": model.boundary_green(arrays["x"], s)}
        (mat if kind == ".mat" else npz).write_arrays(path, arrays | {"green_format": FORMAT})
    elif kind == ".vtu":
        _write_square(arrays, path)
    else:
        _write_rows(arrays, path, model.mesh.dimension)


def _given(model: ModelLike, points: ArrayLike) -> Array:
    given = full_points(points, model.mesh.dimension, "points")
    if not len(given) or np.iscomplexobj(given):
        raise InputError("points must hold at least one real point, or be a whole number.")
    return given


def _tabulate(model: ModelLike, points: int | ArrayLike | None) -> Arrays:
    geometry = geometry_of(model.mesh)
    points = geometry.export_count if points is None else points
    if not isinstance(points, int | np.integer):
        x = _given(model, points)
        return _samples(model, x, x)
    y, weights = lattice(model.mesh, int(points), staggered=geometry.singular)
    return _samples(model, lattice(model.mesh, int(points))[0], y) | {"weights": weights}


def _samples(model: ModelLike, x: Array, y: Array) -> Arrays:
    """The points, the kernel with NaN where it is singular, and the fields at x."""
    check_array("The exported kernel", (len(x), len(y), model.outputs, model.inputs))
    sensors, sources = natural_points(x), natural_points(y)
    green, local = np.array(model.green(sensors, sources)), model.local(sensors)
    if geometry_of(model.mesh).singular:
        green[(x[:, None] == y).all(axis=2)] = np.nan
    arrays = {"x": sensors, "y": sources, "G": green, "u_hom": model.homogeneous(sensors)}
    return arrays if local is None else arrays | {"local": local}


def scalars(arrays: Arrays, *names: str) -> Arrays:
    """The real columns of these arrays (n, components...), if present, named as in G_1_2_imag."""
    columns: Arrays = {}
    for name in (name for name in names if name in arrays):
        for index in np.ndindex(arrays[name].shape[1:]):
            label, column = name + "".join(f"_{k + 1}" for k in index), arrays[name][:, *index]
            parts = {f"{label}_real": column.real, f"{label}_imag": column.imag}
            columns |= parts if np.iscomplexobj(column) else {label: column}
    return columns


def _pairwise(arrays: Arrays) -> tuple[Array, Arrays]:
    """Every pair (x, y), with y changing fastest, and every value there."""
    n, m, *entries = arrays["G"].shape
    i, j = np.divmod(np.arange(n * m), m)
    columns = scalars({"G": arrays["G"].reshape(n * m, *entries)}, "G")
    columns |= {name: values[i] for name, values in scalars(arrays, "u_hom", "local").items()}
    return np.column_stack([arrays["x"][i], arrays["y"][j]]), columns


def _write_rows(arrays: Arrays, path: PathLike, dimension: int) -> None:
    pairs, columns = _pairwise(arrays)
    if "weights" in arrays:
        columns["weight"] = np.tile(arrays["weights"], len(arrays["x"]))
    names = [*coordinate_names("x", dimension), *coordinate_names("y", dimension), *columns]
    write_table(path, names, [[np.column_stack([pairs, *columns.values()])]])


def _write_square(arrays: Arrays, path: PathLike) -> None:
    """A 1D kernel as a surface over the (x, y) square."""
    order = np.argsort(arrays["x"])
    if len(order) < 2:
        raise InputError("A .vtu file of a 1D kernel needs at least 2 points. Give more.")
    node = order[:, None] * len(order) + order
    quads = np.stack([node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]], axis=-1)
    _write_vtu(path, *_pairwise(arrays), "quad", quads.reshape(-1, 4))


def _write_responses(model: ModelLike, path: PathLike, points: int | ArrayLike | None) -> None:
    """The response to a point force at each of a few sources, on the mesh."""
    mesh = model.mesh
    while len(mesh.points) < _LEAST_NODES:
        mesh = mesh.refined()
    points = _SOURCES if points is None else points
    if isinstance(points, int | np.integer):
        # The middle of a cell is never a node, where the response would be infinite.
        middles = mesh.points[mesh.cells].mean(axis=1)
        wanted, _ = lattice(mesh, int(points), staggered=True)
        check_array("The exported kernel", (len(mesh.points), len(wanted)))
        sources = middles[np.unique([((middles - p) ** 2).sum(axis=1).argmin() for p in wanted])]
    else:
        sources = _given(model, points)
    arrays = _samples(model, mesh.points, sources)
    columns = scalars(arrays, "u_hom", "local")
    for k, source in enumerate(sources):
        place = ", ".join(map(repr, source.tolist()))
        response = scalars({"G": arrays["G"][:, k]}, "G")
        columns |= {f"{name} at y = ({place})": values for name, values in response.items()}
    _write_vtu(path, mesh.points, columns, simplices.NAMES[mesh.dimension], mesh.cells)


def _write_vtu(path: PathLike, points: Array, columns: Arrays, cell: str, cells: Array) -> None:
    import meshio

    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    data = {name: np.ascontiguousarray(values) for name, values in columns.items()}
    with atomic(path) as temporary:
        meshio.vtu.write(temporary, meshio.Mesh(points, [(cell, np.array(cells))], point_data=data))
