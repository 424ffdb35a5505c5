"""Filling the gaps in the responses, and finding the spikes that are to count as gaps."""

import numpy as np
from scipy.fft import irfft, rfft
from scipy.ndimage import median_filter
from scipy.sparse.linalg import LinearOperator, cg

from greentoolbox.arrays import Array
from greentoolbox.learn.robust import SIGMA

_BURST = 5  # samples in a row that still count as a spike
_AROUND = 101  # samples that show the noise near one, since misfit comes and goes with the input
_WILD = 6  # standard deviations, which Gaussian noise passes once in 500 million samples
_HARMLESS = 1e-3  # of the output's size
_FARTHEST = 20  # plain steps in one leap, since the map is not quite linear
_ITERATIONS = 40  # of conjugate gradients, which settle all but the slowest drift


def bridged(u: Array) -> Array:
    """Straight lines across the gaps in (samples, outputs)."""
    result, times = u.copy(), np.arange(len(u))
    for column in result.T:
        gaps = np.isnan(column)
        if gaps.any():
            column[gaps] = 0 if gaps.all() else np.interp(times[gaps], times[~gaps], column[~gaps])
    return result


def spikes(residual: Array, size: float) -> Array:
    """Which values of a residual, with NaN in its gaps, stand far out from those around them."""
    seen, result = ~np.isnan(residual), np.zeros(len(residual), bool)
    if seen.sum() > 2 * _BURST:
        values = residual[seen]
        apart = abs(values - median_filter(values, 2 * _BURST + 1, mode="mirror"))
        # The upper quartile, since a median of few values is often one of them, and leaves zero.
        least = max(_WILD * np.quantile(apart, 0.75) / 1.15, _HARMLESS * size)
        if (apart > least).any():
            near = SIGMA * median_filter(apart, min(_AROUND, len(apart)), mode="mirror")
            rough = SIGMA * median_filter(abs(np.gradient(values)), 4 * _BURST + 1, mode="mirror")
            result[seen] = apart > np.maximum(least, _WILD * np.maximum(near, rough))
    return result


def likeliest(residual: Array, variance: Array) -> Array:
    """A residual with the likeliest noise in its gaps, given the variance at lines 1, 2, …"""
    weights, gaps, n = np.r_[0, variance.min() / variance], np.isnan(residual), len(residual)

    def weighted(values: Array) -> Array:
        whole = np.zeros(n)
        whole[gaps] = values
        return irfft(weights * rfft(whole), n)[gaps]

    result = np.where(gaps, 0 if gaps.all() else np.nanmean(residual), residual)
    if np.ptp(variance) and not gaps.all():
        result = bridged(residual[:, None])[:, 0]
        matrix = LinearOperator((int(gaps.sum()),) * 2, weighted, dtype=float)
        pull = irfft(weights * rfft(result), n)[gaps]
        result[gaps] -= cg(matrix, pull, rtol=1e-4, maxiter=_ITERATIONS)[0]
    return result


def extrapolated(rounds: list[tuple[Array, Array]]) -> Array:
    """Anderson's guess at the fixed point of a map, from some of its arguments and their values.

    Fitting and filling by turns is slow to converge where a gap holds most of what a mode does.
    """
    arguments, values = np.moveaxis(np.array(rounds), 1, 0)
    steps = values - arguments
    weights = np.linalg.lstsq(np.diff(steps, axis=0).T, steps[-1], rcond=1e-6)[0]
    leap = weights @ np.diff(values, axis=0)
    most = _FARTHEST * np.linalg.norm(steps[-1])
    return values[-1] - leap * min(1.0, float(most / (np.linalg.norm(leap) + 1e-300)))
