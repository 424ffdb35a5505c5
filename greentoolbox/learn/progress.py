"""The record of a training run: its history, its clock and its checkpoints."""

import json
import time
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.formats.npz import read_arrays, write_arrays

FORMAT_VERSION = 3
_CHECKPOINT_SECONDS = 5.0  # little is lost to a kill, and little time goes to writing
_ROUNDING = 1e-8  # of the data's size: a solver's last digits change with the number of threads

Snapshot = tuple[dict[str, Any], dict[str, Array]]
"""JSON values and arrays from which a trainer can continue."""

Listener = Callable[[str, float, float | None], None]
"""Hears the stage, the fraction of it that is done, and the latest held-out error."""


@dataclass
class Progress:
    """Trainers `record` their steps, `attach` their state, call `keep`, and ask `over`."""

    identity: str = ""
    """A digest of the data and settings, which a checkpoint must match."""
    path: Path | None = None
    deadline: float = np.inf
    listener: Listener | None = None
    budget: float = np.inf
    """The most steps."""
    fingerprint: Array = field(default_factory=lambda: np.zeros((0, 2)))
    """Rows of a number made from the data and its scale, which a checkpoint must match too."""
    history: dict[str, list[Any]] = field(
        default_factory=lambda: {"step": [], "seconds": [], "loss": [], "held_out": []}
    )
    steps: int = 0
    status: str = "done"
    """Or why training ended early: "time-limit" or "interrupted"."""
    scope: str = ""
    """Keeps a further fit's parts in the checkpoint apart from the first one's."""
    _parts: dict[str, Callable[[], Snapshot]] = field(default_factory=dict)
    _began: float = field(default_factory=time.monotonic)
    _resumed: int = 0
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

    def over(self) -> bool:
        """Whether to take no more steps. However late it starts, a run takes a few."""
        return self.steps >= self.budget or (self.steps > self._resumed and self.stopped())

    def holds(self, name: str) -> bool:
        return self.scope + name in self._parts

    def attach(self, name: str, snapshot: Callable[[], Snapshot]) -> Snapshot | None:
        """Keep a part in the checkpoints from now on, and return what was kept under its name."""
        name = self.scope + name
        before, self._parts[name] = self._parts.get(name), snapshot
        return before() if before else None

    def release(self) -> None:
        """Let go of the trainers. They hold this too, and a cycle's memory is freed only late."""
        self._parts.clear()

    def keep(self, now: bool = False) -> None:
        """Write a checkpoint, if one is due or training has stopped."""
        due = now or time.monotonic() - self._saved > _CHECKPOINT_SECONDS
        if self.path is None or not (due or self.stopped()):
            return
        parts = {name: snapshot() for name, snapshot in self._parts.items()}
        arrays = {f"{name}/{k}": v for name, part in parts.items() for k, v in part[1].items()}
        header = {
            "format_version": FORMAT_VERSION,
            "identity": self.identity,
            "steps": self.steps,
            "history": self.history,
            "trainer": {name: part[0] for name, part in parts.items()},
        }
        write_arrays(self.path, {"header": json.dumps(header), "data": self.fingerprint} | arrays)
        self._saved = time.monotonic()

    def restore(self) -> None:
        """Take up the checkpoint, if there is one."""
        if self.path is None or not self.path.exists():
            return
        arrays = read_arrays(self.path)
        try:
            header = json.loads(str(arrays.pop("header")))
            same = (
                header["format_version"] <= FORMAT_VERSION and header["identity"] == self.identity
            )
            if header["format_version"] >= 3:
                same = same and _alike(arrays.pop("data"), self.fingerprint)
            self.steps, self.history, parts = header["steps"], header["history"], header["trainer"]
            if "least" in parts:  # version 1 kept the paper's trainer under no name
                parts, arrays = {"paper": parts}, {f"paper/{k}": v for k, v in arrays.items()}
            for name, values in parts.items():
                own = {k[len(name) + 1 :]: v for k, v in arrays.items() if k.startswith(f"{name}/")}
                self._parts[name] = partial(copy, (values, own))
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{self.path} is damaged. Start again with --force.") from error
        if not same:
            raise InputError(
                f"{self.path} belongs to other data or settings. Repeat the first command with "
                "--resume added, or start again with --force."
            )
        self._resumed = self.steps
        self._began -= max(self.history["seconds"], default=0.0)


def _alike(old: Array, new: Array) -> bool:
    return old.shape == new.shape and bool(np.all(abs(old - new) <= _ROUNDING * new[:, 1:]))
