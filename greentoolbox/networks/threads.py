"""Sharing the cores, and the settings of the whole process, between threads."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import NamedTuple, TypeVar

import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded to be found)
from threadpoolctl import ThreadpoolController

_MOST_THREADS = 8  # a step has few more blocks than this, and they start under Python's one lock
_BUSY = ContextVar("busy", default=False)

Item = TypeVar("Item")
Value = TypeVar("Value")


def shared(change: Callable[[], Iterator[Value]]) -> Callable[[], AbstractContextManager[Value]]:
    """Like `contextmanager`, for a change to the whole process.

    The first thread to enter makes it and the last to leave undoes it. If each saved and restored
    the setting for itself, one would save what another had changed.
    """
    lock, stack = threading.Lock(), ExitStack()
    held: list[Value] = []

    @contextmanager
    def enter() -> Iterator[Value]:
        with lock:
            value = held[0] if held else stack.enter_context(contextmanager(change)())
            held.append(value)
        try:
            yield value
        finally:
            with lock:
                held.pop()
                if not held:
                    stack.close()

    return enter


class Cores(NamedTuple):
    number: int
    pool: ThreadPoolExecutor


@shared
def cores() -> Iterator[Cores]:
    """Take over BLAS's threads, whose number the user sets.

    They spin while they wait, which takes the cores from TensorFlow, and makes a fit five times
    slower on a busy machine.
    """
    number = min(max((entry["num_threads"] for entry in _blas().info()), default=1), _MOST_THREADS)
    with _blas().limit(limits=1), ThreadPoolExecutor(number, "greentoolbox") as pool:
        yield Cores(number, pool)


def in_parallel(function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """The function's values, in order. Calls from within the function take one thread."""
    if len(items) <= 1 or _BUSY.get():
        return [function(item) for item in items]

    def run(item: Item) -> Value:
        _BUSY.set(True)
        return function(item)

    with cores() as (number, pool):
        if number == 1:
            return [function(item) for item in items]
        futures = [pool.submit(copy_context().run, run, item) for item in items]
        try:
            return [future.result() for future in futures]
        finally:
            for future in futures:
                future.cancel()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
