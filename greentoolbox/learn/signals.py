"""Putting off Ctrl-C and SIGTERM until the best model so far is saved."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from greentoolbox.learn.progress import Progress


@contextmanager
def deferred_signals(progress: Progress) -> Iterator[None]:
    """A signal asks training to stop, and takes its usual course when the block ends.

    It acts at once if there is no work to keep, or if it is the second.
    """
    numbers: tuple[int, ...] = (signal.SIGINT, signal.SIGTERM)
    if progress.path is None or threading.current_thread() is not threading.main_thread():
        numbers = ()
    before = {n: h for n in numbers if (h := signal.getsignal(n)) not in (None, signal.SIG_IGN)}
    caught: list[int] = []

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def handle(number: int, frame: object) -> None:
        restore()
        if not progress.steps:
            signal.raise_signal(number)
        caught.append(number)
        progress.status = "interrupted"

    for number in before:
        signal.signal(number, handle)
    try:
        yield
    finally:
        restore()
    for number in caught:
        signal.raise_signal(number)
