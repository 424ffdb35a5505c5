"""Writing datasets and responses in the format that a file's suffix names."""

from collections.abc import Mapping

import numpy as np

from greentoolbox.arrays import Array, natural_field, natural_points
from greentoolbox.data.column_names import POINT_LOAD, coordinate_names, field_columns
from greentoolbox.files import PathLike
from greentoolbox.formats import mat, npz, table
from greentoolbox.formats.opening import suffix

SUFFIXES = (".mat", ".npz", *table.SUFFIXES)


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
        stem = POINT_LOAD if "point_loads" in arrays else "f"
        (f_names, f), (u_names, u) = field_columns(stem, f), field_columns("u", u)
        no_f = np.broadcast_to(np.nan, (len(x), len(f_names)))
        no_u = np.broadcast_to(np.nan, (len(y), len(u_names)))
        blocks = [[x, f, u]] if np.array_equal(x, y) else [[y, f, no_u], [x, no_f, u]]
        names = coordinate_names("x", x.shape[1]) + f_names + u_names
        if "g" in arrays:  # in rows of their own
            g_names, g = field_columns("g", np.atleast_3d(arrays["g"]))
            blocks = [
                [*block, np.broadcast_to(np.nan, (len(block[0]), len(g_names)))] for block in blocks
            ]
            neither = np.broadcast_to(np.nan, (len(g), len(f_names + u_names)))
            blocks, names = (
                [*blocks, [arrays["s"].reshape(len(g), -1), neither, g]],
                names + g_names,
            )
        table.write_table(path, names, blocks)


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


def _points_first(field: Array) -> Array:
    return natural_field(field.transpose(1, 0, 2))


def _for_greenlearning(
    x: Array, y: Array, f: Array, u: Array, others: dict[str, Array]
) -> dict[str, Array]:
    """The variables that GreenLearning's loader asks for, with ours added."""
    points = others.get("mesh_points", np.concatenate([x, y]))
    # GreenLearning only draws its figures on these axes, so their lengths are cosmetic.
    ticks = np.linspace(points.min(axis=0), points.max(axis=0), 1000 if x.shape[1] == 1 else 200)
    arrays = {"X": x, "Y": y, "F": _points_first(f), "U": _points_first(u)}
    arrays |= {"XG": ticks[:, 0], "YG": ticks[:, :2][:, -1], **others}
    if "mesh_cells" in arrays:
        arrays["mesh_cells"] = arrays["mesh_cells"] + 1  # MATLAB counts from 1
    if "U_hom" not in arrays:
        # GreenLearning cannot do without this variable, so it gets a marked placeholder.
        arrays |= {"U_hom": np.zeros(u.shape[1:]), "U_hom_known": np.array(0)}
    return arrays
