"""Sizes and averages of arrays in which NaN is missing and any value may be wild."""

import numpy as np

from greentoolbox.arrays import Array

HARMLESS = 0.01  # of the responses' usual variation: a smaller error is not called a fault
SIGMA = 1.4826  # a Gaussian's standard deviation over its median size
_QUARTILE = 1.15  # the upper quartile of a Gaussian's sizes, in standard deviations


def median(values: Array, axis: int | None = None) -> Array:
    """Of the values that are there, and zero where none is. Complex ones go by parts."""
    if np.iscomplexobj(values):
        real, imaginary = values.real + 0 * values.imag, values.imag + 0 * values.real
        return median(real, axis) + 1j * median(imaginary, axis)
    ordered = np.sort(values.ravel() if axis is None else np.moveaxis(values, axis, 0), axis=0)
    count = np.sum(~np.isnan(ordered), axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, k // 2, 0)[0] for k in (count - 1, count))
    return np.nan_to_num((low + high) / 2)


def rms(values: Array, axis: int | None = None) -> Array:
    """The root mean square of the values that are there."""
    count = np.maximum(np.sum(~np.isnan(values), axis=axis), 1)
    return np.sqrt(np.nansum(abs(values) ** 2, axis=axis) / count)


def bulk(rows: Array) -> Array:
    """The upper quartile of each row's sizes. It ignores a few wild values, and a quiet half."""
    ordered, count = np.sort(abs(rows), axis=1), np.sum(~np.isnan(rows), axis=1, keepdims=True)
    return np.take_along_axis(ordered, (count - 1) * 3 // 4, 1)[:, 0]


def deviation(values: Array) -> float:
    """Of noise about zero, from the `bulk` of its values."""
    return float(bulk(values.reshape(1, -1))[0]) / _QUARTILE


def sizes(u: Array) -> Array:
    """Of each pair in u (N, n), about its median; no less than the usual pair's."""
    size = bulk(varying := u - median(u, 0))
    return np.fmax(size, median(size) or rms(varying) or 1.0)
