"""MATLAB's .mat files, of any version, and those that Octave writes under that suffix."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike, atomic
from greentoolbox.formats import octave
from greentoolbox.formats.limits import check_array
from greentoolbox.formats.opening import decoding, first_bytes

_PLAIN = (
    *("double", "single", "logical", "char", "sparse"),
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
)


def read_arrays(path: PathLike, names: Collection[str]) -> dict[str, Array]:
    """The variables with these names, in any letter case, from any version of the format."""
    start = first_bytes(path)
    wanted = {name.lower() for name in names}
    with decoding(path, "a MATLAB file"):
        if b"\x89HDF" in (start[:4], start[512:516]):  # MATLAB puts a header first
            return _read_hdf5(path, wanted)
        if start.startswith((b"Octave-1-", b"\x1f\x8b")):
            raise InputError(
                f"{path} is gzipped or in Octave's own binary format. "
                "In Octave, write it with: save -v7 data.mat X Y F U"
            )
        if start.removeprefix(b"\xef\xbb\xbf").startswith(b"#"):
            return octave.read_arrays(path, wanted)
        return _read_v5(path, wanted)


def write_arrays(path: PathLike, arrays: Mapping[str, Any]) -> None:
    """Write a version 5 file atomically."""
    from scipy.io import savemat

    with atomic(path) as temporary, temporary.open("wb") as file:
        savemat(file, dict(arrays), oned_as="column")


def _check_class(name: str, kind: str) -> None:
    if kind not in _PLAIN:
        remedy = "text in single quotes" if name.lower() == "exactgreen" else "a numeric array"
        raise InputError(f"{name} is a MATLAB {kind}. Save it as {remedy}.")


def _read_v5(path: PathLike, wanted: set[str]) -> dict[str, Array]:
    from scipy.io import loadmat, whosmat
    from scipy.sparse import issparse

    with Path(path).open("rb") as file:
        names = []
        for name, shape, kind in whosmat(file):
            if name.lower() in wanted:
                _check_class(name, kind)
                check_array(name, shape)
                names.append(name)
        loaded = loadmat(file, variable_names=names)
    return {k: loaded[k].toarray() if issparse(loaded[k]) else loaded[k] for k in names}


def _read_hdf5(path: PathLike, wanted: set[str]) -> dict[str, Array]:
    import h5py

    with h5py.File(path, "r") as file:
        names = [name for name in file if name.lower() in wanted]
        for name in names:
            local = isinstance(file.get(name, getlink=True), h5py.HardLink)
            item = file[name] if local else None
            if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
                raise InputError(
                    f"{name} is a struct, a sparse matrix or a link. "
                    "Save it as a full numeric array, with save -v7."
                )
            _check_class(name, _matlab_class(item))
            check_array(name, item.shape, item.dtype.itemsize)
        return {name: _hdf5_array(file[name]) for name in names}


def _matlab_class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "double")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _hdf5_array(item: Any) -> Array:
    if item.attrs.get("MATLAB_empty", 0):
        return np.zeros(0)
    # MATLAB stores columns first, so HDF5 sees the axes reversed.
    values = np.asarray(item[()]).T
    if _matlab_class(item) == "char":
        return np.array(values.astype("<u2").tobytes().decode("utf-16-le"))
    if values.dtype.names == ("real", "imag"):
        return values["real"] + 1j * values["imag"]
    return values
