"""The weighted least-squares problem that a network is trained on, and how it adapts to noise."""

from dataclasses import dataclass, replace

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.network.basis import Basis
from greentoolbox.forms.network.interval import IntervalBasis
from greentoolbox.forms.network.kernel import KernelNetwork, integrate
from greentoolbox.forms.network.modes import Pairs, assemble, decompose
from greentoolbox.learn import noise
from greentoolbox.learn.noise import Noise
from greentoolbox.learn.task import Task, centre
from greentoolbox.networks.engine import System


@dataclass(frozen=True)
class Weighting:
    knee: float
    """Modes of the forcing count equally down to this strength; see `assemble`."""
    noise: tuple[Noise, ...] = ()
    """For each output, if the residual is mostly noise."""


@dataclass(frozen=True, eq=False)
class Fit:
    """How a kernel explains all the pairs, at some sensors. Arrays are (S, n, outputs)."""

    residual: Array
    weights: Array
    constant: Array
    """(n, outputs): the response to the mean forcing, which centring had eliminated."""

    @property
    def squares(self) -> Array:
        return (self.weights * self.residual) ** 2


class Objective:
    """Weights have geometric mean 1, so that losses compare as likelihoods do."""

    def __init__(self, task: Task, basis: Basis, pairs: Pairs) -> None:
        self.task, self.basis, self.pairs = task, basis, pairs
        self.weighting = Weighting(_knee(task.linear.residual))
        # The paper's relative loss, tempered so that a tiny response cannot dominate it.
        size = centre((task.u - centre(task.u[task.fitted])).reshape(len(task.u), -1).T ** 2)
        logs = -np.log(size + 0.25 * size[task.fitted].mean()) / 2
        self._relative = self._weights = np.exp(logs - logs[task.fitted].mean())[:, None, None]
        self._modes = decompose(pairs.take(task.fitted), self._weights[task.fitted])
        self._kept = self._modes.excited()
        # This scale makes the network's outputs about 1.
        norm = self._modes.kernel_size(task.linear.residual - 2 * task.linear.leak)
        self.mixing = task.mixing * norm / np.sqrt(task.mesh.volume * task.mixing.shape[2])

    def system(self) -> System:
        rule = self.pairs.rule
        # Crowded sensors each stand for less of an interval.
        share = (
            1 / rule.px[:, 0, 1] if isinstance(self.basis, IntervalBasis) else np.ones(len(rule.px))
        )
        emphasis, knee = np.sqrt(share / share.mean()), self.weighting.knee
        return assemble(self.basis, rule, self._modes, self.mixing, knee, emphasis, self._kept)

    def fit(self, kernel: KernelNetwork, rows: Array | slice = slice(None)) -> Fit:
        """The residual of every pair at these sensors."""

        def at(array: Array) -> Array:
            return array if len(array) == 1 else array[rows]

        rule, u, fitted = self.pairs.rule, self.task.u[:, rows], self.task.fitted
        nodes = kernel.at_nodes(
            replace(
                rule,
                px=at(rule.px),
                py=at(rule.py),
                factors=at(rule.factors),
                swapped=at(rule.swapped),
            )
        )
        left = u - integrate(nodes, at(self.pairs.moments))
        w = np.where(np.isnan(u), 0.0, at(self._weights.swapaxes(0, 1)).swapaxes(0, 1))
        share = w[fitted] ** 2
        constant = np.nansum(share * left[fitted], axis=0) / (share.sum(axis=0) + 1e-300)
        return Fit(np.where(share.any(axis=0), left - constant, np.nan), w, constant)

    def review(self, kernel: KernelNetwork) -> bool:
        """Estimate the noise from a kernel's residual, and say whether the weighting changed."""
        task, before = self.task, self.weighting
        residual = self.fit(kernel).residual
        level = float(np.sqrt(np.nanmean(residual**2)))
        found: tuple[Noise, ...] = ()
        if task.floor < level < 2 * task.linear.residual and noise.is_white(residual, task.x):
            columns = (v[task.fitted].transpose(2, 0, 1) for v in (residual, task.u - residual))
            found = tuple(map(noise.estimate, *columns))
        knee = _knee(min(task.linear.residual, level))
        changed = bool(found or before.noise or knee < before.knee / 2)
        if changed:
            self.reweight(Weighting(knee, found), residual)
        return changed

    def reweight(self, weighting: Weighting, residual: Array) -> None:
        task, found = self.task, weighting.noise
        self.weighting, self._weights = weighting, self._relative
        if found:
            clean = task.u - residual
            if not any(entry.growth for entry in found):
                clean = np.zeros_like(clean[:, :1])  # the sensors then share one decomposition
            logs = -np.log(np.stack([n.deviation(clean[..., o]) for o, n in enumerate(found)], -1))
            self._weights = np.exp(np.nan_to_num(logs - np.nanmean(logs)))
        self._modes = decompose(self.pairs.take(task.fitted), self._weights[task.fitted])


def _knee(level: float) -> float:
    """The strength below which noise of this level would outweigh the network's misfit."""
    return float(np.clip(300 * level, 3e-3, 3.0))
