"""Opening whatever kind of model a file holds."""

from typing import Any

from greentoolbox.files import PathLike
from greentoolbox.forms import records
from greentoolbox.model import storage
from greentoolbox.model.family import Family
from greentoolbox.model.model import Model
from greentoolbox.model.record_model import RecordModel


def load(path: PathLike) -> Any:
    """The `Model`, `RecordModel` or `Family` in a run folder or a model file."""
    parts = storage.read(path)
    if isinstance(parts[0], tuple):
        values, members, warnings, resonances = parts
        family = Family(values, tuple(Model(*member) for member in members), warnings)
        vars(family)["resonances"] = resonances  # finding them again would take many solves
        return family
    return RecordModel(*parts) if isinstance(parts[0], records.Transfer) else Model(*parts)
