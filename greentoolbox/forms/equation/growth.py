"""The search for an equation: start simple, add what the responses call for, and drop the rest."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.equation import interval_start, region_start
from greentoolbox.forms.equation.candidate import EquationCandidate
from greentoolbox.forms.equation.coefficients import Equation
from greentoolbox.forms.equation.kernel import EquationKernel, restore_grid
from greentoolbox.forms.equation.pairs import Bench, Scaled
from greentoolbox.forms.equation.selection import CORRELATED, Evidence
from greentoolbox.geometry.interval import IntervalGeometry
from greentoolbox.learn import marquardt
from greentoolbox.learn.form import Outcome, size, spread, under_loads
from greentoolbox.learn.noise import white_part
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
_POLISH = 5  # steps that follow a small change
_CONTENDS = 5.0  # a start within this factor of the best one's error may still overtake it
_CRUDE, _DECISIVE = 0.02, 4.0  # above this misfit, only such a ratio tells two kinds apart
_CLEARLY = 0.3  # of the misfit's square, that a change must remove
_NEEDED = 0.5  # and that terms which seemed idle must remove, if they are to stay
_REFUSALS = 2  # changes that promised more than they brought, after which the search ends
_ROUNDS = 12  # of growth; an equation that needs more is not a simple one
_GENEROUS = 1.3  # the floor is known only this well
_PROBES = 32  # on a side; they give the grid's error to within its own uncertainty
_LOOSE = 5  # a kernel that is this much less certain than its responses leaves a network room
_BIAS = 0.12  # of a residual that the sampling explains passes into G: from 0.03 to 0.4 in trials
_HOLDS = 0.01  # the misfit up to which an equation is said to hold


@dataclass(frozen=True, eq=False)
class Fitted:
    bench: Bench
    equation: Equation
    freedom: float

    @cached_property
    def responses(self) -> Array:
        return self.bench.responses(self.equation)

    @cached_property
    def floor(self) -> float:
        return self.bench.floor(self.equation)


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
        saved = self.progress.attach("equation", self._snapshot)
        best = self._resumed(*saved) if saved and saved[0] else self._started()
        return best and self._pruned(self._grown(best))

    def _grown(self, best: Fitted) -> Fitted:
        refused: set[int] = set()
        failures = 0
        for _ in range(_ROUNDS):
            self._review(best)
            if self._done(best) or self.steps >= self.effort.steps or failures == _REFUSALS:
                break
            evidence = self._evidence(best, growing=True)
            if not (grown := evidence.grown(self.rng, self.task.mesh.dimension, refused)):
                break
            if self._better(found := self._fit(best.bench, grown), best):
                best = found
            else:
                refused |= set(grown.networks) - set(best.equation.networks)
                failures += 1
        return best

    def _pruned(self, best: Fitted) -> Fitted:
        if self.progress.over() or not (pruned := self._evidence(best, growing=False).pruned()):
            return best
        found = self._train(best.bench, pruned)
        return best if self._better(best, found, _NEEDED) else found

    def _review(self, fitted: Fitted) -> None:
        self.weighting.floor = min(self.task.forcing.floor, _GENEROUS * self._floor(fitted))
        self.weighting.review(fitted.responses)

    def _evidence(self, fitted: Fitted, growing: bool) -> Evidence:
        levels = self._white(fitted), self._floor(fitted)
        return Evidence.of(fitted.bench, self.weighting, fitted.equation, *levels, growing)

    def _white(self, fitted: Fitted) -> float:
        """The part of `_square` that is noise."""
        if self.weighting.noise:
            return self._square(fitted)
        residuals = self.weighting.residuals(fitted.responses)
        white = white_part(residuals.weights * residuals.values, self.task.x)
        return white if self.task.may_be_noise(np.sqrt(white), self.weighting.floor) else 0.0

    def _floor(self, fitted: Fitted) -> float:
        """A residual below this is not worth removing."""
        return float(np.fmax(self.effort.goal.tolerance, fitted.floor))

    def _done(self, fitted: Fitted) -> bool:
        floor = min(self._floor(fitted), _CRUDE)
        return self.progress.over() or self._square(fitted) < floor**2

    def _square(self, fitted: Fitted) -> float:
        """The mean square residual of all the pairs."""
        square = np.nanmean(self.weighting.residuals(fitted.responses).squares)
        return float(square) if np.isfinite(fitted.responses).all() else np.inf

    def _better(self, new: Fitted, old: Fitted, clearly: float = _CLEARLY) -> bool:
        """It must remove a share of the misfit, and more of the noise than Schwarz's rule allows."""
        count, floor = np.isfinite(self.task.u).sum(), min(map(self._floor, (new, old))) ** 2
        if not (gain := self._square(old) - self._square(new)) > 0:
            return False
        white = self._white(new)
        chance = max(new.freedom - old.freedom, 1) * np.log(count) / 2 / count * white
        return gain > chance + clearly * (self._square(old) - white + floor)

    def _started(self) -> Fitted | None:
        self.progress.tell("Looking for an equation")
        starts = self.starts(self.data)
        benches = {grid: Bench(self.data, grid) for grid, *_ in starts}
        limit = min(1, _CONTENDS * min((error for *_, error in starts), default=0))
        tried: list[Fitted] = []
        for grid, equation, error in starts:
            count = len(equation.weights)
            if error < limit and not any(
                self.progress.over() or (self._done(t) and t.freedom <= count) for t in tried
            ):
                tried.append(self._fit(benches[grid], equation))
        tried = [fitted for fitted in tried if np.isfinite(self._square(fitted))]
        return self._likeliest(tried) if tried else None

    def _likeliest(self, tried: list[Fitted]) -> Fitted:
        """The simplest that no other clearly beats; or, if all are crude, the most usual."""
        closest = min(tried, key=self._square)
        self._review(closest)
        if self._square(closest) > _CRUDE**2 and not self.weighting.noise:
            return next(t for t in tried if self._square(t) <= _DECISIVE**2 * self._square(closest))
        best, *others = sorted(tried, key=lambda fitted: fitted.freedom)
        for other in others:
            best = other if self._better(other, best) else best
        return best

    def _fit(self, bench: Bench, equation: Equation) -> Fitted:
        """Train on the coarse scheme, and then correct for its error."""
        most = max(self.effort.steps - self.steps, 1) if equation.networks else _PLAIN_STEPS
        found = self._train(bench, equation, most)
        calibrated = bench.calibrated(found.equation)
        return found if calibrated is bench else self._train(calibrated, found.equation)

    def _train(self, bench: Bench, equation: Equation, steps: int | None = None) -> Fitted:
        """Without `steps` it polishes an equation that has been trained."""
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

    def conclude(self, best: Fitted) -> Outcome:
        task, bench, goal = self.task, best.bench, self.effort.goal
        self._review(best)
        candidate = EquationCandidate(bench, self.weighting, best.equation, 0).continuing()
        state, sketch = candidate.start, candidate.sketch
        problem = candidate.problem(0, state.weights)
        draws, loss = marquardt.posterior(problem, state, self.rng)

        # Noise spreads evenly over the combinations, and misfit gathers in the smooth ones.
        square, white = self._square(best), self._white(best)
        variance, beyond = sketch.parts(loss, white)
        misfit = np.sqrt(max(max(beyond, square - white) - (_GENEROUS * best.floor) ** 2, 0))
        noisy = bool(self.weighting.noise) and misfit**2 < white
        # Misfit is not independent from value to value. A network's prior allows for that.
        correlated = 0 if best.equation.networks else beyond / CORRELATED
        doubt = np.sqrt(max((variance + correlated) * sketch.size / (loss + 1e-300), 1))
        form = EquationKernel(
            task.mesh,
            bench.grid,
            best.equation,
            self.data.components,
            self.data.scales,
            doubt * draws * candidate.units,
            bool(misfit < _HOLDS),
            float(misfit),
        )
        probes = task.geometry.probes(_PROBES)
        loose = (
            best.equation.networks
            and not noisy
            and spread(form, *probes) > _LOOSE * max(goal.enough, best.floor) * size(form, *probes)
        )
        bias = _BIAS * min(best.floor, np.sqrt(max(square - white, 0)))
        return Outcome(
            form,
            (partial(under_loads, form.green) if task.point_loads else form.integrator)(
                task.x, task.y
            ),
            best.freedom,
            float(misfit),
            self.weighting.weights,
            noisy,
            good_enough=bool(misfit < goal.enough and not loose),
            discretisation=float(np.hypot(form.discretisation(*probes[:2]), bias)),
            reusable=True,
        )


def train(task: Task, progress: Progress) -> Iterator[Outcome]:
    if task.f.shape[2] != task.u.shape[2] or task.settings.network_options:
        return
    growth = Growth(task, progress)
    with suppress(np.linalg.LinAlgError):  # the data led to an equation that cannot be solved
        if best := growth.run():
            yield growth.conclude(best)
