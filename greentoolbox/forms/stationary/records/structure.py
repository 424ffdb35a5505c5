"""Leaving out of G what the data do not call for, and drawing what else they allow.

A physical mode has one shape at the outputs and one at the inputs, so its residue has rank one, and
many systems have no direct term. Each such statement is linear in an output's coefficients, so it
is tested, and imposed, on their Gaussian posterior.
"""

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.stationary.records import basis
from greentoolbox.forms.stationary.records.normal import Normal
from greentoolbox.forms.stationary.records.poles import Curvature, costs
from greentoolbox.forms.stationary.records.regression import Regression
from greentoolbox.forms.stationary.records.transfer import Transfer
from greentoolbox.learn import marquardt

_DRAWS = 32  # they give a standard deviation to about an eighth
_HUM = 100  # more χ² for a steady tone: fitting hum, a pole borrows a little from the input
_CYCLES = 30  # of a tone in a record, at least; a mode with 0.5% damping lasts for fewer
_CHANCE = 1.5, 7.5  # χ² of up to a × freedom + b is put down to noise: 3σ for one number


class _Posterior:
    """One output's coefficients (inputs, 1 + n), with covariance rootᵀ root."""

    def __init__(self, mean: Array, root: Array) -> None:
        self.mean, self.root = mean.copy(), root.reshape(-1, *mean.shape)
        self.imposed = 0

    def cost(self, across: Array, along: Array) -> tuple[float, int]:
        """The χ² and the freedom of the statement across @ coefficients @ along = 0."""
        directions, scores = self._statement(across, along)
        return float(scores @ scores), directions.shape[1]

    def impose(self, across: Array, along: Array) -> None:
        directions, scores = self._statement(across, along)
        reach = np.tensordot(directions.T, self.root, 1)
        self.mean -= np.tensordot(scores, reach, 1)
        self.root = self.root - np.tensordot(directions, reach, 1)
        self.imposed += len(scores)

    def _statement(self, across: Array, along: Array) -> tuple[Array, Array]:
        spread, value = self.root @ along @ across.T, across @ self.mean @ along
        if np.iscomplexobj(along):
            spread, value = np.c_[spread.real, spread.imag], np.r_[value.real, value.imag]
        scale = np.linalg.norm(spread, axis=0) + 1e-300
        left, sizes, right = np.linalg.svd(spread / scale, full_matrices=False)
        return left, right @ (value / scale) / np.maximum(sizes, 1e-12)


def conclude(fit: Regression, rng: np.random.Generator) -> Transfer:
    coefficients, active, share = _simplest(fit)
    if not active.all():
        # The others fitted a disturbance, such as hum. Last in the chain, they can be cut off.
        fit = Regression(fit.loss, np.r_[fit.poles[active], fit.poles[~active]], fit.decay)
        coefficients, _, share = _simplest(fit, int(active.sum()))
        fit = Regression(fit.loss, fit.poles[: active.sum()])
    own, following, shifts = _draws(fit, rng)
    kept, changes = coefficients[..., : 1 + fit.order], np.sqrt(share) * own + following
    return Transfer(fit.poles, kept, fit.loss.spectra.delays, changes, shifts)


def _simplest(fit: Regression, kept: int | None = None) -> tuple[Array, Array, float]:
    """G's coefficients, which poles it has, and the share of its freedom that is left."""
    pairs = zip(fit.coefficients, fit.normals, strict=True)
    outputs = [_Posterior(mean, normal.root()) for mean, normal in pairs]
    inputs, width = outputs[0].mean.shape
    for k in range(1 + basis.order(fit.poles[:kept]), width):
        for output in outputs:
            output.impose(np.eye(inputs), np.eye(width)[k])
    direct = np.ones((len(outputs), inputs), bool)
    for i, j in np.ndindex(direct.shape):
        direct[i, j] = not _impose([outputs[i]], np.eye(inputs)[[j]], np.eye(width)[0])
    residues, active = np.pad(basis.fractions(fit.poles), ((1, 0), (0, 0))), abs(fit.poles) < 1
    longest = fit.loss.spectra.lengths.max()
    tones = (fit.poles.imag > 0) & (np.angle(fit.poles) * longest > 2 * np.pi * _CYCLES)
    tones &= (1 - abs(fit.poles)) * longest < 1
    for k in np.argsort(costs(fit)[:kept]):
        along = residues[:, k] if fit.poles[k].imag else residues[:, k].real
        along = along / np.linalg.norm(along)
        left = [
            one for one in outputs if not _impose([one], np.eye(inputs), along, _HUM * tones[k])
        ]
        active[k] = bool(left)
        if min(len(left), inputs) > 1:
            _lower_rank(left, along)
    coefficients = np.array([output.mean for output in outputs])
    coefficients[..., 0] *= direct
    # Shapes that are shared between outputs were fitted too, but by all of them together.
    share = 1 - sum(output.imposed for output in outputs) / coefficients.size
    return coefficients, active, max(share, min(2 / (inputs + len(outputs)), 1))


def _impose(outputs: list[_Posterior], across: Array, along: Array, slack: float = 0) -> bool:
    """Impose a statement on these outputs, if their data agree with it."""
    cost, freedom = np.sum([output.cost(across, along) for output in outputs], axis=0)
    agreed = bool(cost < _CHANCE[0] * freedom + _CHANCE[1] + slack)
    for output in outputs * agreed:
        output.impose(across, along)
    return agreed


def _lower_rank(outputs: list[_Posterior], along: Array) -> None:
    """Give a pole's residue the least rank that the data agree with."""
    spreads = [output.root @ along for output in outputs]
    sizes = [np.linalg.norm(spread) + 1e-300 for spread in spreads]
    noise = sum(s.conj().T @ s / size**2 for s, size in zip(spreads, sizes, strict=True))
    scale = np.sqrt(np.diag(noise).real) + 1e-300
    values, vectors = np.linalg.eigh(noise / np.outer(scale, scale))
    white = vectors / np.sqrt(np.maximum(values, 1e-14)) / scale[:, None]
    residue = np.array([o.mean @ along / size for o, size in zip(outputs, sizes, strict=True)])
    directions = white @ np.linalg.svd(residue @ white)[2].conj().T
    for rank in range(1, min(residue.shape)):
        fitted = rank * (len(white) - rank) * (1 + np.iscomplexobj(along))
        if _impose(outputs, directions[:, rank:].T, along, -_CHANCE[0] * fitted):
            return


def _draws(fit: Regression, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Changes of the coefficients, on their own and following the poles, and the poles' shifts."""
    spectra, shape = fit.loss.spectra, fit.coefficients.shape
    near = Curvature.at(fit)
    # A pole that nothing determines moves by about its own width.
    shifts = marquardt.draws(near.gram, np.ones(fit.order), 1.0, _DRAWS, rng) @ near.axes.T
    changes, c = np.zeros((2, _DRAWS, *shape)), shape[1] * shape[2]
    power = np.mean(abs(spectra.forcing[: shape[1]]) ** 2, axis=1)[:, None]
    for i, (normal, half) in enumerate(zip(fit.normals, near.halves, strict=True)):
        # The evidence may have switched off an input that the data merely cannot tell from another.
        decay = fit.decay[i].copy()
        decay[:c] = np.min(decay[:c].reshape(shape[1:]) / power) * np.repeat(power, shape[2])
        own = rng.standard_normal((_DRAWS, c)) @ Normal(fit.gram(i), decay).root()
        following = shifts @ normal.back(half)[:c].T
        changes[:, :, i] = np.reshape([own, following], (2, _DRAWS, *shape[1:]))
    return changes[0], changes[1], shifts
