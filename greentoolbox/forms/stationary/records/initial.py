"""A record's offset and initial state, from what the forced response leaves of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.stationary.records import basis
from greentoolbox.forms.stationary.records.transfer import Transfer

_LASTING = 2  # record lengths: a longer time constant cannot be told from an integrator
_ROWS = 5000  # first samples, and as many later ones, which fix a few dozen numbers well enough
_EXPLAINED = 0.2  # of the residual's variance is left by a true ramp; a random walk keeps more
_COLLINEAR = 1e-10  # of the largest singular value, below which only rounding is left
_CLEAR = 3  # standard errors, within which an offset is taken as zero


@dataclass(frozen=True, eq=False)
class Replay:
    simulated: Array
    """(samples, outputs), from the initial state and with the offset that were found."""
    offset: Array
    variance: Array
    """The offset's; infinite for an output that was not measured."""
    drift: Array
    """(samples, outputs): the part of `simulated` that is a steady drift of the zero."""


def replay(transfer: Transfer, f: Array, u: Array) -> Replay:
    """Simulate all of f, from the start that suits u best. u may be shorter, and have gaps."""
    simulated, lead = transfer.simulate(f), min(int(transfer.delays.max()), len(u) // 2)
    left, count = (u - simulated[: len(u)])[lead:], len(f) - lead
    lasting = abs(1 - transfer.poles) * _LASTING * len(u) < 1
    rows = _rows(len(left))
    columns = np.column_stack([free[rows] for free in _free(transfer.poles, lasting, count)])
    ramp = (np.arange(count) - len(left) / 2) / len(left)
    weights, variance, squares = _regress(columns, left[rows])
    # An integrator that is fed a constant draws a ramp too, so then that is not a fault.
    *sloped, fewer = _regress(np.c_[columns, ramp[rows]], left[rows])
    drifting = (fewer < _EXPLAINED * squares) & ~lasting.any()
    weights = np.where(drifting, sloped[0][:-1], weights)
    drift = np.zeros_like(simulated)
    drift[lead:] = np.outer(ramp, drifting * sloped[0][-1])
    for weight, free in zip(weights, _free(transfer.poles, lasting, count), strict=True):
        simulated[lead:] += free[:, None] * weight
    simulated[:lead] = np.nan
    return Replay(simulated + drift, weights[0], np.where(drifting, sloped[1], variance), drift)


def balance(transfer: Transfer, f: Sequence[Array], u: Sequence[Array]) -> Array:
    """The input at which an integrator stands still. For other systems zero does as well as any."""
    inputs, lead = f[0].shape[1], int(transfer.delays.max())
    still = abs(1 - transfer.poles) * max(map(len, f)) < 1 / _LASTING
    if not (degree := basis.order(transfer.poles[still])):
        return np.zeros(inputs)
    gram, mean = np.zeros((inputs + 1,) * 2), np.concatenate(f).mean(axis=0)
    for forcing, response in zip(f, u, strict=True):
        rows, times = _rows(count := len(forcing) - lead), np.linspace(-1, 1, len(forcing) - lead)
        others = transfer.poles[~still]
        own = [free[rows] for free in _free(others, np.zeros(len(others), bool), count)]
        columns = np.column_stack(own + [times[rows] ** k for k in range(1, degree)])
        signals = [transfer.simulate(np.tile(-unit, (len(forcing), 1))) for unit in np.eye(inputs)]
        signals.append(response - transfer.simulate(forcing - mean))
        for values in np.transpose([signal[lead:][rows] for signal in signals], (2, 1, 0)):
            values = np.where(np.isnan(values[:, -1:]), np.nan, values)
            left = np.nan_to_num(values - columns @ _regress(columns, values)[0])
            gram += left.T @ left
    # Of the inputs that would do, this is the nearest to the mean, where G is best known.
    found = mean + np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=_COLLINEAR)[0]
    missed = [(v := np.r_[mean - guess, 1]) @ gram @ v for guess in (found, 0 * mean)]
    return found * (missed[0] < _EXPLAINED * missed[1])


def _rows(count: int) -> Array:
    return np.union1d(np.arange(min(count, _ROWS)), np.linspace(0, count - 1, _ROWS).astype(int))


def _regress(columns: Array, values: Array) -> tuple[Array, Array, Array]:
    """For each column of values: the weights, the first one's variance, and the noise's."""
    weights, scale = np.zeros((columns.shape[1], values.shape[1])), np.linalg.norm(columns, axis=0)
    (variance, noise), inverses = np.full((2, values.shape[1]), np.inf), {}
    for i, column in enumerate(values.T):
        if not (seen := ~np.isnan(column)).any():
            continue
        if (key := seen.tobytes()) not in inverses:
            inverses[key] = np.linalg.pinv(columns[seen] / (scale + 1e-300), _COLLINEAR)
        inverse = inverses[key] / (scale[:, None] + 1e-300)
        weights[:, i] = inverse @ column[seen]
        if (spare := seen.sum() - len(weights)) > 0:
            noise[i] = np.sum((column[seen] - columns[seen] @ weights[:, i]) ** 2) / spare
            variance[i] = noise[i] * np.sum(inverse[0] ** 2)
    return weights, variance, noise


def offset(replays: Sequence[Replay]) -> Array:
    """The mean of the records' offsets, or zero where that explains them."""
    offsets = np.array([one.offset for one in replays])
    weights = 1 / (np.array([one.variance for one in replays]) + 1e-200)
    total = weights.sum(axis=0) + 1e-300
    mean = np.sum(weights / total * offsets, axis=0)
    scatter = np.sum(weights / total * (offsets - mean) ** 2, axis=0) / len(replays)
    return np.where(mean**2 > _CLEAR**2 * np.maximum(1 / total, scatter / _CLEAR**2), mean, 0)


def _free(poles: Array, lasting: Array, count: int) -> Iterator[Array]:
    """A constant, and the free responses. The constant takes the first value of those that last."""
    yield np.ones(count)
    for slow in (False, True):
        for free in islice(
            basis.filtered(poles[lasting == slow], np.eye(1, count + 1)[0]), 1, None
        ):
            yield free[1:] - slow * free[1]
