"""Giving the forms their turns, and choosing between them on the held-out pairs."""

from collections.abc import Iterable

import numpy as np

from greentoolbox.errors import TrainingError
from greentoolbox.learn.form import Method, Outcome
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.task import Task


def choose(methods: Iterable[Method], task: Task, progress: Progress) -> Outcome:
    """The methods take turns until one is good enough, or all have done what they can."""
    waiting = [method.search(task, progress) for method in methods]
    latest: dict[object, Outcome] = {}
    while waiting:
        search = waiting.pop(0)
        if outcome := next(search, None):
            latest[search] = outcome
            waiting = [] if outcome.good_enough or progress.over() else [*waiting, search]
    progress.keep()
    errors = {o: np.nanmean(task.left(o.respond)[task.held_out] ** 2) for o in latest.values()}
    if not np.isfinite(list(errors.values())).any():
        raise TrainingError("Training gave no finite result. Check the data for extreme values.")
    return min(errors, key=lambda outcome: np.nan_to_num(errors[outcome], nan=np.inf))
