"""Plain regression of u on the recent past of f: a finite impulse response."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.linalg import LinAlgError, cho_solve, cholesky

from greentoolbox.arrays import Array
from greentoolbox.learn.marquardt import shifted

_MOST_COLUMNS = 2048  # taps × inputs, which take a second to solve for
_STRENGTHS = 1e-9, 1e-5, 1e-3, 1e-1  # of the ridge, relative to the inputs' power
_LENGTHS = 6  # each half of the one before


def least_error(
    f: Sequence[Array], u: Sequence[Array], error: Callable[[list[Array]], float]
) -> float:
    """The `error` of the best length and ridge. Each u, with no gaps, covers the start of its f."""
    inputs, lengths = f[0].shape[1], np.array(list(map(len, u)))
    most = min(_MOST_COLUMNS // inputs, np.median(lengths) // 2, lengths.sum() // (3 * inputs))
    taps, f = max(int(most), 1), [one - one.mean(axis=0) for one in f]
    parts = (_sums(a[: len(b)], b, taps) for a, b in zip(f, u, strict=True) if len(b) > taps)
    gram, right = next(parts)
    for more in parts:
        gram, right = gram + more[0], right + more[1]
    sizes = [next_fast_len(len(one) + taps, True) for one in f]
    lines = [rfft(one, size, axis=0) for one, size in zip(f, sizes, strict=True)]

    def simulated(h: Array) -> list[Array]:
        result = []
        for whole, known, size, part in zip(f, u, sizes, lines, strict=True):
            products = sum(rfft(h[:, j], size, axis=0) * part[:, [j]] for j in range(inputs))
            values = irfft(products, size, axis=0)[: len(whole)]
            start = min(len(h), len(known) // 2)
            result.append(values + np.mean((known - values[: len(known)])[start:], axis=0))
        return result

    errors = []
    for strength in _STRENGTHS:
        try:
            ridge = np.full(len(gram), strength * np.diag(gram).mean() + 1e-200)
            factor = cholesky(shifted(gram, ridge), check_finite=False)
        except LinAlgError:
            continue
        # The columns are in order of lag, so a shorter response has the factor's leading block.
        for count in {max(taps >> k, 1) * inputs for k in range(_LENGTHS)}:
            h = cho_solve((factor[:count, :count], False), right[:count], check_finite=False)
            errors.append(error(simulated(h.reshape(-1, inputs, right.shape[1]))))
    return min(errors, default=1.0)


def _sums(f: Array, u: Array, taps: int) -> tuple[Array, Array]:
    """XᵀX and Xᵀu, centred, where a row of X is the latest `taps` samples of f, all recorded."""
    inputs, size, first = f.shape[1], next_fast_len(len(f) + taps, True), taps - 1
    values = np.hstack([f, u - u[first:].mean(axis=0)])
    values[:first] = 0
    lines, others = rfft(f, size, axis=0).conj(), rfft(values, size, axis=0)
    sums = np.stack([irfft(one[:, None] * others, size, axis=0)[:taps] for one in lines.T], axis=1)
    gram = np.zeros((taps, inputs, taps, inputs))
    gram[:, :, 0], gram[0] = sums[..., :inputs], sums[..., :inputs].transpose(2, 0, 1)
    # One lag further on both sides, a sum gains a sample at the start and loses one at the end.
    head, tail = f[:first][::-1], f[::-1][:first]
    for lag in range(1, taps):
        change = np.multiply.outer(head[lag - 1], head) - np.multiply.outer(tail[lag - 1], tail)
        gram[lag, :, 1:] = gram[lag - 1, :, :-1] + change
    running = np.r_[np.zeros((1, inputs)), np.cumsum(f, axis=0)]
    totals = (running[::-1][:taps] - running[:taps][::-1]).ravel()
    centred = gram.reshape(len(totals), -1) - np.outer(totals, totals) / (len(f) - first)
    return centred, sums[..., inputs:].reshape(len(totals), -1)
