"""The rational network for the homogeneous solution, from its values at the sensors.

In 1D the network has one hidden layer, in which two mirrored neurons hold one conjugate pair of
poles. The poles start from AAA approximation (Nakatsukasa, Sète and Trefethen, 2018), so that
they cluster at a singularity from the outset. In 2D and 3D it is an ordinary deep network.
"""

import warnings
from collections.abc import Iterator

import numpy as np
from scipy.interpolate import AAA

from greentoolbox.arrays import Array
from greentoolbox.forms.network import recipes as recipe
from greentoolbox.forms.network.kernel import HomogeneousNetwork
from greentoolbox.learn import marquardt
from greentoolbox.networks.engine import Engine, System
from greentoolbox.networks.rational import Architecture, Network


def fit_homogeneous(
    z: Array, values: Array, deviation: Array, rng: np.random.Generator, steps: int
) -> HomogeneousNetwork:
    """`values` (n, outputs) at coordinates z (n, d) have standard errors `deviation`.

    The result is zero, or a constant, if the errors allow it.
    """
    precision = deviation**-2.0
    offset = np.sum(precision * values, axis=0) / (precision.sum(axis=0) + 1e-300)
    offset = offset * (offset**2 * precision.sum(axis=0) > 16)
    count = np.count_nonzero(precision)
    values = np.where(precision > 0, values, offset)
    if np.sum(precision * values**2) < count + 4 * np.sqrt(2 * count):
        offset = 0 * offset
    if np.sum(precision * (values - offset) ** 2) < count + 4 * np.sqrt(2 * count):
        return HomogeneousNetwork((), np.ones_like(offset), offset)

    scale = abs(values - offset).max(axis=0) + deviation.min()
    values, deviation = (values - offset) / scale, deviation / scale
    if z.shape[1] > 1:
        architecture = Architecture((z.shape[1], 14, 14, 14, values.shape[1]))
        weights, prior = recipe.start(architecture, 2.0, rng)
        network = _train(Network(architecture, weights), prior, z, values, deviation, steps)
        return HomogeneousNetwork((network,), scale, offset)
    networks = []
    for column, errors in zip(values.T, deviation.T, strict=True):
        seen = np.isfinite(errors)
        networks.append(_with_poles(z[seen, 0], column[seen], errors[seen], min(steps, 20)))
    return HomogeneousNetwork(tuple(networks), scale, offset)


def _train(
    network: Network, prior: Array | None, z: Array, values: Array, deviation: Array, steps: int
) -> Network:
    """Weighted least squares, with Bayesian decay towards `prior` if there is one."""
    n, outputs = values.shape
    unit = np.median(deviation[np.isfinite(deviation)])
    design = (unit / deviation)[..., None, None]
    mixing = np.eye(outputs)[None, :, None]
    system = System(
        z[None, :, None], np.ones((1, n, 1, 1)), mixing, design, design[..., 0] * values[..., None]
    )
    engine = Engine(network.architecture)
    batch = engine.batch(system, np.arange(n))
    zeros = np.zeros_like(network.weights)
    state = marquardt.State(network.weights, zeros if prior is None else prior, zeros)
    for step in range(steps):
        decayed = prior is not None and step > 5 and step % 3 == 2
        state = marquardt.step(engine, batch, state, zeros.astype(int) if decayed else None)
        if state.stuck or state.loss < 0.25 * unit**2 * values.size:
            break
    return Network(network.architecture, state.weights)


def _with_poles(z: Array, values: Array, deviation: Array, steps: int) -> Network:
    """Of the networks whose poles `_pole_sets` offers, the best by Schwarz's criterion."""

    def misfit(network: Network) -> float:
        return float(np.sum(((network(z[:, None])[:, 0] - values) / deviation) ** 2))

    def criterion(entry: tuple[Network, int]) -> float:
        return misfit(entry[0]) + entry[1] * np.log(len(z) + 1)

    fits = (
        (_linear_fit(poles, z, values, deviation), free) for poles, free in _pole_sets(z, values)
    )
    network = min(fits, key=criterion)[0]
    if misfit(network) > 2 * len(z):
        network = _train(network, None, z[:, None], values[:, None], deviation[:, None], steps)
    return network


def _pole_sets(z: Array, values: Array) -> Iterator[tuple[Array, int]]:
    """Poles in the upper half-plane, each set with the number of parameters that it fits."""
    for count in range(1, int(np.clip(len(z) // 3, 2, 18))):
        yield np.linspace(-1, 1, count + 2)[1:-1] + 1.2j, 2 * count + 1
    ordered = np.sort(z)
    for terms in range(3, min(len(z) // 2, 44), 2):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it says that it stopped at the size it was given
            poles = AAA(z, values, rtol=1e-14, max_terms=terms, clean_up=False).poles()
        poles = poles[np.isfinite(poles) & (abs(poles) < 30) & (poles.imag > -1e-9)]
        outside = abs(poles.real) - 1
        poles, outside = (v[(poles.imag > 1e-9) | (outside > 1e-6)] for v in (poles, outside))
        # A pole much nearer the axis than the sensors are apart would put a spike between them.
        gap = np.diff(ordered)[np.clip(np.searchsorted(ordered, poles.real) - 1, 0, len(z) - 2)]
        least = np.where(outside > 0, 1e-3 * outside, gap / 10)
        free = 4 * len(poles) + 5
        yield np.r_[poles.real + 1j * np.maximum(poles.imag, least), -0.7 + 3j, 0.7 + 3j], free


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
