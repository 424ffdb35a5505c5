"""From a dataset to a model, in whichever form suits it."""

from dataclasses import replace

import numpy as np

from greentoolbox.data.dataset import Dataset
from greentoolbox.forms import FORMS
from greentoolbox.learn.choice import choose
from greentoolbox.learn.homogeneous import fit_homogeneous
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.task import prepare
from greentoolbox.learn.trust import Trust, assess
from greentoolbox.model.model import Model
from greentoolbox.networks import backend


def train(
    data: Dataset, settings: Settings, device: str, progress: Progress
) -> tuple[Model, Trust, str]:
    """The model, how far it can be trusted, and the device that trained it."""
    assert data.reference is None, "training must not see the exact solution"
    task = prepare(data, settings)
    methods = [method for name, method in FORMS.items() if settings.form in ("auto", name)]
    progress.tell("Starting TensorFlow")
    # Wild trial steps may overflow, and are rejected.
    with backend.on_device(device) as name, np.errstate(all="ignore"):
        outcome = choose(methods, task, progress)
        progress.tell("Fitting the homogeneous solution")
        homogeneous, noise = fit_homogeneous(task, outcome, hurry=progress.status != "done")
    progress.tell("Judging the fit")
    trust = assess(task, outcome, homogeneous)
    data = replace(data, mesh=task.mesh)
    model = Model(outcome.form, homogeneous, task.mesh, data, trust.kernel_error_estimate, noise)
    if outcome.reusable and len(task.x) == len(data.x):
        model._cache["integrator"] = outcome.respond  # seconds of work that it would repeat
    return model, trust, name
