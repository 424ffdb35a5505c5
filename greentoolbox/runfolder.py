"""The folder that a run writes."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from greentoolbox.errors import GreenToolboxError, InputError
from greentoolbox.files import write_text

FORMAT_VERSION = 1
MODEL_FILE = "model.npz"
_CHECKPOINT = "checkpoint.npz"
# The model leaves first and returns last, so that no kill finds it beside another run's files.
_ENTRIES = MODEL_FILE, "report.json", "report.html", "figures", _CHECKPOINT
_LOCK, _REPLACED = ".run.lock", ".replaced-run"


@dataclass(frozen=True)
class RunFolder:
    """Files in it that no run wrote are the user's, and are left alone."""

    path: Path

    @property
    def model(self) -> Path:
        return self.path / MODEL_FILE

    @property
    def checkpoint(self) -> Path:
        return self.path / _CHECKPOINT

    def write_json(self, report: dict[str, Any]) -> None:
        write_text(self.path / "report.json", json.dumps(report, indent=2, allow_nan=False) + "\n")

    @contextmanager
    def claimed(self, resume: bool, force: bool) -> Iterator[None]:
        """Keep other runs out, and an earlier run's files aside until this one has its own."""
        if resume and force:
            raise InputError("--resume continues a run and --force replaces it. Give one of them.")
        with self._locked():
            self._check(resume, force)
            names, aside = _ENTRIES[: -1 if resume else None], self.path / _REPLACED
            with self._writing():
                moved = [name for name in names if (self.path / name).exists()]
                if moved:
                    _remove(aside)
                    aside.mkdir()
                for name in moved:
                    (self.path / name).rename(aside / name)
            try:
                yield
            except BaseException as error:
                resumable = self.checkpoint.exists() and not isinstance(error, GreenToolboxError)
                if moved and not self.model.exists() and (resume or not resumable):
                    self._put_back(names)
                raise
            finally:
                if self.model.exists():
                    _remove(aside)

    def _check(self, resume: bool, force: bool) -> None:
        unfinished = self.checkpoint.exists()
        taken = any((self.path / name).exists() for name in _ENTRIES)
        if taken and not (force or (resume and unfinished)):
            state = "an unfinished" if unfinished else "a finished"
            remedy = "Continue it with --resume, replace" if unfinished else "Replace"
            raise InputError(
                f"{self.path} holds {state} run. {remedy} it with --force, or choose another "
                "folder with --out."
            )

    def _put_back(self, names: tuple[str, ...]) -> None:
        aside = self.path / _REPLACED
        with suppress(OSError):
            for name in reversed(names):
                _remove(self.path / name)
                if (aside / name).exists():
                    (aside / name).rename(self.path / name)
            aside.rmdir()

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """The operating system holds the lock, and frees it however the process ends."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.path / _LOCK, timeout=0)
        with self._writing():
            made = [p for p in (self.path, *self.path.parents) if not p.exists()]
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise InputError(
                    f"Another run is writing to {self.path}. Wait for it, or choose another "
                    "folder with --out."
                ) from None
        try:
            yield
        finally:
            _remove(self.path / _LOCK)  # while it is held, or the next run's could go
            lock.release()
            with suppress(OSError):
                for folder in made:
                    folder.rmdir()  # unless the run left something in it

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.path}: {error.strerror}. Choose another folder with --out."
            ) from error


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()
