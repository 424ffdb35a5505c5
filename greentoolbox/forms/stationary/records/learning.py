"""From records to a transfer function, with its errors."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data.record import FEWEST_SAMPLES, Record
from greentoolbox.errors import InputError
from greentoolbox.forms.stationary.records import baseline, initial, signs
from greentoolbox.forms.stationary.records.measured import Measured
from greentoolbox.forms.stationary.records.search import EFFORTS, Search
from greentoolbox.forms.stationary.records.structure import conclude
from greentoolbox.forms.stationary.records.transfer import Transfer
from greentoolbox.learn import noise, robust, trust
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.settings import Settings

_TESTED = 0.15  # of each record, at its end
_NO_NOISE = 1e-5  # of an output: less is the rounding of the data and the fit
_ALL_NOISE = 10.0  # times what the model explains, which may be nothing at all
_GRID = 1024  # frequencies over which G's error is summed, besides those near its poles
_NEAR = np.tan(np.linspace(-1.5, 1.5, 21))  # widths from a pole: even steps in its energy


@dataclass(frozen=True, eq=False)
class Test:
    """The end of each record, and its simulation by a fit to the rest."""

    averaged: bool
    starts: list[int]
    measured: list[Array]
    simulated: list[Array]
    error: float
    """The root mean square error over each output's standard deviation, averaged over outputs."""
    baseline: float


@dataclass(frozen=True, eq=False)
class Learned:
    """In the user's units."""

    transfer: Transfer
    offset: Array
    balance: Array
    """u = G (f − balance) + offset."""
    drift: float
    """The most that an output's zero drifts steadily within a record, relative to its size."""
    estimate: float
    """Of the relative L² error of the impulse response, with every channel scaled to size 1."""
    test: Test
    signs: signs.Signs
    measured: tuple[Array, Array]
    """Frequencies, and the response (frequencies, outputs, inputs) that the data show there."""
    noise: dict[str, Any]
    """The level and form of what the model leaves."""
    spikes: list[Array]
    """For each record, which values of u were set aside."""
    limited: bool
    """Whether it has as many poles as the preset, or the length of the records, allows."""


def learn(record: Record, settings: Settings, progress: Progress) -> Learned:
    # Centring comes first, since an offset may be a million times the signal.
    origin = robust.median(np.concatenate(record.u), 0)
    f_size, u_size = _sizes(record.f), _sizes(record.u)
    if not np.isfinite(units := u_size[:, None, None] / f_size[:, None]).all():
        raise InputError("u is too large beside f for their ratio to be a number. Use other units.")
    f, u = [one / f_size for one in record.f], [(one - origin) / u_size for one in record.u]
    # With gaps, an average of periods would hold the transient at some samples and not at others.
    period = None if any(np.isnan(one).any() for one in u) else record.period
    if not period:
        ends = [max(_measured(one).max(initial=0) + 1, FEWEST_SAMPLES) for one in u]
        f, u = ([one[:end] for one, end in zip(part, ends, strict=True)] for part in (f, u))
    data, rng = Measured(f, u, period, settings.seed), np.random.default_rng(settings.seed)
    search = Search(data, EFFORTS[settings.preset], progress)
    fit = search.run()
    progress.tell("Judging the fit")
    transfer, found = conclude(fit, rng), signs.read(fit, data)
    balance = initial.balance(transfer, data.f, data.sound())
    pairs = zip(data.f, data.sound(), strict=True)
    replays = [initial.replay(transfer, a - balance, b + origin / u_size) for a, b in pairs]
    drift = max(float(np.max(np.ptp(one.drift, axis=0) / data.sizes)) for one in replays)
    test, rival = _test(search, rng)
    omega, response = signs.measured_response(fit, transfer)
    return Learned(
        replace(
            transfer,
            coefficients=units * transfer.coefficients,
            perturbations=units * transfer.perturbations,
        ),
        initial.offset(replays) * u_size,
        balance * f_size,
        drift,
        _estimate(transfer, rival, search, found),
        replace(
            test,
            measured=[origin + u_size * one for one in test.measured],
            simulated=[origin + u_size * one for one in test.simulated],
        ),
        found,
        (omega, response * units[..., 0]),
        _noise(*data.split(fit)),
        data.spikes,
        fit.order >= search.most - 1,
    )


