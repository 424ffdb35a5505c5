"""The rational network for the homogeneous solution, from its values at the sensors.

In 1D the network has one hidden layer, in which two mirrored neurons hold one conjugate pair of
poles. The poles start from AAA approximation (Nakatsukasa, Sète and Trefethen, 2018), so that
they cluster at a singularity from the outset. In 2D and 3D it is an ordinary deep network.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.interpolate import AAA

from greentoolbox.arrays import Array
from greentoolbox.errors import ignoring_warnings
from greentoolbox.learn import marquardt
from greentoolbox.learn.form import Outcome
from greentoolbox.learn.task import Task
from greentoolbox.learn.weighting import Residuals
from greentoolbox.networks.engine import Engine, System
from greentoolbox.networks.homogeneous import Homogeneous, frame
from greentoolbox.networks.rational import Architecture, Network

_STEPS, _FEW_STEPS = 200, 20  # from a random start; and in a hurry, or from poles that nearly fit
_HIDDEN = 14, 14, 14  # about as many weights as a region has sensors
_SIGMAS = 4  # standard deviations by which u_hom must differ from zero, or from a constant
_MOST_EVEN, _MOST_TERMS = 18, 44  # poles; more are lost to rounding in the linear fit
_STEEPNESS = 2.0  # of a region's network, so that it starts with a few bends
_FITTED = 0.25  # of the variance: a smaller mean square residual would be fitting the noise
_OFF_AXIS = 1e-3, 0.1  # the least height of a pole: of its way outside, or of the sensors' gap
_DISTANT = -0.7 + 3j, 0.7 + 3j  # two poles that stand in for a polynomial
_FAR = 30  # a pole beyond this acts as a polynomial, which the two that are always added give


def fit_homogeneous(task: Task, outcome: Outcome, hurry: bool) -> tuple[Homogeneous, float]:
    """u_hom, and its absolute error at the sensors, in the user's units."""
    left = task.u - outcome.respond(task.f * task.f_scale) / task.u_scale
    fit = Residuals.of(left, outcome.weights, task.fitted)
    level = np.sqrt(np.nanmean(fit.squares)) + 1e-13
    if outcome.homogeneous:
        error = np.sqrt(np.nanmean((task.unexplained(outcome.respond, outcome.homogeneous)) ** 2))
        return outcome.homogeneous, float(error)
    # The sensors' constants are the response to the mean forcing, and taking that forcing's share
    # away leaves u_hom. A large mean makes u_hom uncertain, but it is still fitted as closely as
    # the constants are known, so that it cancels the kernel's error in that share.
    values = fit.constant * task.u_scale - outcome.respond(task.f_mean[None])[0]
    share = np.sum(fit.weights[task.fitted] ** 2, axis=0)
    leverage = 1 + len(task.fitted) * np.mean((task.f_mean / task.f_scale) ** 2) / 2
    deviation = task.u_scale * level * np.sqrt(min(leverage, 2) / share)
    error = np.median(deviation[np.isfinite(deviation)]) * np.sqrt(max(leverage / 2, 1))
    centre, radius = frame(task.mesh)
    steps = _FEW_STEPS if hurry or task.settings.preset == "fast" else _STEPS
    rng = np.random.default_rng([task.settings.seed, 3])
    # Misfit, unlike noise, does not average out over the pairs.
    found = _fit((task.x - centre) / radius, values, deviation * (2 - outcome.noisy), rng, steps)
    return replace(found, centre=centre, radius=radius), float(error)


def _fit(
    z: Array, values: Array, deviation: Array, rng: np.random.Generator, steps: int
) -> Homogeneous:
    """`values` (n, outputs) at coordinates z (n, d) have standard errors `deviation`.

    The result is zero, or a constant, if the errors allow it.
    """
    precision = deviation**-2.0
    offset = np.sum(precision * values, axis=0) / (precision.sum(axis=0) + 1e-300)
    offset = offset * (offset**2 * precision.sum(axis=0) > _SIGMAS**2)
    count = np.count_nonzero(precision)
    values, chance = np.where(precision > 0, values, offset), count + _SIGMAS * np.sqrt(2 * count)
    if np.sum(precision * values**2) < chance:
        offset = 0 * offset
    if np.sum(precision * (values - offset) ** 2) < chance:
        return Homogeneous((), np.ones_like(offset), offset)

    scale = abs(values - offset).max(axis=0) + deviation.min()
    values, deviation = (values - offset) / scale, deviation / scale
    if z.shape[1] > 1:
        architecture = Architecture((z.shape[1], *_HIDDEN, values.shape[1]))
        weights, prior = architecture.start(_STEEPNESS, rng)
        network = _train(Network(architecture, weights), prior, z, values, deviation, steps)
        return Homogeneous((network,), scale, offset)
    networks = []
    for column, errors in zip(values.T, deviation.T, strict=True):
        seen = np.isfinite(errors)
        networks.append(_refined(z[seen, 0], column[seen], errors[seen]))
    return Homogeneous(tuple(networks), scale, offset)


