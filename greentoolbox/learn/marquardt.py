"""Levenberg–Marquardt with geodesic acceleration and Bayesian weight decay.

The acceleration is Transtrum and Sethna's (2012). The decay α in ‖r‖² + α‖θ‖² maximises MacKay's
evidence (1992), so it vanishes with the residual and grows with the noise.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.linalg.lapack import dtrtri

from greentoolbox.arrays import Array
from greentoolbox.networks.engine import Batch, Engine

_PROBE = 0.1  # the fraction of a step over which the residual's curvature is measured
_SINGLE_PRECISION = 3e-9  # the least damping, over the trace of JᵀJ, that float32 can support
_TRIES = 12
_FADE = 0.5


@dataclass(frozen=True, eq=False)
class State:
    """All that a step needs from the one before."""

    weights: Array
    prior: Array
    """The weights towards which the decay pulls."""
    decay: Array
    """α for each weight."""
    damping: float = 1.0
    loss: float = np.inf
    """The sum of squared residuals."""
    freedom: float = 0.0
    """The number of combinations of weights that the data determine."""
    caution: float = 1.0
    """Multiplies the residual's variance in the evidence, where that is known to understate."""
    double: bool = False
    stuck: bool = False


def step(
    engine: Engine,
    batch: Batch,
    state: State,
    groups: Array | None = None,
    memory: Array | None = None,
) -> State:
    """One accepted step, or the same weights with more damping; `stuck` if more cannot help.

    With `groups`, which labels the weights that share an α, the decay is estimated afresh.
    `memory` serves batches that change from step to step. It holds a fading sum of their JᵀJ,
    updated in place, which keeps a step from undoing what the earlier batches gained.
    """
    theta, damping = state.weights, state.damping
    r = engine.residual(theta, batch)
    jacobian = engine.jacobian(theta, batch)
    gram = engine.gram(jacobian, state.double)
    if not np.isfinite(gram).all():
        return replace(state, stuck=True)
    floor = np.trace(gram) * (1e-15 if state.double else _SINGLE_PRECISION)
    if groups is not None:
        state = _evidence(state, gram, floor, float(r @ r), batch.size, groups)
    decay, earlier = state.decay, None
    if memory is not None:
        earlier = _FADE * memory
        memory[:] = gram = gram + earlier

    def objective(weights: Array, residual: Array) -> float:
        undone = 0.0 if earlier is None else (weights - theta) @ earlier @ (weights - theta)
        return residual @ residual + decay @ (weights - state.prior) ** 2 + undone

    gradient = engine.pull(jacobian, r) + decay * (theta - state.prior)
    for _ in range(_TRIES):
        damping = max(damping, floor)
        try:
            factor = cho_factor(shifted(gram, damping + decay).T, True, True, check_finite=False)
        except LinAlgError:
            damping *= 4
            state = replace(state, double=True)
            continue
        velocity = -cho_solve(factor, gradient, check_finite=False)
        change = engine.residual(theta + _PROBE * velocity, batch) - r
        curvature = 2 / _PROBE * (change / _PROBE - engine.push(jacobian, velocity))
        acceleration = -cho_solve(factor, engine.pull(jacobian, curvature), check_finite=False)
        if np.linalg.norm(acceleration) <= 1.5 * np.linalg.norm(velocity):
            trial = theta + velocity + acceleration / 2
            after = engine.residual(trial, batch)
            # A comparison with NaN is false, so a non-finite step is rejected here.
            if objective(trial, after) < objective(theta, r):
                double = state.double or bool(damping + decay.min() <= 4 * floor)
                loss = float(after @ after)
                state = replace(state, weights=trial, loss=loss, stuck=False)
                return replace(state, damping=damping / 3, double=double)
        damping *= 3
    stuck = damping > np.trace(gram)
    return replace(
        state,
        damping=min(damping, np.trace(gram)),
        loss=float(r @ r),
        stuck=bool(stuck),
        double=True,
    )


def shifted(gram: Array, shift: Array) -> Array:
    """gram + diag(shift)."""
    result = gram.copy()
    result.flat[:: len(gram) + 1] += shift
    return result


def inverse_factor(gram: Array, shift: Array) -> tuple[Array, Array]:
    """L⁻¹ for L Lᵀ = gram + diag(shift), and the shift, raised if rounding made that necessary."""
    while True:
        try:
            return dtrtri(np.linalg.cholesky(shifted(gram, shift)), lower=True)[0], shift
        except LinAlgError:
            shift = shift + 4 * shift.min()


def _evidence(
    state: State, gram: Array, floor: float, loss: float, size: int, groups: Array
) -> State:
    """MacKay's update: α = σ² γ / ‖θ − prior‖² in a group that the data determine in γ ways."""
    inverse, shift = inverse_factor(gram, np.maximum(state.decay, 10 * floor))
    determined = np.clip(1 - shift * np.sum(inverse**2, axis=0), 1e-6, 1)
    freedom = float(determined.sum())
    variance = state.caution * loss / max(size - freedom, 0.1 * size)
    moved = np.bincount(groups, (state.weights - state.prior) ** 2)
    decay = variance * np.bincount(groups, determined) / (moved + 1e-8)
    return replace(state, decay=decay[groups], freedom=freedom)
