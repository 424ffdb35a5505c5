"""The exceptions that users see. Every message names a cause and a remedy."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class GreenToolboxError(Exception):
    """Base of every error that greentoolbox raises on purpose."""


class InputError(GreenToolboxError, ValueError):
    """A file, array, name or option cannot be used."""


class SolverError(GreenToolboxError):
    """An equation is ill-posed, or its solver cannot resolve it."""


class PluginError(GreenToolboxError):
    """A plugin breaks the plugin contract."""


class TrainingError(GreenToolboxError):
    """Training produced no usable model."""


class PluginWarning(UserWarning):
    """A plugin was skipped because it failed to load."""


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
