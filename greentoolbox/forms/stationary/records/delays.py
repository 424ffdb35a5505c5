"""Finding the whole samples by which each input is late at each output."""

from collections.abc import Iterator

import numpy as np
from scipy.fft import irfft
from scipy.sparse import csr_array

from greentoolbox.arrays import Array
from greentoolbox.forms.stationary.records.regression import Regression, real

_CLEAR = 25.0  # in χ²: five standard deviations, since thousands of delays are tried
_TIE = 9.0  # three standard deviations
_SLOW_START = 2  # samples for which a response with no delay may yet stay near zero
_BACK = 8  # a shorter delay is tried that lacks one part in so many
_ROUNDING = 1e-14  # of the whole χ², below which a difference between gains means nothing
_BATCH = 4_000_000  # values in one call of the transform


Scan = Iterator[tuple[tuple[int, int], int, Array]]
"""For each entry of G: its place, its delay, and the χ² that each delay would gain over that."""


def likeliest(fit: Regression, longest: int, share: float) -> Array:
    """The delays that suit these poles best. A new one must remove `share` of an output's loss."""
    result = fit.loss.spectra.delays.copy()
    for entry, now, gains in _scan(fit, longest):
        gains[1:] -= _CLEAR
        best = int(gains.argmax())
        if gains[best] - gains[now] > (max(_CLEAR, share * fit.loss.size) if best else 0):
            result[entry] = best
    return result


def others(fit: Regression, longest: int) -> Iterator[Array]:
    """Delays that may do as well with fewer poles, since spare poles can mimic a delay or a lead.

    They are the longest that fit about as well, their median for all, and shorter ones.
    """
    late = fit.loss.spectra.delays
    latest = late.copy()
    for entry, now, gains in _scan(fit, longest):
        last = np.flatnonzero(gains > gains.max() - _CLEAR).max(initial=0)
        if now + _SLOW_START < last < longest:
            latest[entry] = last - 1
    yield latest
    if np.ptp(latest) and np.median(latest) > _SLOW_START:
        yield np.full_like(late, np.median(latest))
    if late.max() > _SLOW_START:
        yield np.maximum(late - _SLOW_START - 1 - late // _BACK, 0)


def gradual(fit: Regression) -> Array:
    """Each delay moved to where the response starts from zero, if it then needs no direct term."""
    result = fit.loss.spectra.delays.copy()
    for entry, now, gains in _scan(fit, result.max() + 1, direct=False) if result.any() else ():
        if now and (best := gains[: now + 2].max()) > -_TIE:
            result[entry] = np.flatnonzero(gains[: now + 2] > max(best - _TIE / 2, -_TIE))[-1]
    return result


def _scan(fit: Regression, longest: int, direct: bool = True) -> Scan:
    """A delay only turns the phase of the regressors, so their Gram matrix is the same for all.

    One inverse transform gives their products with the data for all. The other inputs and the
    transients are held fixed, so what follows from it is only a proposal.
    """
    spectra, columns = fit.loss.spectra, fit.columns
    phi = np.concatenate([block[2] for block in columns.blocks()], axis=1)
    grids, batches = [], min(1 + len(phi) * spectra.lengths.max() // _BATCH, len(phi))
    for length in np.unique(spectra.lengths):
        lines = np.flatnonzero(spectra.lengths[spectra.record] == length)
        # The inverse transform counts every line twice, but the last of an even length once.
        counts = np.where(2 * spectra.bins[lines] == length, 1, 0.5)
        shape = length // 2 + 1, len(spectra)
        grids.append((length, csr_array((counts, (spectra.bins[lines], lines)), shape)))
    for i, weights in enumerate(fit.loss.weights):
        residual = fit.residual[i]
        noise = (
            weights @ abs(residual) ** 2 / fit.loss.size
            + _ROUNDING * weights @ abs(spectra.response[i]) ** 2
        )
        gram = fit.gram(i).shared.reshape((columns.inputs, columns.width) * 2)
        for j, now in enumerate(spectra.delays[i]):
            forcing = spectra.forcing[spectra.source[i, j]]
            part = residual + (fit.coefficients[i, j] @ real(phi)).view(complex) * forcing
            products = phi.conj() * (weights * part * forcing.conj())
            shifts = np.arange(longest + 1) - now
            sums = np.zeros((columns.width, len(shifts)))
            for rows in np.array_split(np.arange(columns.width), batches):
                for n, grid in grids:
                    sums[rows] += irfft((grid @ products[rows].T).T, n, norm="forward")[:, shifts]
            first = int(not direct)
            gains = _explained(gram[j, first:, j, first:], sums[first:])
            yield (i, j), now, (gains - _explained(gram[j, :, j], sums[:, [now]])) / noise


def _explained(gram: Array, sums: Array) -> Array:
    values, vectors = np.linalg.eigh(gram)
    kept = values > 1e-13 * values.max(initial=0)
    return np.sum((vectors[:, kept].T @ sums) ** 2 / values[kept, None], axis=0)
