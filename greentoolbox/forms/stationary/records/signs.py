"""What the inputs and the residual say against a linear, causal model of all frequencies."""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.stationary.records import basis
from greentoolbox.forms.stationary.records.colour import bands
from greentoolbox.forms.stationary.records.measured import Measured
from greentoolbox.forms.stationary.records.regression import Regression, real
from greentoolbox.forms.stationary.records.spectra import Spectra, lines_of
from greentoolbox.forms.stationary.records.transfer import Transfer

_DOTS = 250  # along a figure's axis
_FAINT = 1e-3  # of the input's usual power; leakage from a record's ends may reach a tenth of it
_NOTCH = np.pi / 25, 0.3  # a range narrower than this, and this share of its top, is a mere notch
_LINES = 20_000  # that show a distortion of a tenth of the noise
_CLEAR = 5  # standard deviations of χ², since each channel has several tests
_AHEAD = 8  # samples of the input's future that the residual is compared with


@dataclass(frozen=True, eq=False)
class Signs:
    """Shares of an output are root mean squares, relative to its size, and the largest of any."""

    unexcited: list[list[tuple[float, float]]]
    """For each input, the ranges of frequency in which it is faint."""
    distortion: float
    """The share that is nonlinear in the input."""
    foresight: float
    """The share that follows the input's future."""
    misfit: float
    """The share that is linear in the input, and yet not in the model."""
    alike: float
    """The largest share of an input's variance that the others explain."""


def read(fit: Regression, data: Measured) -> Signs:
    spectra = fit.loss.spectra
    forcing = spectra.forcing[: fit.columns.inputs]
    residuals, kept = data.residuals(fit), spectra.telling(_LINES)
    models = [u[data.lead :] - r for u, r in zip(data.u, residuals, strict=True)]
    phi, noise = basis.values(fit.poles, spectra.q[kept]), fit.residual[:, kept]
    weights, whole = fit.loss.weights[:, kept], np.sum(abs(spectra.response[:, kept]) ** 2, axis=1)
    # Powers of the input, or of the output, drive the same poles as the input does.
    of_inputs, of_outputs = (
        _powers(v)[..., kept] for v in ([f[data.lead :] for f in data.f], models)
    )
    ahead = spectra.q[kept].conj() ** np.arange(1, _AHEAD + 1)[:, None]
    shares = np.zeros((2, len(noise)))
    for i, row in enumerate(spectra.delays):
        late = of_inputs * spectra.q[kept] ** row[:, None]
        sets = [phi * s for s in of_outputs[:, i]], [ahead * f for f in forcing[:, kept]]
        shares[:, i] = [sum(_explained(x, noise[i], weights[i]) for x in some) for some in sets]
        shares[0, i] = max(shares[0, i], _driven(fit, i, late, phi, noise[i], weights[i]))
    distortion, foresight = np.sqrt(np.max(shares / whole, axis=1))
    white = real(forcing) / np.linalg.norm(real(forcing), axis=1, keepdims=True)
    alike = 1 - 1 / np.diag(np.linalg.inv(white @ white.T + 1e-12 * np.eye(len(white)))).max()
    distortion = max(distortion, _repeated(data, residuals))
    return Signs(_unexcited(spectra), *map(float, (distortion, foresight, _misfit(fit), alike)))


