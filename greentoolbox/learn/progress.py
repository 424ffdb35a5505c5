"""The record of a training run: its history, its clock and its checkpoints."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.formats.npz import read_arrays, write_arrays

FORMAT_VERSION = 1
_CHECKPOINT_SECONDS = 5.0

Listener = Callable[[str, float, float | None], None]
"""Hears the stage, the fraction of it that is done, and the latest held-out error."""


@dataclass
class Progress:
    """Trainers `record` their steps, offer their state to `keep`, and ask `stopped`."""

    identity: str = ""
    """A digest of the data and settings, which a checkpoint must match."""
    path: Path | None = None
    deadline: float = np.inf
    listener: Listener | None = None
    history: dict[str, list[Any]] = field(
        default_factory=lambda: {"step": [], "seconds": [], "loss": [], "held_out": []}
    )
    steps: int = 0
    status: str = "done"
    """Or why training ended early: "time-limit" or "interrupted"."""
    restored: tuple[dict[str, Any], dict[str, Array]] | None = None
    _began: float = field(default_factory=time.monotonic)
    _saved: float = -np.inf

    def tell(self, stage: str, fraction: float = 0.0) -> None:
        if self.listener:
            errors = self.history["held_out"]
            self.listener(stage, fraction, errors[-1] if errors else None)

    def record(self, loss: float, held_out: float) -> None:
        row = self.steps, round(time.monotonic() - self._began, 3), loss, held_out
        if np.isfinite(row).all():
            for column, value in zip(self.history.values(), row, strict=True):
                column.append(value)

    def stopped(self) -> bool:
        if self.status == "done" and time.monotonic() > self.deadline:
            self.status = "time-limit"
        return self.status != "done"

    def keep(self, state: Callable[[], tuple[dict[str, Any], dict[str, Array]]]) -> None:
        """Write a checkpoint of JSON values and arrays, if one is due or training has stopped."""
        due = time.monotonic() - self._saved > _CHECKPOINT_SECONDS
        if self.path is None or not (due or self.status != "done"):
            return
        values, arrays = state()
        header = {
            "format_version": FORMAT_VERSION,
            "identity": self.identity,
            "steps": self.steps,
            "history": self.history,
            "trainer": values,
        }
        write_arrays(self.path, {"header": json.dumps(header), **arrays})
        self._saved = time.monotonic()

    def restore(self) -> None:
        """Take up the checkpoint, if there is one."""
        if self.path is None or not self.path.exists():
            return
        arrays = read_arrays(self.path)
        try:
            header = json.loads(str(arrays.pop("header")))
            same = (header["format_version"], header["identity"]) == (FORMAT_VERSION, self.identity)
            self.steps, self.history = header["steps"], header["history"]
            self.restored = header["trainer"], arrays
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{self.path} is damaged. Start again with --force.") from error
        if not same:
            raise InputError(
                f"{self.path} belongs to other data or settings. Repeat the first command with "
                "--resume added, or start again with --force."
            )
        self._began -= max(self.history["seconds"], default=0.0)
