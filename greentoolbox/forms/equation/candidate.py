"""An equation in training: the least-squares problem of its responses.

A Jacobian costs a solve for each sensor and each pair, so the residual is usually taken on smooth
combinations of the sensors and on the leading combinations of the pairs. Both are orthonormal, so
white noise stays white, and they hold nearly all that the responses say about the coefficients.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from greentoolbox.arrays import Array, Function
from greentoolbox.forms.equation.coefficients import HELD, Equation
from greentoolbox.forms.equation.pairs import Bench, Loaded
from greentoolbox.forms.equation.sensitivity import sensitivities
from greentoolbox.learn import marquardt
from greentoolbox.learn.trial import Candidate
from greentoolbox.learn.weighting import Weighting

_MODES = 32  # of the pairs; a response is smooth, so the later ones add little
_ROWS = 768, 12  # residuals, and more for each weight, that pin an equation as well as all do
_NOISY_ROWS = 4096  # noise averages out only over many
_CHEAP = 4e6  # rows × quadrature points that cost no time that matters
_WHOLE = 1e8, 1e9  # the most of them for using every value: with a varying coefficient, and without
_STIFFEST = 10  # a weight that moves the responses more than this would swamp the others
_EXCESS = 4.0  # standard deviations by which a loss may exceed that of noise
_DAMPING = 1e-6, 1e-2  # bounds on the first damping, which is the loss, after Fan and Yuan (2005)


@dataclass(frozen=True, eq=False)
class Sketch:
    """The residual is weights × (sensorsᵀ responses mix − target), as (sensors, pairs)."""

    mix: Array
    sensors: Array
    """(len(x) × components, ·)."""
    target: Array
    weights: Array | float
    """If an array, the residuals are single values, and each sensor's mean is still to go."""
    size: int
    norm: float
    """What the residual was divided by, so that its sum of squares is 1 where G is zero."""
    inflation: float = 1.0
    """Of the noise's variance, by weights that are not quite the weighting's."""

    @classmethod
    def of(
        cls, bench: Bench, weighting: Weighting, equation: Equation, columns: int, fields: bool
    ) -> "Sketch":
        task, model = bench.data.task, bench.responses(equation)
        fitted, points = task.fitted, len(bench.loaded(equation).scheme.inside.weights)
        fit = weighting.residuals(model)
        # A missing value is taken to be what the equation gives, which favours no other.
        u = model - bench.defect + np.nan_to_num(fit.values)
        u, model, w = (v[fitted].reshape(len(fitted), -1) for v in (u, model, fit.weights))
        mix = np.eye(len(task.u))[:, fitted] if len(task.u) ** 2 < _CHEAP else None
        by_pair, by_sensor = (np.sqrt(np.mean(w**2, axis=axis)) for axis in (1, 0))
        by_sensor = by_sensor / np.sqrt(np.mean(by_sensor**2))
        separable = np.allclose(w, np.outer(by_pair, by_sensor))
        if not separable and mix is not None and u.size * points < _WHOLE[not fields]:
            whole = cls(mix, np.eye(u.shape[1]), u.T, w.T, int(np.sum(w > 0)) - u.shape[1], 1.0)
            return whole.normalised()

        centring = by_pair[:, None] * (model - np.average(model, axis=0, weights=by_pair**2))
        modes = min(_MODES, len(fitted) - 1)
        level = by_pair / np.linalg.norm(by_pair)
        left = np.linalg.svd(np.nan_to_num(centring), full_matrices=False)[0][:, :modes]
        left = np.linalg.qr(np.c_[level, left])[0][:, 1:]
        mix = np.zeros((len(task.u), left.shape[1]))
        mix[fitted] = by_pair[:, None] * left
        rows = max(
            _ROWS[0] + _ROWS[1] * columns, _CHEAP / points, _NOISY_ROWS * bool(weighting.noise)
        )
        c = len(task.u_scale)
        smooth = bench.data.smooth[:, : int(rows / left.shape[1] / c) + 1]
        sensors = by_sensor[:, None] * np.kron(smooth, np.eye(c))
        target = sensors.T @ u.T @ mix[fitted]
        inflation = float(np.mean((np.outer(by_pair, by_sensor)[w > 0] / w[w > 0]) ** 2))
        return cls(mix, sensors, target, 1.0, target.size, 1.0, inflation).normalised()

    def normalised(self) -> "Sketch":
        norm = float(np.linalg.norm(self.weighted(self.target[..., None])))
        return replace(self, norm=norm + 1e-300)

    def parts(self, loss: float, white: float) -> tuple[float, float]:
        """The variance that noise of this mean square gives a residual, and the loss beyond it."""
        variance = white * self.inflation / self.norm**2
        return variance, max(loss - variance * (self.size + _EXCESS * np.sqrt(2 * self.size)), 0)

    def of_responses(self, values: Array) -> Array:
        """The rows for responses (pairs, len(x), components) to the combinations in `mix`."""
        return self.weighted((values.reshape(len(values), -1) @ self.sensors).T[..., None])[:, 0]

    def weighted(self, values: Array) -> Array:
        """(sensors, pairs, columns) as (rows, columns)."""
        if isinstance(self.weights, np.ndarray):
            w = self.weights[..., None]
            mean = np.sum(w**2 * values, 1, keepdims=True) / (
                np.sum(w**2, 1, keepdims=True) + 1e-300
            )
            values = w * (values - mean)
        return np.concatenate(values) / self.norm


