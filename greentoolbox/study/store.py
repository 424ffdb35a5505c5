"""The outcomes of a study's cases, one small JSON file each."""

import json
from dataclasses import dataclass
from pathlib import Path

from greentoolbox.errors import InputError
from greentoolbox.files import write_text
from greentoolbox.study.plan import Case
from greentoolbox.study.worker import MEASURES, Outcome

FORMAT = 1


@dataclass(frozen=True)
class Store:
    folder: Path

    def save(self, case: Case, outcome: Outcome) -> None:
        record = {"format": FORMAT, "settings": dict(case.settings), **outcome}
        write_text(self._path(case.key), json.dumps(record) + "\n")

    def finished(self, case: Case) -> Outcome | None:
        """The kept outcome, unless the case is new, failed, or its file is damaged."""
        path = self._path(case.key)
        if not path.exists():
            path = self._path(case.former_key)
        try:
            record = json.loads(path.read_bytes())
            if record["format"] <= FORMAT:
                return record if _is_complete(record) else None
        except (OSError, ValueError, KeyError, TypeError):
            return None
        raise InputError(
            f"{path} was written by a newer greentoolbox. Upgrade, or choose another --out."
        )

    def _path(self, key: str) -> Path:
        return self.folder / "cases" / f"{key}.json"


def _is_complete(record: Outcome) -> bool:
    return (
        record["status"] == "done"
        and all(isinstance(record[name], int | float | None) for name in MEASURES)
        and isinstance(record["warnings"], list)
        and len(record["curve"]["step"]) == len(record["curve"]["loss"])
    )
