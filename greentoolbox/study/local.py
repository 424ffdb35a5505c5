"""Running cases on this machine."""

import os
import queue
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from greentoolbox.study.gpus import gpu_variables
from greentoolbox.study.plan import Case
from greentoolbox.study.process import CaseProcess
from greentoolbox.study.worker import Outcome, Outcomes, pack

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "TF_NUM_INTRAOP_THREADS",
    "TF_NUM_INTEROP_THREADS",
)


def run_locally(cases: Sequence[Case], alone: bool, jobs: int) -> Outcomes:
    """Each case with its outcome, as they finish. If `alone`, one at a time in new processes."""
    share = dict.fromkeys(_THREAD_VARIABLES, str(_threads(jobs)))
    processes = [CaseProcess() for _ in range(1 if alone else jobs)]
    free, over = queue.SimpleQueue[int](), threading.Event()
    for seat in range(len(processes)):
        free.put(seat)

    def run(case: Case) -> tuple[Case, Outcome]:
        seat = free.get()
        try:
            if alone:
                processes[seat].close()
            variables = share | gpu_variables(case.device, seat)
            return case, processes[seat].run(pack(case), variables, over.is_set)
        finally:
            free.put(seat)

    pool = ThreadPoolExecutor(len(processes))
    try:
        for future in as_completed([pool.submit(run, case) for case in cases]):
            yield future.result()
    finally:
        over.set()
        pool.shutdown(cancel_futures=True)
        for process in processes:
            process.close()


def _threads(jobs: int) -> int:
    """Each process's share of the cores, unless the user has asked for fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    share, asked = (cores or 1) // jobs, os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(share, int(asked)) if asked.isdecimal() else share)