@dataclass(frozen=True, eq=False)
class Misfit:
    """The sketched residual of equations like this one, whose weights are in `units`."""

    bench: Bench
    sketch: Sketch
    equation: Equation
    units: Array | float = 1.0

    @property
    def size(self) -> int:
        return self.sketch.size

    @cached_property
    def _loaded(self) -> Loaded:
        return self.bench.loaded(self.equation).mixed(self.sketch.mix)

    @cached_property
    def _sensors(self) -> Array:
        """(len(x), components, ·), for responses in the equation's units."""
        data = self.bench.data
        shape = len(data.x), len(data.working), -1
        return self.sketch.sensors.reshape(shape) * data.working[:, None]

    @cached_property
    def _solved(self) -> dict[bytes, Array]:
        return {}

    def _solve(self, weights: Array) -> tuple[Equation, Array]:
        equation, key = self.equation.with_weights(weights * self.units), weights.tobytes()
        if key not in self._solved:
            system = self.bench.system(self._loaded.scheme, equation)
            self._solved.clear()
            self._solved[key] = system.solve(system.right_side(self._loaded.load))
        return equation, self._solved[key]

    def residual(self, weights: Array) -> Array:
        (equation, unknowns), loaded = self._solve(weights), self._loaded
        values = self.bench.system(loaded.scheme, equation).read(
            loaded.probe, unknowns, loaded.at_x
        )
        values = np.tensordot(self._sensors, values, ((0, 1), (0, 1))) - self.sketch.target
        return self.sketch.weighted(values[..., None])[:, 0]

    def jacobian(self, weights: Array, wanted: Array) -> Array:
        """For the `wanted` polynomials and the networks' weights, in their own units."""
        (equation, unknowns), loaded, sensors = self._solve(weights), self._loaded, self._sensors
        system, (_, c, count) = self.bench.system(loaded.scheme, equation), sensors.shape
        right = np.zeros((loaded.scheme.size, system.width, count))
        right[:, :c] = (loaded.probe.T @ sensors.reshape(len(sensors), -1)).reshape(-1, c, count)
        tests = system.solve(right, transposed=True)
        found = sensitivities(loaded.scheme, equation, wanted, tests, unknowns, loaded.load)
        for column, index in enumerate(np.nonzero(wanted)[0]):
            if (term := equation.terms[index]).place == "local":
                passed = np.tensordot(sensors, term.matrix @ loaded.at_x, ((0, 1), (0, 1)))
                found[:, column] = passed.ravel()
        return self.sketch.weighted(found.reshape(count, len(found) // count, found.shape[1]))

    def linearise(self, weights: Array, double: bool) -> tuple[Array, Function, Function]:
        jacobian = self.jacobian(weights, self.equation.active) * self.units
        # A held wall that the residual would push further stays out of the step.
        index = np.nonzero(self.equation.active)[0]
        held = np.flatnonzero(self.equation.angles[index] & (weights[: len(index)] <= HELD))
        jacobian[:, held] *= self.residual(weights) @ jacobian[:, held] < 0
        return jacobian.T @ jacobian, lambda r: r @ jacobian, lambda v: jacobian @ v


class EquationCandidate(Candidate):
    """Its weights are the equation's, in units that each move the responses about equally."""

    def __init__(self, bench: Bench, weighting: Weighting, equation: Equation, steps: int) -> None:
        self.bench, self.weighting, self.first, self.most_steps = bench, weighting, equation, steps
        self._latest, self._sketched, self.plateaus = equation, None, bool(equation.networks)
        self.weigh()
        misfit, weights = Misfit(bench, self.sketch, equation), equation.weights
        loss, count = float(np.sum(misfit.residual(weights) ** 2)), equation.active.sum()
        # A network's last layer is in units of its term's own size; see `selection`.
        probing = equation.active.copy()
        probing[list(equation.networks), 1] = True
        sizes = np.ones(probing.shape)
        norms = np.linalg.norm(misfit.jacobian(weights, probing), axis=0)
        sizes[probing], hidden = np.split(norms, [probing.sum()])
        sizes = np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
        units, prior = [1 / sizes[equation.active]], [weights[:count]]
        for index, network in equation.networks.items():
            last = np.arange(len(network.weights)) >= sum(network.architecture.pieces[:-3])
            amplitude = max(1 / sizes[index, 1], abs(network.weights[last]).max())
            units.append(np.where(last, amplitude, 1.0))
            prior.append(np.where(last, 0.0, network.weights))
        self.units = np.fmin(np.concatenate(units), np.r_[units[0], _STIFFEST / hidden])
        self.groups = np.zeros(len(weights), int) if equation.networks else None
        self.start = marquardt.State(
            weights / self.units,
            np.concatenate(prior) / self.units,
            np.zeros_like(weights),
            damping=float(np.clip(np.nan_to_num(loss, nan=1.0), *_DAMPING)),
            freedom=float(count),
            double=True,
        )

    def continuing(self) -> "EquationCandidate":
        """With the decay that its networks have earned in earlier training."""
        if self.first.networks:
            self.start = marquardt.with_decay(self.problem(0, self.start.weights), self.start)
        return self

    def equation(self, weights: Array) -> Equation:
        return self.first.with_weights(weights * self.units)

    def weigh(self) -> None:
        if self._sketched is not self.weighting.weights:
            equation, self._sketched = self._latest, self.weighting.weights
            fields = bool(equation.networks or equation.active[:, 1:].any())
            columns = len(equation.weights)
            self.sketch = Sketch.of(self.bench, self.weighting, equation, columns, fields)

    def problem(self, step: int, weights: Array) -> Misfit:
        self._latest = self.equation(weights)
        return Misfit(self.bench, self.sketch, self._latest, self.units)

    def misfit(self, loss: float) -> float:
        return loss

    def responses(self, weights: Array, sensors: Array | slice = slice(None)) -> Array:
        return self.bench.responses(self.equation(weights))[:, sensors]
