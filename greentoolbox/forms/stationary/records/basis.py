"""Orthonormal rational functions with given poles (Takenaka–Malmquist; Kautz for a pair).

They span the same functions as the partial fractions 1 / (z − p), but stay well conditioned when
poles crowd together or repeat. Each pole adds one all-pass section to a chain, and its functions
tap that chain. `poles` lists a real pole once, and a conjugate pair by its upper member.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import schur

from greentoolbox.arrays import Array

LARGEST = 1 - 1e-9  # the modulus that stands for an integrator: it forgets in 10⁹ samples


def order(poles: Array) -> int:
    """The number of poles, which is the number of functions."""
    return len(poles) + int(np.count_nonzero(poles.imag))


def stable(roots: Array) -> Array:
    """A real polynomial's roots as `poles`. Those outside the unit circle are mirrored in it."""
    roots = np.asarray(roots, complex)
    roots = roots[roots.imag >= 0]
    size = np.maximum(abs(roots), 1e-300)
    wanted = np.minimum(np.minimum(size, 1 / size), LARGEST)
    roots = roots * (wanted / size)
    return roots[np.lexsort((abs(roots), np.angle(roots)))]


def values(poles: Array, q: Array) -> Array:
    """The constant 1 and then the functions, as (1 + order, len(q)), at q = 1 / z."""
    result, chain = np.empty((1 + order(poles), len(q)), complex), q.astype(complex)
    result[0], row, minus, plus = 1, 1, 1 - q, 1 + q
    for p in poles:
        if p.imag:
            chain /= (1 - p * q) * (1 - p.conjugate() * q)
            first, second = _gains(p)
            result[row], result[row + 1] = first * minus * chain, second * plus * chain
            chain *= (q - p) * (q - p.conjugate())
        else:
            chain /= 1 - p * q
            result[row] = np.sqrt(1 - p.real**2) * chain
            chain *= q - p
        row += 1 + bool(p.imag)
    return result


def filtered(poles: Array, signal: Array) -> Iterator[Array]:
    """A signal and then each function's response to it from rest, along its last axis."""
    from scipy.signal import lfilter  # It takes half a second, which other models need not pay.

    yield signal
    for p in poles:
        if p.imag:
            first, second = _gains(p)
            below = [1, -2 * p.real, abs(p) ** 2]
            one = lfilter([0, first, -first], below, signal)
            two = lfilter([0, second, second], below, signal)
            yield from (one, two)
            signal = abs(p) ** 2 * signal - first * one + second * two
        else:
            gain = np.sqrt(1 - p.real**2)
            yield (one := lfilter([0, gain], [1, -p.real], signal))
            signal = gain * one - p.real * signal


def state_space(poles: Array) -> tuple[Array, Array]:
    """A and b for which the functions are (z − A)⁻¹ b."""
    matrix = _lossless(poles)
    return matrix[:-1, :-1], matrix[:-1, -1]


def quadrature(poles: Array) -> Array:
    """`values` times the roots of the weights, at nodes that integrate any four of them exactly.

    Two must be conjugated. The nodes are the eigenvalues of a chain with every pole twice, as those
    of Gauss's rule are a Jacobi matrix's.
    """
    vectors = schur(_lossless(np.r_[poles, poles]), output="complex")[1]
    return np.r_[vectors[-1:], vectors[: order(poles)]]


def _lossless(poles: Array) -> Array:
    """The orthogonal matrix from the chain's states and input to its next states and output."""
    n, row = order(poles), 0
    # Each row gives a next state, and `chain` the signal so far, from the states and the input.
    rows, chain = np.zeros((n, n + 1)), np.eye(1, n + 1, n)[0]
    for p in poles:
        if p.imag:
            (first, second), turn = _gains(p), abs(1 - p) * abs(1 + p) / 2
            mean = (1 - abs(p) ** 2) / 2
            own = np.array([[p.real - mean, -turn], [turn, p.real + mean]])
            enter, leave, through = [first, second], [-first, second], abs(p) ** 2
        else:
            own, through = np.array([[p.real]]), -p.real
            enter = leave = [np.sqrt(1 - p.real**2)]
        span = slice(row, row := row + len(own))
        rows[span] = np.outer(enter, chain)
        rows[span, span] = own
        chain = through * chain
        chain[span] = leave
    return np.r_[rows, [chain]]


def moved(poles: Array, change: Array) -> Array:
    """The zeros of 1 + Σ changeₖ φₖ. Any denominator of this degree is reached in this way."""
    a, b = state_space(poles)
    return stable(np.linalg.eigvals(a - np.outer(b, change)))


def peaks(poles: Array) -> Array:
    """About the largest modulus of each function."""
    return np.repeat(np.sqrt(2 / (1 - abs(poles))), 1 + (poles.imag != 0))


def fractions(poles: Array) -> Array:
    """The functions' residues at each listed pole, as (order, len(poles))."""
    # Repeated poles have no simple residues, so they are parted by less than rounding moves them.
    apart = poles * (1 - 1e-12 * np.arange(len(poles))) + 1e-12 * np.arange(len(poles))[::-1]
    result, chain, row = np.zeros((order(poles), len(poles)), complex), 1 + 0 * apart, 0
    for k, p in enumerate(apart):
        own = np.arange(len(poles)) == k
        chain = chain / np.where(own, 1, apart - p)
        if p.imag:
            chain /= apart - p.conjugate()
            first, second = _gains(p)
            taps = [first * (apart - 1) * chain, second * (apart + 1) * chain]
            chain *= 1 - p.conjugate() * apart
        else:
            taps = [np.sqrt(1 - p.real**2) * chain]
        chain *= 1 - p * apart
        result[row : row + len(taps), : k + 1] = np.array(taps)[:, : k + 1]
        row += len(taps)
    return result


def _gains(p: complex) -> tuple[float, float]:
    root = np.sqrt((1 - abs(p) ** 2) / 2)
    return abs(1 + p) * root, abs(1 - p) * root
