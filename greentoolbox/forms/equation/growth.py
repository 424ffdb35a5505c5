"""The search for an equation: start simple, add what the responses call for, and drop the rest."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.forms.equation import interval_start, region_start
from greentoolbox.forms.equation.candidate import EquationCandidate
from greentoolbox.forms.equation.coefficients import Equation
from greentoolbox.forms.equation.kernel import EquationKernel, restore_grid
from greentoolbox.forms.equation.pairs import Bench, Scaled
from greentoolbox.forms.equation.selection import CORRELATED, Evidence
from greentoolbox.geometry.interval import IntervalGeometry
from greentoolbox.learn import marquardt
from greentoolbox.learn.form import Outcome
from greentoolbox.learn.progress import Progress, Snapshot
from greentoolbox.learn.task import Task
from greentoolbox.learn.trial import Goal, Trial
from greentoolbox.learn.weighting import Weighting


@dataclass(frozen=True)
class Effort:
    goal: Goal
    steps: int
    """In all, beyond which no further term is added."""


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
_CONTENDS = 5.0  # a start within this factor of the best one's error may still overtake it
_BETTER = 0.9  # the fall in the mean square residual that a change must bring, if that is misfit
_REFUSALS = 2  # changes that promised more than they brought, after which the search ends
_ROUNDS = 12  # of growth; an equation that needs more is not a simple one
_EXCESS = 4.0  # standard deviations by which the smooth part of a residual may exceed noise
_HOLDS = 0.01  # the misfit up to which an equation is said to hold


@dataclass(frozen=True, eq=False)
class Fitted:
    bench: Bench
    equation: Equation
    responses: Array
    """To all the pairs, by the fine scheme."""
    freedom: float


class Growth:
    def __init__(self, task: Task, progress: Progress) -> None:
        self.task, self.progress, self.data = task, progress, Scaled(task)
        self.weighting, self.steps = Weighting(task), 0
        on_interval = isinstance(task.geometry, IntervalGeometry)
        self.starts = interval_start.starts if on_interval else region_start.starts
        self.effort = (_INTERVAL if on_interval else _REGION)[task.settings.preset]
        self.rng = np.random.default_rng([task.settings.seed, 4])
        self._latest: tuple[Bench, Trial, EquationCandidate] | None = None

    def run(self) -> Fitted | None:
        goal, saved = self.effort.goal, self.progress.attach("equation", self._snapshot)
        best = self._resumed(*saved) if saved and saved[0] else self._started()
        if best is None:
            return None
        refused: set[int] = set()
        failures = 0
        for _ in range(_ROUNDS):
            self.weighting.review(best.responses)
            if self._done(best) or self.steps >= self.effort.steps:
                break
            evidence = Evidence.of(best.bench, self.weighting, best.equation, goal.tolerance, True)
            grown = evidence.grown(self.rng, self.task.mesh.dimension, refused)
            found = self._fit(best.bench, grown or best.equation)
            if self._better(found, best):
                best = found
                continue
            if grown is None:
                best = min(best, found, key=self._square)
                break
            best.bench.calibrate(best.equation)
            refused |= set(grown.networks) - set(best.equation.networks)
            if (failures := failures + 1) == _REFUSALS:
                break
        if not self.progress.over():
            evidence = Evidence.of(best.bench, self.weighting, best.equation, goal.tolerance, False)
            if pruned := evidence.pruned():
                found = self._fit(best.bench, pruned, _PLAIN_STEPS // 3)
                slack = goal.tolerance**2 + self._square(best) / _BETTER**4
                best = found if self._square(found) < slack else best
        return best

    def _done(self, fitted: Fitted) -> bool:
        return self.progress.over() or self._square(fitted) < self.effort.goal.tolerance**2

    def _square(self, fitted: Fitted) -> float:
        """The mean square residual of all the pairs."""
        square = np.nanmean(self.weighting.residuals(fitted.responses).squares)
        return float(square) if np.isfinite(fitted.responses).all() else np.inf

    def _better(self, new: Fitted, old: Fitted) -> bool:
        """Under noise it is Schwarz's criterion, which misfit would pass too easily."""
        count = np.isfinite(self.task.u).sum()
        fall = 1 - max(new.freedom - old.freedom, 1) * np.log(count) / 2 / count
        return self._square(new) < self._square(old) * (fall if self.weighting.noise else _BETTER)

    def _started(self) -> Fitted | None:
        self.progress.tell("Looking for an equation")
        starts = sorted(self.starts(self.data), key=lambda start: start[2])
        benches: dict[int, Bench] = {}
        tried = []
        for grid, equation, error in starts:
            if (
                error < 1
                and error <= _CONTENDS * starts[0][2]
                and not (tried and self._done(tried[0]))
            ):
                bench = benches.setdefault(id(grid), Bench(self.data, grid))
                bench.defect = 0.0
                tried.append(self._fit(bench, equation))
        if not tried:
            return None
        self.weighting.review(min(tried, key=self._square).responses)
        best, *others = sorted(tried, key=lambda fitted: fitted.freedom)
        for other in others:
            best = other if self._better(other, best) else best
        if best is not tried[-1]:
            best.bench.calibrate(best.equation)
        return best if np.isfinite(self._square(best)) else None

    def _fit(self, bench: Bench, equation: Equation, steps: int | None = None) -> Fitted:
        most = max(self.effort.steps - self.steps, 1) if equation.networks else _PLAIN_STEPS
        candidate = EquationCandidate(bench, self.weighting, equation, steps or most)
        trial = Trial(None, candidate, self.effort.goal, self.progress)
        self._latest = bench, trial, candidate
        trial.train("Fitting an equation")
        self.steps += trial.steps
        equation = candidate.equation(trial.best.weights)
        return Fitted(bench, equation, bench.calibrate(equation), trial.best.freedom)

    def _snapshot(self) -> Snapshot:
        if self._latest is None:
            return {}, {}
        bench, trial, candidate = self._latest
        values, arrays = candidate.equation(trial.best.weights).to_arrays()
        grid, more = bench.grid.to_arrays()
        return {"equation": values, "grid": grid}, arrays | more

    def _resumed(self, values: dict, arrays: dict[str, Array]) -> Fitted:
        bench = Bench(self.data, restore_grid(values["grid"], arrays))
        return self._fit(bench, Equation.from_arrays(values["equation"], arrays))

    def conclude(self, best: Fitted) -> Outcome:
        task, bench, goal = self.task, best.bench, self.effort.goal
        bench.calibrate(best.equation)
        self.weighting.review(best.responses)
        candidate = EquationCandidate(bench, self.weighting, best.equation, 0)
        state, sketch = candidate.start, candidate.sketch
        problem = candidate.problem(0, state.weights)
        if best.equation.networks:
            state = marquardt.with_decay(problem, state)
        draws, loss = marquardt.posterior(problem, state, self.rng)

        # Noise spreads evenly over the combinations, and misfit gathers in the smooth ones.
        square = self._square(best)
        chance = square * sketch.size / sketch.norm**2
        noisy = bool(self.weighting.noise)
        misfit = np.sqrt(
            max(loss - chance * (1 + _EXCESS * np.sqrt(2 / sketch.size)), 0) if noisy else square
        )
        noisy &= misfit**2 < chance
        form = EquationKernel(
            task.mesh,
            bench.grid,
            best.equation,
            self.data.components,
            self.data.scales,
            draws * candidate.units,
            1.0 if noisy else float(np.sqrt(max(sketch.size / CORRELATED, 1))),
            bool(misfit < _HOLDS),
            float(misfit),
        )
        return Outcome(
            form,
            form.integrator(task.x, task.y),
            best.freedom,
            float(misfit),
            self.weighting.weights,
            noisy,
            good_enough=bool(misfit < goal.enough),
            reusable=True,
        )


def train(task: Task, progress: Progress) -> Iterator[Outcome]:
    alone = task.settings.form == "equation"
    if task.f.shape[2] != task.u.shape[2]:
        if alone:
            raise InputError(
                "An equation has as many components of forcing as of response, and these data do "
                "not. Use the network form."
            )
        return
    growth = Growth(task, progress)
    if best := growth.run():
        yield growth.conclude(best)
