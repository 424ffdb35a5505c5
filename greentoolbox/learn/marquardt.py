"""Levenberg–Marquardt with geodesic acceleration and Bayesian weight decay.

The acceleration is Transtrum and Sethna's (2012). The decay α in ‖r‖² + α‖θ‖² maximises MacKay's
evidence (1992), so it vanishes with the residual and grows with the noise.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.linalg.lapack import dtrtri

from greentoolbox.arrays import Array, Function
from greentoolbox.learn import noise

Point = TypeVar("Point")

_PROBE = 0.1  # the fraction of a step over which the residual's curvature is measured
_SINGLE_PRECISION = 3e-9  # the least damping, over the trace of JᵀJ, that float32 can support
_DOUBLE_PRECISION = 1e-15  # the same for float64
_FADE = 0.5  # earlier batches together count as much as the present one
_BENDING = 1.5  # the most acceleration over velocity: Transtrum and Sethna's 0.75, in our scaling
DRAWS = 8  # from the posterior; they give a standard deviation to about a quarter
_WIDEST = 10  # a weight that nothing determines is drawn with this standard deviation


class Schedule(NamedTuple):
    """How the damping follows the fate of the steps. A rejected one at least triples it."""

    tries: int
    relief: float
    """It is divided by this once a step is accepted."""
    halving: bool
    """Whether a rejection also adds the curvature along the step, which about halves the next."""


GRADUAL = Schedule(12, 3, False)  # for many cheap steps; the tries span five decades
BRISK = Schedule(6, 10, True)  # for a few steps, where each try costs as much as a Jacobian


class Descent(NamedTuple, Generic[Point]):
    point: Point | None
    """None if no step was accepted."""
    damping: float
    """For the next step."""
    rounded: bool
    """Whether the rounding of JᵀJ may have held the step back."""


class Problem(Protocol):
    """A sum of squares to minimise."""

    @property
    def size(self) -> int:
        """The number of residuals."""

    def residual(self, weights: Array) -> Array: ...

    def linearise(self, weights: Array, double: bool) -> tuple[Array, Function, Function]:
        """JᵀJ, summed in float64 if `double`, and the maps r ↦ Jᵀr and v ↦ Jv."""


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
    problem: Problem,
    state: State,
    groups: Array | None = None,
    memory: Array | None = None,
    settled: float = 0.0,
) -> State:
    """One accepted step, or the same weights with more damping; `stuck` if more cannot help.

    With `groups`, which labels the weights that share an α, the decay is estimated afresh.
    `memory` serves batches that change from step to step. It holds a fading sum of their JᵀJ,
    updated in place, which keeps a step from undoing what the earlier batches gained.
    It is `stuck` too if an undamped step would gain less than the fraction `settled`.
    """
    theta = state.weights
    r = problem.residual(theta)
    gram, pull, push = problem.linearise(theta, state.double)
    if not np.isfinite(gram).all():
        return replace(state, stuck=True)
    floor = np.trace(gram) * (_DOUBLE_PRECISION if state.double else _SINGLE_PRECISION)
    if groups is not None:
        state = _evidence(state, gram, floor, float(r @ r), problem.size, groups)
    decay, earlier = state.decay, None
    if memory is not None:
        earlier = _FADE * memory
        memory[:] = gram = gram + earlier

    def objective(weights: Array, residual: Array) -> float:
        undone = 0.0 if earlier is None else (weights - theta) @ earlier @ (weights - theta)
        return residual @ residual + decay @ (weights - state.prior) ** 2 + undone

    gradient = pull(r) + decay * (theta - state.prior)
    if settled:
        whole = inverse_factor(gram, decay + floor + 1e-300)[0] @ gradient
        if whole @ whole < settled * objective(theta, r):
            return replace(state, loss=float(r @ r), stuck=True)

    def attempt(velocity: Array, solve: Function) -> State | None:
        change = problem.residual(theta + _PROBE * velocity) - r
        curvature = 2 / _PROBE * (change / _PROBE - push(velocity))
        acceleration = -solve(pull(curvature))
        # A comparison with NaN is false, so a non-finite step is rejected.
        if np.linalg.norm(acceleration) <= _BENDING * np.linalg.norm(velocity):
            after = problem.residual(trial := theta + velocity + acceleration / 2)
            if objective(trial, after) < objective(theta, r):
                return replace(state, weights=trial, loss=float(after @ after), stuck=False)
        return None

    moved, damping, rounded = descend(attempt, gram, gradient, state.damping, decay, floor)
    if moved:
        return replace(moved, damping=damping, double=state.double or rounded)
    damping, stuck = min(damping, np.trace(gram)), bool(damping > np.trace(gram))
    return replace(state, damping=damping, loss=float(r @ r), stuck=stuck, double=True)


def descend(
    attempt: Callable[[Array, Function], Point | None],
    gram: Array,
    gradient: Array,
    damping: float,
    decay: Array | float = 0.0,
    floor: float = 0.0,
    schedule: Schedule = GRADUAL,
    enough: float = 0.0,
) -> Descent[Point]:
    """Raise the damping λ, from no less than `floor`, until `attempt` accepts a step.

    It gets the step −M Jᵀr and the map M = (JᵀJ + α + λ)⁻¹, and returns the point that it reaches
    if that is better. A step that promises to gain less than `enough` is not tried.
    """
    rounded = False
    for _ in range(schedule.tries):
        damping = max(damping, floor)
        try:
            factor = cho_factor(shifted(gram, damping + decay).T, True, True, check_finite=False)
        except LinAlgError:
            damping, rounded = 4 * damping, True
            continue
        solve = partial(cho_solve, factor, check_finite=False)
        velocity = -solve(gradient)
        if enough and velocity @ (damping * velocity - gradient) < enough:
            break
        if (point := attempt(velocity, solve)) is not None:
            rounded |= bool(damping + np.min(decay) <= 4 * floor)
            return Descent(point, damping / schedule.relief, rounded)
        damping *= 3
        if schedule.halving:
            damping += velocity @ gram @ velocity / (velocity @ velocity)
    return Descent(None, damping, rounded)


def decay_is_due(step: int) -> bool:
    """The estimate costs half a step, and means nothing until the weights have left their start."""
    return step > 5 and step % 3 == 2


def with_decay(problem: Problem, state: State) -> State:
    """The state with one decay for all its weights, at the evidence's fixed point."""
    loss = float(np.sum(problem.residual(state.weights) ** 2))
    gram = np.nan_to_num(problem.linearise(state.weights, True)[0])
    floor, groups = _DOUBLE_PRECISION * np.trace(gram), np.zeros(len(gram), int)
    for _ in range(4):
        state = _evidence(state, gram, floor, loss, problem.size, groups)
    return state


