"""G as the inverse of a differential operator with constants or networks of x for coefficients."""

from collections.abc import Iterator

from greentoolbox.forms.equation.kernel import restore
from greentoolbox.learn.form import Outcome
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.task import Task

__all__ = ["restore", "search"]


def search(task: Task, progress: Progress) -> Iterator[Outcome]:
    from greentoolbox.forms.equation.growth import train

    return train(task, progress)
