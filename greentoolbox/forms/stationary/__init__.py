"""G as a function of x − y alone: a short sum of damped modes, powers and bells."""

from collections.abc import Iterator

from greentoolbox.forms.stationary.kernel import restore
from greentoolbox.learn.form import Outcome
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.task import Task

__all__ = ["restore", "search"]


def search(task: Task, progress: Progress) -> Iterator[Outcome]:
    from greentoolbox.forms.stationary.growth import train

    yield from train(task, progress)
