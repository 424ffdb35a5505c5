"""The default trainer: try the recipe's networks in turn, and keep the best."""

from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from greentoolbox.arrays import Array
from greentoolbox.errors import TrainingError
from greentoolbox.forms.network import recipes as recipe
from greentoolbox.forms.network.interval import IntervalBasis
from greentoolbox.forms.network.kernel import KernelNetwork, integrate
from greentoolbox.forms.network.modes import Pairs
from greentoolbox.learn import marquardt
from greentoolbox.learn.homogeneous import fit_homogeneous
from greentoolbox.learn.outcome import Outcome
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.task import Task
from greentoolbox.learn.trial import CHECK_EVERY, Trial

_PERTURBATIONS = 8


def train(task: Task, settings: Settings, progress: Progress) -> Outcome:
    plan = recipe.choose(settings, task.mesh.dimension, task.survey.local)
    saved, arrays = progress.restored or ({}, {})
    pairs: dict[bool, Pairs] = {}
    trials: list[Trial] = []
    blas = ThreadpoolController().select(user_api="blas")

    def snapshot() -> tuple[dict[str, Any], dict[str, Array]]:
        parts = {str(index): trial.snapshot() for index, trial in enumerate(trials)}
        named = {f"{i}/{k}": v for i, (_, held) in parts.items() for k, v in held.items()}
        return {**saved, **{i: values for i, (values, _) in parts.items()}}, {**arrays, **named}

    for index, candidate in enumerate(plan.candidates):
        if candidate.local not in pairs:
            pairs[candidate.local] = pairs_for(task, candidate.local)
        trial = Trial(task, candidate, pairs[candidate.local], [settings.seed, 2, index])
        if str(index) in saved:
            own = {k.partition("/")[2]: v for k, v in arrays.items() if k.startswith(f"{index}/")}
            trial.restore(saved[str(index)], own)
        trials.append(trial)
        budget = settings.steps or np.inf
        while not trial.finished and progress.steps < budget:
            stage = f"Training network {index + 1} of up to {len(plan.candidates)}"
            progress.tell(stage, trial.steps / trial.most_steps)
            steps = int(min(CHECK_EVERY, budget - progress.steps))
            with blas.limit(limits=1):
                trial.advance(steps, plan)
            progress.steps += steps
            progress.record(trial.loss, trial.held_out)
            progress.keep(snapshot)
            if progress.stopped():
                break
        over = progress.stopped() or progress.steps >= budget or _settled(trials, plan)
        if over and str(index + 1) not in saved:
            break
    progress.keep(snapshot)

    # The local term is kept only if it clearly helps.
    trials.sort(key=lambda trial: trial.score * (1.5 if trial.candidate.local else 1))
    if not np.isfinite(trials[0].score):
        raise TrainingError("Training gave no finite result. Check the data for extreme values.")
    progress.tell("Fitting the homogeneous solution")
    return _conclude(trials, settings, hurry=progress.status != "done")


def _settled(trials: list[Trial], plan: recipe.Recipe) -> bool:
    """Whether another network is unlikely to do better.

    It is so when the last is good enough, when two unlike networks end level, which points to a
    limit in the data, or when a general one is far ahead of a separable one.
    """
    if trials[-1].score < plan.enough:
        return True
    if len(trials) < 2 or trials[-1].candidate.rank:
        return False
    ratio = trials[-1].score / trials[-2].score
    return 0.95 < ratio < 1.1 or ratio < 0.25


def pairs_for(task: Task, local: bool) -> Pairs:
    basis = task.survey.basis
    if isinstance(basis, IntervalBasis):
        basis = replace(basis, local=local)
    rule = basis.rule(task.x, task.y)
    return Pairs(rule, rule.moments(task.f), task.u)


def _conclude(trials: list[Trial], settings: Settings, hurry: bool) -> Outcome:
    best, task = trials[0], trials[0].task
    rng = np.random.default_rng([settings.seed, 3])
    kernel = _symmetrised(best) or best.kernel(best.best)
    fit, rule = best.objective.fit(kernel), best.objective.pairs.rule
    kernel = replace(kernel, mixing=task.users_units(kernel.mixing))

    # The sensors' constants are the response to the mean forcing, and taking that forcing's share
    # away leaves u_hom. A large mean makes u_hom uncertain, but it is still fitted as closely as
    # the constants are known, so that it cancels the kernel's error in that share.
    from_mean = integrate(kernel.at_nodes(rule), rule.moments(task.f_mean[None]))[0]
    level = np.sqrt(np.nanmean(fit.squares)) + 1e-13
    share = np.sum(fit.weights[task.fitted] ** 2, axis=0)
    leverage = 1 + len(task.fitted) * np.mean((task.f_mean / task.f_scale) ** 2) / 2
    with np.errstate(divide="ignore"):
        deviation = task.u_scale * level * np.sqrt(min(leverage, 2) / share)
    uncertainty = np.median(deviation[np.isfinite(deviation)]) * np.sqrt(max(leverage / 2, 1))
    homogeneous = fit_homogeneous(
        kernel.basis.coordinates(task.x),
        fit.constant * task.u_scale - from_mean,
        deviation if best.noisy else 2 * deviation,
        rng,
        steps=20 if hurry or settings.preset == "fast" else 200,
    )

    perturbations, misfit = _posterior(best, rng)
    margin = 1.002 if best.noisy else 3.0
    return Outcome(
        kernel,
        homogeneous,
        float(uncertainty),
        rule,
        perturbations,
        misfit,
        tuple(_in_users_units(t) for t in trials[1:] if t.score < margin * best.score),
        best.noisy,
    )


def _symmetrised(trial: Trial) -> KernelNetwork | None:
    """The mean of a noisy scalar G and its transpose, if the pairs cannot tell them apart.

    That halves the freedom fitted to the noise, for which Akaike's criterion allows χ² to rise.
    """
    if not trial.noisy or trial.objective.mixing.shape[:3] != (1, 1, 1):
        return None
    kernel = trial.kernel(trial.best)
    mean = replace(kernel, mixing=np.concatenate([kernel.mixing] * 2) / 2)
    before, after = (trial.objective.fit(k).squares for k in (kernel, mean))
    rise = (np.nansum(after) - np.nansum(before)) / np.nanmean(before)
    return mean if rise < trial.best.freedom else None


def _in_users_units(trial: Trial) -> KernelNetwork:
    return replace(trial.kernel(trial.best), mixing=trial.task.users_units(trial.objective.mixing))


def _posterior(trial: Trial, rng: np.random.Generator) -> tuple[Array, float]:
    """Draws from N(0, σ² (JᵀJ + α)⁻¹), and the relative size of the residual."""
    state, batch = trial.best, trial.batch(0)
    residual = trial.engine.residual(state.weights, batch)
    gram = trial.engine.gram(trial.engine.jacobian(state.weights, batch), double=True)
    variance = residual @ residual / max(batch.size - state.freedom, 0.1 * batch.size)
    least = variance * 1e-2 + 1e-15 * np.trace(gram)
    inverse, _ = marquardt.inverse_factor(gram, np.maximum(state.decay, least))
    draws = rng.standard_normal((_PERTURBATIONS, len(gram))) @ inverse
    return np.sqrt(variance) * draws, float(np.sqrt(residual @ residual / trial.rows))
