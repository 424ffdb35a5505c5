"""The error bands of an equation's coefficients."""

from collections.abc import Sequence

import numpy as np

from greentoolbox.analysis.probe import FINEST, rms
from greentoolbox.analysis.verdicts import CLEAR
from greentoolbox.arrays import Array
from greentoolbox.geometry.clock import Clock
from greentoolbox.learn.statement import Statement
from greentoolbox.model.model import Model

CONSTANT = 1e-9  # a coefficient that changes by less than this share of itself is constant
_SHAPE = 8.0  # a varying coefficient from exact data was this many bands off, at one point in ten
_SHAPE_LIMIT = 0.01  # of its size; a wider band comes from noise, which the versions do show
_SAMPLE = 64  # points, which are enough to see that a coefficient varies

Bands = tuple[tuple[Array, ...], tuple[Array, ...]]
"""An equation's coefficients at some points, from the highest derivative down, and their errors."""


def standard_error(versions: Array) -> Array:
    """Of the first of some versions, from which the others differ as far as the data allow."""
    return rms(versions[1:] - versions[0], 0) if len(versions) > 1 else np.zeros(versions.shape[1:])


def band(versions: Array) -> Array:
    """The half-width of the error band of the first of some versions."""
    return np.maximum(CLEAR * standard_error(versions), FINEST * np.abs(versions[0]))


def bands(versions: Sequence[Array]) -> Bands:
    return tuple(part[0] for part in versions), tuple(map(band, versions))


def negligible(values: Array, errors: Array) -> bool:
    """Whether zero lies in the band, in the mean: some of many points stray out of any band."""
    shares = np.divide(np.abs(values), errors, out=np.zeros(np.shape(values)), where=errors > 0)
    return bool(rms(shares) <= 1)


def stated_bands(model: Model, points: Array) -> Bands:
    """Of a model's own equation, in the order of its statement.

    The versions show neither what the shape of a varying coefficient cannot follow, nor the bias
    from the form's own mesh, which may be as large as the model's error. Both are added.
    """
    statement, mesh = model._statement, model.mesh
    assert statement is not None
    values, errors = bands(statement.coefficients(points))
    across = statement.coefficients(mesh.sample(_SAMPLE, np.random.default_rng(0)))
    for error, part, (usual, *_) in zip(errors, values, across, strict=True):
        varies = np.abs(usual - usual[0]).max(axis=0) > CONSTANT * np.abs(usual[0])
        error += varies * np.minimum(_SHAPE * error, _SHAPE_LIMIT * np.abs(usual).max(axis=0))
        largest = np.abs(part).max(axis=tuple(range(1, part.ndim)), keepdims=True)
        # Terms in time and in space have different units.
        largest = largest * (part != 0) if statement.error is None else np.abs(part)
        error += max(statement.misfit, equation_error(statement, model.error_estimate)) * largest
    # Data cannot place a feature that is finer than their spacing, so the band holds any such one.
    # A fifth difference shows a jump at its full height, and all but ignores a smooth curve.
    for axis in np.diag(sensor_spacing(model) / 2):
        nodes = points + np.multiply.outer(np.arange(6) - 2.5, axis)[:, None]
        inside = mesh.contains(np.concatenate(nodes[[0, -1]])).reshape(2, -1).all(axis=0)
        if inside.any():
            around = statement.coefficients(np.concatenate(nodes[:, inside]))
            for error, part in zip(errors, around, strict=True):
                fine = np.diff(part[0].reshape(6, -1, *part.shape[2:]), 5, axis=0)[0] / 6
                error[inside] = np.maximum(error[inside], np.abs(fine))
    return values, errors


def sensor_spacing(model: Model) -> Array:
    """Along each axis."""
    x, axis, mesh = model.data.full()[0], model.data.time_axis, model.mesh
    factors = (Clock(0) if axis is None else Clock.of(x, axis)).factors(mesh.dimension)
    return (mesh.volume * factors.prod() / len(x)) ** (1 / mesh.dimension) / factors


def equation_error(statement: Statement, of_kernel: float) -> float:
    """A wave's kernel may be too rough to evaluate as well as it is known."""
    return of_kernel if statement.error is None else statement.error
