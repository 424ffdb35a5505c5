"""The metric in which a kernel on a region is round near its diagonal.

There the response to fine forcing is that of some ∇·(A∇u), and the distance that matters is
|A^(−1/2) (x − y)|. A need only be rough, since the network mends the rest.
"""

from itertools import combinations_with_replacement

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.geometry.scattered import interpolant, spacing
from greentoolbox.learn.task import Task, centre

_MODES = 24  # combinations of the pairs that respond most, and so stand above any noise
_WIDTH = 1.4  # spacings: radial functions that suit second derivatives
_STEP = 0.3  # spacings, for the differences
_DEPTH = 2  # spacings from the walls, beyond which the interpolants can be trusted
_MEASURED = 0.5  # of a sensor's values; with fewer, the zeros in their place make a dent
_ROUND = 1.2  # a smaller ratio of A's eigenvalues may be chance, and costs the network nothing


def stretch(task: Task) -> tuple[tuple[float, ...], ...] | None:
    """A^(−1/2) with determinant 1, or None if the data are about isotropic or do not say."""
    f, u = task.f[task.fitted], task.u[task.fitted]
    seen = np.isfinite(u).mean(axis=(0, 2)) > _MEASURED
    if f.shape[2] * u.shape[2] > 1 or seen.sum() < _MODES:
        return None
    f, u, x = f[..., 0], np.nan_to_num(u - centre(u))[:, seen, 0], task.x[seen]
    mix = np.linalg.svd(u, full_matrices=False)[0][:, :_MODES]
    axes, gap = np.eye(x.shape[1]), spacing(x)
    around = x[:, None] + _DEPTH * gap * np.r_[axes, -axes]
    z = x[task.mesh.contains(around.reshape(-1, len(axes))).reshape(len(x), -1).all(axis=1)]
    if not len(z):
        return None

    response, steps = interpolant(x, u.T @ mix, _WIDTH), _STEP * gap * axes

    def difference(*directions: Array, at: Array = z) -> Array:
        if not directions:
            return response(at)
        first, *rest = directions
        return difference(*rest, at=at + first) - difference(*rest, at=at - first)

    entries = list(combinations_with_replacement(range(len(axes)), 2))
    columns = [*(difference(*steps[[*e]]) for e in entries), *map(difference, steps), response(z)]
    forcing = interpolant(task.y, f.T @ mix, task.forcing.smoothness)(z)
    found = np.linalg.lstsq(np.reshape(columns, (len(columns), -1)).T, forcing.ravel())[0]
    upper = np.zeros_like(axes)
    upper[tuple(np.transpose(entries))] = found[: len(entries)]
    values, vectors = np.linalg.eigh((upper + upper.T) * np.sign(np.trace(upper)))
    if not 0 < _ROUND * values[0] < values[-1]:
        return None
    root = vectors / np.sqrt(values / np.exp(np.log(values).mean())) @ vectors.T
    return tuple(map(tuple, root.tolist()))
