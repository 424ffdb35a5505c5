"""HDF5 files: MATLAB's version 7.3, Octave's `save -hdf5`, and plain ones.

MATLAB and Octave store columns first, so HDF5 sees the axes of their arrays reversed.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.formats import variable
from greentoolbox.formats.limits import check_array
from greentoolbox.formats.variable import EMPTY, NUMBERS, TEXT, Allowance, Variable

_NUMERIC = ("double", "single", "logical", "int", "uint")
_LINK = Variable("link to data elsewhere")


def is_from_matlab(file: h5py.File) -> bool:
    """Whether MATLAB or Octave wrote the file."""
    marks = {"MATLAB_class", "OCTAVE_NEW_FORMAT"}
    return any(item is not None and marks & set(item.attrs) for _, item in _children(file))


def variables(file: h5py.File, *, matlab: bool) -> dict[str, Variable]:
    """What an open file holds. Links and data in other files are never followed."""
    walker = _Walker(matlab)
    return {k: walker.describe(item, ()) for k, item in _children(file) if not k.startswith("#")}


def _children(group: h5py.Group) -> Iterator[tuple[str, Any]]:
    for name in group:
        yield name, _child(group, name)


def _child(group: h5py.Group, name: str) -> Any:
    return group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None


def _is_local(item: Any) -> bool:
    if isinstance(item, h5py.Dataset):
        return not (item.external or item.is_virtual or item.shape is None)
    return isinstance(item, h5py.Group)


def _read(item: Any) -> Array:
    if not (_is_local(item) and isinstance(item, h5py.Dataset)):
        raise ValueError("part of a variable is missing")
    for shape in (item.shape, item.chunks or ()):
        check_array(item.name, shape, item.dtype.itemsize)
    settings = item.id.get_create_plist()
    for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"{item.name} is compressed with HDF5's filter {_word(name) or code}, which "
                "greentoolbox does not read. Save it with gzip or no compression."
            )
    values = np.asarray(item[()])
    return values["real"] + 1j * values["imag"] if _is_complex(values.dtype) else values


def _is_complex(dtype: np.dtype[Any]) -> bool:
    return dtype.names == ("real", "imag")


def _word(value: Any) -> str:
    word = np.asarray(value).item()
    return word.decode(errors="replace") if isinstance(word, bytes) else str(word)


def _text(item: h5py.Dataset) -> Variable:
    def load() -> Array:
        rows = np.atleast_2d(_read(item).T).astype(np.uint16).tolist()
        return np.array(["".join(map(chr, row)) for row in rows])

    return Variable(TEXT, item.shape[::-1], load)


def _sparse(group: h5py.Group, rows: int, indices: str, starts: str) -> Variable:
    def load() -> Array:
        if "data" not in group:
            return np.zeros(shape)
        parts = (_read(_child(group, name)).ravel() for name in (indices, starts, "data"))
        return variable.sparse(shape, *parts)

    shape = (rows, _child(group, starts).size - 1)
    return Variable(NUMBERS, shape, load)


class _Walker:
    def __init__(self, matlab: bool) -> None:
        self._matlab, self._allowance = matlab, Allowance()

    def describe(self, item: Any, within: tuple[Any, ...]) -> Variable:
        if not _is_local(item) or item in within:  # A link can make a group its own member.
            return _LINK
        inner = partial(self.describe, within=(*within, item))
        try:
            if "OCTAVE_NEW_FORMAT" in item.attrs:
                return self._from_octave(item, inner)
            kind = _word(item.attrs.get("MATLAB_class", ""))
            if item.attrs.get("MATLAB_empty", 0):
                return EMPTY
            if "MATLAB_sparse" in item.attrs:
                return _sparse(item, int(item.attrs["MATLAB_sparse"]), "ir", "jc")
            if kind == "cell":
                return variable.cell(item.shape[::-1], map(inner, self._referred(item)))
            if kind == "char":
                return _text(item)
            if kind not in ("", "struct") and not kind.startswith(_NUMERIC):
                return Variable(kind.replace("_", " "))
            return self._struct(item, inner) if isinstance(item, h5py.Group) else self._array(item)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            # Its fault must not keep the other variables from being read.
            return Variable("variable that cannot be read")

    def _array(self, item: h5py.Dataset) -> Variable:
        if h5py.check_string_dtype(item.dtype) and item.size == 1:
            return Variable(TEXT, (), lambda: np.array(_word(_read(item))), item.dtype.itemsize)
        if item.dtype.kind not in "biufc" and not _is_complex(item.dtype):
            return Variable("list of records or text", item.shape)
        if self._matlab:
            return Variable(NUMBERS, item.shape[::-1], lambda: _read(item).T)
        return Variable(NUMBERS, item.shape, partial(_read, item))

    def _referred(self, item: h5py.Dataset) -> Iterator[Any]:
        if self._allowance.grants(item.size):
            file = item.file
            yield from (file[reference] for reference in _read(item).ravel())

    def _struct(self, group: h5py.Group, inner: Callable[[Any], Variable]) -> Variable:
        if not self._allowance.grants(1, len(group)):
            return Variable("struct")
        fields = dict(_children(group))
        # In an array of structs, each field is a list of references, with no class of its own.
        if fields and all(
            isinstance(item, h5py.Dataset)
            and h5py.check_ref_dtype(item.dtype)
            and "MATLAB_class" not in item.attrs
            for item in fields.values()
        ):
            return _struct_array({k: self._referred(item) for k, item in fields.items()}, inner)
        return variable.struct([{name: inner(item) for name, item in fields.items()}])

    def _from_octave(self, group: h5py.Group, inner: Callable[[Any], Variable]) -> Variable:
        kind, value = _word(_read(_child(group, "type"))), _child(group, "value")
        if not _is_local(value):
            return _LINK if "value" in group else Variable(kind)
        if isinstance(value, h5py.Dataset):
            if kind.endswith("range"):
                return variable.progression(*_read(value).item()[:3])
            if value.ndim == 1:  # An empty array is stored as the list of its sizes.
                return EMPTY
            return _text(value) if kind.endswith("string") else self._array(value)
        if kind.startswith("sparse"):
            return _sparse(value, int(_read(_child(value, "nr"))), "ridx", "cidx")
        if kind == "cell":
            shape = tuple(_read(_child(value, "dims")).tolist()[::-1])
            return variable.cell(shape, map(inner, self._numbered(value)))
        if kind == "struct":
            fields = {k: self._numbered(_child(item, "value")) for k, item in _children(value)}
            return _struct_array(fields, inner)
        return self._struct(value, inner) if kind == "scalar struct" else Variable(kind)

    def _numbered(self, cell: Any) -> Iterator[Any]:
        """The members of an Octave cell, whose names are padded to sort in order."""
        if isinstance(cell, h5py.Group) and self._allowance.grants(len(cell) - 1):
            yield from (_child(cell, name) for name in sorted(cell) if name != "dims")


def _struct_array(fields: dict[str, Iterator[Any]], inner: Callable[[Any], Variable]) -> Variable:
    elements = zip(*fields.values(), strict=False)
    return variable.struct([dict(zip(fields, map(inner, e), strict=True)) for e in elements])
