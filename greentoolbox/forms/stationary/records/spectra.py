"""Records as Fourier coefficients.

At the frequencies of a record's discrete transform, U = G F + T holds exactly, where the transient
T has G's poles and stands for the states at both ends (Pintelon, Schoukens and Vandersteen, 1997).
Noise of any colour is nearly independent from one frequency to the next. Leaving out frequency zero
removes the offsets.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.fft import rfft

from greentoolbox.arrays import Array

_HELD_OUT = 0.2  # of the frequencies, the same in every record
_LOWEST = 10  # lines, which alone show all that is slow, and are never held out
_UNIQUE = 0.005  # of an output's energy: nor is a stronger line, which may be a whole resonance
_BLOCK = 2048  # lines at a time, which bounds memory and suits the processor's cache


@dataclass(frozen=True, eq=False)
class Spectra:
    """K lines, in order of record. Transforms are unitary, so |U|² averages to u's variance."""

    lengths: Array
    """Samples in each record's transform."""
    record: Array
    bins: Array
    forcing: Array
    """(any, K): the inputs, and after them the delayed copies that `source` needs."""
    source: Array
    """(outputs, inputs): the row of `forcing` through which an input reaches an output."""
    delays: Array
    """(outputs, inputs): by how many samples that row is late."""
    response: Array
    """(outputs, K)"""
    held_out: Array
    """Which lines may test a fit."""

    def __len__(self) -> int:
        return len(self.bins)

    @cached_property
    def omega(self) -> Array:
        """In radians a sample."""
        return 2 * np.pi * self.bins / self.lengths[self.record]

    @cached_property
    def q(self) -> Array:
        """The delay by one sample, 1 / z."""
        return np.exp(-1j * self.omega)

    @cached_property
    def power(self) -> Array:
        """Of all the inputs together, each relative to its mean."""
        return _relative(self.forcing[: self.source.shape[1]])

    def blocks(self) -> Iterator[tuple[int, slice]]:
        """Runs of lines, each within one record."""
        edges = np.searchsorted(self.record, np.arange(len(self.lengths) + 1))
        for record, (start, stop) in enumerate(pairwise(edges)):
            for k in range(start, stop, _BLOCK):
                yield record, slice(k, min(k + _BLOCK, stop))

    def only(self, kept: Array) -> "Spectra":
        names = ("record", "bins", "forcing", "response", "held_out")
        return replace(self, **{n: np.compress(kept, getattr(self, n), axis=-1) for n in names})

    def telling(self, count: int) -> Array:
        """Which `count` lines to keep: those with most input or output, and some from all over."""
        if len(self) <= count:
            return np.ones(len(self), bool)
        # Judging a line by its own output would select for its noise.
        around = np.convolve(_relative(self.response), [1, 1, 0, 1, 1], "same")
        claims = self.power, around, 1 / self.bins, np.ones(len(self))
        merit = sum(claim / (claim.sum() + 1e-300) for claim in claims)
        luck = 1 - np.random.default_rng(0).random(len(self))
        return np.argsort(np.argsort(luck / merit)) < count


def transform(
    f: Sequence[Array], u: Sequence[Array], delays: Array, lead: int, period: int | None, seed: int
) -> Spectra:
    """Records of (samples, channels), without their first `lead` samples."""
    inputs = f[0].shape[1]
    wanted = [(j, int(d)) for row in delays for j, d in enumerate(row)]
    copies = list(dict.fromkeys([(j, 0) for j in range(inputs)] + wanted))
    forcing = [
        lines_of(np.array([delayed(one[:, j], d, period)[lead:] for j, d in copies])) for one in f
    ]
    counts = [part.shape[1] for part in forcing]
    bins = np.concatenate([np.arange(1, count + 1) for count in counts])
    response = np.concatenate([lines_of(one[lead:].T) for one in u], axis=1)
    power = abs(response) ** 2
    spare = (bins > _LOWEST) & np.all(power <= _UNIQUE * power.sum(axis=1, keepdims=True), axis=0)
    return Spectra(
        np.array([len(one) - lead for one in f]),
        np.repeat(np.arange(len(f)), counts),
        bins,
        np.concatenate(forcing, axis=1),
        np.reshape([copies.index(copy) for copy in wanted], delays.shape),
        delays,
        response,
        np.random.default_rng(seed).random(max(counts) + 1)[bins] < _HELD_OUT * spare,
    )


def delayed(signal: Array, delay: int, period: int | None) -> Array:
    """Before its start a signal repeats, if it has a period, and else holds its first value."""
    past = signal[np.arange(-delay, 0) % period] if period else np.full(delay, signal[0])
    return np.concatenate([past, signal])[: len(signal)]


def lines_of(signals: Array) -> Array:
    """The transforms of the rows, without frequency zero."""
    centred = np.ascontiguousarray(signals - signals.mean(axis=1, keepdims=True))
    return rfft(centred, norm="ortho")[:, 1:]


def _relative(lines: Array) -> Array:
    power = abs(lines) ** 2
    return np.mean(power / (power.mean(axis=1, keepdims=True) + 1e-300), axis=0)
