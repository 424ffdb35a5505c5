"""Pairs that each have their own sensors, as one list of sensors with missing measurements."""

from collections.abc import Callable

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data import axes
from greentoolbox.errors import InputError
from greentoolbox.formats.limits import (
    MAX_COMPONENTS,
    MAX_DIMENSION,
    MAX_PAIRS,
    MAX_POINTS,
    check_array,
    check_size,
)


def gather(
    pairs: Array, points: Array, values: Array, count: int, place: Callable[[int], str]
) -> tuple[Array, Array]:
    """Sort samples (m, components), each of one of `count` pairs at a point, into a field.

    Gives the first sample at each distinct point, in their order, and the field at those points.
    """
    _, first, point = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
    point = np.argsort(np.argsort(first))[point.ravel()]
    if len(first) > MAX_POINTS or count > MAX_PAIRS:
        try:
            check_size(count, len(first), 1, 1, 1)
        except InputError as error:
            raise InputError(f"Taking the points of all the pairs together: {error}") from None
    shape = (count, len(first), values.shape[1])
    check_array("The table of all pairs by all their points", shape)
    slot = pairs * len(first) + point
    if (repeats := np.bincount(slot)).max() > 1:
        one, other = np.flatnonzero(slot == repeats.argmax())[:2]
        raise InputError(
            f"One pair has a duplicate point, at {place(one)} and {place(other)}. "
            "Give one value there, such as their average."
        )
    field = np.full(shape, np.nan, values.dtype)
    field[pairs, point] = values
    return np.sort(first), field


def _are_pairs(field: Array) -> bool:
    """Whether the first two axes can be pairs and points, in either order."""
    components = np.atleast_3d(field).shape[2]
    return field.ndim in (2, 3) and min(field.shape[:2]) > 1 and components <= MAX_COMPONENTS


def shared_points(y: Array, f: Array) -> Array:
    """The forcing points, from a copy of them for each pair. Other y is returned as it is."""
    one_list = y.ndim == 2 and min(y.shape) <= MAX_DIMENSION
    if one_list or not _are_pairs(f) or y.shape[:2] != f.shape[:2]:
        return y
    for copies in (y, y.swapaxes(0, 1)):
        if (copies == copies[:1]).all():
            return copies[0]
    raise InputError(
        f"y has shape {y.shape}, so each pair has its own forcing points. Only the sensors x may "
        "differ from pair to pair: interpolate every forcing to one set of points."
    )


def pooled(x: Array, y: Array, f: Array, u: Array, expected: axes.Order) -> tuple[Array, Array]:
    """All the sensors and u at them, if x has a row or column for each pair; else x and u."""
    if x.ndim not in (2, 3) or not _are_pairs(u):
        return x, u
    given = np.atleast_3d(x)
    orders = [(0, 1, 2), (1, 0, 2), (0, 2, 1)][: x.ndim]
    wanted = (*u.shape[:2], y.shape[1])
    fitting = [given.transpose(o) for o in orders if given.transpose(o).shape == wanted]
    counts = [len(axes.arranged(f, order)) for order in axes.orders(f, len(y), "f", "y")]
    along = [axis for axis in expected[:2] if u.shape[axis] in counts]
    if not (fitting and along):
        return x, u
    if len(along) == 2 and f.shape[1 - along[0]] != len(y):
        along.reverse()  # u is square, so it is taken to lie as f does.
    at, values = (np.atleast_3d(array).swapaxes(0, along[0]) for array in (fitting[0], u))
    placed = np.isfinite(at).all(axis=2)
    if (lost := ~placed & ~np.isnan(values).all(axis=2)).any():
        pair, sensor = np.argwhere(lost)[0] + 1
        raise InputError(
            f"Sensor {sensor} of pair {pair} has a value in u but no position in x. "
            "Give its position, or put NaN in both."
        )
    if not placed.any():
        raise InputError("x holds no position: every value is NaN. Check how it was saved.")
    pairs, sensors = np.nonzero(placed)
    first, field = gather(
        pairs,
        at[placed].real,
        values[placed],
        len(at),
        lambda k: f"sensor {sensors[k] + 1} of pair {pairs[k] + 1}",
    )
    return at[placed][first], field.swapaxes(0, along[0])
