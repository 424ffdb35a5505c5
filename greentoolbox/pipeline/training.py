"""From a dataset to a model, in whichever form suits it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from greentoolbox.data.dataset import Dataset
from greentoolbox.forms import FORMS
from greentoolbox.learn.baseline import Comparison, compare
from greentoolbox.learn.choice import choose
from greentoolbox.learn.form import Outcome
from greentoolbox.learn.homogeneous import fit_homogeneous
from greentoolbox.learn.pooling import needs_pooling
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.screening.faults import Faults
from greentoolbox.learn.screening.screen import Screen
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.task import Task, prepare
from greentoolbox.learn.timed import unstretched
from greentoolbox.learn.trust import Trust, assess
from greentoolbox.model.model import Model
from greentoolbox.networks import backend

_POOLED = (
    "The pairs share few sensors, so each was interpolated to common ones nearby. That limits the "
    "accuracy, and its values were not checked for faults."
)
_REFITS = 2  # the second mends what the faults left in the first had hidden


class Trained(NamedTuple):
    model: Model
    trust: Trust
    device: str
    comparison: Comparison
    faults: Faults


def train(data: Dataset, settings: Settings, device: str, progress: Progress) -> Trained:
    assert data.reference is None, "training must not see the exact solution"
    task = prepare(data, settings)
    progress.tell("Starting TensorFlow")
    # Wild trial steps may overflow, and are rejected.
    with backend.on_device(device) as name, np.errstate(all="ignore"):
        task, outcome, faults = _without_faults(data, task, progress)
        progress.tell("Fitting the homogeneous solution")
        homogeneous, noise = fit_homogeneous(task, outcome, hurry=progress.status != "done")
    noise = float(np.hypot(noise, np.std(faults.offsets) / np.sqrt(len(task.u))))
    progress.tell("Judging the fit")
    trust = assess(task, outcome, homogeneous)
    comparison = compare(task, task.unexplained(outcome.respond, homogeneous))
    warnings = [*faults.sentences(data), *trust.warnings, *comparison.warnings()]
    warnings += [_POOLED] * needs_pooling(data.full()[3])
    trust = replace(trust, warnings=warnings, held_out_pairs=task.pairs[task.held_out].tolist())
    form, homogeneous, outline = unstretched(task, outcome.form, homogeneous)
    data = replace(data, mesh=(mesh := data.mesh or outline))
    model = Model(form, homogeneous, mesh, data, trust.kernel_error_estimate, noise)
    if outcome.reusable and len(task.x) == len(data.x):
        model._cache["integrator"] = outcome.respond  # seconds of work that it would repeat
    return Trained(model, trust, name, comparison, faults)


def _without_faults(data: Dataset, whole: Task, progress: Progress) -> tuple[Task, Outcome, Faults]:
    """Fit to the values that look sound, and again if that fit shows otherwise."""
    methods = [method for name, method in FORMS.items() if whole.settings.form in ("auto", name)]

    def fit(faults: Faults) -> tuple[Task, Outcome, Faults]:
        task = prepare(data, whole.settings, faults.cleaned(data.full()[3])) if faults else whole
        return task, choose(methods, task, progress), faults

    progress.tell("Checking the measurements")
    screen = Screen(data, whole)
    task, outcome, faults = fit(screen.first())
    for turn in range(_REFITS):
        progress.scope = f"refit {turn + 1}: "
        if progress.over() or (found := screen.again(faults, task, outcome.respond)) is None:
            break
        progress.tell("Fitting again, after a second look at the measurements")
        new, better, _ = fit(found)
        if progress.over() and not _error(new, better) < _error(new, outcome):
            break  # It was cut short.
        task, outcome, faults = new, better, found
    return task, outcome, faults


def _error(task: Task, outcome: Outcome) -> float:
    return float(np.nanmean(task.left(outcome.respond)[task.held_out] ** 2))
