"""One candidate network, trained by Levenberg–Marquardt and judged on held-out pairs."""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.network import recipes as recipe
from greentoolbox.forms.network.candidate import Objective, Weighting
from greentoolbox.forms.network.interval import IntervalBasis
from greentoolbox.forms.network.kernel import KernelNetwork
from greentoolbox.forms.network.modes import Pairs, sketch
from greentoolbox.learn import marquardt
from greentoolbox.learn.noise import Noise
from greentoolbox.learn.task import Task
from greentoolbox.networks.engine import Batch, Engine
from greentoolbox.networks.rational import Architecture, Network

CHECK_EVERY = 5
_REVIEWS = (15, 30, 45)  # the steps at which the noise is estimated afresh
_WATCHED = 128  # sensors on which progress is judged
_UNIT_WORK = 4e9  # the work of one step of a general network on a scalar 1D problem


class Trial:
    """`advance` takes steps up to the next check; `best` holds the best state that was seen."""

    def __init__(
        self, task: Task, candidate: recipe.Candidate, pairs: Pairs, seed: list[int]
    ) -> None:
        self.task, self.candidate, self._seed = task, candidate, seed
        basis, rule, channels = task.survey.basis, pairs.rule, task.mixing.shape[-1]
        if isinstance(basis, IntervalBasis):
            basis = replace(basis, separable=candidate.rank > 0, local=candidate.local)
        self.objective = Objective(task, basis, pairs)

        inputs = basis.features(rule.px[:1], rule.px[:1]).shape[-1] // (2 if candidate.rank else 1)
        outputs = rule.factors.shape[-1] * channels * (3 * candidate.rank or 1)
        # A system has more to represent, so its network is wider.
        hidden = [round(candidate.width * channels**0.16)] * candidate.depth
        architecture = Architecture(
            (inputs, *hidden, outputs), candidate.activation, candidate.rank
        )
        self.engine = Engine(architecture)
        gain = 3.0 if task.mesh.dimension == 1 else 1.0
        weights, prior = recipe.start(architecture, gain, np.random.default_rng(seed))
        self.state = self.best = marquardt.State(weights, prior, np.zeros_like(weights))

        self.steps, self.finished, self.loss, self.held_out = 0, False, np.inf, np.inf
        self.scores: list[float] = []
        """At each check since the weighting last changed."""
        self._watched = np.sort(np.random.default_rng(0).permutation(len(task.x))[:_WATCHED])
        self._whole: Batch | None = None
        self._assemble()

    @property
    def score(self) -> float:
        return min(self.scores, default=np.inf)

    @property
    def noisy(self) -> bool:
        return bool(self.objective.weighting.noise)

    @property
    def rows(self) -> int:
        """Sensors a step. Noise averages out only if many are used."""
        rows = 256 if self.task.mesh.dimension == 1 else 96 // len(self.task.u_scale)
        return min(rows * (4 if self.noisy else 1), len(self.task.x))

    @property
    def most_steps(self) -> int:
        """Fewer where a step costs more, and under noise, which leaves less to resolve."""
        weights = min(len(self.state.weights), 700)
        _, outputs, modes = self._system.target.shape
        work = (
            self.rows * outputs * weights * (modes * weights + 300 * self._system.design.shape[-1])
        )
        share = 0.5 if self.noisy else np.clip(_UNIT_WORK / work, 0.5, 1)
        return int(self.candidate.steps * share)

    def kernel(self, state: marquardt.State) -> KernelNetwork:
        """In working units."""
        network = Network(self.engine.architecture, state.weights)
        return KernelNetwork(self.objective.basis, (network,), self.objective.mixing)

    def batch(self, step: int) -> Batch:
        n = len(self.task.x)
        if self.rows < n:
            rows = np.random.default_rng([*self._seed, step]).permutation(n)[: self.rows]
            return self.engine.batch(self._system, rows)
        self._whole = self._whole or self.engine.batch(self._system, np.arange(n))
        return self._whole

    def advance(self, count: int, plan: recipe.Recipe) -> None:
        for step in range(self.steps, self.steps + count):
            groups = None
            if step > 5 and step % 3 == 2:
                groups = np.zeros(len(self.state.weights), int)
                if (self.noisy or self.state.caution > 2) and step > 20:
                    groups = recipe.groups(self.engine.architecture)
            batch = self.batch(step)
            self.state = marquardt.step(self.engine, batch, self.state, groups, self._memory)
        self.steps += count
        if self.steps in _REVIEWS and self.objective.review(self.kernel(self.state)):
            self.scores = []
            self._assemble()
        self._judge(plan)

    def _judge(self, plan: recipe.Recipe) -> None:
        task = self.task
        squares = self.objective.fit(self.kernel(self.state), self._watched).squares
        counts = [np.isfinite(squares[index]).sum() for index in (task.fitted, task.held_out)]
        trained = np.nansum(squares[task.fitted]) / counts[0]
        tested = np.nansum(squares[task.held_out]) / max(counts[1], 1)
        window = plan.patience // CHECK_EVERY
        if self.noisy:
            # A few noisy pairs cannot rank models alone, so the fitted ones vote too, with an
            # allowance for the freedom fitted to them: twice Akaike's, as the decay is fitted too.
            count, freedom = counts[0] * len(task.x) / len(self._watched), self.state.freedom
            allowed = trained * (1 + 4 * freedom / max(count - freedom, 1))
            score, gain = np.sqrt(np.average([allowed, tested], weights=counts)), 3 / count
        else:
            # The loss adds what held-out responses hide: the error in weakly excited modes.
            score, gain = np.sqrt((tested + self.state.loss / self.rows) / 2), plan.gain
            if not self.candidate.rank and score > plan.enough:
                # A separable network is quick or unsuitable; a general one may cross a plateau.
                gain, window = gain / 3, window * (2 if self.steps < self.most_steps // 2 else 1)
        if score < self.score:
            self.best = self.state
        self.scores.append(float(score) if np.isfinite(score) else np.inf)
        self.loss, self.held_out = float(trained), float(np.sqrt(tested))
        self.finished = bool(
            score < plan.tolerance
            or self.score > (1 - gain) * min(self.scores[:-window], default=np.inf)
            or (self.state.stuck and self.rows == len(task.x))
            or self.steps >= self.most_steps
        )
        # Held-out pairs that fare far worse than the fitted ones call for more decay.
        caution = np.clip(np.nan_to_num(tested / trained / 2), 1, 1e4)
        self.state = replace(self.state, caution=float(caution))

    def _assemble(self) -> None:
        n, weights = len(self.task.x), len(self.state.weights)
        self._system = self.objective.system()
        if not self.noisy:
            size = (4 * weights + 1200) * n // self.rows
            self._system = sketch(self._system, size, np.random.default_rng(self._seed))
        self._whole = None
        self._memory = np.zeros((weights, weights)) if self.rows < n else None

    def snapshot(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """JSON values and arrays from which `restore` continues."""
        values = {"steps": self.steps, "finished": self.finished, "scores": self.scores}
        arrays = {
            f"{name}.{key}": np.asarray(value)
            for name, state in [("state", self.state), ("best", self.best)]
            for key, value in asdict(state).items()
        }
        return values | asdict(self.objective.weighting), arrays

    def restore(self, values: dict[str, Any], arrays: dict[str, Any]) -> None:
        self.steps, self.finished, self.scores = (
            values["steps"],
            values["finished"],
            values["scores"],
        )
        self.state, self.best = (
            marquardt.State(**{f.name: arrays[f"{name}.{f.name}"][()] for f in fields(self.state)})
            for name in ("state", "best")
        )
        weighting = Weighting(values["knee"], tuple(Noise(**entry) for entry in values["noise"]))
        self.objective.reweight(weighting, self.objective.fit(self.kernel(self.best)).residual)
        self._assemble()
