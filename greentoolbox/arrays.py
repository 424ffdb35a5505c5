"""Numbers and points as users give them, and the two array layouts.

Users pass and get the *natural* layout: 1D points are (n,), and a scalar field has no component
axis. Numerical code uses the *full* layout: points are (n, d) and fields are (N, n, components).
"""

from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greentoolbox.errors import InputError

Array = NDArray[Any]
Function = Callable[[Array], Any]


def numbers(values: ArrayLike, name: str) -> Array:
    """`values` as float64, or complex128 if they are complex."""
    try:
        array = np.asarray(values)
        return array.astype(complex if np.iscomplexobj(array) else float, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers ({error}).") from error


def whole_number(value: object, name: str, least: int) -> int:
    """`value` as an int, which must be `least` or more."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)


def extent(points: Array) -> float:
    """The size of a set of points (..., d): the longest side of its bounding box."""
    return np.ptp(points.reshape(-1, points.shape[-1]), axis=0).max()


def point_text(point: Iterable[float]) -> str:
    """A point in a message, such as "(0.5, 1)"."""
    return f"({', '.join(f'{coordinate:g}' for coordinate in point)})"


def full_points(points: ArrayLike, dimension: int, name: str = "x") -> Array:
    """One point or n of them as (n, d)."""
    array, one = numbers(points, name), () if dimension == 1 else (dimension,)
    if array.shape != one and array.shape[1:] not in (one, (dimension,)):
        wanted = str(("n", *one)).replace("'", "")
        raise InputError(f"{name} has shape {array.shape}; points in {dimension}D are {wanted}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite coordinates.")
    return array.reshape(-1, dimension)


def full_field(values: ArrayLike, n: int, components: int, name: str = "f") -> tuple[Array, bool]:
    """One or N functions sampled at n points as (N, n, components), and whether it was a batch."""
    array = numbers(values, name)
    one = (n,) if components == 1 else (n, components)
    if array.ndim == 0:
        return np.full((1, n, components), array), False
    if array.shape in (one, (n, components)):
        return array.reshape(1, n, components), False
    if array.shape[1:] in (one, (n, components)):
        return array.reshape(-1, n, components), True
    raise InputError(
        f"{name} has shape {array.shape}. Give {one} for one function at {n} points, "
        f"or (N, {', '.join(map(str, one))}) for N functions."
    )


def natural_field(values: Array) -> Array:
    """A field (..., components), or points (n, d), as users see them."""
    return values[..., 0] if values.shape[-1] == 1 else values


natural_points = natural_field


def natural_kernel(values: Array) -> Array:
    """A kernel (..., outputs, inputs) as users see it."""
    return values[..., 0, 0] if values.shape[-2:] == (1, 1) else values
