"""From a dataset to a model, by either trainer."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from greentoolbox.data.dataset import Dataset
from greentoolbox.forms.network import ladder as default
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
    progress.tell("Starting TensorFlow")
    # Idle BLAS threads spin, and would take the cores from TensorFlow's. Wild trial steps may
    # overflow, and are rejected.
    with backend.on_device(device) as name, np.errstate(all="ignore"):
        if settings.preset == "paper":
            from greentoolbox.forms.network import paper

            with threadpool_limits(1, "blas"):
                outcome = paper.train(task, settings, progress)
        else:
            outcome = default.train(task, settings, progress)

    progress.tell("Judging the fit")
    rule = outcome.rule or outcome.kernel.basis.rule(task.x, task.y)
    trust = assess(task, outcome, rule)
    model = Model(
        outcome.kernel,
        outcome.homogeneous,
        outcome.perturbations,
        task.mesh,
        replace(data, mesh=task.mesh),
        trust.kernel_error_estimate,
        outcome.homogeneous_noise,
    )
    if data.dimension > 1 and len(task.x) == len(data.x):
        # Seconds of work that the model would otherwise repeat.
        model._cache["parts"] = [(rule, outcome.kernel.at_nodes(rule))]
    return model, trust, name
