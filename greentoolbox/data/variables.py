"""A dataset as named arrays, which is how both .npz and .mat files hold it."""

from collections.abc import Collection, Mapping

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data import axes
from greentoolbox.data.dataset import Dataset, Reference
from greentoolbox.data.expression import Expression
from greentoolbox.data.save import FORMAT
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats import mat, npz
from greentoolbox.geometry.mesh import Mesh

NAMES = (
    *("X", "Y", "F", "U", "XG", "YG", "U_hom", "U_hom_known", "ExactGreen"),
    *("mesh_points", "mesh_cells", "dataset_format"),
)


def dataset_arrays(data: Dataset) -> dict[str, Array]:
    """A dataset as the arrays of its .npz file."""
    return data._arrays()


def dataset_from_arrays(arrays: Mapping[str, Array], *, matlab: bool = False) -> Dataset:
    """The dataset in a file's variables. MATLAB's are capitals, with points first."""
    version = find(arrays, "dataset_format")
    if version is not None and version.ravel().tolist() != [FORMAT]:
        raise InputError(
            f"The dataset has format {version.squeeze()}, and this version of greentoolbox reads "
            f"format {FORMAT}. Upgrade greentoolbox."
        )
    x, y, f, u = (require(arrays, name) for name in ("XYFU" if matlab else "xyfu"))
    x, y = axes.points(x, "x"), axes.points(y, "y")
    f, u = axes.fields(x, y, f, u, axes.POINTS_FIRST if matlab else axes.PAIRS_FIRST)
    scalar_1d = x.shape[1] == f.shape[2] == u.shape[2] == 1
    green = _expression(arrays) if scalar_1d else None
    homogeneous = _homogeneous(arrays, x, u.shape[2])
    reference = None
    if green is not None or homogeneous is not None:
        reference = Reference("closed-form" if green else None, green, homogeneous=homogeneous)
    return Dataset(x, y, f, u, mesh=_mesh(arrays, int(matlab)), reference=reference)


def read(path: PathLike, kind: str, names: Collection[str] = NAMES) -> dict[str, Array]:
    """The variables with these names in a file whose suffix is `kind`."""
    return mat.read_arrays(path, names) if kind == ".mat" else npz.read_arrays(path, names)


def find(arrays: Mapping[str, Array], name: str) -> Array | None:
    """The variable with this name, or else the only one that has it in another letter case."""
    if name in arrays:
        return arrays[name]
    matches = [key for key in arrays if key.lower() == name.lower()]
    if len(matches) > 1:
        raise InputError(f"Both {' and '.join(matches)} could be {name}. Keep one of them.")
    return arrays[matches[0]] if matches else None


def require(arrays: Mapping[str, Array], name: str) -> Array:
    """As `find`, for one of x, y, f and u that must be there."""
    if (found := find(arrays, name)) is None:
        meaning = {
            "x": "the response points",
            "y": "the forcing points (a copy of the response points, if they are the same)",
            "f": "the forcing",
            "u": "the responses",
        }[name.lower()]
        raise InputError(f"The variable {name} is missing. Save {meaning} under that name.")
    return found


def _expression(arrays: Mapping[str, Array]) -> Expression | None:
    text = find(arrays, "ExactGreen")
    if text is None or text.size == 0:
        return None
    if text.dtype.kind not in "US" or text.size > 1:
        raise InputError("ExactGreen must be one line of text. Correct it or remove it.")
    line = text.item().decode("latin-1") if text.dtype.kind == "S" else text.item()
    # GreenLearning writes "0" for a kernel that is not known.
    return None if line.strip() in ("", "0") else Expression(line)


def _homogeneous(arrays: Mapping[str, Array], x: Array, outputs: int) -> Array | None:
    values, known = find(arrays, "U_hom"), find(arrays, "U_hom_known")
    if values is None or values.size == 0:
        return None
    if known is not None and not axes.array(known, "U_hom_known").any():
        return None
    values = axes.array(values, "U_hom")
    first, second = find(arrays, "XG"), find(arrays, "YG")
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


def _mesh(arrays: Mapping[str, Array], first_node: int) -> Mesh | None:
    points, cells = find(arrays, "mesh_points"), find(arrays, "mesh_cells")
    if points is None and cells is None:
        return None
    if points is None or cells is None:
        raise InputError("A mesh needs both mesh_points and mesh_cells. Add one or remove both.")
    points = axes.points(points, "mesh_points")
    cells = axes.array(cells, "mesh_cells").real - first_node
    corners = points.shape[1] + 1
    if cells.shape[1:] != (corners,) or not np.isin(cells, np.arange(len(points))).all():
        raise InputError(
            f"mesh_cells must have one row a cell, of {corners} node numbers from {first_node} to "
            f"{len(points) - 1 + first_node}. Correct it or remove the mesh."
        )
    return Mesh(points, cells.astype(int))
