"""The search for k: add the term that the responses call for most, refit, and simplify."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.forms.stationary import moves
from greentoolbox.forms.stationary.conclusion import conclude
from greentoolbox.forms.stationary.fitting import Fit, Terms
from greentoolbox.forms.stationary.judge import Judge
from greentoolbox.forms.stationary.pairs import Bench, Pairs
from greentoolbox.forms.stationary.series import with_series
from greentoolbox.forms.stationary.survey import survey
from greentoolbox.forms.stationary.terms import Term, from_table, origins, to_table
from greentoolbox.learn.form import Outcome
from greentoolbox.learn.progress import Progress, Snapshot
from greentoolbox.learn.task import Task
from greentoolbox.learn.weighting import Weighting


@dataclass(frozen=True)
class Effort:
    tolerance: float
    """No term is added to remove a smaller misfit."""
    enough: float
    """A smaller misfit spares the other forms their turns."""
    rounds: dict[str, int]
    """The most, for each of the sums that `Growth` makes."""


_EFFORTS = {
    "fast": Effort(1e-4, 4e-3, {"any": 3, "modes": 6, "further": 1, "series": 1, "logs": 2}),
    "default": Effort(1e-6, 1e-4, {"any": 6, "modes": 14, "further": 2, "series": 1, "logs": 4}),
    "accurate": Effort(1e-7, 3e-6, {"any": 12, "modes": 24, "further": 6, "series": 1, "logs": 6}),
}
_GLANCE, _STEPS = 5, 40  # of the optimiser: enough to rank changes, and to settle one
_LOOSENED, _REPLACED, _SIMPLIFIED, _FINALISTS = 3, 8, 3, 2  # changes that are followed up
_MODES, _LOGS = ("decay", "mode"), ("decay", "log")  # the families of the sums of those names
_REMEMBERED = 60  # sums that lost: those of the last few rounds
_FEW = 4  # terms: with more, moving or replacing each costs much and seldom helps
_PATCHED = 3  # terms, from which a series may be the simpler account of the last ones
_DRIFT = 0.1  # of a panel, by which an origin may leave the place that the bench was cut for
_BETTER = 0.05  # of a number's price: a smaller gain in merit is the optimiser's scatter


class Growth:
    """One search, on a circle or on a line. A step of `Progress` is one round of it.

    A greedy search can lose its way, so it takes several. The first sum may hold any terms. The
    second grows beside it from modes alone, which approach every kernel surely, if slowly. If
    neither is good enough, a third goes on from the best so far, and a series ends it.

    With a few patches, a power and a logarithm can pass for each other, and then differ only very
    near their origin. So where the best sum has the one, a last sum grows from the other.
    """

    def __init__(self, pairs: Pairs, weighting: Weighting, progress: Progress) -> None:
        self.pairs, self.weighting, self.progress = pairs, weighting, progress
        self.effort = _EFFORTS[pairs.task.settings.preset]
        self.best: Terms = (Term("level"),) * pairs.periodic
        self.sums = {"any": self.best, "modes": self.best}
        self.turns = ["any", "modes"]
        """The sums that are still growing, in the order of their next rounds."""
        self.rounds = dict.fromkeys(self.effort.rounds, 0)
        self.others: list[Terms] = []
        """Sums that were tried, and lost."""
        name = f"stationary {pairs.length / pairs.task.mesh.volume:.4f} {pairs.extent}"
        if saved := progress.attach(name, self._snapshot):
            self._restore(*saved)

    def run(self) -> Fit:
        fit = self._begun(self.best)
        if any(self.rounds.values()):
            fit = self._reviewed(fit)
        while self._goes_on(fit):
            done = sum(self.rounds.values()) / sum(self.effort.rounds.values())
            self.progress.tell("Looking for a kernel of x − y", done)
            found = self._round(fit)
            if self.judge.responses is None or self._better(found, fit):
                fit = self._reviewed(found)
            self.best = fit.terms
            self.progress.steps += 1
            self.progress.record(*self.judge.errors)
            self.progress.keep()
        return fit

    def _goes_on(self, best: Fit) -> bool:
        """Whether a sum is to have another round."""
        if self.judge.responses is not None:
            if self.progress.over():
                return False
            if self.judge.satisfied(best) and "logs" not in self.sums:
                self.turns = []
            if not self.turns and "logs" not in self.sums and (logs := moves.counterpart(best)):
                self.sums["logs"], self.turns = logs, ["logs"]
        return bool(self.turns)

    def _round(self, best: Fit) -> Fit:
        """Grow the sum whose turn it is."""
        name, *waiting = self.turns
        fit = replace(best, terms=self.sums.get(name, best.terms))
        if name == "series":
            found = self._completed(fit)
        elif name == "logs":
            fit = fit.refined(_STEPS)
            self.others.append(fit.terms)
            found = self._best(fit, [fit.terms, *moves.additions(fit, _LOGS)], _FINALISTS)
        elif name == "modes":
            found = self._shifted(self._best(fit, list(moves.additions(fit, _MODES)), 1))
        else:
            found = self._grown(fit)
        self.rounds[name] += 1
        # A longer sum cannot beat one that leaves only noise.
        hopeless = self.judge.explained(best) and self.judge.cost(found) > self.judge.cost(best)
        stalled = not self._better(found, fit)
        if self.rounds[name] < self.effort.rounds[name] and not (
            stalled or (hopeless and not self._better(found, best))
        ):
            waiting.append(name)
        self.sums[name] = found.terms
        if stalled and name == "any":
            self.sums["stalled"] = fit.terms
        if not waiting and name not in ("series", "logs"):
            further = name != "further" and (
                best.terms != self.sums.get("stalled") or self._better(found, best)
            )
            waiting = ["further" if further else "series"]
        self.turns = waiting
        return found

    def _begun(self, terms: Terms) -> Fit:
        self.cut_for = origins(terms + self.sums["any"] + self.sums["modes"])
        bench = Bench.of(self.pairs, self.cut_for, self.weighting.weights)
        self.judge = Judge.first(bench, self.weighting, self.effort.tolerance)
        return Fit(bench, terms, self.judge.variance)

    def _reviewed(self, fit: Fit) -> Fit:
        """With the noise that it shows, on a bench that suits its origins."""
        self.judge, reweighted = self.judge.after(fit)
        drift = abs(np.subtract.outer(origins(fit.terms), self.cut_for)).min(axis=1).max()
        if reweighted or drift * self.pairs.count > _DRIFT:
            fit = self._begun(fit.terms).refined(_STEPS)
            self.judge, _ = self.judge.after(fit, reweigh=False)
        return Fit(fit.bench, fit.terms, self.judge.variance)

    def _shifted(self, fit: Fit) -> Fit:
        if len(fit.terms) > _FEW:
            return fit
        tried = (replace(fit, terms=terms).refined(_GLANCE) for terms in moves.shifts(fit))
        found = min(tried, key=self.judge.merit, default=fit)
        return self._simplified(found.refined(_STEPS)) if self._better(found, fit) else fit

    def _grown(self, fit: Fit) -> Fit:
        """The best that one change gives. Failing that, the best with one term replaced."""
        few = len(fit.terms) <= _FEW
        changes = [
            *moves.additions(fit),
            *self._promising(fit, moves.loosenings(fit), _LOOSENED),
            *self._promising(fit, moves.exchanges(fit), _LOOSENED),
        ]
        first = not any(term.shaped for term in fit.terms)
        found = self._shifted(self._best(fit, changes, _FINALISTS * (1 + first)))
        if first or not few or self._better(found, fit):
            return found
        rests = (
            fit.terms[:k] + fit.terms[k + 1 :] for k, term in enumerate(fit.terms) if term.shaped
        )
        changes = [terms for rest in rests for terms in moves.additions(replace(fit, terms=rest))]
        return self._best(fit, [fit.terms, *self._promising(fit, changes, _REPLACED)], _FINALISTS)

    def _completed(self, fit: Fit) -> Fit:
        """With a series for what the terms leave, if that is worth its price."""
        # The later terms of a long search only patch the earlier ones, which a series does better.
        lean = self.judge.explained(fit) and len(fit.terms) < _PATCHED
        counts = {len(fit.terms), *range(min(len(fit.terms), _PATCHED) * (not lean))}
        starts = [replace(fit, terms=fit.terms[:count]) for count in sorted(counts)]
        tried = [replace(fit, terms=terms) for start in starts for terms in with_series(start)]
        found = min((other.refined(_GLANCE) for other in tried), key=self.judge.merit)
        self.others.append(found.terms)
        return self._simplified(found.refined(_STEPS)) if self._better(found, fit) else fit

    def _best(self, fit: Fit, changes: list[Terms], finalists: int) -> Fit:
        tried = [replace(fit, terms=terms).refined(_GLANCE) for terms in dict.fromkeys(changes)]
        tried.sort(key=self.judge.merit)
        tried[:finalists] = [self._simplified(other.refined(_STEPS)) for other in tried[:finalists]]
        self.others = [*self.others, *(other.terms for other in tried)][-_REMEMBERED:]
        return min(tried, key=self.judge.merit)

    def _simplified(self, fit: Fit) -> Fit:
        while True:
            hopeful = self._promising(fit, moves.simplifications(fit), _SIMPLIFIED)
            tried = (replace(fit, terms=terms).refined(2 * _GLANCE) for terms in hopeful)
            if not (found := next((other for other in tried if self._better(other, fit)), None)):
                return fit
            fit = found.refined(_STEPS)

    def _promising(self, fit: Fit, changes: Iterable[Terms], count: int) -> list[Terms]:
        fits = [replace(fit, terms=terms) for terms in dict.fromkeys(changes) if terms != fit.terms]
        fits.sort(key=lambda other: self.judge.merit(other, other.promise))
        return [other.terms for other in fits[:count]]

    def _better(self, new: Fit, old: Fit) -> bool:
        return self.judge.merit(new) < self.judge.merit(old) - _BETTER

    def _snapshot(self) -> Snapshot:
        sums = self.sums | {"best": self.best} | {str(k): t for k, t in enumerate(self.others)}
        kinds = {name: [term[:2] for term in terms] for name, terms in sums.items()}
        values = {"rounds": self.rounds, "turns": self.turns, "kinds": kinds}
        return values, {name: to_table(terms) for name, terms in sums.items()}

    def _restore(self, values: dict[str, Any], arrays: dict[str, Array]) -> None:
        self.rounds, self.turns = self.rounds | values["rounds"], list(values["turns"])
        sums = {name: from_table(kinds, arrays[name]) for name, kinds in values["kinds"].items()}
        self.best, self.others = sums.pop("best"), [t for name, t in sums.items() if name.isdigit()]
        self.sums = {name: terms for name, terms in sums.items() if not name.isdigit()}


def train(task: Task, progress: Progress) -> Iterator[Outcome]:
    if task.mesh.dimension > 1 and task.settings.form == "stationary":
        raise InputError(
            "The stationary form is for data on an interval, and these are "
            f"{task.mesh.dimension}D. Leave the form out."
        )
    if task.mesh.dimension > 1 or len(task.s) or task.settings.network_options:
        return
    progress.tell("Looking for a kernel of x − y")
    weighting, done = Weighting(task), []
    # Its matrices are too small to gain from threads.
    with threadpool_limits(1, "blas"):
        for pairs in survey(task):
            growth = Growth(pairs, weighting, progress)
            done.append((growth.run(), growth))
            if progress.over() or growth.judge.beyond_doubt():
                break
        if not done:
            return
        fit, growth = min(done, key=lambda entry: entry[1].judge.total(entry[0]))
        outcome = conclude(fit, growth.judge, growth.others, growth.effort.enough)
    yield outcome
