"""Giving the forms their turns, and choosing between them on the held-out pairs."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError, TrainingError
from greentoolbox.learn.form import Integrator, Method, Outcome
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.task import Task
from greentoolbox.networks.homogeneous import Homogeneous

_INDEPENDENT = 100  # values that misfit is as telling as, however many sensors see it
_TIE = 2  # standard errors of the difference between two forms' held-out errors
_HARMLESS = 1e-3  # smaller residuals differ by the forms' quadratures, and not by their kernels
_REMEMBERED = 3  # sets of forcings: the task's, with and without its mean, and that mean


def choose(methods: Iterable[Method], task: Task, progress: Progress) -> Outcome:
    """The methods take turns until one is good enough, or all have done what they can."""
    if task.same_load:
        return _with_zero_at_rest(methods, task, progress)
    waiting = [method.search(task, progress) for method in methods]
    latest: dict[object, Outcome] = {}
    while waiting:
        search = waiting.pop(0)
        if outcome := next(search, None):
            latest[search] = replace(outcome, respond=_remembering(outcome.respond))
            final = outcome.good_enough and not outcome.provisional
            waiting = [] if final or progress.over() else [*waiting, search]
            if any(o.provisional for o in latest.values()):
                waiting = [other for other in waiting if other not in latest]
    progress.keep()
    if not latest:
        square = task.f.shape[2] == task.u.shape[2]
        raise InputError(
            f"No {task.settings.form} could be fitted to these data"
            f"{'' if square else ', as f and u have different numbers of components'}. "
            "Leave the form out, so that a network is tried too."
        )
    seen = np.isfinite(task.u[task.held_out]) & np.isfinite(task.u[task.fitted]).any(axis=0)
    squares = {o: task.left(o.respond)[task.held_out][seen] ** 2 for o in latest.values()}
    if not (finite := [o for o in squares if np.isfinite(squares[o]).all()]):
        raise TrainingError("Training gave no finite result. Check the data for extreme values.")
    close: list[Outcome] = []
    if len(adequate := [o for o in finite if o.good_enough]) > 1:
        winner, *close = _likeliest(adequate, task)
        finite = [o for o in finite if o is winner or not o.good_enough]
    best = min(finite, key=lambda outcome: squares[outcome].sum())
    count = seen.sum() if best.noisy else min(seen.sum(), _INDEPENDENT)

    def ties(outcome: Outcome) -> bool:
        more = squares[outcome] - squares[best]
        return outcome.good_enough or bool(more.mean() <= _TIE * more.std() / np.sqrt(count))

    chosen, *others = sorted(
        [o for o in finite if o is best or ties(o)], key=lambda outcome: outcome.freedom
    )
    # A form that was cut short, because another was good enough, has not shown what it would be.
    rivals = [other.form for other in (close if chosen.good_enough else others)]
    return replace(chosen, rivals=(*chosen.rivals, *rivals))


def _likeliest(outcomes: list[Outcome], task: Task) -> list[Outcome]:
    """The best by Schwarz's criterion, and any as good, of forms that seem to leave only noise.

    A tenth of the pairs could seldom tell them apart, so the fitted ones vote too.
    """
    first = outcomes[0]
    count = np.isfinite(task.u).sum() if all(o.noisy for o in outcomes) else _INDEPENDENT

    def criterion(outcome: Outcome) -> float:
        square = np.nanmean((first.weights * task.left(outcome.respond)) ** 2)
        return float(count * np.log(square + _HARMLESS**2) + np.log(count) * outcome.freedom)

    values = {outcome: criterion(outcome) for outcome in outcomes}
    ranked = sorted(outcomes, key=values.__getitem__)
    return [outcome for outcome in ranked if values[outcome] <= values[ranked[0]] + _TIE**2]


def _with_zero_at_rest(methods: Iterable[Method], task: Task, progress: Progress) -> Outcome:
    """Take u_hom as zero, by one more pair that has no load and no response."""
    f, u = np.r_[task.f, [-task.f_mean / task.f_scale]], np.r_[task.u, np.zeros_like(task.u[:1])]
    longer = replace(task, f=f, u=u, fitted=np.r_[task.fitted, len(task.u)])
    outcome, zeros = choose(methods, longer, progress), np.zeros_like(task.u_scale)
    weights = outcome.weights[:-1] if isinstance(outcome.weights, np.ndarray) else outcome.weights
    return replace(outcome, weights=weights, homogeneous=Homogeneous((), zeros + 1, zeros))


def _remembering(respond: Integrator) -> Integrator:
    """Judging a fit asks for the same responses several times, and each may take seconds."""
    known: list[tuple[Array, Array]] = []

    def remembered(f: Array) -> Array:
        for forcing, responses in known:
            if np.array_equal(forcing, f):
                return responses.copy()
        responses = respond(f)
        if len(known) < _REMEMBERED:
            known.append((f.copy(), responses.copy()))
        return responses

    return remembered
