"""One candidate network, trained by Levenberg–Marquardt and judged on held-out pairs."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.learn import marquardt, noise, recipe
from greentoolbox.learn.engine import Batch, Engine
from greentoolbox.learn.noise import Noise
from greentoolbox.learn.system import Pairs, assemble, decompose, sketch
from greentoolbox.learn.task import Task, centre
from greentoolbox.model.interval import IntervalBasis
from greentoolbox.model.kernel import KernelNetwork, integrate
from greentoolbox.model.network import Architecture, Network
from greentoolbox.model.rule import Rule

CHECK_EVERY = 5
_REVIEWS = (15, 30, 45)  # the steps at which the noise is estimated afresh
_WATCHED = 128  # sensors on which progress is judged
_UNIT_WORK = 4e9  # the work of one step on a scalar 1D problem


@dataclass(frozen=True, eq=False)
class Fit:
    """How a kernel explains all the pairs, at some sensors. Arrays are (S, n, outputs)."""

    residual: Array
    weights: Array
    constant: Array
    """(n, outputs): the response to the mean forcing, which centring had eliminated."""


@dataclass(frozen=True, eq=False)
class Standing:
    """Where a trial has got to; with a `marquardt.State`, all that a checkpoint needs."""

    steps: int = 0
    knee: float = 3.0
    noise: tuple[Noise, ...] = ()
    """For each output, if the residual is mostly noise."""
    scores: tuple[float, ...] = ()
    """At each check since the weighting last changed."""
    held_out: float = np.inf
    finished: bool = False


class Trial:
    """`advance` takes steps up to the next check; `best` holds the best state that was seen."""

    def __init__(
        self, task: Task, candidate: recipe.Candidate, pairs: Pairs, seed: list[int]
    ) -> None:
        self.task, self.candidate, self._seed = task, candidate, seed
        basis, rule = task.survey.basis, pairs.rule
        self._emphasis = np.ones(len(task.x))
        if isinstance(basis, IntervalBasis):
            basis = replace(basis, separable=candidate.rank > 0, local=candidate.local)
            self._emphasis = rule.px[:, 0, 1] ** -0.5
            self._emphasis /= np.sqrt(np.mean(self._emphasis**2))
        self.basis, self.pairs = basis, pairs

        inputs = basis.features(rule.px[:1], rule.px[:1]).shape[-1] // (2 if candidate.rank else 1)
        outputs = rule.factors.shape[-1] * task.mixing.shape[-1] * (3 * candidate.rank or 1)
        # A system has more to represent, so its network is wider.
        width = round(candidate.width * task.mixing.shape[-1] ** 0.16)
        sizes = (inputs, *[width] * candidate.depth, outputs)
        self.architecture = Architecture(sizes, candidate.activation, candidate.rank)
        self.engine = Engine(self.architecture)
        gain = 3.0 if task.mesh.dimension == 1 else 1.0
        weights, prior = recipe.start(self.architecture, gain, np.random.default_rng(seed))
        self.state = self.best = marquardt.State(weights, prior, np.zeros_like(weights))
        self.standing = Standing(knee=_knee(task.linear.residual))

        size = np.nanmean((task.u - centre(task.u[task.fitted]))[task.fitted] ** 2, axis=(1, 2))
        self._relative = np.ones((len(task.u), 1, 1))
        self._relative[task.fitted, 0, 0] = (size + 0.25 * size.mean()) ** -0.5
        self._relative[task.fitted] /= np.exp(np.mean(np.log(self._relative[task.fitted])))
        self.weights = self._relative
        self.modes = decompose(pairs.take(task.fitted), self.weights[task.fitted])
        self._kept = self.modes.excited()
        scale = self.modes.kernel_size() / np.sqrt(task.mesh.volume * task.mixing.shape[2])
        self.mixing = task.mixing * scale
        order = np.random.default_rng(0).permutation(len(task.x))
        self._watched = np.sort(order[:_WATCHED])
        self._assemble()

    @property
    def score(self) -> float:
        return min(self.standing.scores, default=np.inf)

    @property
    def most_steps(self) -> int:
        """Fewer where a step costs more, and under noise, which leaves less to resolve."""
        weights, (_, outputs, modes) = len(self.state.weights), self.system.target.shape
        each = modes * min(weights, 700) + 300 * self.system.design.shape[-1]
        work = self._rows * outputs * min(weights, 700) * each
        share = 0.5 if self.standing.noise else np.clip(_UNIT_WORK / work, 0.5, 1)
        return int(self.candidate.steps * share)

    @property
    def _rows(self) -> int:
        """Sensors a step. Noise averages out only if many are used."""
        rows = 256 if self.task.mesh.dimension == 1 else 96 // len(self.task.u_scale)
        return min(rows * (4 if self.standing.noise else 1), len(self.task.x))

    def kernel(self, weights: Array) -> KernelNetwork:
        """In working units."""
        return KernelNetwork(self.basis, (Network(self.architecture, weights),), self.mixing)

    def batch(self, index: int) -> Batch:
        n = len(self.task.x)
        if self._rows < n:
            rows = np.random.default_rng([*self._seed, index]).permutation(n)[: self._rows]
            return self.engine.batch(self.system, rows)
        self._whole = self._whole or self.engine.batch(self.system, np.arange(n))
        return self._whole

    def fit(self, kernel: KernelNetwork, rows: Array | slice = slice(None)) -> Fit:
        """The residual of every pair at these sensors."""

        def at(array: Array, axis: int = 0) -> Array:
            return array if array.shape[axis] == 1 else array[(slice(None),) * axis + (rows,)]

        rule = self.pairs.rule
        parts = (at(v) for v in (rule.px, rule.py, rule.factors, rule.swapped, rule.measure))
        nodes = kernel.at_nodes(Rule(*parts, rule.moments))
        left = self.task.u[:, rows] - integrate(nodes, at(self.pairs.moments))
        w = np.where(np.isnan(self.task.u[:, rows]), 0.0, at(self.weights, 1))
        share = w[self.task.fitted] ** 2
        constant = np.nansum(share * left[self.task.fitted], axis=0) / (share.sum(axis=0) + 1e-300)
        return Fit(np.where(share.any(axis=0), left - constant, np.nan), w, constant)

    def advance(self, count: int, plan: recipe.Recipe) -> None:
        state, steps = self.state, self.standing.steps
        for step in range(steps, steps + count):
            groups = None
            if step > 5 and step % 3 == 2:
                groups = np.zeros(len(state.weights), int)
                if (self.standing.noise or state.caution > 2) and step > 20:
                    groups = recipe.groups(self.architecture)
            state = marquardt.step(self.engine, self.batch(step), state, groups, self._memory)
        self.state, self.standing = state, replace(self.standing, steps=steps + count)
        if self.standing.steps in _REVIEWS:
            self._review()
        self._judge(plan)

    def _judge(self, plan: recipe.Recipe) -> None:
        task, standing = self.task, self.standing
        fit = self.fit(self.kernel(self.state.weights), self._watched)
        squares = (fit.weights * fit.residual) ** 2
        count = np.isfinite(squares[task.fitted]).sum() * len(task.x) / len(self._watched)
        trained = np.nanmean(squares[task.fitted])
        tested = np.nansum(squares[task.held_out]) / max(
            np.isfinite(squares[task.held_out]).sum(), 1
        )
        if standing.noise:
            # A few noisy pairs cannot rank models alone, so the fitted ones vote too, less
            # Akaike's allowance for the freedom that was fitted to them.
            trained *= 1 + 2 * self.state.freedom / max(count - self.state.freedom, 1)
            share = len(task.held_out) / len(task.u)
            score, worthwhile = np.sqrt((1 - share) * trained + share * tested), 3 / count
        else:
            score = np.sqrt((tested + self.state.loss / self._rows) / 2)
            # A separable network is quick or unsuitable.
            worthwhile = plan.gain if self.candidate.rank or score < plan.enough else plan.gain / 3
        score = float(score) if np.isfinite(score) else np.inf
        if score < self.score:
            self.best = self.state
        scores, window = (*standing.scores, score), plan.patience // CHECK_EVERY
        # A general network may cross a long plateau early on.
        early = not self.candidate.rank and standing.steps < self.most_steps // 2
        window *= 2 if early and score > plan.enough and not standing.noise else 1
        stalled = len(scores) > window and min(scores) > (1 - worthwhile) * min(scores[:-window])
        stuck = self.state.stuck and self._rows == len(task.x)
        done = score < plan.tolerance or stalled or stuck or standing.steps >= self.most_steps
        # Held-out pairs that fare far worse than the fitted ones call for more decay.
        self.state = replace(self.state, caution=float(np.clip(tested / trained / 2, 1, 1e4)))
        self.standing = replace(standing, scores=scores, held_out=tested**0.5, finished=bool(done))

    def _review(self) -> None:
        """Estimate the noise from the residual, and weight the problem to suit it."""
        task, before = self.task, self.standing
        residual = self.fit(self.kernel(self.state.weights)).residual
        level = float(np.sqrt(np.nanmean(residual**2)))
        found: tuple[Noise, ...] = ()
        if (
            level < 2 * task.linear.residual
            and level > task.floor
            and noise.whiteness(residual, task.x) > 0.6
        ):
            fitted = (task.u - residual)[task.fitted]
            outputs = range(len(task.u_scale))
            found = tuple(
                noise.estimate(residual[task.fitted, :, o], fitted[..., o]) for o in outputs
            )
        knee = _knee(min(task.linear.residual, level))
        if found or before.noise or knee < before.knee / 2:
            self.standing = replace(before, knee=knee, noise=found, scores=())
            self._reweight(residual)

    def _reweight(self, residual: Array) -> None:
        """Weights have geometric mean 1, so that scores compare as likelihoods do."""
        task, found = self.task, self.standing.noise
        self.weights = self._relative
        if found:
            fitted = (
                task.u - residual if any(n.growth for n in found) else np.zeros((len(task.u), 1, 1))
            )
            fitted = np.broadcast_to(fitted, (*fitted.shape[:2], len(found)))
            logs = -np.log(np.stack([n.deviation(fitted[..., o]) for o, n in enumerate(found)], -1))
            self.weights = np.exp(np.nan_to_num(logs - np.nanmean(logs)))
        self.modes = decompose(self.pairs.take(task.fitted), self.weights[task.fitted])
        self._assemble()

    def _assemble(self) -> None:
        rule, knee = self.pairs.rule, self.standing.knee
        self.system = assemble(
            self.basis, rule, self.modes, self.mixing, knee, self._emphasis, self._kept
        )
        if not self.standing.noise:
            size = (4 * len(self.state.weights) + 1200) * len(self.task.x) // self._rows
            self.system = sketch(self.system, size, np.random.default_rng(self._seed))
        self._whole: Batch | None = None
        partial = self._rows < len(self.task.x)
        self._memory = np.zeros((len(self.state.weights),) * 2) if partial else None

    def snapshot(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """JSON values and arrays from which `restore` continues."""
        values, arrays = asdict(self.standing), {}
        for name in ("state", "best"):
            for field in fields(marquardt.State):
                arrays[f"{name}.{field.name}"] = np.asarray(
                    getattr(getattr(self, name), field.name)
                )
        return values, arrays

    def restore(self, values: dict[str, Any], arrays: dict[str, Array]) -> None:
        found = tuple(Noise(**entry) for entry in values["noise"])
        self.standing = Standing(**{**values, "noise": found, "scores": tuple(values["scores"])})
        self.state, self.best = (
            marquardt.State(**{f.name: arrays[f"{name}.{f.name}"][()] for f in fields(self.state)})
            for name in ("state", "best")
        )
        self._reweight(self.fit(self.kernel(self.best.weights)).residual)


def _knee(level: float) -> float:
    """Modes count equally down to the strength at which noise would outweigh the misfit."""
    return float(np.clip(300 * level, 3e-3, 3.0))
