"""The exceptions that users see. Every message names a cause and a remedy."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class GreenToolboxError(Exception):
    """The base of every error that greentoolbox raises on purpose. Catch it to catch them all.

    Each message names the cause and a remedy.

    Examples:
        >>> try:
        ...     gt.load_dataset("absent.csv")
        ... except gt.GreenToolboxError as error:
        ...     print(error)
        absent.csv does not exist. Check the path.
    """


class InputError(GreenToolboxError, ValueError):
    """A file, array, name or option cannot be used. This is also a `ValueError`.

    Examples:
        >>> gt.operator("laplase")
        Traceback (most recent call last):
        greentoolbox.errors.InputError: There is no operator named 'laplase'. Did you mean ...
    """


class SolverError(GreenToolboxError):
    """An equation has no unique solution, or its solver cannot find it.

    Examples:
        >>> gt.operator("helmholtz", k=np.pi)
        Traceback (most recent call last):
        greentoolbox.errors.SolverError: helmholtz is resonant, and has no Green's function, ...
    """


class PluginError(GreenToolboxError):
    """An operator, kernel or domain that you or a plugin defined is incomplete or inconsistent.

    Examples:
        >>> class Unfinished(gt.Operator):
        ...     domain = gt.Interval(0, 1)
        >>> Unfinished().homogeneous([0.5])
        Traceback (most recent call last):
        greentoolbox.errors.PluginError: Unfinished has no solver. Give it a method ...
    """


class TrainingError(GreenToolboxError):
    """Training produced no usable model, or could not run, as when a GPU is out of memory.

    Examples:
        >>> try:  # doctest: +SKIP
        ...     result = gt.fit(data, preset="fast")
        ... except gt.TrainingError as error:
        ...     print("No model:", error)
    """


class PluginWarning(UserWarning):
    """A plugin was skipped because it failed to load. The others still work.

    Examples:
        To make a broken plugin an error:

        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", gt.PluginWarning)
        ...     "laplace" in gt.operators()
        True
    """


class _OneThread:
    """In a warning filter, stands for a pattern that matches all that one thread says."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def match(self, message: str) -> bool:
        return threading.get_ident() == self._thread


@contextmanager
def ignoring_warnings() -> Iterator[None]:
    """Drop a library's warnings, in this thread alone.

    `warnings.catch_warnings` silences every thread, and for good if two use it at once.
    """
    filters: Any = warnings.filters
    filters.insert(0, entry := ("ignore", _OneThread(), Warning, None, 0))
    try:
        yield
    finally:
        with suppress(ValueError):  # if the filters were reset meanwhile
            filters.remove(entry)
