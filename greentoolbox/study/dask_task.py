"""What a Dask worker does with a case."""

import threading

from greentoolbox.study.gpus import gpu_variables
from greentoolbox.study.process import CaseProcess
from greentoolbox.study.worker import Outcome

_LINGER = 10  # seconds that a process waits for another case, before it gives up its memory and GPU
_IDLE: dict[int, tuple[CaseProcess, threading.Timer]] = {}
_LOCK = threading.Lock()


def run_task(packed: bytes, device: str, seat: int, alone: bool) -> Outcome:
    """Run a case in the process with this number on the worker's machine."""
    from distributed import get_worker

    worker = get_worker()
    task, limit = worker.state.tasks[worker.get_current_task()], worker.memory_manager.memory_limit

    def abandoned() -> bool:
        """Dask cannot stop a running task. It only marks it."""
        return task.state == "cancelled" or worker.status.name in ("closing", "closed")

    process = _take(seat)
    try:
        if alone:
            process.close()
        return process.run(packed, gpu_variables(device, seat), abandoned, limit)
    finally:
        _keep(seat, process)


def _take(seat: int) -> CaseProcess:
    with _LOCK:
        if seat not in _IDLE:
            return CaseProcess()
        process, timer = _IDLE.pop(seat)
    timer.cancel()
    return process


def _keep(seat: int, process: CaseProcess) -> None:
    def expire() -> None:
        with _LOCK:
            if _IDLE.get(seat) == (process, timer):
                _IDLE.pop(seat)[0].close()

    timer = threading.Timer(_LINGER, expire)
    timer.daemon = True
    with _LOCK:
        if seat in _IDLE:  # Another study has used the same number meanwhile.
            _IDLE[seat][0].close()
        _IDLE[seat] = process, timer
    timer.start()
