"""Running cases in processes on this machine."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection

from threadpoolctl import threadpool_limits

from greentoolbox.study.plan import Case
from greentoolbox.study.worker import Outcome, failure, run_case

Outcomes = Generator[tuple[Case, Outcome], None, None]
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "TF_NUM_INTRAOP_THREADS",
    "TF_NUM_INTEROP_THREADS",
)


def run_locally(cases: Sequence[Case], jobs: int) -> Outcomes:
    """Each case with its outcome, in the order in which they finish."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads, waiting = max(1, (cores or 1) // jobs), list(cases)
    while waiting:
        yield from _run_pool(waiting, jobs, threads)
        # One death breaks the whole pool. The cause is among the cases that were running, which
        # are the first that are left, so try each of those alone.
        suspects, waiting = waiting[:jobs], waiting[jobs:]
        for case in suspects:
            alone = [case]
            if jobs > 1:
                yield from _run_pool(alone, 1, threads)
            if alone:
                yield case, failure("Its process died, perhaps for lack of memory.")


def _run_pool(waiting: list[Case], jobs: int, threads: int) -> Outcomes:
    """Run cases, removing them from `waiting`, until all are done or a process dies."""
    # TensorFlow hangs in a forked process.
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, initializer=_prepare, initargs=(threads, lifeline))
    try:
        futures = {pool.submit(run_case, case): case for case in waiting}
        for future in as_completed(futures):
            if not isinstance(future.exception(), BrokenProcessPool):
                waiting.remove(futures[future])
                yield futures[future], future.result()
    except BrokenProcessPool:
        pass
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


def _prepare(threads: int, lifeline: Connection) -> None:
    """Give a worker its share of the cores, and end it when the parent lets go or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(threads)))
    threadpool_limits(threads)

    def watch() -> None:
        try:
            lifeline.poll(None)
        finally:
            os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
