"""Sharing the cores, and the settings of the whole process, between threads."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache, partial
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


@contextmanager
def cores() -> Iterator[Cores]:
    """Take over BLAS's threads, whose number the user sets.

    They spin while they wait, which takes the cores from TensorFlow, and makes a fit five times
    slower on a busy machine.
    """
    with _workers() as found, _blas().limit(limits=1):
        yield found


@shared
def _workers() -> Iterator[Cores]:
    """By library, a limit holds for one thread or for all, and only one thread may set it."""
    before = {library: library.num_threads for library in _blas().lib_controllers}
    number = min(max(before.values(), default=1), _MOST_THREADS)

    def restore() -> None:
        for library, count in before.items():
            library.set_num_threads(count)

    try:
        with ThreadPoolExecutor(number, "greentoolbox", partial(_blas().limit, limits=1)) as pool:
            yield Cores(number, pool)
    finally:
        # Fits that overlapped have restored one another's limits. A thread that ends at once
        # mends that without keeping the right to set them.
        if any(library.num_threads != count for library, count in before.items()):
            with ThreadPoolExecutor(1) as last:
                last.submit(restore).result()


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
