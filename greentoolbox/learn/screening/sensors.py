"""Sensors that are dead, reversed, wrongly scaled or erratic.

Such a sensor disagrees with its neighbours in every pair, and without it they agree among
themselves. At a real jump, layer or cusp they do not.
"""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.learn.neighbours import Neighbours
from greentoolbox.learn.robust import HARMLESS, median, rms, sizes

# Measuring each sensor's error
_ENOUGH, _AFFORDED = 16, 1e8  # pairs that are looked at, if predicting round gaps costs more work
_WILD = 6.0  # times a sensor's median error: a wild value that a faulty neighbour had hidden
_FEWEST = 5  # values of a sensor, from which a gain can be told from chance

# Suspicion
_SUSPECT = 4.0  # times the usual error, beyond which a sensor is kept from predicting others
_MOST = 0.25  # of the sensors may be faulty; more are taken for the rule
_ROUNDS = 8  # each finds the worst sensor of every neighbourhood

# Conviction
_CLEARLY = 7.0  # times its neighbours' errors, which noise does not reach
_BESIDE_ROUGH = 30.0  # the same where those are large too, as they are at a real kink or cusp
_ERRATIC = 2.0  # times those ratios, for an error that no gain explains, as a kink's is
_PURE = 3.0  # times its neighbours' errors are all that a wrong gain leaves unexplained
_UNRELATED = 0.5  # a correlation with the prediction that no sensor of a continuous field is below
_GAIN = 0.1  # within this of 0, or of −1, a gain is called dead, or reversed

# Sensors beside a wall
_LOPSIDED = 0.4  # the mean direction to a sensor's neighbours, if a wall may be behind it
_AHEAD = 0.15  # a cosine: sensors along a gently curved wall lie below it


@dataclass(frozen=True)
class _Errors:
    """For each sensor, of the regression of its values on their predictions."""

    gain: Array
    correlation: Array
    total: Array
    """The size of the difference between the two."""
    by_gain: Array
    """The part of the total that the gain explains, in which noise averages out."""
    matters: Array
    """Whether the error is large enough to do harm, and rests on enough values."""

    @property
    def weak(self) -> Array:
        """Whether it reads no more than is due, as a sound one does beside a wall that holds u."""
        return (self.gain.real > -_GAIN) & (abs(self.gain) < 1 + _GAIN)

    @classmethod
    def of(cls, u: Array, explained: Array, around: Neighbours, without: Array) -> "_Errors":
        predicted, doubt, _ = around.predict(np.where(without, np.nan, u - explained))
        size = sizes(u)[:, None]
        missed = u - explained - predicted
        missed = abs(missed - median(missed, 0)) / size / doubt
        known = missed <= _WILD * median(missed, 0)
        share = known / (size / size.min() * doubt) ** 2
        count = np.maximum(known.sum(axis=0), 1)

        def centred(v: Array) -> Array:
            mean = np.nansum(share * v, axis=0) / (share.sum(axis=0) + 1e-300)
            return np.nan_to_num(v - mean) * np.sqrt(share / count) / size.min()

        read, due = centred(u), centred(predicted + explained)
        of_read, of_due, total = (_length(v) for v in (read, due, read - due))
        gain = np.sum(read * due.conj(), axis=0) / of_due**2
        matters = (total * rms(doubt, 0) > HARMLESS) & (count >= _FEWEST)
        return cls(gain, abs(gain) * of_due / of_read, total, abs(gain - 1) * of_due, matters)


def _length(columns: Array) -> Array:
    return np.linalg.norm(columns, axis=0) + 1e-150


