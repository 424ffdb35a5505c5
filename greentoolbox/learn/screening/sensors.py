"""Sensors that are dead, reversed, wrongly scaled or erratic.

Such a sensor disagrees with its neighbours in every pair, and without it they agree among
themselves. At a real jump, layer or cusp they do not.
"""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.learn.screening.neighbours import Neighbours
from greentoolbox.learn.screening.robust import HARMLESS, median, rms, sizes

_SUSPECT = 4.0  # times the usual error, beyond which a sensor is kept from predicting others
_CLEARLY = 8.0  # times its neighbours' errors; beside a real kink or cusp the ratio is lower
_ROUNDS = 8  # each finds the worst sensor of every neighbourhood
_MOST = 0.25  # of the sensors may be faulty; more are taken for the rule
_FEWEST = 5  # values of a sensor, from which a gain can be told from chance
_PURE = 3.0  # times its neighbours' errors are all that a wrong gain leaves unexplained
_UNRELATED = 0.5  # a correlation with the prediction that no sensor of a continuous field is below
_AHEAD = 0.15  # a cosine: sensors along a gently curved wall lie below it
_GAIN = 0.1  # within this of 0, or of −1, a gain is called dead, or reversed


@dataclass(frozen=True)
class _Errors:
    """For each sensor, of the regression of its values on their predictions."""

    gain: Array
    correlation: Array
    total: Array
    by_gain: Array
    """The part of the total that the gain explains, in which noise averages out."""
    matters: Array

    @classmethod
    def of(cls, u: Array, explained: Array, around: Neighbours, without: Array) -> "_Errors":
        predicted, doubt, _ = around.predict(np.where(without, np.nan, u - explained))
        known, size = ~np.isnan(u), sizes(u)[:, None]
        share = known / (size / size.min() * doubt) ** 2
        count = np.maximum(known.sum(axis=0), 1)

        def centred(v: Array) -> Array:
            mean = np.nansum(share * v, axis=0) / (share.sum(axis=0) + 1e-300)
            return np.nan_to_num(v - mean) * np.sqrt(share / count) / size.min()

        read, due = centred(u), centred(predicted + explained)
        a, b, total = (np.linalg.norm(v, axis=0) + 1e-150 for v in (read, due, read - due))
        gain = np.sum(read * due.conj(), axis=0) / b**2
        matters = (total * rms(doubt, 0) > HARMLESS) & (count >= _FEWEST)
        return cls(gain, abs(gain) * b / a, total, abs(gain - 1) * b, matters)


def faulty_sensors(u: Array, explained: Array, around: Neighbours) -> dict[int, str]:
    """The faulty columns of u (N, n), each with what is wrong with it."""
    suspect = np.zeros(u.shape[1], bool)
    errors = _Errors.of(u, explained, around, suspect)
    for _ in range(_ROUNDS):
        odd = errors.matters & (
            (errors.by_gain > _SUSPECT * median(errors.by_gain))
            | (errors.total > _SUSPECT * median(errors.total))
        )
        either = errors.total + errors.by_gain
        revised = odd & (suspect | (either >= _beside(either, suspect, around)))
        if (revised == suspect).all() or revised.mean() > _MOST:
            break
        suspect, errors = revised, _Errors.of(u, explained, around, revised)
    while suspect.any():
        doubtful = suspect & ~_convicted(errors, suspect, around)
        if not doubtful.any():
            break
        # Of neighbouring suspects the mildest returns first, as it may clear or convict the rest.
        mildest = np.where(doubtful, errors.total, np.inf)
        suspect = suspect & ~(doubtful & (mildest <= mildest[around.near].min(axis=1)))
        errors = _Errors.of(u, explained, around, suspect)
    return {j: _reason(errors, j) for j in np.flatnonzero(suspect).tolist()}


def _beside(error: Array, suspect: Array, around: Neighbours) -> Array:
    """The largest error among each sensor's trusted neighbours, and no less than is usual."""
    return np.maximum(np.where(suspect, 0, error)[around.near].max(axis=1), median(error))


def _convicted(errors: _Errors, suspect: Array, around: Neighbours) -> Array:
    total, by_gain = (_beside(e, suspect, around) for e in (errors.total, errors.by_gain))
    stands_out = (errors.total > _CLEARLY * total) | (
        errors.by_gain > np.maximum(_CLEARLY * by_gain, total)
    )
    # Several sensors together may be a layer, unless each is off by a plain factor, or is noise.
    rest = np.sqrt(np.maximum(errors.total**2 - errors.by_gain**2, 0))
    plain = rest < _PURE * np.maximum(abs(errors.gain), 1) * total
    alone = ~suspect[around.near].any(axis=1)
    # At the edge, a wall that holds the response behind a thin layer weakens it just the same.
    weak = (errors.gain.real > -_GAIN) & (abs(errors.gain) < 1 + _GAIN)
    return (
        errors.matters
        & stands_out
        & (alone | plain | (errors.correlation < _UNRELATED))
        & ~(weak & _outermost(suspect, around))
    )


def _outermost(suspect: Array, around: Neighbours) -> Array:
    """The suspects that have all the trusted sensors nearby on one side of them."""
    found, trusted = np.zeros_like(suspect), around.x[~suspect]
    for j in np.flatnonzero(suspect):
        steps = trusted - around.x[j]
        lengths = np.linalg.norm(steps, axis=1)
        ways = (steps / lengths[:, None])[np.argsort(lengths)[: 2 * around.near.shape[1]]]
        ahead = ways.mean(axis=0)
        found[j] = (ways @ ahead).min() > _AHEAD * np.linalg.norm(ahead)
    return found


def _reason(errors: _Errors, j: int) -> str:
    gain = errors.gain[j]
    if abs(gain) < _GAIN:
        return "does not respond to the forcing"
    if errors.by_gain[j] < errors.total[j] / 2:
        return "is erratic"
    if abs(gain + 1) < _GAIN:
        return "has its sign reversed"
    return f"reads {factor(gain)} times what its neighbours imply"


def factor(gain: complex) -> str:
    """To two digits, and with its phase only if that matters."""
    real, imaginary = (float(f"{part:.2g}") for part in (gain.real, gain.imag))
    return f"{real:g}{imaginary:+g}i" if abs(imaginary) > _GAIN * abs(real) else f"{real:g}"
