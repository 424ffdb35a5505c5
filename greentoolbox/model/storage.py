"""The model file: a .npz of plain arrays with one JSON header. docs/formats.md describes it."""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data.variables import dataset_arrays, dataset_from_arrays
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats.npz import read_arrays, write_arrays
from greentoolbox.forms.network.interval import IntervalBasis
from greentoolbox.forms.network.kernel import HomogeneousNetwork, KernelNetwork
from greentoolbox.forms.network.region import RegionBasis
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.model.model import Model
from greentoolbox.networks.rational import Architecture, Network
from greentoolbox.runfolder import MODEL_FILE

FORMAT_VERSION = 1


def save(model: Model, path: PathLike) -> None:
    kernel, homogeneous, basis = model._kernel, model._homogeneous, model._kernel.basis
    assert isinstance(basis, IntervalBasis | RegionBasis)
    groups = {"kernel": kernel.networks, "homogeneous": homogeneous.networks}
    header = {
        "format": "greentoolbox-model",
        "format_version": FORMAT_VERSION,
        "basis": {f.name: getattr(basis, f.name) for f in fields(basis)[1:]},
        "error_estimate": model.error_estimate,
        "homogeneous_noise": model.homogeneous_noise,
        **{name: [asdict(n.architecture) for n in group] for name, group in groups.items()},
    }
    arrays: dict[str, Any] = {
        "header": json.dumps(header),
        "mesh.points": model.mesh.points,
        "mesh.cells": model.mesh.cells,
        "kernel.mixing": kernel.mixing,
        "kernel.perturbations": model._perturbations,
        "homogeneous.scale": homogeneous.scale,
        "homogeneous.offset": homogeneous.offset,
        **{f"{name}.{k}": n.weights for name, group in groups.items() for k, n in enumerate(group)},
        **{f"data.{name}": value for name, value in dataset_arrays(model.data).items()},
    }
    if isinstance(basis, IntervalBasis):
        arrays["basis.grid"] = basis.grid
    write_arrays(path, arrays)


def load(path: PathLike) -> Model:
    """Open a run folder or a model file."""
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
            return _build(header, arrays)
    except (KeyError, TypeError, ValueError, IndexError, AssertionError) as error:
        raise InputError(
            f"{file} is damaged or is not a model ({type(error).__name__}: {error}). "
            "Restore it from a copy, or fit again."
        ) from error
    raise InputError(
        f"{file} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
        "Upgrade greentoolbox."
    )


def _build(header: dict[str, Any], arrays: dict[str, Array]) -> Model:
    def networks(name: str) -> tuple[Network, ...]:
        return tuple(
            Network(
                Architecture(**{**entry, "sizes": tuple(entry["sizes"])}), arrays[f"{name}.{k}"]
            )
            for k, entry in enumerate(header[name])
        )

    mesh, options = Mesh(arrays["mesh.points"], arrays["mesh.cells"]), header["basis"]
    basis = (
        IntervalBasis(arrays["basis.grid"], **{**options, "breaks": tuple(options["breaks"])})
        if mesh.dimension == 1
        else RegionBasis(mesh, **options)
    )
    data = {k.removeprefix("data."): v for k, v in arrays.items() if k.startswith("data.")}
    model = Model(
        KernelNetwork(basis, networks("kernel"), arrays["kernel.mixing"]),
        HomogeneousNetwork(
            networks("homogeneous"), arrays["homogeneous.scale"], arrays["homogeneous.offset"]
        ),
        arrays["kernel.perturbations"],
        mesh,
        dataset_from_arrays(data),
        float(header["error_estimate"]),
        float(header["homogeneous_noise"]),
    )
    # Evaluating once shows that the parts fit together.
    x, y = model.data.x[:1], model.data.y[-1:]
    if not (np.isfinite(model.green(x, y)).all() and np.isfinite(model.homogeneous(x)).all()):
        raise ValueError("its values are not finite")
    return model
