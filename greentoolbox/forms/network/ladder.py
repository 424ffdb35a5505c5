"""The default trainer: try the recipe's networks in turn, and keep the best."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.network.basis import Rule
from greentoolbox.forms.network.candidate import NetworkCandidate
from greentoolbox.forms.network.kernel import KernelNetwork
from greentoolbox.forms.network.modes import Pairs
from greentoolbox.forms.network.recipes import Recipe, choose
from greentoolbox.forms.network.survey import survey, unseen
from greentoolbox.learn import marquardt
from greentoolbox.learn.form import UNSEEN, Outcome, size, spread
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.task import Task
from greentoolbox.learn.trial import Trial
from greentoolbox.learn.trust import DOUBTFUL, FEW_PROBES

_LOCAL_HANDICAP = 1.5  # a delta can mimic a sharp diagonal, so it is kept only if it clearly helps
_CORRELATED = 3  # the posterior takes residuals for independent, which misfit is not
_LEVEL = 0.95, 1.1  # two unlike networks whose scores end this close have met a limit of the data
_FAR_AHEAD = 0.25  # a general network this far ahead shows that the kernel is not separable
# A rival scores within this factor of the best. Noise is most of a noisy score, and is shared.
_RIVAL, _NOISY_RIVAL = 3.0, 1.002

Entry = tuple[Trial, NetworkCandidate]


def train(task: Task, progress: Progress) -> Iterator[Outcome]:
    basis, recipes, local = survey(task)
    recipe = choose(recipes, task.settings, local)
    pairs: dict[bool, Pairs] = {}
    tried: list[Entry] = []
    for index, design in enumerate(recipe.designs):
        if tried and not progress.holds(str(index)) and (progress.over() or _settled(tried)):
            break
        own = basis.suited(design.rank > 0, design.local)
        if design.local not in pairs:
            at = task.x, task.y
            rule = own.at_loads(*at, task.mesh.volume) if task.point_loads else own.rule(*at)
            rule = own.with_boundary(rule, task.x)
            pairs[design.local] = Pairs(rule, rule.moments(task.f), task.u)
        candidate = NetworkCandidate(task, recipe, design, own, pairs[design.local], index)
        trial = Trial(str(index), candidate, recipe.goal, progress)
        tried.append((trial, candidate))
        stage = f"Training network {index + 1} of up to {len(recipe.designs)}"
        if index == 0 and task.settings.form == "auto" and not task.settings.network_options:
            while not (trial.finished or progress.over() or _behind(trial, recipe)):
                trial.train(stage, until=trial.steps + 1)
            if trial.score > recipe.decisive and not progress.over():
                yield _conclude(task, tried, recipe)
        trial.train(stage)
    yield _conclude(task, tried, recipe)


def _behind(trial: Trial, recipe: Recipe) -> bool:
    """Whether its progress shows that it will not settle the matter."""
    earlier = min(trial.scores[:-1], default=np.inf)
    return trial.score > max(recipe.decisive, recipe.pace * earlier)


def _settled(tried: list[Entry]) -> bool:
    """Whether another network is unlikely to do better."""
    last, candidate = tried[-1]
    if last.score < last.goal.enough:
        return True
    if len(tried) < 2 or candidate.design.rank:
        return False
    ratio = last.score / tried[-2][0].score
    return _LEVEL[0] < ratio < _LEVEL[1] or ratio < _FAR_AHEAD


def _conclude(task: Task, tried: list[Entry], recipe: Recipe) -> Outcome:
    def scaled(kernel: KernelNetwork) -> KernelNetwork:
        return replace(kernel, mixing=kernel.mixing * task.units[..., None])

    ranked = sorted(tried, key=lambda e: e[0].score * (_LOCAL_HANDICAP if e[1].design.local else 1))
    (best, candidate), rule = ranked[0], ranked[0][1].pairs.rule
    rng = np.random.default_rng([task.settings.seed, 3])
    posterior = marquardt.Posterior(candidate.problem(0, best.best.weights), best.best)
    perturbations = posterior.draws(rng) * (1 if best.noisy else _CORRELATED)
    kernel = scaled(replace(_symmetrised(best, candidate), perturbations=perturbations))
    within = best.score * (_NOISY_RIVAL if best.noisy else _RIVAL)
    misfit = 0.0 if best.noisy else np.sqrt(candidate.misfit(posterior.loss))
    outcome = outcome_of(task, kernel, rule, misfit)
    fits = best.score < recipe.decisive and outcome.unseen < UNSEEN
    return replace(
        outcome,
        weights=best.weighting.weights,
        noisy=best.noisy,
        good_enough=fits and _sure(task, kernel),
        rivals=tuple(scaled(c.kernel(t.best.weights)) for t, c in ranked[1:] if t.score < within),
    )


def _sure(task: Task, kernel: KernelNetwork) -> bool:
    """Whether the data pin it down. It can fit a few sensors exactly, and be anything between."""
    probes = task.geometry.probes(FEW_PROBES)
    return spread(kernel, *probes) < DOUBTFUL * size(kernel, *probes)


def outcome_of(task: Task, kernel: KernelNetwork, rule: Rule, misfit: float | Array) -> Outcome:
    """For a kernel in the user's units, and a rule at the task's points."""
    respond = kernel.through([rule])
    hidden, needs_pairs = unseen(task, kernel, rule, respond) if rule.resolves_rows else (0.0, True)
    return Outcome(
        kernel,
        respond,
        len(kernel.weights),
        float(misfit),
        unseen=hidden,
        needs_pairs=needs_pairs,
        reusable=not (rule.resolves_rows or len(task.s)),
    )


def _symmetrised(trial: Trial, candidate: NetworkCandidate) -> KernelNetwork:
    """The best kernel. A noisy scalar one is averaged with its transpose, if the pairs allow it.

    That halves the freedom fitted to the noise, for which Akaike's criterion allows χ² to rise.
    """
    kernel = candidate.kernel(trial.best.weights)
    if not trial.noisy or len(trial.task.s) or kernel.mixing.shape[:3] != (1, 1, 1):
        return kernel
    mean = replace(kernel, mixing=np.concatenate([kernel.mixing] * 2) / 2)
    before, after = (
        trial.weighting.residuals(candidate.through(k)).squares for k in (kernel, mean)
    )
    rise = (np.nansum(after) - np.nansum(before)) / np.nanmean(before)
    return mean if rise < trial.best.freedom else kernel
