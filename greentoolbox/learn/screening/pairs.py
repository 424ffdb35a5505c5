"""Pairs whose response does not belong to their forcing, as one in other units does not."""

import numpy as np
from scipy.spatial.distance import cdist

from greentoolbox.arrays import Array
from greentoolbox.geometry.scattered import spread_out
from greentoolbox.learn.ridge import Ridge
from greentoolbox.learn.robust import SIGMA, bulk, median, rms
from greentoolbox.learn.screening.sensors import factor

_CENTRES = 200  # blurred forcing has no more modes that matter
_BLUR = 0.3  # of the extent
_FEWEST = 6  # pairs, of which a majority can outvote one
_MOST = 0.25  # of the pairs may be faulty; more are taken for the rule
_SUSPECT = 3.0  # times the usual error, beyond which a pair is kept from predicting others
_CLEARLY = 5.0  # times the usual error, which a Gaussian one does not reach
_SPREADS = 3.5  # standard deviations of the log of the relative errors, if they vary more widely
_GROSS = 10.0  # a factor that no poor prediction explains
_UNITS = 50.0  # times the largest gain of the others: a slip of units, and hardly a resonance
_FAMILIAR = 3.0  # times the usual doubt, beyond which the other forcings do not span this one
_INFORMED = 0.4  # the usual relative error of a regression that can vouch for a pair
_WRONG = 0.15  # a smaller relative error may be the system's own nonlinearity
_ROUNDS = 4  # a gross pair hides the milder ones for a round
_ALIKE = 0.5  # of the error may remain for a response to be called a multiple of its prediction


def blurred(f: Array, y: Array) -> Array:
    """Forcings (N, m, inputs) as (N, ·). Most kernels blur too, so these predict from few pairs."""
    blur = np.exp(-cdist(y, y[spread_out(y, _CENTRES)]) / _BLUR)
    f = f / (median(rms(f, 1), 0) + 1e-3 * rms(rms(f, 1), 0))
    return (f.mT @ blur).reshape(len(f), -1)


def faulty_pairs(
    f: Array, u: Array, explained: Array, untested: Array, local: Array
) -> dict[int, str]:
    """The faulty rows of u (N, n, outputs), each with what is wrong with it.

    `f` is blurred. `untested` marks the pairs that the fit behind `explained` has not seen, and
    `local` those that only a gross error convicts.
    """
    if len(u) < _FEWEST:
        return {}
    response, forcing = (rms((v - median(v, 0)).reshape(len(v), -1), 1) + 1e-150 for v in (u, f))
    gains = np.log(response / forcing)
    # A pair's own zero is a fault of another kind.
    u, explained = ((v - v.mean(axis=1, keepdims=True)).reshape(len(u), -1) for v in (u, explained))
    suspect = _worst(abs(gains - median(gains)), np.log(_GROSS))
    for _ in range(_ROUNDS):
        read, due, doubt = _predicted(f, u, explained, suspect)
        error = rms(read - due, 1) / doubt
        gross = rms(due, 1) > _GROSS * np.maximum(rms(read, 1), median(rms(read, 1)))
        revised = _worst(np.where(gross, np.inf, error), _SUSPECT * median(error))
        if (revised == suspect).all():
            break
        suspect = revised
    while suspect.any():
        read, due, doubt = _predicted(f, u, explained, suspect)
        a, b = bulk(read), bulk(due)
        gross = (b > _GROSS * np.maximum(a, median(a))) | (
            gains > gains[~suspect].max() + np.log(_UNITS)
        )
        # Where each forcing is a new mode, a resonant one is a surprise but no fault.
        vouched = (
            ~local
            & (doubt < _FAMILIAR * median(doubt))
            & (median(bulk(read - due) / (a + 1e-300)) < _INFORMED)
        )
        error = bulk(read - due) / doubt
        large = (error > _CLEARLY * median(error)) & (error * doubt > _WRONG * median(a))
        convicted = suspect & (gross | (vouched & large)) & _stands_out(read, due, untested)
        if (convicted == suspect).all():
            break
        suspect = convicted
    return {int(i): _reason(read[i], due[i], u[i] - read[i]) for i in np.flatnonzero(suspect)}


def _worst(score: Array, limit: Array | float) -> Array:
    return score > max(limit, np.sort(score)[-1 - int(_MOST * len(score))])


def _predicted(f: Array, u: Array, explained: Array, without: Array) -> tuple[Array, Array, Array]:
    """The responses and their predictions from the other pairs, centred, and the latter's doubt."""
    left = u - explained
    ridge = Ridge(f[~without], left[~without])
    missed, doubt = left - ridge(f), ridge.doubt_at(f)
    missed[~without], doubt[~without] = ridge.missed, ridge.doubt
    read = u - u[~without].mean(axis=0)
    return read, read - missed, doubt


def _stands_out(read: Array, due: Array, untested: Array) -> Array:
    """Whether each pair's relative error is far beyond the others'."""
    error, a, b = (bulk(v) + 1e-300 for v in (read - due, read, due))
    relative = np.log(error / np.minimum(a, b))
    usual = np.full(len(read), median(relative))
    margin = max(np.log(_CLEARLY), _SPREADS * SIGMA * median(abs(relative - usual)))
    for i in np.flatnonzero(untested):  # A fit may do far better on the pairs that it has seen.
        others = relative[untested & (np.arange(len(read)) != i)]
        usual[i] = max(usual[i], median(others)) if len(others) else np.inf
    return relative > np.maximum(usual + margin, np.log(_WRONG))


def _reason(read: Array, due: Array, mean: Array) -> str:
    """Other units multiply the `mean` response too."""
    whole, wanted = read + mean, due + mean
    gain = complex(median((whole / (wanted + 1e-300))[abs(wanted) >= median(abs(wanted))]))
    if median(abs(whole - gain * wanted)) < _ALIKE * min(
        median(abs(v)) for v in (whole, read - due)
    ):
        return f"has {factor(gain)} times the response that its forcing implies"
    a, b = rms(whole) + 1e-300, rms(wanted) + 1e-300
    if max(a / b, b / a) > _CLEARLY:
        return f"has a far {'larger' if a > b else 'smaller'} response than its forcing implies"
    return "has a response that does not match its forcing"
