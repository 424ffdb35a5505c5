"""The folder that a run writes."""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from greentoolbox.errors import InputError
from greentoolbox.files import write_text

FORMAT_VERSION = 1
MODEL_FILE = "model.npz"


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @property
    def model(self) -> Path:
        return self.path / MODEL_FILE

    @property
    def checkpoint(self) -> Path:
        return self.path / "checkpoint.npz"

    def check(self, resume: bool, force: bool) -> None:
        """Refuse a folder that holds another run or cannot be written, before any work is done."""
        if resume and force:
            raise InputError("--resume continues a run and --force replaces it. Give one of them.")
        try:
            unfinished = self.checkpoint.exists()
            names = (MODEL_FILE, "report.json", "report.html", "figures")
            taken = unfinished or any((self.path / name).exists() for name in names)
            if taken and not (force or (resume and unfinished)):
                state = "an unfinished" if unfinished else "a finished"
                remedy = "Continue it with --resume, replace" if unfinished else "Replace"
                raise InputError(
                    f"{self.path} holds {state} run. {remedy} it with --force, or choose another "
                    "folder with --out."
                )
            # Trying is the only sure test. The folder itself waits until there is work to keep.
            nearest = next(p for p in (self.path, *self.path.absolute().parents) if p.exists())
            tempfile.TemporaryDirectory(dir=nearest).cleanup()
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.path}: {error.strerror}. Choose another folder with --out."
            ) from error

    def write_json(self, report: dict[str, Any]) -> None:
        write_text(self.path / "report.json", json.dumps(report, indent=2, allow_nan=False) + "\n")