def faulty_sensors(u: Array, explained: Array, around: Neighbours) -> dict[int, str]:
    """The faulty columns of u (N, n), each with what is wrong with it."""
    cost = u.shape[1] * np.sum(np.isnan(u).sum(axis=1) ** 2.0)
    every = int(np.clip(cost / _AFFORDED, 1, max(len(u) / _ENOUGH, 1)))
    u, explained = u[::every], explained[::every]
    suspect, errors = _suspects(u, explained, around)
    # With no fit, nothing tells a sensor that reads too little from one beside a wall.
    wary = _lopsided(around) & ~explained.any()
    while suspect.any():
        doubtful = suspect & ~_convicted(errors, suspect, around, wary)
        if not doubtful.any():
            break
        # Of neighbouring suspects the mildest returns first, as it may clear or convict the rest.
        totals = np.where(doubtful, errors.total, np.inf)
        mildest = totals <= totals[around.near].min(axis=1)
        ordinary = errors.total < _PURE * _beside(errors.total, suspect, around)
        suspect = suspect & ~(doubtful & (ordinary | mildest))
        errors = _Errors.of(u, explained, around, suspect)
    return {j: _reason(errors, j) for j in np.flatnonzero(suspect).tolist()}


def _suspects(u: Array, explained: Array, around: Neighbours) -> tuple[Array, _Errors]:
    """The suspects, and every sensor's errors when those predict nothing."""
    left = u - explained
    outvoted = median(abs(left - around.vote(left)) / sizes(u)[:, None], 0)
    limit = max(_SUSPECT * median(outvoted), np.quantile(outvoted, 1 - _MOST), HARMLESS)
    suspect = outvoted > limit
    errors = _Errors.of(u, explained, around, suspect)
    for _ in range(_ROUNDS):
        odd = errors.by_gain > _SUSPECT * median(errors.by_gain)
        odd |= errors.total > _SUSPECT * median(errors.total)
        either = errors.total + errors.by_gain
        worst_nearby = either >= _beside(either, suspect, around)
        revised = errors.matters & odd & (suspect | worst_nearby)
        if (revised == suspect).all() or revised.mean() > _MOST:
            break
        suspect, errors = revised, _Errors.of(u, explained, around, revised)
    return suspect, errors


def _beside(error: Array, suspect: Array, around: Neighbours) -> Array:
    """The largest error among each sensor's trusted neighbours, and no less than is usual."""
    return np.maximum(np.where(suspect, 0, error)[around.near].max(axis=1), median(error))


def _convicted(errors: _Errors, suspect: Array, around: Neighbours, wary: Array) -> Array:
    # Several suspects together may be a layer or a peak, unless each is plainly broken.
    broken = _plainly_broken(errors, _beside(errors.total, suspect, around))
    alone = ~(suspect & ~broken)[around.near].any(axis=1)
    excused = errors.weak & _outermost(suspect, around)
    return errors.matters & _stands_out(errors, suspect, around, wary) & (alone | broken) & ~excused


def _stands_out(errors: _Errors, suspect: Array, around: Neighbours, wary: Array) -> Array:
    """Whether each sensor's whole error, or that of its gain, is far beyond its neighbours'."""
    total, by_gain = (_beside(e, suspect, around) for e in (errors.total, errors.by_gain))
    usual = median(errors.total)
    usual_by_gain = np.maximum(median(errors.by_gain), usual / _PURE)
    rough = (total > _SUSPECT * usual) | (by_gain > _SUSPECT * usual_by_gain)
    times = np.where(rough, _BESIDE_ROUGH, _CLEARLY)
    least = total * np.where(errors.weak & wary, _CLEARLY, 1)
    erratic = errors.total > _ERRATIC * times * total
    return erratic | (errors.by_gain > np.maximum(times * by_gain, least))


def _plainly_broken(errors: _Errors, beside: Array) -> Array:
    """Whether each sensor reads noise, or is off by just a factor, and one that no layer gives."""
    size = abs(errors.gain)
    drastic = (errors.gain.real < _GAIN * np.maximum(size, 1)) | (size > 1 / _GAIN)
    rest = np.sqrt(np.maximum(errors.total**2 - errors.by_gain**2, 0))
    pure = rest < _PURE * np.maximum(size, 1) * beside
    return (drastic & pure) | (errors.correlation < _UNRELATED)


def _lopsided(around: Neighbours) -> Array:
    """The sensors that have their neighbours mostly on one side."""
    steps = around.x[around.near] - around.x[:, None]
    ahead = np.mean(steps / np.linalg.norm(steps, axis=2, keepdims=True), axis=1)
    return np.linalg.norm(ahead, axis=1) > _LOPSIDED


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