def measured_response(fit: Regression, transfer: Transfer) -> tuple[Array, Array]:
    """Frequencies, and G there as the data have it: the model plus its residual's coherent part."""
    spectra = fit.loss.spectra
    order = np.argsort(spectra.omega, kind="stable")
    omega = spectra.omega[order]
    # Most figures have a logarithmic axis, on which these bands are about equally wide.
    starts = np.unique(np.searchsorted(omega, np.geomspace(omega[0], omega[-1], _DOTS)[:-1]))
    starts = starts[np.unique(starts // (2 * fit.columns.inputs), return_index=True)[1]]
    centres, values = np.add.reduceat(omega, starts) / np.diff(starts, append=len(omega)), []
    for row, residual in zip(spectra.source, fit.residual, strict=True):
        forcing = spectra.forcing[row]
        terms = residual * forcing.conj(), abs(forcing) ** 2
        cross, power = (np.add.reduceat(term[:, order], starts, axis=1) for term in terms)
        values.append(cross / (power + 1e-300))
    turns = np.exp(-1j * centres[:, None, None] * spectra.delays)
    return centres, transfer.at(centres) + np.moveaxis(np.array(values), -1, 0) * turns


def _powers(records: list[Array]) -> Array:
    """The lines (2, channels, K) of the squares and the cubes, beyond what is linear in them."""
    joined = np.concatenate(records)
    x = (joined - joined.mean(axis=0)) / (joined.std(axis=0) + 1e-300)
    ends = np.cumsum(list(map(len, records)))[:-1]
    powers = (power - x * np.mean(power * x, axis=0) for power in (x * x, x * x * x))
    return np.array([np.hstack([lines_of(one.T) for one in np.split(p, ends)]) for p in powers])


def _driven(
    fit: Regression, i: int, powers: Array, phi: Array, noise: Array, weights: Array
) -> float:
    """The energy in a residual that the inputs' powers explain, through the learned G."""
    green = (fit.coefficients[i] @ real(phi)).view(complex)
    return _explained((powers * green).reshape(-1, len(noise)), noise, weights)


def _explained(columns: Array, residual: Array, weights: Array) -> float:
    """The energy in a residual that these columns explain, if that is more than chance."""
    x, y = real(columns * np.sqrt(weights)), real(residual * np.sqrt(weights))
    scale = np.linalg.norm(x, axis=1) + 1e-300
    gram = x @ x.T / np.outer(scale, scale)
    solution = np.linalg.solve(gram + 1e-9 * np.eye(len(x)), x @ y / scale) / scale
    gain = solution @ (x @ y) / (np.mean(y**2) + 1e-300)
    if gain < len(x) + _CLEAR * np.sqrt(2 * len(x)) + _CLEAR**2 / 2:
        return 0.0
    return float(np.sum(abs(solution @ columns) ** 2) * (1 - len(x) / gain))


def _repeated(data: Measured, residuals: list[Array]) -> float:
    """The share of the output that the model misses in the same way in every period."""
    both = [
        (r, data.periods(u))
        for r, u in zip(residuals, data.unspiked(), strict=True)
        if len(data.periods(u)) > 1
    ]
    if not both:
        return 0.0
    left = noise = np.zeros(len(data.sizes))
    for residual, periods in both:
        # The first period may hold a transient, so the last two show the noise.
        apart = np.ma.masked_invalid(periods[-1] - periods[-2]).var(axis=0).filled(np.inf)
        share = np.mean(1 / np.maximum(np.sum(~np.isnan(periods), axis=0), 1), axis=0)
        left, noise = left + residual.var(axis=0), noise + apart / 2 * share
    chance = 1 + 4 * _CLEAR / np.sqrt(len(both) * len(both[0][0]))
    return float(np.max(np.sqrt(np.maximum(left - chance * noise, 0) / len(both)) / data.sizes))


def _misfit(fit: Regression) -> float:
    """From the residual's coherence with each input, in narrow bands."""
    spectra = fit.loss.spectra
    order = np.argsort(spectra.omega, kind="stable")
    starts, shares = bands(spectra.omega[order], len(spectra.lengths)), [0.0]
    for i, weights in enumerate(fit.loss.weights):
        forcing = spectra.forcing[spectra.source[i]]
        terms = fit.residual[i] * forcing.conj(), abs(forcing) ** 2, abs(forcing) ** 2 * 2 / weights
        cross, power, noise = (np.add.reduceat(t[:, order], starts, axis=1) for t in terms)
        scores = abs(cross) ** 2 / (noise + 1e-300) - 1
        if scores.sum() > _CLEAR * np.sqrt(scores.size):
            missed = np.sum(scores * noise / (power + 1e-300))
            shares.append(missed / np.sum(abs(spectra.response[i]) ** 2))
    return float(np.sqrt(max(shares)))


def _unexcited(spectra: Spectra) -> list[list[tuple[float, float]]]:
    order = np.argsort(spectra.omega, kind="stable")
    omega = spectra.omega[order]
    starts = bands(omega, len(spectra.lengths))
    edges, result = np.r_[0, omega[starts[1:]], np.pi], []
    for forcing in spectra.forcing[: spectra.source.shape[1]]:
        sums = np.add.reduceat(abs(forcing[order]) ** 2, starts)
        power = sums / np.diff(starts, append=len(omega)) + 1e-300
        faint = power < _FAINT * np.exp(np.log(power) @ sums / (sums.sum() + 1e-300))
        changes = np.flatnonzero(np.diff(np.r_[False, faint, False]))
        ranges = edges[changes].reshape(-1, 2).tolist()
        result.append([(a, b) for a, b in ranges if b - a > min(_NOTCH[0], _NOTCH[1] * b)])
    return result
