"""Writing the model file, which docs/reference/saved-files.md describes and `load` reads."""

import json
from typing import Any

from greentoolbox.arrays import Array
from greentoolbox.data.dataset import Dataset
from greentoolbox.data.record import Record, record_arrays
from greentoolbox.data.variables import dataset_arrays
from greentoolbox.files import PathLike
from greentoolbox.formats.npz import write_arrays
from greentoolbox.forms import records
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.learn.form import Form
from greentoolbox.networks.homogeneous import Homogeneous
from greentoolbox.networks.rational import pack_networks

FORMAT_VERSION = 4
_SINCE_2 = ("network", "equation")  # the forms of version 2, which had no time axis
HOMOGENEOUS_PARTS = ("scale", "offset", "centre", "radius")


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
    # The lowest version that can hold the model, so that earlier releases open what they can.
    if "members" in values or data.s is not None:
        version = 4
    else:
        version = 2 if form.name in _SINCE_2 and "time" not in values else 3
    values |= _heading(form.name, version)
    values |= {"error_estimate": errors[0], "homogeneous_noise": errors[1], "homogeneous": sizes}
    values |= {"warnings": warnings}
    arrays |= {
        f"homogeneous.{name}": getattr(homogeneous, name) for name in HOMOGENEOUS_PARTS
    } | weights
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
    header = _heading("stationary", 3)
    header |= {"records": True, "error_estimate": error, "warnings": warnings}
    arrays = {f"data.{name}": value for name, value in record_arrays(data).items()}
    arrays |= {"offset": offset, "balance": balance, **transfer.to_arrays()}
    write_arrays(path, {"header": json.dumps(header), **arrays})


def _heading(form: str, version: int) -> dict[str, Any]:
    return {"format": "greentoolbox-model", "format_version": version, "form": form}
