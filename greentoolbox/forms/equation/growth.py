"""The search for an equation: start simple, add what the responses call for, and drop the rest."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.equation import evolution_start, interval_start, region_start
from greentoolbox.forms.equation.candidate import EquationCandidate
from greentoolbox.forms.equation.coefficients import Equation
from greentoolbox.forms.equation.conclusion import conclude
from greentoolbox.forms.equation.judge import Fitted, Judge
from greentoolbox.forms.equation.kernel import restore_grid
from greentoolbox.forms.equation.pairs import Bench, Scaled
from greentoolbox.forms.equation.selection import Evidence
from greentoolbox.geometry.interval import IntervalGeometry
from greentoolbox.learn.form import Outcome
from greentoolbox.learn.progress import Progress, Snapshot
from greentoolbox.learn.task import Task
from greentoolbox.learn.trial import Goal, Trial
from greentoolbox.learn.weighting import Weighting


@dataclass(frozen=True)
class Effort:
    goal: Goal
    steps: int
    """In all, beyond which no term is added. A further start is left half of them."""


_INTERVAL = {
    "fast": Effort(Goal(2e-4, 4e-3, 5, 0.3, 1e-2), 60),
    "default": Effort(Goal(1e-6, 1e-4, 10, 0.15, 1e-3), 250),
    "accurate": Effort(Goal(1e-7, 3e-6, 25, 0.1, 1e-3), 800),
}
# Forcing with three points to a wavelength is known between them to about 1e-4.
_REGION = {
    "fast": Effort(Goal(1e-3, 1e-2, 5, 0.3, 1e-2), 30),
    "default": Effort(Goal(1e-4, 5e-3, 10, 0.2, 1e-3), 100),
    "accurate": Effort(Goal(3e-5, 1e-3, 25, 0.1, 1e-3), 400),
}
_PLAIN_STEPS = 30  # for constants and polynomials, which settle in far fewer from a fair start
_POLISH = 5  # steps that follow a small change
_CONTENDS = 5.0  # a start within this factor of the best one's error may still overtake it
_FAIR = 0.05  # and so may any start as good as this
_NEEDED = 0.5  # of the misfit's square, that terms which seemed idle must remove to stay
_REFUSALS = 2  # networks that promised more than they brought, after which the search ends
_GROWN = 3  # starts, which together may take twice as long as one
_ROUNDS = 12  # of growth; an equation that needs more is not a simple one


class Growth:
    def __init__(self, task: Task, progress: Progress) -> None:
        self.task, self.progress, self.data = task, progress, Scaled(task)
        self.weighting, self.steps = Weighting(task), 0
        on_interval = isinstance(task.geometry, IntervalGeometry)
        start = interval_start if on_interval else evolution_start if task.clock else region_start
        self.starts = start.starts
        self.effort = (_INTERVAL if on_interval else _REGION)[task.settings.preset]
        self.judge = Judge(self.weighting, self.effort.goal.tolerance)
        self.rng = np.random.default_rng([task.settings.seed, 4])
        self._latest: tuple[Bench, Trial, EquationCandidate] | None = None

    def run(self) -> Fitted | None:
        saved = self.progress.attach("equation", self._snapshot)
        starts = [self._resumed(*saved)] if saved and saved[0] else self._started()
        return self._pruned(self._best_grown(starts)) if starts else None

    def _best_grown(self, starts: list[Fitted]) -> Fitted:
        """Grow the likeliest start, and others while the result leaves room for doubt."""
        judge = self.judge
        first = starts.index(judge.likeliest(starts))
        squares = [judge.square(start) for start in starts]
        others = [k for k in np.argsort(squares).tolist() if k != first]
        grown = {first: self._grown(starts[first])}
        for k in others:
            judge.review(best := min(grown.values(), key=judge.square))
            # A rare kind may have won only by mimicking a varying coefficient of a commoner one.
            mimic = k < first and not best.equation.uniform
            lacking = k == others[0] and not (self.weighting.noise or judge.satisfied(best))
            near = squares[k] < _CONTENDS**2 * squares[first]
            if (mimic or lacking) and near and len(grown) < _GROWN:
                self.steps = min(self.steps, self.effort.steps // 2)
                grown[k] = self._grown(starts[k])
        if len(grown) == 1:
            return grown[first]
        judge.review(min(grown.values(), key=judge.square))
        return judge.likeliest([grown[k] for k in sorted(grown)])

    def _grown(self, best: Fitted) -> Fitted:
        refused: set[int] = set()
        for _ in range(_ROUNDS):
            self.judge.review(best)
            if self._done(best) or self.steps >= self.effort.steps or len(refused) == _REFUSALS:
                break
            evidence = self._evidence(best, growing=True)
            if not (grown := evidence.grown(self.rng, self.data.frame.space, refused)):
                break
            if self.judge.better(found := self._fit(best.bench, grown), best):
                best = found
            elif tried := set(grown.networks) - set(best.equation.networks):
                refused |= tried
            else:
                break
        return best

    def _pruned(self, best: Fitted) -> Fitted:
        if self.progress.over() or not (pruned := self._evidence(best, growing=False).pruned()):
            return self._reweighted(best)
        found = self._train(best.bench, pruned)
        return best if self.judge.better(best, found, _NEEDED) else found

    def _evidence(self, fitted: Fitted, growing: bool) -> Evidence:
        levels = self.judge.white(fitted), self.judge.floor(fitted)
        return Evidence.of(fitted.bench, self.weighting, fitted.equation, *levels, growing)

    def _done(self, fitted: Fitted) -> bool:
        return self.progress.over() or self.judge.satisfied(fitted)

    def _started(self) -> list[Fitted]:
        """The starts that may lead somewhere, refined, from the commonest kind on."""
        self.progress.tell("Looking for an equation")
        starts = self.starts(self.data)
        benches = {grid: Bench(self.data, grid) for grid, *_ in starts}
        limit = np.clip(_CONTENDS * min((error for *_, error in starts), default=0), _FAIR, 1)
        tried: list[Fitted] = []
        for grid, equation, error in starts:
            count = len(equation.weights)
            if error < limit and not any(
                self.progress.over() or (self._done(t) and t.freedom <= count) for t in tried
            ):
                tried.append(self._fit(benches[grid], equation))
        tried = [fitted for fitted in tried if np.isfinite(self.judge.square(fitted))]
        if tried:
            self.judge.review(min(tried, key=self.judge.square))
        return [self._reweighted(fitted) for fitted in tried]

    def _reweighted(self, fitted: Fitted) -> Fitted:
        """Noise gives the values new weights, for which the fit is no longer the best."""
        stale = self.weighting.noise and not self.progress.over()
        return self._train(fitted.bench, fitted.equation) if stale else fitted

    def _fit(self, bench: Bench, equation: Equation) -> Fitted:
        """Train on the coarse scheme, and then correct for its error."""
        most = max(self.effort.steps - self.steps, 1) if equation.networks else _PLAIN_STEPS
        found = self._train(bench, equation, most)
        calibrated = bench.calibrated(found.equation)
        return found if calibrated is bench else self._train(calibrated, found.equation)

    def _train(self, bench: Bench, equation: Equation, steps: int | None = None) -> Fitted:
        """Without `steps` it polishes an equation that has been trained."""
        if not len(equation.weights):  # as in Laplace's equation, with no forcing
            return Fitted(bench, equation, 0.0)
        candidate = EquationCandidate(bench, self.weighting, equation, steps or _POLISH)
        candidate = candidate if steps else candidate.continuing()
        trial = Trial(None, candidate, self.effort.goal, self.progress)
        self._latest = bench, trial, candidate
        trial.train("Fitting an equation")
        self.steps += trial.steps
        return Fitted(bench, candidate.equation(trial.best.weights), trial.best.freedom)

    def _snapshot(self) -> Snapshot:
        if self._latest is None:
            return {}, {}
        bench, trial, candidate = self._latest
        values, arrays = candidate.equation(trial.best.weights).to_arrays()
        grid, more = bench.grid.to_arrays()
        return {"equation": values, "grid": grid}, arrays | more

    def _resumed(self, values: dict[str, Any], arrays: dict[str, Array]) -> Fitted:
        bench = Bench(self.data, restore_grid(values["grid"], arrays))
        return self._fit(bench, Equation.from_arrays(values["equation"], arrays))


def train(task: Task, progress: Progress) -> Iterator[Outcome]:
    if task.f.shape[2] != task.u.shape[2] or task.settings.network_options:
        return
    growth = Growth(task, progress)
    with suppress(np.linalg.LinAlgError):  # the data led to an equation that cannot be solved
        if best := growth.run():
            outcome = conclude(best, growth.judge, growth.effort.goal.enough, growth.rng)
            if np.isfinite(outcome.discretisation):  # else it is not elliptic, and has no kernel
                yield outcome
