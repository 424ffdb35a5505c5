"""How much each value of the responses counts in the loss, and how that adapts to noise."""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.learn import noise
from greentoolbox.learn.task import Task, centre

_TEMPER = 0.25  # of the mean square response, added to each so that a tiny one cannot dominate
# Modes of the forcing weaker than this many times the residual would mostly add noise. Below the
# lower bound they add the quadrature's error, and past the upper one all modes are plain already.
_KNEE_PER_RESIDUAL, _KNEES = 300, (3e-3, 3.0)


@dataclass(frozen=True, eq=False)
class Residuals:
    """How a kernel explains all the pairs, at some sensors. Arrays are (N, n, outputs)."""

    values: Array
    weights: Array
    constant: Array
    """(n, outputs): the response to the mean forcing, which centring had eliminated."""

    @classmethod
    def of(cls, left: Array, weights: Array | float, fitted: Array) -> "Residuals":
        """From what a kernel leaves of the responses, which is NaN where they are missing."""
        w = np.where(np.isnan(left), 0.0, weights)
        share = w[fitted] ** 2
        constant = np.nansum(share * left[fitted], axis=0) / (share.sum(axis=0) + 1e-300)
        return cls(np.where(share.any(axis=0), left - constant, np.nan), w, constant)

    @property
    def squares(self) -> Array:
        return (self.weights * self.values) ** 2


class Weighting:
    """`weights`, (N, 1, ·) or like u, have geometric mean 1: losses compare as likelihoods do."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.knee = _knee(task.linear.residual)
        """Modes of the forcing may count equally down to this strength."""
        self.floor = task.forcing.floor
        """A residual below this may be the form's own error, and is not taken for noise."""
        self.noise: tuple[noise.Noise, ...] = ()
        """For each output, if the residual is mostly noise."""
        # Without noise it is the paper's relative loss.
        size = centre((task.u - centre(task.u[task.fitted])).reshape(len(task.u), -1).T ** 2)
        logs = -np.log(size + _TEMPER * size[task.fitted].mean()) / 2
        self._relative = self.weights = np.exp(logs - logs[task.fitted].mean())[:, None, None]

    def residuals(self, responses: Array, sensors: Array | slice = slice(None)) -> Residuals:
        weights = self.weights if self.weights.shape[1] == 1 else self.weights[:, sensors]
        return Residuals.of(self.task.u[:, sensors] - responses, weights, self.task.fitted)

    def review(self, responses: Array) -> bool:
        """Estimate the noise from a kernel's responses, and say whether the weighting changed."""
        task, residual = self.task, self.residuals(responses).values
        level = float(np.sqrt(np.nanmean(residual**2)))
        found: tuple[noise.Noise, ...] = ()
        if task.may_be_noise(level, self.floor):
            found = noise.detect(residual, task.u - residual, task.x, task.fitted)
        knee = _knee(min(task.linear.residual, level))
        changed = bool(found or self.noise or knee < self.knee / 2)
        if changed:
            self.adopt(knee, found, responses)
        return changed

    def adopt(self, knee: float, found: tuple[noise.Noise, ...], responses: Array) -> None:
        clean = self.task.u - self.residuals(responses).values
        self.knee, self.noise, self.weights = knee, found, self._relative
        if found:
            if not any(entry.growth for entry in found):
                clean = np.zeros_like(clean[:, :1])  # all the sensors then share their weights
            logs = -np.log(np.stack([n.deviation(clean[..., o]) for o, n in enumerate(found)], -1))
            self.weights = np.exp(np.nan_to_num(logs - np.nanmean(logs)))


def _knee(level: float) -> float:
    return float(np.clip(_KNEE_PER_RESIDUAL * level, *_KNEES))
