"""Eigenvalues and singular values of a model's integral operator."""

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, full_points
from greentoolbox.errors import InputError
from greentoolbox.model.galerkin import Galerkin
from greentoolbox.model.galerkin_interval import on_interval
from greentoolbox.model.galerkin_region import on_region
from greentoolbox.model.protocol import ModelLike

_MOST_MODES = 1000  # the matrix is dense, and its cost grows as the cube of this
_ERROR_MARGIN = 30  # the error is only estimated, and a self-adjoint kernel must still pass
_QUADRATURE_ERROR = 1e-6  # the asymmetry allowed to a kernel that has no error of its own
_MAX_ASYMMETRY = 0.05  # more is taken for the operator's own, however poor the model
_LARGE = 0.3  # of the largest entry: clear of noise, and not ½ or 1, which symmetry could tie
_OVERHANG = 0.01  # of the bounding box: a curved boundary bulges past the mesh's nodes


def eig(model: ModelLike, k: int, x: ArrayLike | None = None) -> tuple[Array, Array]:
    """See `Model.eig`."""
    if model.inputs != model.outputs:
        raise InputError(
            f"A model with {model.inputs} inputs and {model.outputs} outputs has no eigenvalues. "
            "Use svd instead."
        )
    points = _points(model, x, "x")
    galerkin = _checked_galerkin(model, k)
    values, vectors = eigenpairs(galerkin, k, model.error_estimate)
    return values, galerkin.functions(vectors, points)


def svd(
    model: ModelLike, k: int, x: ArrayLike | None = None, y: ArrayLike | None = None
) -> tuple[Array, Array, Array]:
    """See `Model.svd`."""
    at_x, at_y = _points(model, x, "x"), _points(model, y, "y")
    galerkin = _checked_galerkin(model, k)
    left, values, right = singular_triples(galerkin, k)
    return galerkin.functions(left, at_x), values, galerkin.functions(right, at_y)


def discretise(model: ModelLike, modes: int) -> Galerkin:
    """In a basis large enough for about `modes` leading modes, as far as the data allow."""
    return (on_interval if model.mesh.dimension == 1 else on_region)(model, modes)


def eigenpairs(galerkin: Galerkin, k: int, error: float) -> tuple[Array, Array]:
    """The k leading eigenvalues and their unit coefficient vectors, as columns."""
    matrix = galerkin.matrix
    # Otherwise the model's error would split a double eigenvalue into a complex pair.
    if galerkin.asymmetry <= min(_ERROR_MARGIN * error + _QUADRATURE_ERROR, _MAX_ASYMMETRY):
        values, vectors = np.linalg.eigh((matrix + matrix.conj().T) / 2)
    else:
        values, vectors = np.linalg.eig(matrix)
    leading = np.argsort(-np.abs(values), kind="stable")[:k]
    values, vectors = values[leading], vectors[:, leading]
    if np.isrealobj(matrix) and not values.imag.any():
        values, vectors = values.real, vectors.real
    return values, vectors / _phases(vectors)


def singular_triples(galerkin: Galerkin, k: int) -> tuple[Array, Array, Array]:
    """The k leading singular values between their unit coefficient vectors, as columns."""
    left, values, right = np.linalg.svd(galerkin.matrix, full_matrices=False)
    phases = _phases(left[:, :k])
    return left[:, :k] / phases, values[:k], right[:k].conj().T / phases


def _phases(vectors: Array) -> Array:
    """The phase of each column's first large entry: unlike the largest, symmetry cannot tie it."""
    sizes = np.abs(vectors)
    first = np.argmax(sizes > _LARGE * sizes.max(axis=0), axis=0)
    return np.sign(vectors[first, np.arange(vectors.shape[1])])


def _checked_galerkin(model: ModelLike, k: int) -> Galerkin:
    if isinstance(k, bool) or not isinstance(k, int | np.integer) or not 1 <= k <= _MOST_MODES:
        raise InputError(f"k is {k!r}. Ask for a whole number of modes from 1 to {_MOST_MODES}.")
    galerkin = discretise(model, int(k))
    if k > (most := min(galerkin.matrix.shape)):
        raise InputError(
            f"The data's {len(model.data.y)} forcing points carry at most {most} modes, "
            f"not {k}. Ask for fewer."
        )
    return galerkin


def _points(model: ModelLike, points: ArrayLike | None, name: str) -> Array:
    if points is None:
        return full_points(getattr(model.data, name), model.mesh.dimension, name)
    array = full_points(points, model.mesh.dimension, name)
    low, high = model.mesh.bounds
    margin = _OVERHANG * (high - low)
    if np.iscomplexobj(array) or (array < low - margin).any() or (array > high + margin).any():
        raise InputError(
            f"{name} holds points outside the model's region, where the modes are not defined. "
            f"Give real points between {low.tolist()} and {high.tolist()}."
        )
    return array
