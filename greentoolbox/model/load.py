"""Opening whatever kind of model a file holds."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from greentoolbox.data.record import record_from_arrays
from greentoolbox.data.variables import dataset_from_arrays
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats.npz import read_arrays
from greentoolbox.forms import FORMS, records
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.learn import blend
from greentoolbox.model.family import Family
from greentoolbox.model.model import Model
from greentoolbox.model.record_model import RecordModel
from greentoolbox.model.storage import FORMAT_VERSION, HOMOGENEOUS_PARTS
from greentoolbox.networks.homogeneous import Homogeneous, frame
from greentoolbox.networks.rational import unpack_networks
from greentoolbox.runfolder import MODEL_FILE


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
        >>> gt.load("string.npz").green([0.2], [0.5]).round(2)
        array([[0.1]])
    """
    file = Path(path) / MODEL_FILE if Path(path).is_dir() else Path(path)
    if not file.exists():
        raise InputError(f"There is no model at {file}. Give a run folder or a saved model file.")
    arrays = read_arrays(file)
    if "header" not in arrays:
        raise InputError(
            f"{file} is not a model. Give a run folder, or fit this file if it is data."
        )
    try:
        header = json.loads(str(arrays["header"]))
        version = header["format_version"]
        if version <= FORMAT_VERSION:
            if header.get("form") == "family":
                return _family(header, arrays)
            return _record_model(header, arrays) if header.get("records") else model_from(arrays)
    except Exception as error:  # Wrong arrays can fail anywhere in a form's code.
        raise InputError(
            f"{file} is damaged or is not a model ({type(error).__name__}: {error}). "
            "Restore it from a copy, or fit again."
        ) from error
    raise InputError(
        f"{file} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
        "Upgrade greentoolbox."
    )


def model_from(arrays: dict[str, Any]) -> Model:
    """The inverse of `storage.model_arrays`."""
    header = json.loads(str(arrays["header"]))
    mesh = Mesh(arrays["mesh.points"], arrays["mesh.cells"])
    if header["format_version"] == 1:
        # G was always a network, and only the paper's read unscaled coordinates.
        header["form"], scaling = "network", (0.0, 1.0) if header["basis"]["plain"] else frame(mesh)
        arrays["homogeneous.centre"], arrays["homogeneous.radius"] = scaling
    form = blend.restore(FORMS, header, arrays, mesh)
    networks = unpack_networks("homogeneous", header["homogeneous"], arrays)
    homogeneous = Homogeneous(networks, *(arrays[f"homogeneous.{n}"] for n in HOMOGENEOUS_PARTS))
    data = dataset_from_arrays(blend.within(arrays, "data."))
    # Evaluating once shows that the parts fit together.
    x, y = data.full()[:2]
    if not (np.isfinite(form.green(x[:1], y[-1:])).all() and np.isfinite(homogeneous(x[:1])).all()):
        raise ValueError("its values are not finite")
    error, noise = float(header["error_estimate"]), float(header["homogeneous_noise"])
    return Model(form, homogeneous, mesh, data, error, noise, _warnings(header))


def _family(header: dict[str, Any], arrays: dict[str, Any]) -> Family:
    values = tuple(map(float, header["values"]))
    if len(values) < 2 or not (np.diff(values) > 0).all():
        raise ValueError("its values do not increase")
    members = tuple(model_from(blend.within(arrays, f"{k}.")) for k in range(len(values)))
    family = Family(values, members, _warnings(header))
    # Finding these again would take many solves.
    vars(family)["resonances"] = tuple(map(float, header["resonances"]))
    return family


def _record_model(header: dict[str, Any], arrays: dict[str, Any]) -> RecordModel:
    transfer = records.Transfer.restore(arrays)
    data = record_from_arrays(blend.within(arrays, "data."))
    zeros = arrays["offset"].reshape(data.outputs), arrays["balance"].reshape(data.inputs)
    if transfer.delays.shape != (data.outputs, data.inputs) or not np.isfinite(np.r_[zeros]).all():
        raise ValueError("its parts do not fit together")
    return RecordModel(transfer, *zeros, data, float(header["error_estimate"]), _warnings(header))


def _warnings(header: dict[str, Any]) -> list[str]:
    return list(map(str, header.get("warnings", [])))
