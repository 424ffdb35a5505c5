"""Writing datasets and responses in the format that a file's suffix names."""

from collections.abc import Mapping

import numpy as np

from greentoolbox.arrays import Array, natural_field, natural_points
from greentoolbox.data.column_names import POINT_LOAD, coordinate_names, field_columns
from greentoolbox.files import PathLike
from greentoolbox.formats import mat, npz, table
from greentoolbox.formats.opening import suffix

SUFFIXES = (".mat", ".npz", *table.SUFFIXES)
_TICKS = (1000, 200, 200)  # by dimension, of the axes on which GreenLearning draws its figures


def write_dataset(path: PathLike, arrays: Mapping[str, Array]) -> None:
    """Write a dataset, given as the arrays of its .npz file. Tables hold only the pairs."""
    kind = suffix(path, SUFFIXES, "write")
    x, y = (arrays[name].reshape(len(arrays[name]), -1) for name in "xy")
    f, u = (np.atleast_3d(arrays[name]) for name in "fu")
    if kind == ".npz":
        npz.write_arrays(path, arrays)
    elif kind == ".mat":
        others = {name: array for name, array in arrays.items() if name not in ("x", "y", "f", "u")}
        if "g" in others:
            others["g"] = _points_first(np.atleast_3d(others["g"]))
        mat.write_arrays(path, _for_greenlearning(x, y, f, u, others))
    else:
        forcing = POINT_LOAD if "point_loads" in arrays else "f"
        fields = {forcing: (y, f), "u": (x, u)}
        if "g" in arrays:
            fields["g"] = arrays["s"].reshape(len(arrays["s"]), -1), np.atleast_3d(arrays["g"])
        # Each field has rows of its own, but f and u share theirs if they have the same points.
        shared = [[forcing, "u"]] if np.array_equal(x, y) else [[forcing], ["u"]]
        _write_fields(path, fields, shared + [["g"]] * ("g" in fields))


def write_responses(path: PathLike, x: Array, u: Array, numbers: list[int] | None = None) -> None:
    """Write u (N, len(x), outputs) at x (n, d), laid out as in a dataset of the same format."""
    kind = suffix(path, SUFFIXES, "write")
    if kind == ".mat":
        mat.write_arrays(path, {"X": x, "U": _points_first(u)})
    elif kind == ".npz":
        u = natural_field(u[0] if len(u) == 1 else u)
        npz.write_arrays(path, {"x": natural_points(x), "u": u})
    else:
        names, values = field_columns("u", u, numbers)
        table.write_table(path, coordinate_names("x", x.shape[1]) + names, [[x, values]])


def _write_fields(
    path: PathLike, fields: dict[str, tuple[Array, Array]], groups: list[list[str]]
) -> None:
    """A table of fields, each as its points and its values, with a block of rows for each group."""
    columns = {stem: field_columns(stem, values) for stem, (_, values) in fields.items()}
    blocks = []
    for group in groups:
        points = fields[group[0]][0]
        cells = [
            values if stem in group else np.broadcast_to(np.nan, (len(points), len(names)))
            for stem, (names, values) in columns.items()
        ]
        blocks.append([points, *cells])
    header = [name for names, _ in columns.values() for name in names]
    table.write_table(path, coordinate_names("x", points.shape[1]) + header, blocks)


def _points_first(field: Array) -> Array:
    return natural_field(field.transpose(1, 0, 2))


def _for_greenlearning(
    x: Array, y: Array, f: Array, u: Array, others: dict[str, Array]
) -> dict[str, Array]:
    """The variables that GreenLearning's loader asks for, with ours added."""
    points = others.get("mesh_points", np.concatenate([x, y]))
    ticks = np.linspace(points.min(axis=0), points.max(axis=0), _TICKS[x.shape[1] - 1])
    arrays = {"X": x, "Y": y, "F": _points_first(f), "U": _points_first(u)}
    arrays |= {"XG": ticks[:, 0], "YG": ticks[:, :2][:, -1], **others}
    if "mesh_cells" in arrays:
        arrays["mesh_cells"] = arrays["mesh_cells"] + 1  # MATLAB counts from 1
    if "U_hom" not in arrays:
        # GreenLearning cannot do without this variable, so it gets a marked placeholder.
        arrays |= {"U_hom": np.zeros(u.shape[1:]), "U_hom_known": np.array(0)}
    return arrays
