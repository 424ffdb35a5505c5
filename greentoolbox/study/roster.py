"""Which of a Dask cluster's workers can take a case."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from greentoolbox.errors import TrainingError

LOST, SILENT, PAUSED, LEAVING = "was lost", "does not answer", "is paused", "is closing"
KEPT = "Finished cases are kept: run the study again to go on."
_LEAST_SILENCE = 3  # seconds: on up to 200 workers, Dask's heartbeats come up to 2 s apart
_STATUSES = {"paused": PAUSED, "closing": LEAVING, "closing_gracefully": LEAVING}
_WHY_PAUSED = "Dask pauses a worker near its --memory-limit. Restart it with a higher one."


@dataclass
class Worker:
    host: str
    seats: list[int]
    """A number for each of its threads, which no other worker on its machine has."""
    heartbeat: float | None = None
    """The time of its last one, by the scheduler's clock, which may differ from ours."""
    heard: float = 0.0
    """When that last changed, by our clock."""
    trouble: str | None = None
    unfit: str | None = None
    """A trouble that only restarting it can mend."""
    executing: bool = False


@dataclass
class Roster:
    """Follows the scheduler's list of workers, and tells of changes for the worse and back."""

    patience: float
    tell: Callable[[str], None]
    workers: dict[str, Worker] = field(default_factory=dict)
    _stalled: float | None = None

    def update(self, listed: Mapping[str, Mapping[str, Any]], now: float) -> None:
        for address in [address for address in self.workers if address not in listed]:
            del self.workers[address]
            self.tell(f"The worker {address} {LOST}.")
        for address, facts in listed.items():
            if address not in self.workers:
                self.workers[address] = self._seated(facts["host"], facts["nthreads"])
            worker = self.workers[address]
            if facts["last_seen"] != worker.heartbeat:
                worker.heartbeat, worker.heard = facts["last_seen"], now
            worker.executing = bool(facts["metrics"].get("task_counts", {}).get("executing"))
            silent = now - worker.heard > max(self.patience / 2, _LEAST_SILENCE)
            trouble = SILENT if silent else worker.unfit or _STATUSES.get(facts["status"])
            if trouble != worker.trouble:
                advice = f" {_WHY_PAUSED}" if trouble == PAUSED else ""
                self.tell(f"The worker {address} {trouble or 'is back'}.{advice}")
                worker.trouble = trouble

    def dismiss(self, address: str, reason: str) -> None:
        """Give this worker no more cases."""
        worker = self.workers[address]
        if worker.unfit is None:
            worker.unfit = worker.trouble = reason
            self.tell(f"The worker {address} {reason}. Install that, and restart it.")

    def trouble(self, address: str) -> str | None:
        return self.workers[address].trouble if address in self.workers else LOST

    def check(self, running: bool, now: float) -> None:
        """Raise if for too long no case has been running, and no worker could take one."""
        troubles = [f"{address} {worker.trouble}" for address, worker in self.workers.items()]
        if running or any(worker.trouble is None for worker in self.workers.values()):
            self._stalled = None
        elif self._stalled is None:
            self._stalled = now
            self.tell(f"No worker can take a case. Waiting up to {self.patience:g} s for one.")
        elif now - self._stalled > self.patience:
            raise TrainingError(
                f"No worker could take a case for {self.patience:g} s: "
                f"{', '.join(troubles) or 'the scheduler has none'}. Start one with `dask worker`, "
                f"or wait longer with --patience. {KEPT}"
            )

    def _seated(self, host: str, threads: int) -> Worker:
        taken = {seat for w in self.workers.values() if w.host == host for seat in w.seats}
        free = (seat for seat in count() if seat not in taken)
        return Worker(host, [next(free) for _ in range(threads)])
