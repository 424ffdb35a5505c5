"""G as fixed singular factors times a rational network of x and y. It assumes nothing."""

from collections.abc import Iterator

from greentoolbox.forms.network.kernel import restore
from greentoolbox.learn.form import Outcome
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.task import Task

__all__ = ["restore", "search"]


def search(task: Task, progress: Progress) -> Iterator[Outcome]:
    if task.settings.preset == "paper":
        from greentoolbox.forms.network.paper import train
    else:
        from greentoolbox.forms.network.ladder import train
    return train(task, progress)
