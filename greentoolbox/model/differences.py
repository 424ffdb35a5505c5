"""Derivatives on a region, by central differences."""

import numpy as np

from greentoolbox.arrays import Array, Function
from greentoolbox.learn.statement import Statement

STEP = 1e-3  # over the region's length: inside its details, and far above rounding


def gradient(function: Function, points: Array, lengths: Array) -> Array:
    """With a last axis of length d. `lengths` (d,) are the region's."""
    steps = STEP * lengths
    changes = [function(points + h) - function(points - h) for h in np.diag(steps)]
    return np.stack(changes, axis=-1) / (2 * steps)


def summands(statement: Statement, u: Function, points: Array, lengths: Array) -> Array:
    """(2d + 1, n, components): the terms ∂ₖ(A∇u)ₖ, bₖ∂ₖu and c u, whose sum is L u."""

    def flux(at: Array) -> Array:
        tensor = statement.coefficients(at)[0][0]
        return np.einsum("nikjl,njl->nik", tensor, gradient(u, at, lengths))

    _, drift, reaction = (part[0] for part in statement.coefficients(points))
    second = np.einsum("nikk->kni", gradient(flux, points, lengths))
    first = np.einsum("nijl,njl->lni", drift, gradient(u, points, lengths))
    return np.array([*second, *first, np.einsum("nij,nj->ni", reaction, u(points))])