def _measured(u: Array) -> Array:
    """The samples at which any output was."""
    return np.flatnonzero(~np.isnan(u).all(axis=1))


def _sizes(records: list[Array]) -> Array:
    """Each channel's spread within its records, by a rule that extreme values cannot overflow."""
    apart = np.concatenate([one - robust.median(one, 0) for one in records])
    largest = np.nanmax(abs(apart), axis=0)
    return largest * robust.rms(apart / largest, 0)


def _noise(residual: Array, fitted: Array) -> dict[str, Any]:
    if robust.rms(residual, 0).max() < _NO_NOISE:
        return {"level": 0.0, "form": "none"}
    found = noise.describe(residual, fitted)
    return found | {"level": min(found["level"], _ALL_NOISE)}


def _test(search: Search, rng: np.random.Generator) -> tuple[Test, Transfer]:
    """Fit poles and coefficients again without the ends of the records, and simulate those."""
    data, sound = search.data, search.data.sound()
    times = [rows if len(rows := _measured(u)) else np.arange(len(u)) for u in sound]
    starts = [max(int(rows[int((1 - _TESTED) * len(rows))]), FEWEST_SAMPLES // 2) for rows in times]
    known = [u[:start] for u, start in zip(sound, starts, strict=True)]
    shorter = Measured(
        [f[: len(u)] for f, u in zip(data.f, known, strict=True)], known, None, data.seed
    )
    shorter.u = [u[:start] for u, start in zip(data.u, starts, strict=True)]  # a start for its gaps
    transfer = conclude(search.again(shorter), rng)
    measured = [u[start:] for u, start in zip(sound, starts, strict=True)]

    def error(whole: list[Array]) -> float:
        missed = np.concatenate([(u - v)[k:] for u, v, k in zip(sound, whole, starts, strict=True)])
        tested = ~np.isnan(missed).all(axis=0)
        return float(np.mean((robust.rms(missed, 0) / data.sizes)[tested])) if tested.any() else 1.0

    replays = [initial.replay(transfer, f, u) for f, u in zip(data.f, known, strict=True)]
    whole, drifts = [one.simulated for one in replays], [one.drift for one in replays]
    simulated = [v[start:] for v, start in zip(whole, starts, strict=True)]
    level = [u - drift[: len(u)] for u, drift in zip(shorter.u, drifts, strict=True)]
    plain = baseline.least_error(data.f, level, lambda v: error(list(map(np.add, v, drifts))))
    return Test(bool(data.period), starts, measured, simulated, error(whole), plain), transfer


def _estimate(transfer: Transfer, rival: Transfer, search: Search, found: signs.Signs) -> float:
    """G is faded over a record's length, as it may never decay.

    The `rival` was fitted to less of the data. In a record of a few cycles it shows what the
    posterior, which is linearised, does not.
    """
    fading = 1 / max(map(len, search.data.f))
    near = np.angle(transfer.poles)[:, None] + (1 - abs(transfer.poles) + fading)[:, None] * _NEAR
    grids = np.linspace(0, np.pi, _GRID), np.geomspace(fading, np.pi, _GRID // 4), near.ravel()
    omega = np.unique(np.clip(np.concatenate(grids), 0, np.pi))
    z = omega - 1j * fading
    values = transfer.at(z)
    whole, spread, apart = (
        np.trapezoid(np.sum(abs(part) ** 2, axis=2), omega, axis=0)
        for part in (values, transfer.deviation(z), rival.at(z) - values)
    )
    loose, rivalled = (
        np.sqrt(np.mean(np.where(whole > 0, part / (whole + part + 1e-300), 1)))
        for part in (spread, apart * search.share_again)
    )
    shown = found.misfit, found.distortion, found.foresight
    return min(trust.combined(loose, rivalled, *shown), 1.0)
