"""Pairs whose response does not belong to their forcing, as one in other units does not."""

import numpy as np
from scipy.spatial.distance import cdist

from greentoolbox.arrays import Array
from greentoolbox.geometry.scattered import spread_out
from greentoolbox.learn.ridge import Ridge
from greentoolbox.learn.robust import SIGMA, bulk, median, rms
from greentoolbox.learn.screening.sensors import factor

# The regression that predicts a pair from the others
_CENTRES = 200  # blurred forcing has no more modes that matter
_BLUR = 0.3  # of the extent
_SPARSE = 1e-3  # of an input's size, which stands in for its usual one if most pairs lack it
_FEWEST = 6  # pairs, of which a majority can outvote one

# Suspicion
_SUSPECT = 3.0  # times the usual error, beyond which a pair is kept from predicting others
_MOST = 0.25  # of the pairs may be faulty; more are taken for the rule
_ROUNDS = 4  # a gross pair hides the milder ones for a round

# Conviction
_GROSS = 10.0  # a factor that no poor prediction explains
_UNITS = 50.0  # times the largest gain of the others: a slip of units, and hardly a resonance
_FAMILIAR = 3.0  # times the usual doubt, beyond which the other forcings do not span this one
_INFORMED = 0.4  # the usual relative error of a regression that can vouch for a pair
_CLEARLY = 5.0  # times the usual error, which a Gaussian one does not reach
_WRONG = 0.15  # a smaller relative error may be the system's own nonlinearity
_SPREADS = 3.5  # standard deviations of the log of the relative errors, if they vary more widely

# Wording
_ALIKE = 0.5  # of the error may remain for a response to be called a multiple of its prediction


def blurred(f: Array, y: Array) -> Array:
    """Forcings (N, m, inputs) as (N, ·). Most kernels blur too, so these predict from few pairs."""
    blur = np.exp(-cdist(y, y[spread_out(y, _CENTRES)]) / _BLUR)
    f = f / (median(rms(f, 1), 0) + _SPARSE * rms(rms(f, 1), 0))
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
    suspect = _suspects(f, u, explained, gains)
    # A suspect that is cleared helps to predict the rest, which are then judged again.
    while suspect.any():
        read, due, doubt = _predicted(f, u, explained, suspect)
        wrong = _gross(read, due, gains, suspect) | (~local & _contradicted(read, due, doubt))
        convicted = suspect & wrong & _stands_out(read, due, untested)
        if (convicted == suspect).all():
            return {
                int(i): _reason(read[i], due[i], u[i] - read[i]) for i in np.flatnonzero(suspect)
            }
        suspect = convicted
    return {}


def _suspects(f: Array, u: Array, explained: Array, gains: Array) -> Array:
    """`gains` are the logarithms of each response's size over its forcing's."""
    suspect = _worst(abs(gains - median(gains)), np.log(_GROSS))
    for _ in range(_ROUNDS):
        read, due, doubt = _predicted(f, u, explained, suspect)
        error = rms(read - due, 1) / doubt
        gross = _far_too_small(rms(read, 1), rms(due, 1))
        revised = _worst(np.where(gross, np.inf, error), _SUSPECT * median(error))
        if (revised == suspect).all():
            break
        suspect = revised
    return suspect


def _worst(score: Array, limit: Array | float) -> Array:
    """The scores above the limit, or only the highest if those are too many."""
    return score > max(limit, np.sort(score)[-1 - int(_MOST * len(score))])


def _predicted(f: Array, u: Array, explained: Array, without: Array) -> tuple[Array, Array, Array]:
    """The responses and their predictions from the other pairs, centred, and the latter's doubt."""
    left = u - explained
    ridge = Ridge(f[~without], left[~without])
    missed, doubt = left - ridge(f), ridge.doubt_at(f)
    missed[~without], doubt[~without] = ridge.missed, ridge.doubt
    read = u - u[~without].mean(axis=0)
    return read, read - missed, doubt


def _far_too_small(read: Array, due: Array) -> Array:
    """For the sizes of the responses and of their predictions."""
    return due > _GROSS * np.maximum(read, median(read))


def _gross(read: Array, due: Array, gains: Array, suspect: Array) -> Array:
    """Whether each response is far too small or large, however poor its prediction may be."""
    far_too_large = gains > gains[~suspect].max() + np.log(_UNITS)
    return _far_too_small(bulk(read), bulk(due)) | far_too_large


def _contradicted(read: Array, due: Array, doubt: Array) -> Array:
    """Whether each response is far from a prediction that deserves trust."""
    size, missed = bulk(read), bulk(read - due)
    informed = median(missed / (size + 1e-300)) < _INFORMED
    # Where each forcing is a new mode, a resonant one is a surprise but no fault.
    familiar = doubt < _FAMILIAR * median(doubt)
    error = missed / doubt
    large = (error > _CLEARLY * median(error)) & (missed > _WRONG * median(size))
    return informed & familiar & large


def _stands_out(read: Array, due: Array, untested: Array) -> Array:
    """Whether each pair's relative error is far beyond the others'."""
    error, read_size, due_size = (bulk(v) + 1e-300 for v in (read - due, read, due))
    relative = np.log(error / np.minimum(read_size, due_size))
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
    remaining = median(abs(whole - gain * wanted))
    if remaining < _ALIKE * min(median(abs(whole)), median(abs(read - due))):
        return f"has {factor(gain)} times the response that its forcing implies"
    size = (rms(whole) + 1e-300) / (rms(wanted) + 1e-300)
    if size > _CLEARLY or size < 1 / _CLEARLY:
        return f"has a far {'larger' if size > 1 else 'smaller'} response than its forcing implies"
    return "has a response that does not match its forcing"
