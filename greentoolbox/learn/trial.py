"""One candidate of any form, trained by Levenberg–Marquardt and judged on held-out pairs."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Protocol

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.learn import marquardt
from greentoolbox.learn.noise import Noise
from greentoolbox.learn.progress import Progress, Snapshot
from greentoolbox.learn.weighting import Weighting
from greentoolbox.networks.threads import cores

_CHECK_EVERY = 5  # steps; a check costs about as much as one
_REVIEWS = (15, 30, 45)  # the steps at which the noise is estimated: its misfit is gone by then
_OWN_DECAYS = 20  # before this step no group of weights has had time to prove itself
_WATCHED = 128  # sensors that judge progress as well as all of them would
_MOST_CAUTION = 1e4  # a decay this much stronger already holds the weights at their prior


@dataclass(frozen=True)
class Goal:
    """When to stop. A score is a relative error of the responses."""

    tolerance: float
    """A candidate stops once its score is below this."""
    enough: float
    """No further candidate is tried once a score is below this."""
    patience: int
    gain: float
    """A candidate stops if `patience` steps lower its score by less than this fraction."""
    settled: float = 0.0
    """It stops too if no step could lower its loss by this fraction."""


class Candidate(Protocol):
    """A form in training, in the task's working units."""

    weighting: Weighting
    start: marquardt.State
    groups: Array | None
    """Labels the weights that share a decay, if they need one."""
    most_steps: int
    share: float = 1.0
    """Of the sensors, that a step sees."""
    plateaus: bool = False
    """Whether it may stall for a while and then fall further."""

    def weigh(self) -> None:
        """Take up a changed weighting."""

    def problem(self, step: int, weights: Array) -> marquardt.Problem:
        """The weighted residuals of the fitted pairs, for a step from these weights."""

    def misfit(self, loss: float) -> float:
        """The mean square relative error that a sum of those residuals' squares stands for."""

    def responses(self, weights: Array, sensors: Array | slice = slice(None)) -> Array:
        """To all the forcings, (N, sensors, outputs)."""


class Trial:
    """`best` holds the best state that was seen. `name` finds it again in a checkpoint."""

    def __init__(
        self, name: str | None, candidate: Candidate, goal: Goal, progress: Progress
    ) -> None:
        self.candidate, self.goal, self.progress = candidate, goal, progress
        self.weighting, self.task = candidate.weighting, candidate.weighting.task
        self.state = self.best = candidate.start
        self.steps, self.finished = 0, False
        self.scores: list[float] = []
        """At each check since the weighting last changed."""
        self._watched = np.sort(np.random.default_rng(0).permutation(len(self.task.x))[:_WATCHED])
        if name and (saved := progress.attach(name, self._snapshot)):
            self._restore(*saved)
        self._weigh()

    @property
    def score(self) -> float:
        return min(self.scores, default=np.inf)

    @property
    def noisy(self) -> bool:
        return bool(self.weighting.noise)

    def train(self, stage: str, until: float = np.inf) -> None:
        """Take steps until it is finished, has taken `until` of them, or training must stop."""
        progress = self.progress
        while not self.finished and self.steps < until and not progress.over():
            progress.tell(stage, self.steps / self.candidate.most_steps)
            with cores():
                self._advance(int(min(_CHECK_EVERY, progress.budget - progress.steps)))
            progress.keep()

    def _advance(self, count: int) -> None:
        for step in range(self.steps, self.steps + count):
            groups = None
            if marquardt.decay_is_due(step) and self.candidate.groups is not None:
                doubtful = (self.noisy or self.state.caution > 2) and step > _OWN_DECAYS
                groups = self.candidate.groups * doubtful
            problem = self.candidate.problem(step, self.state.weights)
            self.state = marquardt.step(
                problem, self.state, groups, self._memory, self.goal.settled
            )
            self.steps += 1
            self.progress.steps += 1
            if self.goal.settled and self.state.stuck:
                break
        responses = self.candidate.responses
        if self.steps in _REVIEWS and self.weighting.review(responses(self.state.weights)):
            self.scores = []
            self._weigh()
        self._judge(responses(self.state.weights, self._watched))

    def _judge(self, responses: Array) -> None:
        task, goal, candidate = self.task, self.goal, self.candidate
        squares = self.weighting.residuals(responses, self._watched).squares
        counts = [np.isfinite(squares[index]).sum() for index in (task.fitted, task.held_out)]
        trained = np.nansum(squares[task.fitted]) / counts[0]
        tested = np.nansum(squares[task.held_out]) / max(counts[1], 1)
        window = goal.patience // _CHECK_EVERY
        if self.noisy:
            # A few noisy pairs cannot rank models alone, so the fitted ones vote too, with an
            # allowance for the freedom fitted to them: twice Akaike's, as the decay is fitted too.
            count, freedom = counts[0] * len(task.x) / len(self._watched), self.state.freedom
            allowed = trained * (1 + 4 * freedom / max(count - freedom, 1))
            score = np.sqrt(np.average([allowed, tested], weights=counts))
            gain = 3 / count  # what fitting three more numbers to the noise would give
        else:
            # The loss adds what held-out responses hide: the error in weakly excited modes.
            score, gain = np.sqrt((tested + candidate.misfit(self.state.loss)) / 2), goal.gain
            if candidate.plateaus and score > goal.enough:
                early = self.steps < candidate.most_steps // 2
                gain, window = gain / 3, window * (2 if early else 1)
        if score < self.score:
            self.best = self.state
        self.scores.append(float(score) if np.isfinite(score) else np.inf)
        self.progress.record(float(trained), float(np.sqrt(tested)))
        self.finished = bool(
            score < goal.tolerance
            or self.score > (1 - gain) * min(self.scores[:-window], default=np.inf)
            or (self.state.stuck and candidate.share == 1)
            or self.steps >= candidate.most_steps
        )
        # Held-out pairs that fare far worse than the fitted ones call for more decay.
        caution = np.clip(np.nan_to_num(tested / trained / 2), 1, _MOST_CAUTION)
        self.state = replace(self.state, caution=float(caution))

    def _weigh(self) -> None:
        self.candidate.weigh()
        count = len(self.state.weights)
        self._memory = np.zeros((count, count)) if self.candidate.share < 1 else None

    def _snapshot(self) -> Snapshot:
        values = {"steps": self.steps, "finished": self.finished, "scores": self.scores}
        weighting = {"knee": self.weighting.knee, "noise": list(map(asdict, self.weighting.noise))}
        return values | weighting, {
            f"{name}.{key}": np.asarray(value)
            for name, state in [("state", self.state), ("best", self.best)]
            for key, value in asdict(state).items()
        }

    def _restore(self, values: dict[str, Any], arrays: dict[str, Any]) -> None:
        self.steps, self.finished, self.scores = (
            values[k] for k in ("steps", "finished", "scores")
        )
        self.state, self.best = (
            marquardt.State(**{f.name: arrays[f"{name}.{f.name}"][()] for f in fields(self.state)})
            for name in ("state", "best")
        )
        found = tuple(Noise(**entry) for entry in values["noise"])
        self.weighting.adopt(values["knee"], found, self.candidate.responses(self.best.weights))