class Posterior:
    """How far the weights of a finished fit might lie from where they are."""

    def __init__(self, problem: Problem, state: State) -> None:
        self.loss = float(np.sum(problem.residual(state.weights) ** 2))
        gram, self._pull = np.zeros((0, 0)), None
        if len(state.weights):
            gram, self._pull, _ = problem.linearise(state.weights, True)
        self._gram = np.nan_to_num(gram)
        self._variance = noise.variance(self.loss, problem.size, state.freedom)
        least = self._variance / _WIDEST**2 + _DOUBLE_PRECISION * np.trace(self._gram) + 1e-300
        self._decay = np.fmax(state.decay, least)

    def draws(self, rng: np.random.Generator) -> Array:
        """(count, weights), from N(0, σ² (JᵀJ + α)⁻¹)."""
        return draws(self._gram, self._decay, self._variance, DRAWS, rng)

    def shift(self, error: Array) -> Array:
        """The change of the weights that would make up for this error in the residuals."""
        if self._pull is None:
            return np.zeros(0)
        inverse = inverse_factor(self._gram, self._decay)[0]
        return -(inverse @ np.nan_to_num(self._pull(error))) @ inverse


def draws(
    gram: Array, decay: Array, variance: float, count: int, rng: np.random.Generator
) -> Array:
    """(count, weights), from N(0, variance × (gram + diag(decay))⁻¹)."""
    inverse = inverse_factor(gram, decay)[0] if len(gram) else gram  # LAPACK refuses an empty one
    return np.sqrt(variance) * rng.standard_normal((count, len(gram))) @ inverse


def likeliest_decay(
    moved: Array, determined: Array, groups: Array, variance: float, least: float = 1e-8
) -> Array:
    """MacKay's update, for each group: α = σ² γ / ‖θ − prior‖², where the data fix γ numbers.

    `determined` is the share of each weight that they fix. `least` keeps α finite.
    """
    return variance * np.bincount(groups, determined) / (np.bincount(groups, moved**2) + least)


def shifted(gram: Array, shift: Array | float) -> Array:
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
    """The state after one update of its decay."""
    inverse, shift = inverse_factor(gram, np.maximum(state.decay, 10 * floor))
    determined = np.clip(1 - shift * np.sum(inverse**2, axis=0), 1e-6, 1)
    freedom = float(determined.sum())
    variance = noise.variance(state.caution * loss, size, freedom)
    decay = likeliest_decay(state.weights - state.prior, determined, groups, variance)
    return replace(state, decay=decay[groups], freedom=freedom)
