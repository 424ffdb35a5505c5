"""Filling the gaps in the responses, and finding the spikes that are to count as gaps."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.fft import irfft, rfft
from scipy.ndimage import median_filter
from scipy.sparse.linalg import LinearOperator, cg

from greentoolbox.arrays import Array
from greentoolbox.learn import noise, robust

_BURST = 5  # samples in a row that still count as a spike
_AROUND = 101  # samples that show the noise near one, since misfit comes and goes with the input
_WILD = 6  # standard deviations, which Gaussian noise passes once in 500 million samples
_HARMLESS = 1e-3  # of the output's size
_EXTREME, _STEPS = 0.98, [0.5, 0.9]  # quantiles: of a response at its peaks, and of input steps
_SOLVED = 1e-4  # of the pull on the gaps; the next round of filling goes on from there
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


def spikes(residual: Array, model: Array, size: float, occasions: Iterable[Array]) -> Array:
    """Which values of a residual, with NaN in its gaps, stand far out from the others.

    They must stand out from their neighbours, and from all that share any of the `occasions` with
    them, such as following a step: what happens every time is a fault of the model. Noise may
    grow with the `model`'s values.
    """
    seen, result = ~np.isnan(residual), np.zeros(len(residual), bool)
    if seen.sum() <= 2 * _BURST:
        return result
    values = residual[seen]
    apart = abs(ripple := values - median_filter(values, 2 * _BURST + 1, mode="mirror"))
    wild = apart > max(_WILD * robust.deviation(apart), _HARMLESS * size)
    if wild.any():
        near = median_filter(apart, min(_AROUND, len(apart)), mode="mirror")
        rough = median_filter(abs(np.gradient(values)), 4 * _BURST + 1, mode="mirror")
        wild &= apart > _WILD * robust.SIGMA * np.maximum(near, rough)
        for occasion in occasions:
            if (wild & (alike := occasion[seen])).any():
                wild[alike] &= apart[alike] > _WILD * robust.deviation(apart[alike])
    if wild.any() and (found := noise.estimate(ripple[~wild], model[seen][~wild])).growth:
        wild &= apart > _WILD * found.deviation(model[seen])
    result[seen] = wild
    return result


def stuck(u: Array, residual: Array, size: float) -> Array:
    """Runs of one value, such as −999 or a hung sensor's, that the model refutes."""
    runs = np.r_[0, np.cumsum(np.diff(u) != 0)]
    lengths = np.bincount(runs)
    lengths[0] = 0  # A record may well start at rest.
    if lengths.max() <= _BURST:
        return np.zeros(len(u), bool)
    apart = abs(residual - np.nanmedian(residual))
    least = max(_WILD * robust.deviation(apart), _HARMLESS * size)
    return ((lengths > _BURST) & (np.bincount(runs, apart**2) > lengths * least**2))[runs]


def false_start(u: Array) -> Array:
    """First samples far beyond the range of all others, which a transient would otherwise fit."""
    low, high = np.fmin.reduce(u[_BURST:]), np.fmax.reduce(u[_BURST:])
    beyond = np.fmax(u - high, low - u) > 2 * (high - low)
    return beyond & (high > low) & (np.arange(len(u)) < _BURST)[:, None]


def occasions(f: Array, delays: Array, model: Array) -> Iterator[Array]:
    """Sets of samples at which a model may fail: its start, its extremes, and after a step."""
    yield np.arange(len(model)) < _BURST
    size = abs(model - np.median(model))
    yield size > np.quantile(size, _EXTREME)
    for signal, delay in zip(f.T, delays, strict=True):
        change = abs(np.diff(signal, prepend=signal[0]))
        for large in change > np.quantile(change, np.c_[_STEPS]):
            for lag in range(delay - 1, delay + _BURST):
                yield np.roll(large, lag)[len(f) - len(model) :]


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
        result[gaps] -= cg(matrix, pull, rtol=_SOLVED, maxiter=_ITERATIONS)[0]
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
