"""The process in which cases run, here or beside a Dask worker.

A case that crashes then takes nothing else with it, and what cases leak is freed by ending it.
"""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress

import psutil

from greentoolbox.formats.limits import memory
from greentoolbox.study.worker import ANSWER, Outcome, death

_GROWTH = 250e6  # bytes gained since its first case: more than reused compiled code takes
_LOOK = 0.25  # seconds between looks at a running case
# Ctrl-C reaches every process of a terminal, and is for the parent to act on.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from greentoolbox.study.worker import serve; serve()"
)


class CaseProcess:
    """Runs one case at a time. It starts when needed, and anew if it dies or has grown.

    It is no `multiprocessing` process, since a Dask worker is a daemon and may not have those.
    """

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None
        self._variables: Mapping[str, str] = {}
        self._answers = queue.SimpleQueue[Outcome]()
        self._settled = 0  # its memory after its first case

    def run(
        self,
        packed: bytes,
        variables: Mapping[str, str],
        abandoned: Callable[[], bool],
        limit: float | None = None,
    ) -> Outcome:
        """The outcome of a packed case, run with these environment variables in `limit` bytes."""
        if self._child is None or self._child.poll() is not None or variables != self._variables:
            self._start(variables)
        assert self._child is not None and self._child.stdin is not None
        with suppress(OSError):  # Its death is noticed below.
            self._child.stdin.write(packed)
            self._child.stdin.flush()
        while True:
            with suppress(queue.Empty):
                outcome = self._answers.get(timeout=_LOOK)
                break
            if (status := self._child.poll()) is not None:
                cause = f"Its process died {_ending(status)}."
            elif limit and self._memory() > limit:
                cause = f"It took more than the worker's memory limit of {memory(limit)}."
            elif abandoned():
                cause = "It was abandoned."
            else:
                continue
            self.close()
            return death(cause)
        used = self._memory()
        self._settled = self._settled or used
        if used > self._settled + _GROWTH:
            self.close()
        return outcome

    def close(self) -> None:
        """End the process, and any solver that a case started."""
        if self._child is not None:
            for member in self._family():
                with suppress(psutil.Error):
                    member.kill()
            assert self._child.stdin is not None
            with suppress(OSError):
                self._child.stdin.close()
            self._child.wait()
            self._child = None

    def _start(self, variables: Mapping[str, str]) -> None:
        self.close()
        self._variables, self._settled = variables, 0
        self._answers = answers = queue.SimpleQueue[Outcome]()
        self._child = child = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **variables},
        )

        def listen() -> None:
            assert child.stdout is not None
            with child.stdout as lines:
                for line in lines:
                    if ANSWER in line and line.endswith(b"\n"):
                        answers.put(json.loads(line.partition(ANSWER)[2]))

        threading.Thread(target=listen, daemon=True).start()

    def _family(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            if self._child is not None and self._child.poll() is None:
                process = psutil.Process(self._child.pid)
                return [process, *process.children(recursive=True)]
        return []

    def _memory(self) -> int:
        """That of the largest member: on Windows, an environment's python is only a launcher."""
        sizes = [0]
        for member in self._family():
            with suppress(psutil.Error):
                sizes.append(member.memory_info().rss)
        return max(sizes)


def _ending(status: int) -> str:
    if status >= 0:
        return f"with status {status}"
    hint = ", perhaps for lack of memory" if -status == signal.SIGKILL else ""
    return f"of signal {-status} ({signal.strsignal(-status)}){hint}"
