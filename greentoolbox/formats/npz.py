"""NumPy's .npz files, read without unpickling."""

import zipfile
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.lib import format as npy

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike, atomic
from greentoolbox.formats.limits import check_array
from greentoolbox.formats.opening import decoding, first_bytes
from greentoolbox.formats.variable import NUMBERS, TEXT, Variable


def read_arrays(path: PathLike) -> dict[str, Array]:
    """All the arrays in a .npz file."""
    first_bytes(path)
    with decoding(path, "a .npz file"), zipfile.ZipFile(path) as archive:
        found = variables(archive)
        for name, variable in found.items():
            if variable.load is None:
                raise InputError(
                    f"{name} in {path} is a {variable.kind}. "
                    "Save it as a rectangular array of numbers."
                )
            check_array(f"{name} in {path}", variable.shape, variable.itemsize)
        return {name: variable.load() for name, variable in found.items() if variable.load}


def variables(archive: zipfile.ZipFile) -> dict[str, Variable]:
    """What an open file holds."""

    def load(member: str) -> Array:
        with archive.open(member) as stream:
            return npy.read_array(stream, allow_pickle=False)

    def describe(member: str) -> Variable:
        with archive.open(member) as stream:
            old = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            shape, _, dtype = read_header(stream)
        if dtype.hasobject:
            return Variable("pickled Python object, which is never loaded", shape)
        kind = TEXT if dtype.kind in "US" else NUMBERS
        return Variable(kind, shape, partial(load, member), dtype.itemsize)

    return {name[:-4]: describe(name) for name in archive.namelist() if name.endswith(".npy")}


def write_arrays(path: PathLike, arrays: Mapping[str, Any]) -> None:
    """Write a .npz file atomically."""
    with atomic(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)
