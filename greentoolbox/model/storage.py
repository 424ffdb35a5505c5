"""The model file: plain arrays and one JSON header, as docs/reference/saved-files.md describes."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data.dataset import Dataset
from greentoolbox.data.record import Record, record_arrays, record_from_arrays
from greentoolbox.data.variables import dataset_arrays, dataset_from_arrays
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats.npz import read_arrays, write_arrays
from greentoolbox.forms import FORMS, records
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.learn import blend
from greentoolbox.learn.form import Form
from greentoolbox.networks.homogeneous import Homogeneous, frame
from greentoolbox.networks.rational import pack_networks, unpack_networks
from greentoolbox.runfolder import MODEL_FILE

FORMAT_VERSION = 4
_SINCE_2 = ("network", "equation")  # forms that an earlier release can open, if they have no clock
_PARTS = ("scale", "offset", "centre", "radius")


def model_arrays(
    form: Form,
    homogeneous: Homogeneous,
    mesh: Mesh,
    data: Dataset,
    errors: tuple[float, float],
    warnings: list[str],
) -> dict[str, Any]:
    values, arrays = form.to_arrays()
    sizes, weights = pack_networks("homogeneous", homogeneous.networks)
    version = 2 if form.name in _SINCE_2 and "time" not in values else 3
    values |= _heading(form.name, 4 if "members" in values or data.s is not None else version)
    values |= {"error_estimate": errors[0], "homogeneous_noise": errors[1], "homogeneous": sizes}
    values |= {"warnings": warnings}
    arrays |= {f"homogeneous.{name}": getattr(homogeneous, name) for name in _PARTS} | weights
    arrays |= {"mesh.points": mesh.points, "mesh.cells": mesh.cells}
    arrays |= {f"data.{name}": value for name, value in dataset_arrays(data).items()}
    return {"header": json.dumps(values), **arrays}


def write_family(path: PathLike, members: list[dict[str, Any]], **values: Any) -> None:
    """`members` are the `model_arrays` at each value of the parameter."""
    header = _heading("family", 4) | values
    arrays = {f"{k}.{name}": array for k, own in enumerate(members) for name, array in own.items()}
    write_arrays(path, {"header": json.dumps(header), **arrays})


def write_records(
    path: PathLike,
    transfer: records.Transfer,
    offset: Array,
    balance: Array,
    data: Record,
    error: float,
    warnings: list[str],
) -> None:
    values = _heading("stationary", 3) | {
        "records": True,
        "error_estimate": error,
        "warnings": warnings,
    }
    arrays = {f"data.{name}": value for name, value in record_arrays(data).items()}
    write_arrays(
        path,
        {"header": json.dumps(values), "offset": offset, "balance": balance}
        | arrays
        | transfer.to_arrays(),
    )


def _heading(form: str, version: int) -> dict[str, Any]:
    return {"format": "greentoolbox-model", "format_version": version, "form": form}


def read(path: PathLike) -> tuple[Any, ...]:
    """What a model was made from, in a row, from a run folder or a model file."""
    file = Path(path) / MODEL_FILE if Path(path).is_dir() else Path(path)
    if not file.exists():
        raise InputError(f"There is no model at {file}. Give a run folder or a saved model file.")
    arrays = read_arrays(file)
    if "kernel.mixing" not in arrays and "header" not in arrays:
        raise InputError(
            f"{file} is not a model. Give a run folder, or fit this file if it is data."
        )
    try:
        header = json.loads(str(arrays["header"]))
        version = header["format_version"]
        if version <= FORMAT_VERSION:
            if header.get("form") == "family":
                return _family_parts(header, arrays)
            return _record_parts(header, arrays) if header.get("records") else model_parts(arrays)
    except Exception as error:  # Wrong arrays can fail anywhere in a form's code.
        raise InputError(
            f"{file} is damaged or is not a model ({type(error).__name__}: {error}). "
            "Restore it from a copy, or fit again."
        ) from error
    raise InputError(
        f"{file} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
        "Upgrade greentoolbox."
    )


def _family_parts(header: dict[str, Any], arrays: dict[str, Any]) -> tuple[Any, ...]:
    values = tuple(map(float, header["values"]))
    if len(values) < 2 or not (np.diff(values) > 0).all():
        raise ValueError("its values do not increase")
    members = [model_parts(blend.within(arrays, f"{k}.")) for k in range(len(values))]
    resonances = tuple(map(float, header["resonances"]))
    return values, members, list(map(str, header["warnings"])), resonances


def model_parts(arrays: dict[str, Any]) -> tuple[Any, ...]:
    """The inverse of `model_arrays`."""
    header = json.loads(str(arrays["header"]))
    mesh = Mesh(arrays["mesh.points"], arrays["mesh.cells"])
    if header["format_version"] == 1:
        # G was always a network, and only the paper's read unscaled coordinates.
        header["form"], scaling = "network", (0.0, 1.0) if header["basis"]["plain"] else frame(mesh)
        arrays["homogeneous.centre"], arrays["homogeneous.radius"] = scaling
    form = blend.restore(FORMS, header, arrays, mesh)
    networks = unpack_networks("homogeneous", header["homogeneous"], arrays)
    homogeneous = Homogeneous(networks, *(arrays[f"homogeneous.{name}"] for name in _PARTS))
    data = dataset_from_arrays(blend.within(arrays, "data."))
    # Evaluating once shows that the parts fit together.
    x, y = data.full()[:2]
    if not (np.isfinite(form.green(x[:1], y[-1:])).all() and np.isfinite(homogeneous(x[:1])).all()):
        raise ValueError("its values are not finite")
    errors = (float(header[name]) for name in ("error_estimate", "homogeneous_noise"))
    return form, homogeneous, mesh, data, *errors, list(map(str, header.get("warnings", [])))


def _record_parts(header: dict[str, Any], arrays: dict[str, Any]) -> tuple[Any, ...]:
    transfer, data = (
        records.Transfer.restore(arrays),
        record_from_arrays(blend.within(arrays, "data.")),
    )
    zeros = arrays["offset"].reshape(data.outputs), arrays["balance"].reshape(data.inputs)
    if transfer.delays.shape != (data.outputs, data.inputs) or not np.isfinite(np.r_[zeros]).all():
        raise ValueError("its parts do not fit together")
    return (
        transfer,
        *zeros,
        data,
        float(header["error_estimate"]),
        list(map(str, header["warnings"])),
    )
