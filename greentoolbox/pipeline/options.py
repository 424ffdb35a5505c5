"""The keywords of `run` and `fit`, checked before any work is done."""

import math
import re
import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, fields
from numbers import Real
from pathlib import Path
from typing import Any

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.forms import FORMS
from greentoolbox.learn.progress import Listener, Progress
from greentoolbox.learn.settings import Settings
from greentoolbox.runfolder import RunFolder


@dataclass(frozen=True, kw_only=True)
class Job:
    """The options that do not decide the result."""

    device: str = "auto"
    time_limit: float | None = None
    out: PathLike | None = None
    resume: bool = False
    force: bool = False
    pdf: bool = False
    progress: Listener | None = None
    began: float = field(default_factory=time.monotonic, init=False)

    def __post_init__(self) -> None:
        device, limit = self.device, self.time_limit
        if not isinstance(device, str) or not re.fullmatch(r"auto|(cpu|gpu)(:\d+)?", device):
            raise InputError(
                f"device is {device!r}. Choose from auto, cpu, gpu, or one like gpu:1."
            )
        if limit is not None and not (isinstance(limit, Real) and limit > 0):
            raise InputError(f"The time limit is {limit!r}. Give a positive number of seconds.")
        if self.resume and not self.folder:
            raise InputError("resume needs out, the folder of the run to continue.")

    @property
    def folder(self) -> RunFolder | None:
        return None if self.out is None else RunFolder(Path(self.out))

    def claim(self) -> AbstractContextManager[None]:
        """Hold the run's folder, if it has one. Enter this before any work is done."""
        return self.folder.claimed(self.resume, self.force) if self.folder else nullcontext()

    def start(self, identity: str, fingerprint: Array, steps: int | None = None) -> Progress:
        """The progress of training, taken up from the checkpoint if the job resumes."""
        checkpoint = self.folder.checkpoint if self.folder else None
        deadline, budget = self.began + (self.time_limit or math.inf), steps or math.inf
        progress = Progress(
            identity, checkpoint, deadline, self.progress, budget, fingerprint=fingerprint
        )
        if self.resume:
            progress.restore()
        return progress


def read_options(options: dict[str, Any], also: list[str]) -> tuple[Settings, Job]:
    of_settings, of_job = ([f.name for f in fields(cls) if f.init] for cls in (Settings, Job))
    for name in options:
        if name not in of_settings + of_job:
            known = ", ".join(sorted({*of_settings, *of_job, *also}))
            raise InputError(
                f"There is no option {name!r}. Choose from {known}; an operator's parameters go "
                "to gt.operator(name, ...)."
            )
    settings = Settings(**{name: options[name] for name in of_settings if name in options})
    if settings.form not in ("auto", *FORMS):
        raise InputError(f"form is {settings.form!r}. Choose from auto, {', '.join(FORMS)}.")
    return settings, Job(**{name: options[name] for name in of_job if name in options})
