"""Opening whatever kind of model a file holds."""

from typing import Any

from greentoolbox.files import PathLike
from greentoolbox.forms import records
from greentoolbox.model import storage
from greentoolbox.model.family import Family
from greentoolbox.model.model import Model
from greentoolbox.model.record_model import RecordModel


def load(path: PathLike) -> Any:
    """Open a saved model. This needs neither TensorFlow nor the plugin that made its data.

    Args:
        path: A run folder, or a file that a model's `save` wrote, of this or an earlier release.

    Returns:
        The `Model`, `RecordModel` or `Family` that was saved.

    Raises:
        InputError: If the file is missing or damaged, or is not a model.

    Examples:
        >>> model.save("string.npz")
        >>> gt.load("string.npz")
        <Model: 1D, 1 × 1, estimated kernel error ...>
    """
    parts = storage.read(path)
    if isinstance(parts[0], tuple):
        values, members, warnings, resonances = parts
        family = Family(values, tuple(Model(*member) for member in members), warnings)
        vars(family)["resonances"] = resonances  # finding them again would take many solves
        return family
    return RecordModel(*parts) if isinstance(parts[0], records.Transfer) else Model(*parts)
