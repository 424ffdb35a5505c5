"""NumPy's .npz files, read without unpickling."""

import zipfile
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.lib import format as npy

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike, atomic
from greentoolbox.formats.limits import check_array
from greentoolbox.formats.opening import decoding, first_bytes


def read_arrays(path: PathLike, names: Collection[str] | None = None) -> dict[str, Array]:
    """The arrays in a .npz file: all of them, or those with these names in any letter case."""
    first_bytes(path)
    wanted = None if names is None else {name.lower() for name in names}
    with decoding(path, "a .npz file"), zipfile.ZipFile(path) as archive:
        members = {
            member[:-4]: member
            for member in archive.namelist()
            if member.endswith(".npy") and (wanted is None or member[:-4].lower() in wanted)
        }
        for name, member in members.items():
            with archive.open(member) as stream:
                old = npy.read_magic(stream) == (1, 0)
                header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
                shape, _, dtype = header(stream)
            if dtype.hasobject:
                raise InputError(
                    f"{name} in {path} holds pickled Python objects, which are never loaded. "
                    "Save it as a rectangular array of numbers."
                )
            check_array(f"{name} in {path}", shape, dtype.itemsize)
        arrays = {}
        for name, member in members.items():
            with archive.open(member) as stream:
                arrays[name] = npy.read_array(stream, allow_pickle=False)
    return arrays


def write_arrays(path: PathLike, arrays: Mapping[str, Any]) -> None:
    """Write a .npz file atomically."""
    with atomic(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)
