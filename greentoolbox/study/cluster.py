"""Running cases on a Dask cluster. Cases and outcomes travel as messages, never as files.

Each case is given to one free thread of one named worker. Left to itself, Dask queues tasks on
workers, where they wait for ever if it pauses, and share the blame if it dies.
"""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from greentoolbox import __version__
from greentoolbox.errors import InputError, TrainingError
from greentoolbox.study.plan import Case
from greentoolbox.study.roster import KEPT, LOST, SILENT, Roster
from greentoolbox.study.worker import Outcome, Outcomes, death, failure, pack

_LOOK = 1.0  # seconds between looks at the workers, if no case ends sooner
_POLL = 0.02  # seconds between looks at whether one has
_BRIEFLY = 5  # seconds to wait for what a sound cluster does at once, and that can be done without
_MOST_DEMAND = 1000  # workers that an adaptive cluster is asked for


class Cluster:
    """A connection to a scheduler."""

    def __init__(self, client: Any, address: str, roster: Roster) -> None:
        self._client, self._address, self._roster = client, address, roster

    def run(self, cases: Sequence[Case], alone: bool) -> Outcomes:
        """Each case with its outcome, as they finish. If `alone`, one at a time on a machine."""
        waiting, running = deque(cases), dict[tuple[str, int], tuple[Case, Any]]()
        # An adaptive cluster grows with the tasks that it holds and the time that others of their
        # name took. These can run nowhere, and stand for the waiting cases.
        wanted = range(min(len(waiting), _MOST_DEMAND))
        demand = self._client.map(abs, wanted, key="study_case", workers=["nowhere"], pure=False)
        while waiting or running:
            self._look()
            for (address, seat), (case, future) in list(running.items()):
                outcome = self._outcome(future, address)
                if outcome or self._stranded(future, address):
                    del running[address, seat]
                    future.release()  # which also stops it, if its worker wakes
                    if outcome:
                        yield case, outcome
                    else:
                        waiting.appendleft(case)
            for address, seat in self._free(list(running), alone)[: len(waiting)]:
                case = waiting.popleft()
                task = _remote(), __version__, pack(case), case.device, seat, alone
                future = self._client.submit(*task, workers=[address], pure=False)
                running[address, seat] = case, future
            del demand[len(waiting) :]
            if waiting or running:
                self._roster.check(bool(running), time.monotonic())
                _wait([future for _, future in running.values()])

    def _look(self) -> None:
        """Client.scheduler_info has no time limit, and may list only some of the workers."""
        client, patience = self._client, self._roster.patience
        try:
            if client.status != "running":
                raise ConnectionError
            listed = client.sync(client.scheduler.identity, callback_timeout=patience)["workers"]
        except (OSError, RuntimeError) as error:
            raise TrainingError(f"The scheduler at {self._address} was lost. {KEPT}") from error
        self._roster.update(listed, time.monotonic())

    def _outcome(self, future: Any, address: str) -> Outcome | None:
        from distributed import KilledWorker

        if (trouble := self._roster.trouble(address)) in (LOST, SILENT):
            return death(f"Its worker {trouble}.")
        if future.status not in ("finished", "error"):
            return None
        try:
            outcome = future.result(timeout=self._roster.patience / 2)
        except KilledWorker:  # It came back at the same address, again and again.
            return death(f"Its worker {LOST}.")
        except TimeoutError:
            return death(f"Its worker {SILENT}.")
        except Exception as error:
            return None if future.cancelled() else failure(f"{type(error).__name__}: {error}")
        if isinstance(outcome, str):
            self._roster.dismiss(address, outcome)
            return None
        return outcome

    def _stranded(self, future: Any, address: str) -> bool:
        """Whether it will not start. A paused worker does finish what it has begun."""
        worker = self._roster.workers[address]
        idle = worker.trouble is not None and not worker.executing
        return future.cancelled() or idle or worker.unfit is not None

    def _free(self, taken: list[tuple[str, int]], alone: bool) -> list[tuple[str, int]]:
        """The workers and seats that can take a case, spread over the machines and their GPUs."""
        workers = self._roster.workers
        sound = [(a, seat) for a, w in workers.items() if not w.trouble for seat in w.seats]
        free = sorted(set(sound) - set(taken), key=lambda place: place[::-1])
        if not alone:
            return free
        busy = {workers[address].host for address, _ in taken}
        first = {workers[address].host: (address, seat) for address, seat in reversed(free)}
        return [place for host, place in first.items() if host not in busy]


@contextmanager
def connected(address: str, patience: float, tell: Callable[[str], None]) -> Iterator[Cluster]:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask. Install the extra named dask, or "
            "pip install 'dask[distributed]', here and on the workers."
        ) from error
    # On losing its scheduler it logs tracebacks, from a thread of its own and even after closing.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from error
    try:
        yield Cluster(client, address, Roster(patience, tell))
    finally:
        with suppress(OSError):
            client.close(timeout=_BRIEFLY)


def _remote() -> Callable[..., Outcome | str]:
    """The task. Being nested it travels as code, and so can say that a worker lacks ours."""

    def study_case(version: str, *arguments: Any) -> Outcome | str:
        try:
            from greentoolbox import __version__ as installed
            from greentoolbox.study.dask_task import run_task
        except ImportError as error:
            return f"needs greentoolbox {version} ({error})"
        if installed != version:
            return f"needs greentoolbox {version} (it has {installed})"
        return run_task(*arguments)

    return study_case


def _wait(futures: list[Any]) -> None:
    """Until one is done, or it is time to look at the workers."""
    deadline = time.monotonic() + _LOOK
    while time.monotonic() < deadline and not any(future.done() for future in futures):
        time.sleep(_POLL)
