"""One network in training: its least-squares problem, and how that adapts to noise."""

from dataclasses import replace

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.network.basis import Basis
from greentoolbox.forms.network.kernel import KernelNetwork, integrate
from greentoolbox.forms.network.modes import Pairs, assemble, decompose, sketch
from greentoolbox.forms.network.recipes import Design, Recipe
from greentoolbox.forms.network.structure import mixing_for
from greentoolbox.learn import marquardt
from greentoolbox.learn.task import Task
from greentoolbox.learn.trial import Candidate
from greentoolbox.learn.weighting import Weighting
from greentoolbox.networks.engine import Batch, Engine
from greentoolbox.networks.rational import Architecture, Network

_WIDENING = 0.16  # a network for 4 entries of G is a quarter wider, which about doubles its weights
_UNIT_WORK = 4e9  # the work of one step of a general network on a scalar 1D problem
_NODE_WORK = 300  # products that cost as much as a weight's gradient at one node
_USUAL_WEIGHTS = 700  # a larger network was asked for, so it loses no steps for its size
_NOISY_ROWS = 4  # times as many sensors a step, since noise averages out only over many
_LEAST_STEPS = 0.5  # of a design's steps, below which a network is cut off half trained
_SKETCH = 4, 1200  # residuals a weight, and a few more, have nearly the minimiser of them all


class NetworkCandidate(Candidate):
    def __init__(
        self, task: Task, recipe: Recipe, design: Design, basis: Basis, pairs: Pairs, index: int
    ) -> None:
        self.task, self.design, self.basis, self.pairs = task, design, basis, pairs
        self._recipe, self._seed = recipe, [task.settings.seed, 2, index]
        self.weighting, self.plateaus = Weighting(task), not design.rank
        self._whole: Batch | None = None

        self._weights = self.weighting.weights
        self._modes = decompose(pairs.take(task.fitted), self._weights[task.fitted])
        self._kept = self._modes.excited()
        # This scale makes the network's outputs about 1.
        norm = self._modes.kernel_size(task.linear.residual - 2 * task.linear.leak)
        self.mixing = mixing_for(task) * norm / np.sqrt(task.mesh.volume * task.f.shape[2])

        rule, channels = pairs.rule, self.mixing.shape[-1]
        inputs = basis.features(rule.px[:1], rule.px[:1]).shape[-1] // (2 if design.rank else 1)
        hidden = [round(design.width * channels**_WIDENING)] * design.depth
        outputs = rule.factors.shape[-1] * channels * (3 * design.rank or 1)
        architecture = Architecture((inputs, *hidden, outputs), design.activation, design.rank)
        self._engine, self.groups = Engine(architecture), architecture.groups()
        weights, prior = architecture.start(recipe.steepness, np.random.default_rng(self._seed))
        self.start = marquardt.State(weights, prior, np.zeros_like(weights))

    def weigh(self) -> None:
        task, noisy, count = self.task, bool(self.weighting.noise), len(self.start.weights)
        if self.weighting.weights is not self._weights:
            self._weights = self.weighting.weights
            self._modes = decompose(self.pairs.take(task.fitted), self._weights[task.fitted])
        rows = self._recipe.rows(len(task.u_scale)) * (_NOISY_ROWS if noisy else 1)
        self._rows = min(rows, len(task.x))
        self.share, self._whole = self._rows / len(task.x), None
        self._system = assemble(
            self.basis, self.pairs.rule, self._modes, self.mixing, self.weighting.knee, self._kept
        )
        if not noisy:
            size = (_SKETCH[0] * count + _SKETCH[1]) * len(task.x) // self._rows
            self._system = sketch(self._system, size, np.random.default_rng(self._seed))

        # Fewer steps where each costs more, and under noise, which leaves less to resolve.
        (_, outputs, modes), count = self._system.target.shape, min(count, _USUAL_WEIGHTS)
        passes = _NODE_WORK * self._system.design.shape[-1]
        work = self._rows * outputs * count * (modes * count + passes)
        afforded = _LEAST_STEPS if noisy else np.clip(_UNIT_WORK / work, _LEAST_STEPS, 1)
        self.most_steps = int(self.design.steps * afforded)

    def problem(self, step: int, weights: Array) -> Batch:
        n = len(self.task.x)
        if self._rows < n:
            rows = np.random.default_rng([*self._seed, step]).permutation(n)[: self._rows]
            return self._engine.batch(self._system, rows)
        self._whole = self._whole or self._engine.batch(self._system, np.arange(n))
        return self._whole

    def misfit(self, loss: float) -> float:
        return loss / self._rows

    def kernel(self, weights: Array) -> KernelNetwork:
        """In working units."""
        network = Network(self._engine.architecture, weights)
        return KernelNetwork(self.basis, (network,), self.mixing)

    def responses(self, weights: Array, sensors: Array | slice = slice(None)) -> Array:
        return self.through(self.kernel(weights), sensors)

    def through(self, kernel: KernelNetwork, sensors: Array | slice = slice(None)) -> Array:
        """A kernel's responses to all the forcings."""

        def at(array: Array) -> Array:
            return array if len(array) == 1 else array[sensors]

        rule = self.pairs.rule
        parts = {name: at(getattr(rule, name)) for name in ("px", "py", "factors", "swapped")}
        return integrate(kernel.at_nodes(replace(rule, **parts)), at(self.pairs.moments))  # type: ignore[arg-type]