def _train(
    network: Network, prior: Array | None, z: Array, values: Array, deviation: Array, steps: int
) -> Network:
    """Weighted least squares, with Bayesian decay towards `prior` if there is one."""
    n, outputs = values.shape
    unit = np.median(deviation[np.isfinite(deviation)])
    design = (unit / deviation)[..., None, None]
    mixing = np.eye(outputs)[None, :, None]
    target = design[..., 0] * values[..., None]
    system = System(z[None, :, None], np.ones((1, n, 1, 1)), mixing, design, target)
    batch = Engine(network.architecture).batch(system, np.arange(n))
    zeros = np.zeros_like(network.weights)
    state = marquardt.State(network.weights, zeros if prior is None else prior, zeros)
    for step in range(steps):
        decayed = prior is not None and marquardt.decay_is_due(step)
        state = marquardt.step(batch, state, zeros.astype(int) if decayed else None)
        if state.stuck or state.loss < _FITTED * unit**2 * values.size:
            break
    return Network(network.architecture, state.weights)


def _refined(z: Array, values: Array, deviation: Array) -> Network:
    network = with_poles(z, values, deviation)
    if _misfit(network, z, values, deviation) < 2 * len(z):
        return network
    return _train(network, None, z[:, None], values[:, None], deviation[:, None], _FEW_STEPS)


def with_poles(z: Array, values: Array, deviation: Array) -> Network:
    """Of the networks with even poles and with AAA's, the best by Schwarz's criterion."""
    scores: dict[Network, float] = {}
    for family in (_even_poles(z), _found_poles(z, values)):
        for poles, free in family:
            penalty = free * np.log(len(z) + 1)
            if penalty > min(scores.values(), default=np.inf):
                break  # A family grows, so the rest would lose even with no misfit.
            network = _linear_fit(poles, z, values, deviation)
            scores[network] = _misfit(network, z, values, deviation) + penalty
    return min(scores, key=scores.__getitem__)


def _misfit(network: Network, z: Array, values: Array, deviation: Array) -> float:
    return float(np.sum(((network(z[:, None])[:, 0] - values) / deviation) ** 2))


def _even_poles(z: Array) -> Iterator[tuple[Array, int]]:
    """Poles in the upper half-plane, each set with the number of parameters that it fits."""
    for count in range(1, int(np.clip(len(z) // 3, 2, _MOST_EVEN))):
        yield np.linspace(-1, 1, count + 2)[1:-1] + 1.2j, 2 * count + 1


def _found_poles(z: Array, values: Array) -> Iterator[tuple[Array, int]]:
    """The same for the poles of ever longer AAA approximations."""
    ordered = np.sort(z)
    for terms in range(3, min(len(z) // 2, _MOST_TERMS), 2):
        with ignoring_warnings():  # it says that it stopped at the size it was given
            poles = AAA(z, values, rtol=1e-14, max_terms=terms, clean_up=False).poles()
        poles = poles[np.isfinite(poles) & (abs(poles) < _FAR) & (poles.imag > -1e-9)]
        outside = abs(poles.real) - 1
        poles, outside = (v[(poles.imag > 1e-9) | (outside > 1e-6)] for v in (poles, outside))
        # A pole much nearer the axis than the sensors are apart would put a spike between them.
        gap = np.diff(ordered)[np.clip(np.searchsorted(ordered, poles.real) - 1, 0, len(z) - 2)]
        least = np.where(outside > 0, _OFF_AXIS[0] * outside, _OFF_AXIS[1] * gap)
        free = 4 * len(poles) + 5
        yield np.r_[poles.real + 1j * np.maximum(poles.imag, least), _DISTANT], free


def _linear_fit(poles: Array, z: Array, values: Array, deviation: Array) -> Network:
    """With σ(w) = (1 + w)/(1 + w²), σ(w) and σ(−w) span the fractions with poles at w = ±i."""
    slopes = np.r_[1 / poles.imag, -1 / poles.imag]
    biases = -slopes * np.tile(poles.real, 2)
    w = z[:, None] * slopes + biases
    columns = np.c_[(1 + w) / (1 + w**2), np.ones(len(z))] / deviation[:, None]
    norms = np.linalg.norm(columns, axis=0) + 1e-300
    last = np.linalg.lstsq(columns / norms, values / deviation, rcond=1e-10)[0] / norms
    weights = np.r_[slopes, biases, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0, last]
    return Network(Architecture((1, len(slopes), 1)), weights)
